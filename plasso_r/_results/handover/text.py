"""The model as text that a reader with a calculator can follow, and a worked row."""

import functools
import math
import random
import re
import textwrap
from collections.abc import Hashable
from typing import Any

import numpy as np

from plasso_r._inputs.design import EMPTY_LEVEL
from plasso_r._inputs.formula.computing import OPERATIONS
from plasso_r._results.handover.form import ARITHMETIC, Form, Input, Regression, Tree, spelled
from plasso_r._results.numpy_engine import INVERSE_LINKS
from plasso_r._support.text import printable, text_table

_TEMPLATES = ARITHMETIC | {name: name + "({0})" for name in ("sqrt", "exp", "abs", "log10", "log2")}
_TEMPLATES |= {
    "sum": " ",
    "cases": "{1} if {0},\n    else {2}",
    "indicator": "[{0}]",
    "^": "{0}^{1}",
    "power": "{0}^{1}",
    "log": "ln({0})",
    "log1p": "ln(1 + {0})",
    "log link": "exp({0})",
    "logit link": "1 / (1 + exp(-{0}))",
    "probit link": "Phi({0})",
    "cloglog link": "1 - exp(-exp({0}))",
    "inverse link": "1 / {0}",
}
_NOTES = {
    "indicator": "A statement in [brackets] is 1 if it is true, and 0 if not.",
    "probit link": "Phi is the standard normal distribution function.",
    "inverse link": "There is no prediction unless eta is above 0.",
}
_COMPUTED = OPERATIONS | {f"{link} link": inverse for link, inverse in INVERSE_LINKS.items()}
_COMPUTED |= {"sum": lambda *terms: sum(terms), "indicator": np.float64, "negative": np.negative}
_COMPUTED |= {"power": np.power, "log10": np.log10, "log2": np.log2}
_OUR_WORDS = r"(z|log)\d+|eta|prediction|if|else|is|missing|ln|sqrt|exp|abs|Phi|True|False"
_FILL_RULE = """\
Skip the steps that need it. The table has a column for each value that eta then lacks.
Multiply each entry as its row says, add these to the constant, and keep the sum within the limits.
Use that sum in eta."""
_TABLE_COLUMNS = 4
_PLAIN_VALUES = (-100, -10, -1, 0, 0.01, 0.5, 1, 2, 10, 100, 10_000)


def _name(label: Hashable) -> str:
    text = str(label)
    if text.isidentifier() and not re.fullmatch(_OUR_WORDS, text):
        return text
    return "`" + printable(re.sub(r"([\\`])", r"\\\1", text)) + "`"


def _exact(value: Any) -> str:
    """A number or a level. A number has all its digits, since large terms may cancel."""
    if isinstance(value, int | float):
        return str(value).removesuffix(".0")
    return repr(str(value))


def _described(given: Input) -> str:
    words = "one of " + ", ".join(map(_exact, given.levels)) if given.levels else "a number"
    if given.range and not given.levels:
        words += ", fitted from {:g} to {:g}".format(*given.range)
    return f"{words}; or missing" if given.may_be_blank else words


def _made_up(given: Input, share: float) -> Any:
    if levels := [level for level in given.levels if level != EMPTY_LEVEL]:
        return levels[int(share * len(levels))]
    if given.range is None:
        return _PLAIN_VALUES[int(share * len(_PLAIN_VALUES))]
    low, high = given.range
    if low == high:
        return low
    decimals = 0 if low.is_integer() and high.is_integer() else 2 - int(math.log10(high - low))
    return round(low + share * (high - low), decimals)


def _worked(form: Form, row: dict[Hashable, Any]) -> dict[str, float] | None:
    """Each step's value in a complete row, if that has a prediction."""

    def value(tree: Tree) -> Any:
        match tree:
            case ("number", constant):
                return np.float64(constant)
            case ("step", name):
                return values[name]
            case ("column", label):
                return np.float64(row[label])
            case ("is", label, k):
                return row[label] == form.inputs[label].levels[k]
            case ("blank" | "known", _):
                return tree[0] == "known"
            case ("cases", test, result, *others):
                return value(result if value(test) else ("cases", *others))
            case ("cases", otherwise):
                return value(otherwise)
        return _COMPUTED[tree[0]](*map(value, tree[1:]))

    values: dict[str, Any] = {}
    with np.errstate(all="ignore"):
        for name, tree in form.steps.items():
            values[name] = np.float64(value(tree))
        is_sound = all(value(check) == 1 for check in form.checks)
    return values if is_sound and np.isfinite(list(values.values())).all() else None


def _worked_row(form: Form) -> list[str]:
    """It is made up, so that it discloses no row of the data."""
    draws, count = random.Random(0), len(form.inputs)
    alike = [[share] * count for share in (0.6, 0.7, 0.8, 0.9, 0.99)]
    for shares in alike + [[draws.random() for _ in range(count)] for _ in range(200)]:
        row = dict(zip(form.inputs, map(_made_up, form.inputs.values(), shares), strict=True))
        if values := _worked(form, row):
            lines = [f"{_name(label)} = {_exact(value)}" for label, value in row.items()]
            return lines + [f"{name} = {value:.10g}" for name, value in values.items()]
    return ["None of the plain values that were tried has a prediction."]


def _leaf(form: Form, tree: Tree) -> str:
    match tree:
        case ("number", value):
            return _exact(value)
        case ("step", name):
            return str(name)
        case ("blank", label):
            return f"{_name(label)} is missing"
        case ("is", label, k):
            return f"{_name(label)} is {_exact(form.inputs[label].levels[k])}"
    return _name(tree[1])


def _fill_table(form: Form, regressions: list[Regression]) -> str:
    rows = [
        ["value of", *(_leaf(form, rule.target) for rule in regressions)],
        ["constant", *(_exact(rule.constant) for rule in regressions)],
    ]
    for k, term in enumerate(regressions[0].terms):
        slopes = [_exact(rule.slopes[k]) if rule.slopes[k] else "-" for rule in regressions]
        if set(slopes) != {"-"}:
            rows.append([f"times {_leaf(form, term)}", *slopes])
    for k, name in enumerate(("at least", "at most")):
        limits = [_exact(rule.bounds[k]) if rule.bounds else "-" for rule in regressions]
        rows.append([name, *limits])
    return "\n" + text_table(["if missing", *(_name(rule.missing) for rule in regressions)], rows)


def _fill(form: Form) -> list[str]:
    if not form.regressions:
        return []
    starts = range(0, len(form.regressions), _TABLE_COLUMNS)
    return [_FILL_RULE, *(_fill_table(form, form.regressions[k:][:_TABLE_COLUMNS]) for k in starts)]


def as_text(form: Form) -> str:
    """The form is one for a reader."""
    leaf = functools.partial(_leaf, form)
    steps = []
    for name, tree in form.steps.items():
        templates = _TEMPLATES | {"sum": "\n    "} if tree[0] == "sum" else _TEMPLATES
        steps.append(f"{name} = {spelled(tree, templates, leaf)}")
    notes = [f"The prediction is {form.meaning}."]
    notes.append("There is none for a level that is not listed, or if a step cannot be computed.")
    notes += [note for operation, note in _NOTES.items() if f"('{operation}'," in str(form.steps)]
    if form.filled[1:]:
        notes.append(f"At most one of these may be missing: {', '.join(map(_name, form.filled))}.")
    parts = {
        "Inputs": [f"{_name(label)}: {_described(given)}" for label, given in form.inputs.items()],
        "Steps": steps,
        "If an input is missing": _fill(form),
        "A worked row, with made-up values": _worked_row(form),
    }
    sections = [
        "\n".join([f"{title}:", *(textwrap.indent(line, "  ") for line in lines)])
        for title, lines in parts.items()
        if lines
    ]
    return "\n\n".join(["\n".join(notes), *sections])
