"""A fitted model."""

import html
import io
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from . import _plots, _program
from ._program import Flag
from ._rows import Rows, workspace

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Model:
    """A fitted model.

    `table` has a row for each term. `covariance`, `tests` and `hazard_checks` are data frames too, and like
    `log_likelihood`, `aic` and `events` they are None unless the job gave them. `details` is the whole model file.
    """

    def __init__(self, document: str, table: str, summary: str, rename: Callable[[str], str]) -> None:
        self._document, self._summary = document, rename(summary)
        self.details = details = json.loads(document)
        self.loss: str = details["loss"]
        self.lambda_: float = details["lambda"]
        self.converged: bool = details["converged"]
        self.rows: int = sum(site["rows"] for site in details["sites"])
        self.events: int | None = details.get("events")
        self.log_likelihood: float | None = details.get("log_likelihood")
        self.aic: float | None = details.get("aic")
        self.sites = pd.DataFrame(details["sites"]).set_index("id")

        def by_term(frame: pd.DataFrame) -> pd.DataFrame:
            return frame.set_index("term").rename(index=rename)

        self.table = by_term(read_table(table, details["features"]))
        self.tests = by_term(pd.DataFrame(details["tests"])) if "tests" in details else None
        self.hazard_checks = by_term(pd.DataFrame(details["hazard_checks"])) if "hazard_checks" in details else None
        self.covariance: pd.DataFrame | None = None
        if "covariance" in details:
            terms = [rename(term) for term in details["covariance"]["terms"]]
            self.covariance = pd.DataFrame(details["covariance"]["values"], index=terms, columns=terms)

    @property
    def coefficients(self) -> pd.Series:
        return self.table["estimate"]

    def predict(self, rows: Rows, **flags: Flag) -> pd.Series:
        """Return the prediction for each row of a data frame, under its index, or of a file.

        It is the probability, the mean or the relative hazard, unless `linear` or `risk_at` says otherwise.
        """
        index = None
        if isinstance(rows, pd.DataFrame):
            # A last column that is never empty keeps a row of gaps from being passed over.
            index, rows = rows.index, rows.copy(deep=False)
            rows.insert(rows.shape[1], "(row)", 0, allow_duplicates=True)
        with workspace() as place:
            files = [str(self.save(place.path("model.json"))), place.file_of(rows, "the data frame")]
            outcome = _program.run(["predict", *_program.arguments_of(flags), "--", *files], place)
        outcome.check()
        outcome.warn(2)
        predictions = pd.read_csv(io.StringIO(outcome.output), usecols=[0], dtype=float, skip_blank_lines=False,
                                  float_precision="round_trip").iloc[:, 0]
        return predictions if index is None else predictions.set_axis(index)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the model file, which `kedge predict` and `Sites.validate` read, and return its path."""
        Path(path).write_text(self._document, encoding="utf-8")
        return Path(path)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each term's estimate, or its ratio, with the 95% interval."""
        return _plots.forest(self.table, ax)

    def __repr__(self) -> str:
        return self._summary

    def _repr_html_(self) -> str:
        caption = f"{self.loss} model of {self.details['target']} on {self.rows:,} rows at {len(self.sites)} sites"
        table = self.table.dropna(axis="columns", how="all").to_html(na_rep="", float_format="{:.4g}".format, max_rows=60)
        return f"<p>{html.escape(caption)}</p>{table}{_plots.as_html(self.plot)}"


def read_table(text: str, features: list[str]) -> pd.DataFrame:
    table = pd.read_csv(io.StringIO(text), converters={"term": str, "note": str}, float_precision="round_trip")
    # The program puts an apostrophe before a name that a spreadsheet would run.
    names = {"'" + name: name for name in features} | {name: name for name in features}
    table["term"] = [names.get(term, term) for term in table["term"]]
    return table
