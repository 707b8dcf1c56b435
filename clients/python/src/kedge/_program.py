"""Runs the kedge program, and turns its log and its exit code into warnings and exceptions."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, TypeAlias

from ._rows import Workspace

Scalar: TypeAlias = str | int | float | bool | os.PathLike[str]
Flag: TypeAlias = Scalar | Sequence[Scalar] | Mapping[str, Scalar | Sequence[Scalar]] | None

BAD_INPUT = 2
NOT_CONVERGED = 3
# A job that ends sooner prints nothing.
QUIET_SECONDS = 2.0
# After an interrupt the program may write a checkpoint, or cancel its job at the hub.
STOP_SECONDS = 30.0


class KedgeError(RuntimeError):
    """A job failed, as when a site or the hub is lost."""


class BadInput(KedgeError, ValueError):
    """The program, or a site, refused the data or the flags."""


class KedgeWarning(UserWarning):
    """The program has a doubt about a result."""


def bundled() -> Path:
    return Path(__file__).parent / "bin" / ("kedge.exe" if sys.platform == "win32" else "kedge")


def find() -> str:
    """Return the program that KEDGE_PROGRAM names, or else the wheel's own, or else the one on the PATH."""
    found = shutil.which(os.environ.get("KEDGE_PROGRAM") or (str(bundled()) if bundled().exists() else "kedge"))
    if found is None:
        raise KedgeError("the kedge program was not found; install a wheel of kedge, or set KEDGE_PROGRAM to its path")
    return found


def main() -> None:
    """Be the command `kedge`."""
    if sys.platform == "win32":  # where exec does not replace the process
        sys.exit(subprocess.call([bundled(), *sys.argv[1:]]))
    os.execv(bundled(), ["kedge", *sys.argv[1:]])


def spell(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)


def items_of(value: object) -> list[str] | None:
    """Return the entries of a list or the pairs of a mapping, or None for a single value."""
    if isinstance(value, Mapping):
        return [f"{key}={item}" for key, held in value.items() for item in items_of(held) or [spell(held)]]
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [spell(item) for item in value]
    return None


def arguments_of(flags: Mapping[str, Flag]) -> list[str]:
    arguments = []
    for keyword, value in flags.items():
        flag, items = "--" + keyword.rstrip("_").replace("_", "-"), items_of(value)
        if items:
            arguments.append(flag + "=" + ",".join(as_entry(item) for item in items))
        elif items is None and value is not None:
            arguments.append(f"{flag}={spell(value)}")
    return arguments


def as_entry(item: str) -> str:
    """Quote an entry of a list, which the program reads as a line of CSV."""
    return '"' + item.replace('"', '""') + '"' if any(mark in item for mark in ',"\n') else item


@dataclass
class Outcome:
    """What a run has said."""

    code: int = 0
    output: str = ""
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def check(self) -> None:
        if self.code != 0:
            kind = BadInput if self.code == BAD_INPUT else KedgeError
            raise kind("\n".join(self.errors) or f"the kedge program ended with code {self.code}")

    def warn(self, stacklevel: int) -> None:
        for text in dict.fromkeys(self.warnings):
            warnings.warn(text, KedgeWarning, stacklevel=stacklevel + 1)


def run(arguments: Sequence[str], workspace: Workspace) -> Outcome:
    """Run the program to its end. An exception meanwhile, such as an interrupt, stops it."""
    outcome, output = Outcome(), workspace.path("output")
    with output.open("wb") as stdout:
        process = subprocess.Popen([find(), *arguments], stdin=subprocess.DEVNULL, stdout=stdout,
                                   stderr=subprocess.PIPE, encoding="utf-8", errors="replace")
    with process:
        try:
            assert process.stderr is not None
            follow(process.stderr, outcome, workspace.in_own_words)
            outcome.code = process.wait()
        finally:
            stop(process)
    outcome.output = output.read_text(encoding="utf-8")
    return outcome


def stop(process: "subprocess.Popen[str]") -> None:
    if process.poll() is not None:
        return
    try:
        process.send_signal(signal.SIGTERM if sys.platform == "win32" else signal.SIGINT)
        process.wait(STOP_SECONDS)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()


def follow(log: IO[str], outcome: Outcome, translate: Callable[[str], str]) -> None:
    started = time.monotonic()
    for line in log:
        level, text = parse(line.rstrip("\n"))
        text = translate(text)
        if level == "warn":
            outcome.warnings.append(text)
        elif level == "error":
            outcome.errors.append(text)
        elif time.monotonic() - started >= QUIET_SECONDS:
            print("kedge:", text, file=sys.stderr, flush=True)


def parse(line: str) -> tuple[str, str]:
    """Return a line's level and text. A mistake in the flags, and all that predict says, comes as plain text."""
    try:
        entry = json.loads(line)
        return entry["level"], ": ".join(entry[key] for key in ("msg", "error") if key in entry)
    except (ValueError, KeyError, TypeError):
        if line.startswith("warning: "):
            return "warn", line.removeprefix("warning: ")
        return "error", line.removeprefix("kedge: ")
