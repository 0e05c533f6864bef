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
    parts = [encoding.response, *encoding.offsets, *(one.expression for one in encoding.variables)]
    trees = (tree for one in parts for tree in one.trees)
    is_old = all(_is_sound(tree, _COUNTS_3) for tree in trees)
    return 3 if is_old and all(one.kind != "bs" for one in parts) else 4


def formula_to_json(encoding: FormulaEncoding, label: Callable[[Any], Any]) -> dict[str, Any]:
    variables = [
        dataclasses.asdict(one.expression)
        | {"levels": one.levels and list(map(label, one.levels)), "width": one.width}
        for one in encoding.variables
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
    variables = tuple(_variable(one, label) for one in listed(value["variables"]))
    terms = tuple(
        tuple(zip(*pair, strict=True))
        for pair in zip(value["terms"], value["baselines"], strict=True)
    )
    members = [member for term in terms for member in term]
    is_typed = all(terms) and all((type(k), type(kept)) == (int, bool) for k, kept in members)
    _require(is_typed and {k for k, _ in members} == set(range(len(variables))), "unsound terms")
    response = _expression(value["response"], ("value", "factor", "cbind"))
    offsets = tuple(_expression(one, ("offset",)) for one in listed(value["offsets"]))
    parts = (*offsets, *(one.expression for one in variables))
    used = {name for one in parts for name in one.columns}
    _require(used == set(raw.labels) and raw.has_names, "other columns than the fit")
    _require(isinstance(value["text"], str), "no text")
    return FormulaEncoding(
        *(raw.labels, raw.levels, True, value["text"], response, variables, terms, offsets),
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
    one = _expression(value, ("value", "factor", *BASES))
    levels, width = levels_from_json(value["levels"], label), value["width"]
    has_its_levels = one.column is not None if levels else one.kind != "factor"
    _require(has_its_levels, f"unsound levels for {one.label!r}")
    _require(type(width) is int and _has_width(one, width), f"unsound settings for {one.label!r}")
    return Variable(one, levels, width)


def _has_width(one: Expression, width: int) -> bool:
    """Whether the settings are all there, and make that many columns."""
    if one.kind not in BASES:
        return width == 1
    own = one.settings
    flags = {name: own[name] for name in ("learnt", "raw") if name in own}
    numbers = {name: listed(own[name]) for name in own.keys() - flags.keys()}
    if not all(type(x) is float and math.isfinite(x) for some in numbers.values() for x in some):
        return False
    lengths = {name: len(some) for name, some in numbers.items()}
    if one.kind == "poly":
        is_raw = own.get("raw") == [True]
        expected = {"degree": 1} | ({} if is_raw else {"alpha": width, "norm2": width + 2})
        is_sound = own.get("degree") == [width] and min(own.get("norm2") or [1]) > 0
        return flags == {"learnt": [True], "raw": [is_raw]} and lengths == expected and is_sound
    breaks = sorted({*own.get("knots", ()), *own.get("Boundary.knots", ())})
    degree = own.get("degree") if one.kind == "bs" else [1]
    expected = {"knots": width - (degree or [0])[0], "Boundary.knots": 2, "breaks": len(breaks)}
    expected |= {"taylor": 4 * width * (len(breaks) + 1)} | (
        {"degree": 1} if one.kind == "bs" else {}
    )
    return flags == {"learnt": [True]} and lengths == expected and own["breaks"] == breaks


def _expression(value: dict[str, Any], kinds: tuple[str, ...]) -> Expression:
    one = Expression(*(value[field.name] for field in dataclasses.fields(Expression)))
    _require(one.kind in kinds, f"the unknown kind {one.kind!r:.40}")
    _require(all(_is_sound(tree, _COUNTS) for tree in one.trees), "an unknown operation")
    is_whole = isinstance(one.label, str) and len(one.trees) == 1 + (one.kind == "cbind")
    has_its_settings = isinstance(one.settings, dict) and bool(one.settings) == (one.kind in BASES)
    _require(is_whole and one.columns and has_its_settings, f"an unsound {one.label!r:.40}")
    return one


def _is_sound(tree: Tree, counts: dict[str, Any]) -> bool:
    operation, *inner = listed(tree)
    if operation in ("column", "number"):
        return len(inner) == 1 and isinstance(inner[0], str if operation == "column" else float)
    return len(inner) in counts.get(operation, ()) and all(_is_sound(one, counts) for one in inner)
