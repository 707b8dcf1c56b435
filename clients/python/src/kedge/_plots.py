"""Draws results with matplotlib, which is needed for nothing else."""

import base64
import io
from collections.abc import Callable
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_TERMS = 40


def axes(given: "Axes | None") -> "Axes":
    if given is not None:
        return given
    from matplotlib import pyplot
    return pyplot.subplots(layout="constrained")[1]


def as_html(draw: Callable[["Axes"], "Axes"]) -> str:
    """Return the plot as an image for a notebook, or nothing where matplotlib is absent."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        return ""
    figure, image = Figure(figsize=(6, 4), layout="constrained"), io.BytesIO()
    draw(figure.subplots())
    figure.savefig(image, format="svg")
    return f'<img alt="plot" src="data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}">'


def plain(label: object) -> str:
    """Keep matplotlib from reading a name as mathematics."""
    return str(label).replace("$", r"\$")


def forest(table: pd.DataFrame, given: "Axes | None") -> "Axes":
    ax = axes(given)
    terms = table[~table.index.str.startswith("(intercept)") & (table["note"] != "not selected")].head(MOST_TERMS)
    ratios = [name for name in table.columns if name.endswith("_ratio")]
    point, lower, upper = "estimate", "lower", "upper"
    if ratios and not terms.empty:
        point, lower, upper = ratios[0], f"{ratios[0]}_lower", f"{ratios[0]}_upper"
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
        low, high = terms[[point, lower]].min().min(), terms[[point, upper]].max().max()
        ax.xaxis.set_minor_formatter("{x:g}" if max(high, 1) < 12 * min(low, 1) else "")
    places = range(len(terms))
    ax.axvline(0 if point == "estimate" else 1, color="grey", linewidth=0.8)
    ax.hlines(places, terms[lower], terms[upper])
    ax.plot(terms[point], places, "s")
    ax.set_yticks(places, [plain(term) for term in terms.index])
    ax.set_ylim(max(len(terms), 1) - 0.5, -0.5)
    ax.set_xlabel(point.replace("_", " "))
    return ax


def survival(table: pd.DataFrame, given: "Axes | None") -> "Axes":
    ax = axes(given)
    for group, steps in table.groupby("group", sort=False):
        time, share, lower, upper = ([start, *steps[name]] for name, start in
                                     (("time", 0), ("survival", 1), ("lower", 1), ("upper", 1)))
        line, = ax.step(time, share, where="post", label=plain(group))
        ax.fill_between(time, lower, upper, step="post", color=line.get_color(), alpha=0.15, linewidth=0)
    ax.set(xlabel="time", ylabel="survival", ylim=(0, 1.02))
    ax.legend()
    return ax


def calibration(points: pd.DataFrame, given: "Axes | None") -> "Axes":
    ax = axes(given)
    pooled = points[points["site"] == "all"]
    ax.vlines(pooled["predicted"], pooled["lower"], pooled["upper"])
    ax.plot(pooled["predicted"], pooled["observed"], "o")
    ends = [pooled["predicted"].min(), pooled["predicted"].max()]
    ax.plot(ends, ends, color="grey", linewidth=0.8)
    ax.set(xlabel="predicted", ylabel="observed")
    return ax
