"""Pictures of a fit, with matplotlib. Each takes and returns an `Axes`."""

import functools
import io
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from plasso_r._results.tables import FitTables
from plasso_r._support.errors import InputError
from plasso_r._support.extras import require
from plasso_r._support.files import PathLike, atomic_file
from plasso_r._support.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_LABELS, MOST_PATHS = 14, 500
_BLUE, _ORANGE, _GREEN = "#0072B2", "#D55E00", "#009E73"
COLOURS = [
    *(_BLUE, _ORANGE, _GREEN, "#CC79A7", "#E69F00", "#56B4E9", "#332288"),
    *("#882255", "#999933", "#117733", "#AA4499", "#44AA99", "#661100", "#000000"),
]


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    return require("matplotlib.pyplot", "plots", "Plotting").subplots(layout="constrained")[1]


def cut(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def short_labels(names: Iterable[object], most: int) -> list[str]:
    """Cut, but distinct: each keeps the word in which it parts from the label most like it.

    R's `short_labels` has the same rule.
    """
    labels, short = [printable(str(name)) for name in names], []
    for k, label in enumerate(labels):
        others = labels[:k] + labels[k + 1 :]
        starts = (label[: end + 1] for end in range(len(label)))
        shared = sum(any(other.startswith(start) for other in others) for start in starts)
        if len(label) <= most or shared < most / 2:
            short.append(cut(label, most))
            continue
        word_start = len(re.sub(r"[^ _.:\[]*$", "", label[:shared]))
        ending = label[max(word_start, shared - 6) :]
        short.append(f"{label[: max(6, most - 1 - len(ending))]}…{cut(ending, most - 7)}")
    return [text if short.count(text) == 1 else f"{text} #{k + 1}" for k, text in enumerate(short)]


def _places(fit: FitTables, lambdas: Any) -> Any:
    """Where on the horizontal axis these λ lie."""
    return lambdas if fit.fractions is None else fit.fractions.loc[lambdas]


def _grid_axis(ax: "Axes", fit: FitTables, lambdas: np.ndarray) -> None:
    """From the empty model on the left to the fullest on the right."""
    if fit.fractions is not None:
        ax.margins(x=0.01)
        ax.set_xlabel("fraction of the L1 norm at the path's end")
        return
    positive = lambdas[lambdas > 0]
    if len(positive) == len(lambdas):
        ax.set_xscale("log")
    elif len(positive):
        ax.set_xscale("symlog", linthresh=positive.min())
    if len(lambdas) > 1:
        ax.set_xlim(lambdas.max(), lambdas.min())
    ax.set_xlabel("λ")


def loss_name(fit: FitTables) -> str:
    if fit.gcv is not None:
        return "GCV"
    if fit.provenance["options"]["loss"] == "pps":
        return "held-out PPS"
    if fit.family != "gaussian":
        return "held-out deviance"
    if fit.method == "wplasso":
        return "held-out squared error / w(x)"
    return "held-out squared error"


def plot_path(fit: FitTables, ax: "Axes | None" = None) -> "Axes":
    fit._refuse_model_only("plot_path")
    ax, path = _axes(ax), fit.path.iloc[:, 1:]
    lambdas = path.index.to_numpy()
    places = _places(fit, lambdas)
    # A refit changes only where its columns do.
    drawstyle = "steps-post" if fit.refit else "default"
    # In units of each column's sd, so that no predictor dwarfs the others by its units alone.
    paths = path.to_numpy() * fit._state["x_sds"]
    chosen = np.abs(paths[np.argmax(lambdas == fit.lambda_)])
    ranked = np.lexsort((-np.abs(paths).sum(axis=0), -chosen))
    ranked = ranked[paths[:, ranked].any(axis=0)][:MOST_PATHS]
    named, others = ranked[:MOST_LABELS], ranked[MOST_LABELS:]
    if len(others):
        ax.plot(places, paths[:, others], color="0.78", linewidth=0.6, drawstyle=drawstyle)
    colours = dict(zip(named, COLOURS, strict=False))
    for column, colour in colours.items():
        style: dict[str, Any] = (
            {"linewidth": 1.6} if chosen[column] else {"linewidth": 1, "linestyle": ":"}
        )
        ax.plot(places, paths[:, column], color=colour, drawstyle=drawstyle, **style)
    ax.axhline(0, color="0.4", linewidth=0.6)
    ax.axvline(_places(fit, fit.lambda_), color="k", linestyle="--", linewidth=1)
    _grid_axis(ax, fit, lambdas)
    names = zip(named, short_labels(path.columns[named], 24), strict=True)
    last = np.asarray(places)[-1]
    label_points(ax, [(paths[-1, j], last, name, colours[j]) for j, name in names])
    ax.set_ylabel("coefficient × sd of its predictor")
    where = f"λ = {fit.lambda_:.3g}" if fit.fraction is None else f"fraction {fit.fraction:.3g}"
    kept = f"{len(fit.selected)} of {path.shape[1]} kept at {where}"
    ax.set_title(f"{'Refits' if fit.refit else 'Paths'}: {kept}")
    return ax


def label_points(ax: "Axes", ends: list[tuple[float, float, str, str]]) -> None:
    """For each y, x, name and colour: the name beside the right edge, clear of the others."""
    low, high = ax.get_ylim()
    ends = sorted(ends)
    gap = 0.055
    heights = [(value - low) / (high - low) for value, *_ in ends]
    for position in range(1, len(heights)):
        heights[position] = max(heights[position], heights[position - 1] + gap)
    for position in reversed(range(len(heights))):
        heights[position] = min(heights[position], 0.98 - gap * (len(heights) - 1 - position))
    for (value, place, name, colour), height in zip(ends, heights, strict=True):
        ax.annotate(
            name,
            xy=(place, value),
            annotation_clip=False,
            xytext=(1.05, height),
            textcoords="axes fraction",
            color=colour,
            fontsize=8,
            verticalalignment="center",
            arrowprops={"arrowstyle": "-", "color": colour, "linewidth": 0.5, "relpos": (0, 0.5)},
            # A name is text, never mathematics or LaTeX.
            parse_math=False,
            usetex=False,
        )


def plot_cv(fit: FitTables, ax: "Axes | None" = None) -> "Axes":
    ax = _axes(ax)
    cv_curve: Any = fit.gcv if fit.cv is None else fit.cv
    # glmnet may have stopped before the end of a GCV curve.
    cv_curve = cv_curve[cv_curve.index.isin(fit.path.index)]
    lambdas = cv_curve.index.to_numpy()
    places = np.asarray(_places(fit, lambdas))
    dots: dict[str, Any] = {"markersize": 2.5, "color": _BLUE}
    if fit.cv_choices is None:
        ax.plot(places, cv_curve["gcv"], "o", **dots)
        # GCV explodes as the model's size nears n.
        if cv_curve["gcv"].max() > 2 * cv_curve["gcv"].iloc[0]:
            ax.set_ylim(0, 2 * cv_curve["gcv"].iloc[0])
        marks = {"least GCV": cv_curve["gcv"].idxmin()}
    else:
        bars: dict[str, Any] = {"ecolor": "0.75", "elinewidth": 0.8, "label": "mean ± 1 se"}
        ax.errorbar(places, cv_curve["mean"], cv_curve["se"], fmt="o", **dots, **bars)
        marks = {f"rule {rule}": fit.cv_choices[rule] for rule in ("min", "1se")}
    for (label, marked), colour in zip(marks.items(), (_ORANGE, _GREEN), strict=False):
        ax.axvline(_places(fit, marked), color=colour, linestyle="--", linewidth=1.2, label=label)
    if fit.lambda_ not in marks.values():
        ax.axvline(_places(fit, fit.lambda_), color="k", linestyle=":", label="this fit")
    _grid_axis(ax, fit, lambdas)
    shown = np.unique(np.linspace(0, len(cv_curve) - 1, 12).round().astype(int))
    sizes = ax.secondary_xaxis("top")
    sizes.set_xticks(places[shown], labels=cv_curve["nonzero"].iloc[shown].astype(str))
    sizes.tick_params(which="minor", top=False, labeltop=False)
    sizes.set_xlabel("predictors kept")
    ax.set_ylabel(loss_name(fit))
    ax.legend(fontsize=8)
    return ax


def plot_tradeoff(fit: FitTables, ax: "Axes | None" = None) -> "Axes":
    table: Any = fit.tradeoff
    size = fit._state["cv"].get("suggested_size")
    row, name = None, None
    if size is not None:
        row, name = table.index.get_loc(size[0]), f"size: {size[0]:g}"
    baseline = "end of the path" if fit._state.get("full_model") is None else "full model"
    ax = draw_losses(ax, table.index, table, fit.full_loss, row, name, baseline=baseline)
    ax.set(xlabel="predictors kept", ylabel=loss_name(fit), title="How few predictors will do?")
    return ax


def draw_losses(
    ax: "Axes | None",
    places: Any,
    table: Any,
    full_loss: Any,
    suggested: int | None,
    suggestion: str | None,
    *,
    baseline: str = "full model",
    as_steps: bool = False,
) -> "Axes":
    """A `tradeoff` table, with a ring around the row at the position `suggested`."""
    ax = _axes(ax)
    # Fits saved by release 0.1.0 were measured against the full model alone.
    errors = table.get("behind_best_se", table["excess_se"])
    label = f"best model {'for each budget' if as_steps else 'of each size'}, ± 1 se of its"
    style: dict[str, Any] = {"markersize": 3.5, "color": _BLUE, "ecolor": "0.7", "linewidth": 1}
    style |= {"drawstyle": "steps-post" if as_steps else "default"}
    label += "\ngap to the lowest loss"
    ax.errorbar(places, table["mean"], errors, fmt="o-", label=label, **style)
    ax.axhline(full_loss, color=_ORANGE, linewidth=1.2, label=baseline)
    if suggested is not None:
        ring: dict[str, Any] = {"markersize": 11, "markerfacecolor": "none", "markeredgewidth": 2}
        point = places[suggested], table["mean"].iloc[suggested]
        ax.plot(*point, "o", color=_GREEN, label=f"suggested {suggestion}", **ring)
    ax.xaxis.get_major_locator().set_params(integer=not as_steps)  # type: ignore[call-arg]
    ax.legend(fontsize=8)
    return ax


def plot_calibration(calibration: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    ax = _axes(ax)
    methods = calibration.groupby("method", sort=False)
    for (method, groups), colour in zip(methods, COLOURS, strict=False):
        style: dict[str, Any] = {"markersize": 4, "color": colour, "linewidth": 1}
        points = groups["predicted"], groups["observed"], groups["se"]
        ax.errorbar(*points, fmt="o-", elinewidth=0.6, label=method, **style)
    limits = min(*ax.get_xlim(), *ax.get_ylim()), max(*ax.get_xlim(), *ax.get_ylim())
    ax.plot(limits, limits, color="0.4", linestyle="--", linewidth=1, label="perfect", zorder=0)
    ax.set(xlim=limits, ylim=limits, title="Calibration on held-out rows")
    ax.set(xlabel="mean prediction", ylabel="mean response, ± 1 se")
    ax.legend(fontsize=8)
    return ax


def sheet_format(path: PathLike) -> str:
    """The file's format, if a sheet can be written in it."""
    require("matplotlib.figure", "plots", "Plotting")
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in ("png", "pdf", "svg", "jpg", "jpeg"):
        raise InputError(f"The picture's name must end in .png, .pdf, .svg or .jpg, not {path}.")
    return suffix


def save_sheet(fit: FitTables, path: PathLike) -> None:
    """All the pictures that the fit has, side by side."""
    draw = [plot_path]
    if fit.cv is not None:
        draw += [plot_cv, plot_tradeoff]
    elif fit.gcv is not None:
        draw += [plot_cv]
    save_pictures([functools.partial(picture, fit) for picture in draw], path)


def save_pictures(draw: Sequence[Callable[["Axes"], object]], path: PathLike) -> None:
    figure = new_sheet((1 + 4.7 * len(draw), 4.3))
    for position, picture in enumerate(draw, start=1):
        picture(figure.add_subplot(1, len(draw), position))
    save_figure(figure, path)


def new_sheet(size: tuple[float, float]) -> "Figure":
    """One that pyplot does not know of, and so never shows."""
    figures = require("matplotlib.figure", "plots", "Plotting")
    return figures.Figure(figsize=size, layout="constrained")


def save_figure(figure: "Figure", path: PathLike) -> None:
    content = io.BytesIO()
    figure.savefig(content, format=sheet_format(path), dpi=110)
    with atomic_file(path) as file:
        file.write(content.getvalue())
