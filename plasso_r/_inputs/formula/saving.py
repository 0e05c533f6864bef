"""A formula's encoding as JSON, for a saved fit. docs/formats.md describes it."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

from plasso_r._inputs.design import Encoding
from plasso_r._inputs.formula.encoding import FormulaEncoding, Variable
from plasso_r._inputs.formula.expressions import BASES, COMPARISONS, Expression, Tree

_COUNTS_3 = {"+": (1, 2), "-": (1, 2), "log": (1, 2), "I": (1,), "sqrt": (1,)}
_COUNTS_3 |= dict.fromkeys("*/^", (2,))
_COUNTS = _COUNTS_3 | dict.fromkeys(("exp", "abs", "log1p"), (1,))
_COUNTS |= dict.fromkeys(COMPARISONS.values(), (2,))
"""How many trees each operation takes. Version 3 knows only those of `_COUNTS_3`."""


def formula_version(encoding: FormulaEncoding) -> int:
    """The first version whose readers know all that this formula uses."""
    expressions = [encoding.response, *encoding.offsets]
    expressions += [variable.expression for variable in encoding.variables]
    trees = (tree for expression in expressions for tree in expression.trees)
    is_old = all(_is_sound(tree, _COUNTS_3) for tree in trees)
    return 3 if is_old and all(expression.kind != "bs" for expression in expressions) else 4


def formula_to_json(encoding: FormulaEncoding, label: Callable[[Any], Any]) -> dict[str, Any]:
    variables = [
        dataclasses.asdict(variable.expression)
        | {"levels": variable.levels and list(map(label, variable.levels)), "width": variable.width}
        for variable in encoding.variables
    ]
    return {
        "text": encoding.text,
        "response": dataclasses.asdict(encoding.response),
        "offsets": list(map(dataclasses.asdict, encoding.offsets)),
        "variables": variables,
        "terms": [[k for k, _ in term] for term in encoding.terms],
        "baselines": [[kept for _, kept in term] for term in encoding.terms],
    }


def formula_from_json(
    value: dict[str, Any], raw: Encoding, label: Callable[[Any], Any]
) -> FormulaEncoding:
    """The text is kept to be shown, and is not even parsed."""
    variables = tuple(_variable(saved, label) for saved in listed(value["variables"]))
    terms = tuple(
        tuple(zip(*pair, strict=True))
        for pair in zip(value["terms"], value["baselines"], strict=True)
    )
    members = [member for term in terms for member in term]
    is_typed = all(terms) and all((type(k), type(kept)) == (int, bool) for k, kept in members)
    _require(is_typed and {k for k, _ in members} == set(range(len(variables))), "unsound terms")
    response = _expression(value["response"], ("value", "factor", "cbind"))
    offsets = tuple(_expression(saved, ("offset",)) for saved in listed(value["offsets"]))
    expressions = (*offsets, *(variable.expression for variable in variables))
    used = {name for expression in expressions for name in expression.columns}
    _require(used == set(raw.labels) and raw.has_names, "other columns than the fit")
    _require(isinstance(value["text"], str), "no text")
    return FormulaEncoding(
        labels=raw.labels,
        levels=raw.levels,
        has_names=True,
        text=value["text"],
        response=response,
        variables=variables,
        terms=terms,
        offsets=offsets,
        missing=raw.missing,
    )


def listed(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise ValueError(f"it has {value!r:.40} in place of a list")
    return value


def levels_from_json(value: Any, label: Callable[[Any], Any]) -> tuple[Any, ...] | None:
    levels = None if value is None else tuple(map(label, listed(value)))
    if levels is not None and not 0 < len(levels) == len(set(levels) - {None}):
        raise ValueError("its levels are missing or repeated")
    return levels


def _require(holds: Any, fault: str) -> None:
    if not holds:
        raise ValueError(f"its formula has {fault}")


def _variable(value: dict[str, Any], label: Callable[[Any], Any]) -> Variable:
    expression = _expression(value, ("value", "factor", *BASES))
    levels, width = levels_from_json(value["levels"], label), value["width"]
    has_its_levels = expression.column is not None if levels else expression.kind != "factor"
    _require(has_its_levels, f"unsound levels for {expression.label!r}")
    has_its_width = type(width) is int and _has_width(expression, width)
    _require(has_its_width, f"unsound settings for {expression.label!r}")
    return Variable(expression, levels, width)


def _has_width(expression: Expression, width: int) -> bool:
    """Whether the settings are all there, and make that many columns."""
    if expression.kind not in BASES:
        return width == 1
    settings = expression.settings
    flags = {name: settings[name] for name in ("learnt", "raw") if name in settings}
    numbers = {name: listed(settings[name]) for name in settings.keys() - flags.keys()}
    entries = (entry for vector in numbers.values() for entry in vector)
    if not all(type(entry) is float and math.isfinite(entry) for entry in entries):
        return False
    lengths = {name: len(vector) for name, vector in numbers.items()}
    if expression.kind == "poly":
        is_raw = settings.get("raw") == [True]
        expected = {"degree": 1}
        if not is_raw:
            expected |= {"alpha": width, "norm2": width + 2}
        is_sound = settings.get("degree") == [width] and min(settings.get("norm2") or [1]) > 0
        return flags == {"learnt": [True], "raw": [is_raw]} and lengths == expected and is_sound
    breaks = sorted({*settings.get("knots", ()), *settings.get("Boundary.knots", ())})
    degree = settings.get("degree") if expression.kind == "bs" else [1]
    expected = {"knots": width - (degree or [0])[0], "Boundary.knots": 2, "breaks": len(breaks)}
    expected["taylor"] = 4 * width * (len(breaks) + 1)
    if expression.kind == "bs":
        expected["degree"] = 1
    return flags == {"learnt": [True]} and lengths == expected and settings["breaks"] == breaks


def _expression(value: dict[str, Any], kinds: tuple[str, ...]) -> Expression:
    expression = Expression(*(value[field.name] for field in dataclasses.fields(Expression)))
    _require(expression.kind in kinds, f"the unknown kind {expression.kind!r:.40}")
    _require(all(_is_sound(tree, _COUNTS) for tree in expression.trees), "an unknown operation")
    tree_count = 2 if expression.kind == "cbind" else 1
    is_whole = isinstance(expression.label, str) and len(expression.trees) == tree_count
    is_basis = expression.kind in BASES
    has_its_settings = (
        isinstance(expression.settings, dict) and bool(expression.settings) == is_basis
    )
    is_sound = is_whole and expression.columns and has_its_settings
    _require(is_sound, f"an unsound {expression.label!r:.40}")
    return expression


def _is_sound(tree: Tree, counts: dict[str, Any]) -> bool:
    operation, *inner = listed(tree)
    if operation in ("column", "number"):
        return len(inner) == 1 and isinstance(inner[0], str if operation == "column" else float)
    has_its_operands = len(inner) in counts.get(operation, ())
    return has_its_operands and all(_is_sound(operand, counts) for operand in inner)
