"""Each variable's effect on the linear predictor, as numbers and as a picture."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from plasso_r import bridge
from plasso_r._inputs.derived import Spline
from plasso_r._inputs.layout import label_index
from plasso_r._inputs.tables import Table
from plasso_r._results.recipe import RECIPE, without_recipe
from plasso_r._results.tables import FitTables
from plasso_r._support.errors import InputError
from plasso_r._support.extras import require
from plasso_r._support.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Effect:
    name: Hashable
    table: pd.DataFrame
    """By the variable's values: the `effect`, and any band from `lower` to `upper`."""
    rug: np.ndarray | None
    """None for levels."""


def intervals(fit: FitTables, level: float, changes: np.ndarray | None = None) -> dict[str, Any]:
    """Of the coefficients; or of the effect of each row of `changes` in the columns."""
    if fit._data is None:
        raise InputError("Intervals need the data, and this was saved without them.")
    arguments = {"fit": without_recipe(fit._state), "level": level, **fit._data}
    if changes is not None:
        arguments["effects"] = np.r_[np.zeros((1, len(changes))), changes.T]
    return bridge.call("coef_intervals", arguments)


def quartile_effects(fit: FitTables, level: float | None) -> pd.DataFrame:
    """By curved predictor: its quartiles, and the effect of going from one to the other.

    R's `quartile_effects` has the same. This one lets a fit print with no R.
    """
    layout, coef = fit._layout, fit._state["coef"]
    splines = layout.derived_in(coef, Spline)
    changes = np.zeros((len(splines), len(layout.names)))
    for row, (spline, columns) in zip(changes, splines, strict=True):
        row[[spline.source, *columns]] = spline.effect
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


@dataclass(frozen=True)
class Grid:
    """Where to draw a variable, and the value that its effect is measured from."""

    values: list[Any]
    typical: Any
    rug: np.ndarray | None = None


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
    drawn = bridge.call("effect_grid", {"values": columns.ravel()})
    return Grid(drawn["grid"].tolist(), drawn["typical"].item(), drawn["rug"])


def variable_effects(fit: FitTables, level: float) -> list[Effect]:
    """Each against its median or its commonest level, where the other variables are held too."""
    layout, coef = fit._layout, fit._state["coef"]
    positions = layout.variables_in(coef)
    if not positions:
        raise InputError("This model has no variable, and so no effect to draw.")
    grids = {layout.encoding.labels[position]: _grid(fit, position) for position in positions}
    typical = {name: grid.typical for name, grid in grids.items()}
    rows = [typical | {name: value} for name, grid in grids.items() for value in grid.values]
    frame = pd.DataFrame([typical, *rows], columns=label_index(list(typical)))
    frame = frame.reindex(columns=label_index(layout.encoding.labels))
    x = layout.matrix(Table(frame, True, False), "X", coef)
    arguments = {"fit": without_recipe(fit._state), "x": x, "level": level, "data": fit._data}
    table = pd.DataFrame(bridge.call("drawn_effects", arguments))
    effects, start = [], 0
    for name, grid in grids.items():
        part = table[start : start + len(grid.values)]
        effects.append(Effect(name, part.set_axis(label_index(grid.values)), grid.rug))
        start += len(grid.values)
    return effects


def draw_effect(effect: Effect, link: str, level: float, ax: "Axes") -> None:
    table = effect.table
    style: dict[str, Any] = {"color": "#0072B2"}
    ends = table.get("lower", table["effect"]), table.get("upper", table["effect"])
    if effect.rug is None:
        ax.vlines(range(len(table)), *ends, alpha=0.4, linewidth=3, **style)
        ax.plot(table["effect"].to_numpy(), "o", **style)
        names = [printable(str(name))[:20] for name in table.index]
        turn = 90 if sum(map(len, names)) > 30 else 0
        ax.set_xticks(range(len(table)), names, parse_math=False, rotation=turn)
        ax.set_xlim(-0.5, len(table) - 0.5)
    else:
        ax.fill_between(table.index, *ends, alpha=0.2, linewidth=0, **style)
        ax.plot(table["effect"], **style)
        ax.plot(
            effect.rug, 0 * effect.rug + 0.02, "|k", alpha=0.4, transform=ax.get_xaxis_transform()
        )
    ax.axhline(0, color="0.7", linewidth=0.8, zorder=0)
    ax.set_xlabel(printable(str(effect.name)), parse_math=False)
    band = f"{100 * level:g}% band" if "lower" in table else "no honest band"
    scale = "" if link == "identity" else f" on the {link} scale"
    ax.set_ylabel(f"effect{scale} ({band})")


def plot_effects(fit: FitTables, level: float) -> list["Axes"]:
    pyplot = require("matplotlib.pyplot", "plots", "Plotting")
    effects = variable_effects(fit, level)
    across = min(len(effects), max(3, math.isqrt(len(effects))))
    down = math.ceil(len(effects) / across)
    figure = pyplot.figure(figsize=(0.5 + 3.2 * across, 3 * down), layout="constrained")
    axes: list[Axes] = []
    for effect in effects:
        axes.append(
            figure.add_subplot(down, across, len(axes) + 1, sharey=axes[0] if axes else None)
        )
        draw_effect(effect, fit.link, level, axes[-1])
        if (len(axes) - 1) % across:
            axes[-1].set_ylabel("")
    return axes
