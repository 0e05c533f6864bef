"""A model as named steps of plain arithmetic on a row's raw columns.

A tree is a tuple. It has a formula's operations, and these:

    ("step", name)               the value of an earlier step
    ("column", label)            an input's number. A blank or text has no value
    ("blank", label)             whether an input is missing
    ("is", label, k)             whether an input is its level k, from 0
    ("known", label)             whether it is any of its levels
    ("indicator", test)          1 or 0. A test, such as a comparison, is itself no number
    ("cases", test, a, ..., b)   the value after the first test that holds, or else the last
    ("sum", a, ...)              a sum, in this order
    ("negative", a), ("power", a, 2 or 3), ("log10", a), ("log2", a), ("logit link", eta)

Operations that need a guard act on leaves alone, so a printer may repeat their operands.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from plasso_r._inputs.layout import Range
from plasso_r._support.errors import InputError, show

Tree = tuple[Any, ...]
READINGS = ("column", "blank", "is", "known")
LEAVES = ("number", "step", *READINGS)
_BINDING = {"sum": 1, "+": 1, "-": 1, "negative": 1, "*": 2, "/": 2, "^": 3, "power": 3}
ARITHMETIC = {sign: f"{{0}} {sign} {{1}}" for sign in ("+", "-", "*", "/", "<", "<=", ">", ">=")}
ARITHMETIC |= {"==": "{0} = {1}", "!=": "{0} <> {1}", "negative": "-{0}", "identity link": "{0}"}


@dataclass(frozen=True)
class Input:
    levels: tuple[Hashable, ...]
    """Empty for a number."""
    range: Range | None
    may_be_blank: bool


@dataclass(frozen=True)
class Regression:
    """It stands in for the leaf `target` when the input `missing` is blank."""

    missing: Hashable
    target: Tree
    constant: float
    slopes: list[float]
    terms: list[Tree]
    """The same for each of a form's regressions. Those that need the input have no slope."""
    bounds: tuple[float, ...]
    """The least and the greatest value; or empty."""


@dataclass(frozen=True)
class Form:
    meaning: str
    """What the prediction is, as in "the mean of 'price'"."""
    inputs: dict[Hashable, Input]
    steps: dict[str, Tree]
    """In order. The last is the prediction."""
    checks: list[Tree]
    """A row has a prediction only if each of these is 1."""
    filled: list[Hashable]
    """The inputs of which one may be missing."""
    regressions: list[Regression]
    labels: tuple[Hashable, ...]
    """All the columns that the model was chosen from."""


def number(value: float) -> Tree:
    return ("number", float(value))


def spelled(tree: Tree, templates: Mapping[str, str], leaf: Callable[[Tree], str]) -> str:
    """With the parentheses that keep the order of operations, and no others."""

    def operand(branch: Tree, binding: int) -> str:
        text = spelled(branch, templates, leaf)
        is_loose = _BINDING.get(branch[0], 4) < binding or (binding > 1 and text.startswith("-"))
        return f"({text})" if is_loose else text

    operation, *branches = tree
    if operation in LEAVES:
        return leaf(tree)
    if operation == "sum":
        terms = [operand(branch, 2 if branch[0] in ("+", "-") else 0) for branch in branches]
        signed = [f"- {term[1:]}" if term[0] == "-" else f"+ {term}" for term in terms[1:]]
        return templates["sum"].join([terms[0], *signed])
    if operation == "cases":
        *pairs, text = (operand(branch, 0) for branch in branches)
        text = templates.get("otherwise", "{0}").format(text)
        while pairs:
            *pairs, test, value = pairs
            text = templates["cases"].format(test, value, text)
        return templates.get("all cases", "{0}").format(text)
    binding = _BINDING.get(operation, 0)
    if operation in ("+", "-", "*", "/") and branches[0][0] == "number":
        first = operand(branches[0], 0)
    else:
        first = operand(branches[0], 4 if operation in ("negative", "^", "power") else binding)
    return templates[operation].format(first, *(operand(b, binding + 1) for b in branches[1:]))


def check_told_apart(things: Iterable[Hashable], key: Callable[[Any], Any], target: str) -> None:
    seen: dict[Any, Hashable] = {}
    for thing in things:
        if (earlier := seen.setdefault(key(thing), thing)) is not thing:
            raise InputError(
                f"{target} cannot tell {show(earlier)} from {show(thing)}. Rename one."
            )
