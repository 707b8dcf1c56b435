"""Hands data frames to the program as private, temporary files."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timezone
from pathlib import Path
from typing import TypeAlias

import pandas as pd

Rows: TypeAlias = pd.DataFrame | str | os.PathLike[str]

# The declaration, which keeps the program from guessing, and the names.
HEAD_LINES = 2
ROWS_AT_ONCE = 20_000


class Workspace:
    """A directory that only this user can enter."""

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._frames: dict[str, str] = {}

    def path(self, name: str) -> Path:
        return self._directory / name

    def file_of(self, rows: Rows, name: str) -> str:
        """Return the path of a file, or that of a data frame's copy. Messages call the frame by that name."""
        if not isinstance(rows, pd.DataFrame):
            return os.fspath(rows)
        path = self.path(f"rows-{len(self._frames)}.csv")
        self._frames[str(path)] = name
        write(rows, path)
        return str(path)

    def in_own_words(self, message: str) -> str:
        """Speak of a frame and its rows, counted from 0, where the program speaks of the copy and its lines."""
        def place(match: re.Match[str]) -> str:
            row = int(match[2] or 0) - HEAD_LINES - 1
            return self._frames.get(match[1], match[1]) + (f", row {row}" if row >= 0 else "")
        return re.sub(f"({re.escape(str(self.path('rows-')))}\\d+\\.csv)(?:, line (\\d+))?", place, message)

    def lasting(self, summary: str) -> str:
        """Leave out the lines of a summary that name files which will be gone."""
        lines = self.in_own_words(summary).rstrip().splitlines()
        return "\n".join(line for line in lines if self._directory.name not in line)


@contextmanager
def workspace() -> Iterator[Workspace]:
    with tempfile.TemporaryDirectory(prefix="kedge-") as directory:
        yield Workspace(Path(directory))


def write(frame: pd.DataFrame, path: Path) -> None:
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0), 0o600)
    with open(descriptor, "w", encoding="utf-8", newline="") as file:
        file.write(f"# kedge table 1: columns={frame.shape[1]} header=yes decimal=point\n")
        file.write(",".join(quoted(str(name)) for name in frame.columns) + "\n")
        for first in range(0, len(frame), ROWS_AT_ONCE):
            block = frame.iloc[first:first + ROWS_AT_ONCE]
            columns = [cells_of(column) for _, column in block.items()]
            file.writelines(",".join(row) + "\n" for row in zip(*columns))


def cells_of(column: pd.Series) -> list[str]:
    if isinstance(column.dtype, pd.CategoricalDtype):  # whose whole numbers would become fractions beside a gap
        levels = [cell(level) for level in column.cat.categories.tolist()]
        return [levels[code] if code >= 0 else "" for code in column.cat.codes.tolist()]
    # In a column of numbers NA is safer than nothing, since a row of nothing but empty cells is no row.
    gap = "NA" if pd.api.types.is_numeric_dtype(column.dtype) else ""
    return [gap if missing else cell(value) for value, missing in zip(column.tolist(), column.isna().tolist())]


def cell(value: object) -> str:
    if isinstance(value, float):
        return float.__repr__(value)  # the shortest digits that read back as the same double
    if isinstance(value, datetime):
        moment = value.astimezone(timezone.utc).replace(tzinfo=None) if value.tzinfo else value
        return moment.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, pd.Timedelta):
        return repr(float(value / pd.Timedelta(days=1)))
    return str(value) if isinstance(value, int) else quoted(str(value))


def quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


# In a file such a text would be taken for a number or for a missing cell.
MISTAKABLE = re.compile(r"[-+−]?[\d.,' ]+(e[-+]?\d+)?%?|na|n/a|n\.a\.|-?nan|nat|null|#n/?a|#null!|<na>|\?|\\n|\.[a-z_]",
                        re.IGNORECASE)


def needs_exact_text(column: pd.Series) -> bool:
    """Tell whether a column of categories or of text must be given to --codes to stay what it is."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return any(MISTAKABLE.fullmatch(str(level)) for level in column.cat.categories)
    if pd.api.types.infer_dtype(column) != "string":
        return False
    return any(MISTAKABLE.fullmatch(text) for text in column.dropna().unique())
