"""The picture of each variable's effect. R's user-effects-plot.R draws it alike."""

import math
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from plasso_r._inputs.design import EMPTY_LEVEL
from plasso_r._results import plots
from plasso_r._results.effects import Effect, variable_effects
from plasso_r._results.tables import FitTables
from plasso_r._support.extras import require
from plasso_r._support.files import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_TICKS = 90


def plot_effects(fit: FitTables, level: float) -> list["Axes"]:
    pyplot = require("matplotlib.pyplot", "plots", "Plotting")
    effects, cells = variable_effects(fit, level)
    figure = pyplot.figure(figsize=_size(effects, cells), layout="constrained")
    return _draw_effects(figure, effects, cells, fit.link, level)


def save_with_effects(
    picture: Callable[["Axes"], object], fit: FitTables, level: float, path: PathLike
) -> None:
    """A sheet with the `picture` above the effects."""
    effects, cells = variable_effects(fit, level)
    width, height = _size(effects, cells)
    figure = plots.new_sheet((max(width, 6.4), 5 + height))
    grid = figure.add_gridspec(2, height_ratios=[5, height])
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    picture(above.add_subplot())
    _draw_effects(below, effects, cells, fit.link, level)
    plots.save_figure(figure, path)


def _text(value: Any, digits: int = 12) -> str:
    if isinstance(value, float):
        return EMPTY_LEVEL if np.isnan(value) else f"{value:.{digits}g}"
    return str(value)


def _turned_length(effect: Effect) -> int:
    """That of the longest of the levels' labels, if they do not fit side by side; or else 0."""
    longest = min(24, max(len(_text(value)) for value in effect.grid.values))
    if effect.grid.rug is not None or longest * len(effect.grid.values) <= 30:
        return 0
    return longest


def _size(effects: list[Effect], cells: np.ndarray) -> tuple[float, float]:
    """In inches. A row is taller by its turned labels, so that they squash no panel."""
    lengths = np.array([0, *map(_turned_length, effects)])
    return 0.5 + 3.2 * cells.shape[1], np.sum(3 + 0.07 * lengths[cells].max(axis=1))


def _draw_effects(
    figure: Any, effects: list[Effect], cells: np.ndarray, link: str, level: float
) -> list["Axes"]:
    by_number = figure.subplot_mosaic(cells.tolist(), empty_sentinel=0)
    axes = [by_number[k + 1] for k in range(len(effects))]
    names = [effect.name for effect in effects]
    short = dict(zip(names, plots.short_labels(names, 34), strict=True))
    for ax in axes[1:]:
        ax.sharey(axes[0])
    for effect, ax in zip(effects, axes, strict=True):
        _draw_effect(ax, effect, short)
    band = f"({100 * level:g}% band)" if "lower" in effects[0].table else "(no honest band)"
    label = "effect " if link == "identity" else f"effect on the {link} scale\n"
    for number in cells[:, 0]:
        by_number[number].set_ylabel(label + band)
    return axes


def _heading(effect: Effect, short: dict[Hashable, str]) -> str:
    names = plots.short_labels([short[name] for name in effect.held], 20)
    values = [plots.short_labels([_text(value, 4)], 16)[0] for value in effect.held.values()]
    held = [f"{name} held at {value}" for name, value in zip(names, values, strict=True)]
    if len(held) > 3:
        held = [f"{len(held)} partners held at typical values"]
    return "\n".join([*held, *(f"not drawn: outliers to {x:.4g}" for x in effect.grid.outliers)])


def _draw_effect(ax: "Axes", effect: Effect, short: dict[Hashable, str]) -> None:
    values, rug = effect.grid.values, effect.grid.rug
    if rug is None:
        places, step = _level_axis(ax, effect), 0.12
        is_point = np.ones(len(values), bool)
    else:
        is_point = np.array([value == EMPTY_LEVEL for value in values])
        places = np.array([value for value in values if value != EMPTY_LEVEL])
        low, high = places[0], places[-1]
        step = (high - low) / 40
        if is_point.any():
            places = np.append(places, high + 10 * step)
            ticks = ax.xaxis.get_major_locator().tick_values(low, high)
            ax.set_xticks([tick for tick in ticks if low <= tick <= high])
            ax.set_xticks(places[-1:], [EMPTY_LEVEL], minor=True)
    tables, handles = list(effect.lines.values()) or [effect.table], []
    for k, table in enumerate(tables):
        # Several lines' points stand side by side.
        shifted = places + is_point * step * (k - (len(tables) - 1) / 2)
        handles.append(_draw_line(ax, table, shifted, is_point, plots.COLOURS[k]))
    if rug is not None:
        ax.plot(rug, 0 * rug + 0.02, "|k", alpha=0.4, transform=ax.get_xaxis_transform())
    if effect.lines:
        labels = plots.short_labels(map(_text, effect.lines), 20)
        legend = ax.legend(handles, labels, title=short[effect.by], fontsize=8, title_fontsize=8)
        for text in (legend.get_title(), *legend.get_texts()):
            text.set_parse_math(False)
    ax.axhline(0, color="0.7", linewidth=0.8, zorder=0)
    ax.set_xlabel(short[effect.name], parse_math=False)
    ax.set_title(_heading(effect, short), fontsize=8, parse_math=False)


def _level_axis(ax: "Axes", effect: Effect) -> np.ndarray:
    """Labels the levels, and gives their places."""
    count = len(effect.table)
    order = np.arange(count)
    if effect.is_crowded:
        order = np.argsort(effect.table["effect"].to_numpy(), kind="stable")
    ticks = np.arange(count)[:: -math.ceil(count / MOST_TICKS)][::-1]
    labels = plots.short_labels([_text(effect.grid.values[k]) for k in order[ticks]], 24)
    style: dict[str, Any] = {}
    if _turned_length(effect):
        style = {"rotation": 90, "fontsize": 8 if count < 60 else 6.5}
    ax.set_xticks(ticks, labels, parse_math=False, **style)
    ax.set_xlim(-0.5, count - 0.5)
    return np.argsort(order)


def _draw_line(
    ax: "Axes", table: pd.DataFrame, places: np.ndarray, is_point: np.ndarray, colour: str
) -> Any:
    """Gives what a legend shows of it."""
    columns = [table.get(name, table["effect"]) for name in ("effect", "lower", "upper")]
    points = np.array([places, *columns])
    lines = []
    if not is_point.all():
        x, effect, lower, upper = points[:, ~is_point]
        ax.fill_between(x, lower, upper, alpha=0.2, linewidth=0, color=colour)
        lines += ax.plot(x, effect, color=colour)
    if is_point.any():
        x, effect, lower, upper = points[:, is_point]
        ax.vlines(x, lower, upper, alpha=0.4, linewidth=3, color=colour)
        lines += ax.plot(x, effect, "o", color=colour, markersize=5)
    return lines[0]
