"""The values of a formula's variables. R computes them, so that they have the bits of R's own
formulas. The twins in numpy serve `engine="numpy"` alone."""

import dataclasses
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from plasso_r import bridge
from plasso_r._inputs.formula.expressions import BASES, Expression, Tree
from plasso_r._inputs.tables import LARGEST_VALUE, Rows, finite_numbers
from plasso_r._support.errors import InputError, show


def _log(a: Any, base: Any = np.e) -> Any:
    """As in R, log(1000, 10) is exactly 3, which a comparison would notice."""
    return np.select([base == 10, base == 2], [np.log10(a), np.log2(a)], np.log(a) / np.log(base))


def _comparing(holds: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, holds(a, b))


OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": lambda a, b=0: a + b,
    "-": lambda a, b=None: -a if b is None else a - b,
    "I": lambda a: a,
    **{"*": np.multiply, "/": np.divide, "^": np.power, "sqrt": np.sqrt, "abs": np.abs},
    **{"log": _log, "log1p": np.log1p, "exp": np.exp},
    **{"<": _comparing(operator.lt), "<=": _comparing(operator.le), "==": _comparing(operator.eq)},
    **{">": _comparing(operator.gt), ">=": _comparing(operator.ge), "!=": _comparing(operator.ne)},
}


def with_scales(expression: Expression, frame: pd.DataFrame) -> Expression:
    """Each scale(x) as (x - center) / scale, with the numbers that these rows give."""

    def learnt(tree: Tree) -> Tree:
        if tree[0] in ("column", "number"):
            return tree
        operation, *inner = tree[0], *map(learnt, tree[1:])
        if operation != "scale":
            return [operation, *inner]
        (x,) = values(dataclasses.replace(expression, trees=inner[:1]), frame, "X")
        given = {"x": x, "center": inner[1][1], "scale": inner[2][1]}
        center, scale = bridge.call("scale_constants", given).tolist()
        return ["/", ["-", inner[0], ["number", center]], ["number", scale]]

    return dataclasses.replace(expression, trees=list(map(learnt, expression.trees)))


def values(
    expression: Expression, frame: pd.DataFrame, name: str, engine: str = "r"
) -> list[np.ndarray]:
    """Of each of the expression's trees, in the rows of the table `name`."""
    place = {column: f"{name} column {show(column)}" for column in expression.columns}
    numbers = {column: finite_numbers(frame[column], place[column]) for column in place}

    def filled(tree: Tree) -> Tree:
        if tree[0] == "column":
            return ["number", numbers[tree[1]]]
        return tree if tree[0] == "number" else [tree[0], *map(filled, tree[1:])]

    by_tree = []
    for tree in map(filled, expression.trees):
        by_r = engine == "r" and tree[0] != "number"
        with np.errstate(all="ignore"):
            value = bridge.call("tree_value", {"tree": tree}) if by_r else in_numpy(tree)
        by_tree.append(np.broadcast_to(value, len(frame)).copy())
        _check_finite(by_tree[-1], expression, frame)
    return by_tree


def _check_finite(column: np.ndarray, expression: Expression, frame: pd.DataFrame) -> None:
    rule = f"a formula's values must be finite, and at most {LARGEST_VALUE:g} in size"
    is_usable = np.abs(column) <= LARGEST_VALUE
    Rows(frame.index, None).require(is_usable, column, show(expression.label), rule)


def in_numpy(tree: Tree) -> Any:
    if tree[0] == "number":
        return np.asarray(tree[1], dtype=float)
    return OPERATIONS[tree[0]](*map(in_numpy, tree[1:]))


def basis(
    expression: Expression, frame: pd.DataFrame, name: str, engine: str = "r"
) -> tuple[np.ndarray, dict[str, Any]]:
    """The variable's columns; and its settings, with what a basis learns from these rows."""
    (x,) = values(expression, frame, name, engine)
    if expression.kind not in BASES:
        return x[:, np.newaxis], expression.settings
    settings = expression.settings
    if engine == "numpy":
        with np.errstate(all="ignore"):
            columns = (_polynomials if expression.kind == "poly" else spline)(x, settings)
    else:
        given = {key: np.asarray(value) for key, value in settings.items()}
        arguments = {"x": x, "kind": expression.kind, "settings": given}
        try:
            made = bridge.call("basis_columns", arguments)
        except InputError as error:
            raise InputError(f"{show(expression.label)} cannot be made: {error}") from None
        columns = made["columns"]
        settings = {key: value.tolist() for key, value in made["settings"].items()}
    for column in columns.T:
        _check_finite(column, expression, frame)
    return columns, settings


def _polynomials(x: np.ndarray, settings: dict[str, Any]) -> np.ndarray:
    """The three-term recurrence of R's poly."""
    if "alpha" not in settings:
        return x[:, np.newaxis] ** np.arange(1, settings["degree"][0] + 1)
    norms, columns = np.array(settings["norm2"]), [np.zeros_like(x), np.ones_like(x)]
    for k, alpha in enumerate(settings["alpha"]):
        columns.append((x - alpha) * columns[-1] - norms[k + 1] / norms[k] * columns[-2])
    return np.column_stack(columns[2:]) / np.sqrt(norms[2:])


def spline(x: np.ndarray, settings: dict[str, Any]) -> np.ndarray:
    """From each piece's Taylor coefficients. The outer pieces lie beyond the boundary knots."""
    breaks = np.array(settings["breaks"])
    pieces = np.searchsorted(breaks, x, side="right")
    taylor = np.reshape(settings["taylor"], (len(breaks) + 1, 4, -1), order="F")[pieces]
    gaps = x - breaks[np.maximum(pieces - 1, 0)]
    return np.einsum("np,npc->nc", gaps[:, np.newaxis] ** np.arange(4), taylor)
