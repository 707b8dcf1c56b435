"""Tells the program what a data frame knows of its columns, and a file does not."""

import json
import re
from collections.abc import Iterable, Sequence

import pandas as pd

from ._rows import needs_exact_text

# A quoted text, a name in backticks, a name or a number, or any one other character.
TOKEN = re.compile(r"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|`(?:\\.|[^`\\])*`|[\w.]+|\S)""")


def name_of(token: str) -> str:
    return re.sub(r"\\(.)", r"\1", token[1:-1]) if token.startswith("`") else token


def mentioned(text: str, frames: Sequence[pd.DataFrame]) -> set[str]:
    """Return the names that a formula or a filter may read."""
    tokens = TOKEN.findall(text)
    return set(columns_of(frames)) if "." in tokens else {name_of(token) for token in tokens}


def columns_of(frames: Sequence[pd.DataFrame]) -> list[str]:
    return list(dict.fromkeys(str(name) for frame in frames for name in frame.columns))


def exact_columns(frames: Sequence[pd.DataFrame], used: Iterable[str]) -> list[str]:
    """Return those of the used columns whose text the program must not read as numbers or as gaps."""
    wanted = set(used)
    found = (str(name) for frame in frames for name, column in frame.items()
             if str(name) in wanted and needs_exact_text(column))
    return list(dict.fromkeys(found))


def level_orders(frames: Sequence[pd.DataFrame]) -> dict[str, list[str]]:
    """Return the categories of each categorical column whose order may not be the program's own."""
    orders: dict[str, list[str]] = {}
    for frame in frames:
        for name, column in frame.items():
            if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.categories.inferred_type == "string":
                orders[str(name)] = list(dict.fromkeys([*orders.get(str(name), []), *column.cat.categories]))
    return {name: levels for name, levels in orders.items()
            if levels != sorted(levels) or any(re.match(r"[-+.\d]", level) for level in levels)}


class OrderedFormula:
    """A formula in which each categorical column that is a term says in which order its levels come."""

    def __init__(self, formula: str, frames: Sequence[pd.DataFrame], referenced: Sequence[str]) -> None:
        """The flag --reference orders the referenced columns instead."""
        self._orders = {name: levels for name, levels in level_orders(frames).items() if name not in referenced}
        self._originals: dict[str, str] = {}
        response, tilde, terms = formula.partition("~")
        self.text = response + tilde + self.sent(terms)

    def sent(self, terms: str) -> str:
        """Spell some terms as the program is to see them."""
        pieces = TOKEN.split(terms)  # with the tokens at the odd places
        in_call: list[bool] = []
        previous = "~"
        for at in range(1, len(pieces), 2):
            token = pieces[at]
            if token == "(":
                in_call.append(previous not in "~+-*:^(")
            elif token == ")":
                del in_call[-1:]
            elif name_of(token) in self._orders and not any(in_call) and pieces[at + 2:at + 3] != ["("]:
                levels = ", ".join(json.dumps(level, ensure_ascii=False) for level in self._orders[name_of(token)])
                pieces[at] = f"factor({token}, levels = c({levels}))"
                self._originals[pieces[at]] = token
            previous = token
        return "".join(pieces)

    def received(self, text: str) -> str:
        """Put the columns' own names back into what the program says."""
        for sent, original in self._originals.items():
            text = text.replace(sent, original)
        return text
