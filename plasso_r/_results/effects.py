"""Each variable's effect on the linear predictor, as numbers. `effect_plots` draws them."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from plasso_r import bridge
from plasso_r._inputs.derived import Gap, Spline
from plasso_r._inputs.design import EMPTY_LEVEL
from plasso_r._inputs.layout import label_index
from plasso_r._inputs.tables import Table
from plasso_r._results.recipe import RECIPE, without_recipe
from plasso_r._results.tables import FitTables
from plasso_r._support.errors import InputError


@dataclass(frozen=True)
class Grid:
    """Where to draw a variable, and the value that its effect is measured from."""

    values: list[Any]
    typical: Any
    rug: np.ndarray | None = None
    """None for levels."""
    outliers: tuple[float, ...] = ()


@dataclass(frozen=True)
class Effect:
    """R's `effect_panels` says what `by`, `held` and `is_crowded` are."""

    name: Hashable
    grid: Grid
    table: pd.DataFrame
    """By the variable's values: the `effect`, and any band from `lower` to `upper`."""
    by: Hashable | None
    lines: dict[Hashable, pd.DataFrame]
    """Such a table for each level of `by`."""
    held: dict[Hashable, Any]
    is_crowded: bool


def intervals(fit: FitTables, level: float, changes: np.ndarray | None = None) -> dict[str, Any]:
    """Of the coefficients; or of the effect of each row of `changes` in the columns."""
    return bridge.call("coef_intervals", interval_arguments(fit, changes) | {"level": level})


def interval_arguments(fit: FitTables, changes: np.ndarray | None) -> dict[str, Any]:
    if fit._data is None and "laws" not in fit._state:
        raise InputError("Intervals need the data, and this was saved without them.")
    arguments = {"fit": without_recipe(fit._state), **(fit._data or {})}
    if changes is not None:
        arguments["effects"] = np.r_[np.zeros((1, len(changes))), changes.T]
    return arguments


def quartile_changes(fit: FitTables) -> np.ndarray:
    """For each curve, how the columns change between its quartiles."""
    splines = fit._layout.derived_in(fit._state["coef"], Spline)
    changes = np.zeros((len(splines), len(fit._layout.names)))
    for row, (spline, columns) in zip(changes, splines, strict=True):
        row[[spline.source, *columns]] = spline.effect
    return changes


def quartile_effects(fit: FitTables, level: float | None) -> pd.DataFrame:
    """By curved predictor: its quartiles, and the effect of going from one to the other.

    R's `quartile_effects` has the same. This one lets a fit print with no R.
    """
    layout, coef = fit._layout, fit._state["coef"]
    splines = layout.derived_in(coef, Spline)
    changes = quartile_changes(fit)
    quartiles = [spline.quartiles for spline, _ in splines]
    table = pd.DataFrame(quartiles, label_index(fit.curved), ["q1", "q3"])
    table["effect"] = changes @ np.nan_to_num(fit._state.get("estimable", coef)[1:])
    if level is not None:
        for end, values in intervals(fit, level, changes).items():
            table[f"effect_{end}"] = values
    # In a product, a variable has no one effect.
    needs = layout.encoding.needs
    in_model = needs[coef[1 : len(needs) + 1] != 0]
    in_products = in_model[(in_model > 0).sum(axis=1) > 1]
    is_in_product = [needs[spline.source, 0] in in_products for spline, _ in splines]
    table.loc[is_in_product, "effect":] = np.nan
    return table


def _grid(fit: FitTables, position: int) -> Grid:
    if fit._data is None:
        raise InputError("plot_effects needs the data, and this was saved without them.")
    encoding = fit._layout.encoding
    plain = encoding.plain
    x = fit._data["x"] if fit.formula is None else fit._state.get(RECIPE, {}).get("sample")
    if x is None:
        raise InputError("An earlier release saved this formula without its variables. Fit again.")
    columns = x[:, np.flatnonzero(np.equal(plain.sources, position))]
    if levels := plain.levels.get(position):
        shares = [1 - columns.mean(axis=0).sum(), *columns.mean(axis=0)][-len(levels) :]
        return Grid(list(levels), levels[np.argmax(shares)])
    for variable in getattr(encoding, "variables", ()):
        if variable.levels and variable.expression.column == plain.labels[position]:
            # factor() of numbers. NaN stands for the level of the missing values.
            values, counts = np.unique(columns, return_counts=True)
            return Grid(list(variable.levels), values[counts.argmax()])
    ends = fit._layout.ranges[position] if fit._layout.ranges else None
    given = {"values": columns.ravel(), "ends": None if ends is None else np.array(ends)}
    drawn = bridge.call("effect_grid", given)
    kind = bool if position in fit._state.get(RECIPE, {}).get("flags", ()) else float
    points, typical = drawn["grid"].astype(kind).tolist(), kind(drawn["typical"].item())
    grid = Grid(points, typical, drawn["rug"], tuple(drawn["outliers"]))
    gaps = fit._layout.derived_in(fit._state["coef"], Gap)
    if any(position + 1 in encoding.needs[gap.source] for gap, _ in gaps):
        return replace(grid, values=[*points, EMPTY_LEVEL])
    return grid


def _effects_at(fit: FitTables, rows: list[dict[Hashable, Any]], level: float) -> pd.DataFrame:
    """Of going from the first of the `rows` to each of the others."""
    encoding = fit._layout.encoding
    frame = pd.DataFrame(rows, columns=label_index(encoding.labels))
    for position in set(range(frame.shape[1])) - set(encoding.levels):
        values = frame.iloc[:, position]
        if values.dtype.kind == "O":
            frame.isetitem(position, values.mask(values == EMPTY_LEVEL).to_numpy(float))
    x = fit._layout.matrix(Table(frame, True, False), "X", fit._state["coef"])
    arguments = {"fit": without_recipe(fit._state), "x": x, "level": level, "data": fit._data}
    return pd.DataFrame(bridge.call("drawn_effects", arguments))


def variable_effects(fit: FitTables, level: float) -> tuple[list[Effect], np.ndarray]:
    """Each against its median or its commonest level; and the cells of their picture, from 1."""
    fit._refuse_model_only("plot_effects")
    layout, coef = fit._layout, fit._state["coef"]
    positions = layout.variables_in(coef)
    if not positions:
        raise InputError("This model has no variable, and so no effect to draw.")
    names = [layout.encoding.labels[position] for position in positions]
    grids = [_grid(fit, position) for position in positions]
    needs = layout.encoding.needs[layout.encoded_coef(coef)[1:]]
    shapes = {
        "counts": np.array([len(grid.values) for grid in grids]),
        "is_line": np.array([grid.rug is not None for grid in grids]),
        "needs": np.searchsorted(positions, needs),
    }
    plan = bridge.call("effect_panels", shapes)
    typical = {name: grid.typical for name, grid in zip(names, grids, strict=True)}
    # One call to R serves every line, since each call restores the full model.
    rows, partners = [typical], []
    for name, grid, panel in zip(names, grids, plan["panels"], strict=True):
        by, levels = None, []
        for k in panel["by"].astype(int) - 1:
            by, levels = names[k], grids[k].values
        for others in (typical, *(typical | {by: value} for value in levels)):
            rows += [others | {name: value} for value in grid.values]
        partners.append((by, levels, [names[k] for k in panel["held"].astype(int) - 1]))
    remaining, effects = _effects_at(fit, rows, level), []
    for k, (grid, (by, levels, held)) in enumerate(zip(grids, partners, strict=True)):
        tables = []
        for _ in range(1 + len(levels)):
            tables.append(remaining[: len(grid.values)].set_axis(label_index(grid.values)))
            remaining = remaining[len(grid.values) :]
        lines = dict(zip(levels, tables[1:], strict=True))
        held_at = {name: typical[name] for name in held}
        effects.append(Effect(names[k], grid, tables[0], by, lines, held_at, plan["is_crowded"][k]))
    return effects, plan["cells"].astype(int)
