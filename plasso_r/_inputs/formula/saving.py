"""A formula's encoding as JSON, for a saved fit. docs/formats.md describes it."""

import dataclasses
from collections.abc import Callable
from typing import Any

from plasso_r._inputs.design import Encoding
from plasso_r._inputs.formula.encoding import FormulaEncoding, Variable
from plasso_r._inputs.formula.expressions import Expression, Tree

_COUNTS = {"+": (1, 2), "-": (1, 2), "log": (1, 2), "I": (1,), "sqrt": (1,)}
_COUNTS |= dict.fromkeys("*/^", (2,))
"""How many trees each operation takes."""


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
    variables = tuple(
        Variable(_expression(one), one["levels"] and tuple(map(label, one["levels"])), one["width"])
        for one in value["variables"]
    )
    terms = tuple(
        tuple(zip(*pair, strict=True))
        for pair in zip(value["terms"], value["baselines"], strict=True)
    )
    return FormulaEncoding(
        *(raw.labels, raw.levels, True, str(value["text"]), _expression(value["response"])),
        *(variables, terms, tuple(map(_expression, value["offsets"]))),
    )


def _expression(value: dict[str, Any]) -> Expression:
    if not all(map(_is_sound, value["trees"])):
        raise ValueError("its formula has an unknown operation")
    return Expression(*(value[field.name] for field in dataclasses.fields(Expression)))


def _is_sound(tree: Tree) -> bool:
    if tree[0] in ("column", "number"):
        return len(tree) == 2 and isinstance(tree[1], str if tree[0] == "column" else float)
    return len(tree) - 1 in _COUNTS.get(tree[0], ()) and all(map(_is_sound, tree[1:]))
