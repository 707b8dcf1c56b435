"""The sites of a study, and what can be asked of them."""

import csv
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from . import _formula, _program
from ._model import Model
from ._program import Flag, Outcome
from ._rows import Rows, Workspace, workspace
from ._summaries import Curves, Description, Validation

# Warnings point at the caller of a method of Sites.
CALLER = 3
# These flags give a column a role that --codes would contradict.
ROLES = ("sites_by", "weights", "counts", "cluster", "strata", "fold_column", "offset", "exposure")


def local(sites: Mapping[str, Rows] | Iterable[Rows] | Rows, **flags: Flag) -> "Sites":
    """Return sites whose rows are on this machine, each a data frame or a file.

    A mapping names them, and a sequence numbers them from 0. One table is divided by `sites_by` or `agents`. The flags
    hold for every job.
    """
    if isinstance(sites, (pd.DataFrame, str, os.PathLike)):
        return Sites([sites], flags)
    if isinstance(sites, Mapping):
        return Sites(list(sites.values()), flags, [str(name) for name in sites])
    return Sites(list(sites), flags)


def connect(hub: str, tls: str | os.PathLike[str] | None = None, **flags: Flag) -> "Sites":
    """Return the sites of the hub at HOST:PORT, or those of them that `sites` lists. `tls` is the analyst's bundle."""
    return Sites([], {"hub": hub, "tls": tls, **flags})


class Sites:
    """The sites of a study, as `local` and `connect` return them. Keywords are the program's flags, with _ for -."""

    def __init__(self, rows: Sequence[Rows], flags: Mapping[str, Flag], ids: Sequence[str] | None = None) -> None:
        for site in rows:
            if not isinstance(site, (pd.DataFrame, str, os.PathLike)):
                raise TypeError(f"a site is a pandas DataFrame or a path, not {type(site).__name__}")
        self._rows, self._flags, self._ids = rows, flags, ids
        self._frames = [site for site in rows if isinstance(site, pd.DataFrame)]

    def __repr__(self) -> str:
        if "hub" in self._flags:
            return f"<kedge sites of the hub at {self._flags['hub']}>"
        return f"<kedge local sites: {', '.join(self._ids) if self._ids else len(self._rows)}>"

    def fit(self, formula: str | None = None, **flags: Flag) -> Model:
        """Fit a model in R's notation, or by the flags `target` and `features`. Write `lambda_` for --lambda."""
        referenced = [pair.partition("=")[0] for pair in listed(flags.get("reference"))]
        ordered = _formula.OrderedFormula(formula or "", self._frames, referenced)
        used = set(listed(flags.get("categorical")))
        if formula:
            response, _, terms = formula.partition("~")
            used = _formula.mentioned(f"{terms} {flags.get('where', '')}", self._frames) - _formula.mentioned(response, [])
        if formula and flags.get("unpenalized"):
            flags["unpenalized"] = [ordered.sent(term) for term in listed(flags["unpenalized"])]
        if isinstance(term := flags.get("heterogeneity"), str):
            name, equals, level = term.partition("=")
            flags["heterogeneity"] = ordered.sent(name) + equals + level
        flags["formula"] = ordered.text or None
        with workspace() as place:
            table = Path(str(flags.setdefault("table", place.path("table.csv"))))
            outcome, document = self._run(["fit"], self._with_codes(flags, used), place)
            model = Model(document, table.read_text(encoding="utf-8"), place.lasting(outcome.output), ordered.received)
        outcome.warnings = [ordered.received(text) for text in outcome.warnings]
        outcome.warn(CALLER - 1)
        return model

    def describe(self, by: str | None = None, **flags: Flag) -> Description:
        """Return counts, means, quartiles and shares of each column, for everyone and by group."""
        chosen = listed(flags.get("features")) or _formula.columns_of(self._frames)
        used = {*chosen, by or ""} - set(listed(flags.get("drop")))
        return Description.read(self._summarize(["describe"], self._with_codes({"by": by, **flags}, used)))

    def survival(self, formula: str, **flags: Flag) -> Curves:
        """Return Kaplan–Meier curves and the log-rank test for a formula such as "Surv(days, died) ~ arm"."""
        used = _formula.mentioned(formula.partition("~")[2], [])
        return Curves.read(self._summarize(["survival"], self._with_codes({"formula": formula, **flags}, used)))

    def validate(self, model: Model | str | os.PathLike[str], **flags: Flag) -> Validation:
        """Score a model, or a model file, on these sites' rows."""
        with workspace() as place:
            path = model.save(place.path("model.json")) if isinstance(model, Model) else model
            return Validation.read(self._summarize(["validate", os.path.abspath(path)], flags))

    def _with_codes(self, flags: dict[str, Flag], used: Iterable[str]) -> dict[str, Flag]:
        roles = [{**self._flags, **flags}.get(name) for name in ROLES]
        exact = [name for name in _formula.exact_columns(self._frames, used) if name not in roles]
        return {**flags, "codes": list(dict.fromkeys([*listed(flags.get("codes")), *exact]))}

    def _summarize(self, command: list[str], flags: dict[str, Flag]) -> str:
        with workspace() as place:
            outcome, document = self._run(command, flags, place)
        outcome.warn(CALLER)
        return document

    def _run(self, command: list[str], own: dict[str, Flag], place: Workspace) -> tuple[Outcome, str]:
        """Return what the program said, and the JSON that it wrote."""
        flags: dict[str, Flag] = {"out": place.path("result.json"), "ids": self._ids, **self._flags, **own}
        flags["log_format"] = "json"
        if flags.get("sites_by") or flags.get("agents"):  # which name the sites that they make
            flags["ids"] = None
        if flags.get("detach"):
            raise _program.BadInput("a call waits for its result; use the command line to detach a job")
        ids = self._ids or [str(number) for number in range(len(self._rows))]
        files = [place.file_of(rows, f"the data frame {name!r}") for name, rows in zip(ids, self._rows)]
        outcome = _program.run([*command, *_program.arguments_of(flags), "--", *files], place)
        result = Path(str(flags["out"]))
        if outcome.code == _program.NOT_CONVERGED and result.exists():
            outcome.warnings += outcome.errors
        else:
            outcome.check()
        document = result.read_text(encoding="utf-8")
        outcome.warnings += json.loads(document).get("warnings", [])
        return outcome, document


def listed(value: Flag) -> list[str]:
    """Return the entries of a flag, which is a list or else a text as on the command line."""
    if isinstance(value, str):
        return next(csv.reader([value]))
    return _program.items_of(value) or []
