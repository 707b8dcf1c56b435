"""The results of describe, survival and validate. Each is the program's table, as a data frame."""

import json
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, TypeVar

import pandas as pd

from . import _plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes

S = TypeVar("S", bound="Summary")

LABELS = ("column", "level", "group", "site", "measure")


def frame_of(records: Iterable[Mapping[str, object]] | None) -> pd.DataFrame:
    """A column of counts holds numbers, unless one of them is a text such as "<5"."""
    frame = pd.DataFrame(list(records or []))
    for name in frame.columns:
        if name not in LABELS and frame[name].isna().all():
            frame[name] = float("nan")
    return frame


class Summary(pd.DataFrame):
    """`details` is all that the program wrote. Whatever is computed from the table is a plain data frame."""

    _metadata = ["details"]

    @classmethod
    def read(cls: type[S], document: str) -> S:
        details = json.loads(document)
        summary = cls(frame_of(details["table"]))
        summary.details = details
        return summary

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self)


class Description(Summary):
    """A row for each column, level and group. The group "all" is everyone."""


class Curves(Summary):
    """Kaplan–Meier curves, with a row for each group and time."""

    @property
    def groups(self) -> pd.DataFrame:
        """Each group's rows, events and median time, with its interval."""
        return frame_of(self.details["groups"]).set_index("group")

    @property
    def log_rank(self) -> pd.Series | None:
        """The test's statistic, df and p_value, if there are groups to compare."""
        return pd.Series(self.details["log_rank"]) if "log_rank" in self.details else None

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the curves with their 95% intervals."""
        return _plots.survival(self.table, ax)

    def _repr_html_(self) -> str:
        test = "" if self.log_rank is None else f"<p>log-rank test: p = {self.log_rank['p_value']:.2g}</p>"
        return f"{self.groups.to_html(na_rep='')}{test}{_plots.as_html(self.plot)}"


class Validation(Summary):
    """A row for each site and measure. The site "all" is everyone."""

    @property
    def calibration(self) -> pd.DataFrame:
        """The mean prediction and the observed outcome in groups of like predictions."""
        return frame_of(self.details.get("calibration"))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the calibration over all sites."""
        if self.calibration.empty:
            raise ValueError("this validation has no calibration plot")
        return _plots.calibration(self.calibration, ax)

    def _repr_html_(self) -> str:
        plot = "" if self.calibration.empty else _plots.as_html(self.plot)
        return f"{self.table.to_html(na_rep='', float_format='{:.4g}'.format, index=False)}{plot}"
