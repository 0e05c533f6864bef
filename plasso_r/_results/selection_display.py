"""How a selection shows itself: as a table to choose from, and as a picture."""

import html
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from plasso_r._results import display, plots
from plasso_r._results.tables import FitTables
from plasso_r._support.errors import show_list
from plasso_r._support.text import printable, text_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 14


@dataclass(frozen=True)
class View:
    fit: FitTables
    table: pd.DataFrame
    agreement: pd.DataFrame
    full_loss: float
    suggested: int | None
    """The position of that row."""
    free: tuple[Hashable, ...] | None
    """The variables that cost nothing, or None if there are no costs."""
    curved: tuple[Hashable, ...]


def _rows_shown(view: View) -> list[int]:
    """Those that change the model. Of many by cost, the first to reach each step of the loss."""
    losses = view.table["mean"].to_numpy()
    if view.free is None or len(losses) <= MOST_ROWS:
        models = [None, *map(set, view.table["variables"])]
        return [k for k in range(len(losses)) if models[k + 1] != models[k] or k == view.suggested]
    best = np.minimum.accumulate(losses)
    steps = best[-1] + (best[0] - best[-1]) * np.linspace(1, 0, MOST_ROWS - 1) ** 2
    rows = {int(np.argmax(best <= step)) for step in steps}
    return sorted(rows | {0, view.suggested or 0})


def _change(
    view: View, before: int | None, row: int, short: dict[Hashable, str] | None = None
) -> str:
    """What the row adds to the one before it, and then what it drops.

    A picture has `short` names, and no room for the folds' votes.
    """
    old = () if before is None else view.table["variables"].iloc[before]
    new = view.table["variables"].iloc[row]
    shares = dict(zip(view.agreement.columns, view.agreement.iloc[row], strict=True))
    names = short or {name: str(name) for name in (*old, *new)}
    words = []
    for name in new:
        if name not in old:
            added = f"+ curve({names[name]})" if name in view.curved else f"+ {names[name]}"
            words.append(added if short else f"{added} ({shares[name]:.0%})")
    words += [f"- {names[name]}" for name in old if name not in new]
    return "  ".join(words) or ("none" if before is None else "the same")


def _four_digits(loss: float) -> str:
    return f"{loss:#.4g}".removesuffix(".")


def _cells(view: View) -> tuple[list[str], list[list[str]]]:
    """The header, and the rows."""
    shown, rows = _rows_shown(view), []
    for before, row in zip([None, *shown], shown, strict=False):
        model = view.table.iloc[row]
        gap = f"{model['behind_best']:.2g} ± {model['behind_best_se']:.2g}"
        cells = {
            "": "*" if row == view.suggested else "",
            "cost": f"{model['cost']:g}",
            "size": str(view.table.index[row]),
            "loss": _four_digits(model["mean"]),
            "explained": f"{np.round(100 * model['explained']) + 0:.0f}%",
            "behind best": gap if model["behind_best_se"] > 1e-10 * abs(model["mean"]) else "best",
            "variables (folds that agree)": _change(view, before, row),
        }
        if view.free is None:
            del cells["cost"]
        if view.table["explained"].isna().all():
            del cells["explained"]
        rows.append(list(cells.values()))
    return list(cells), rows


def _headline(view: View) -> list[str]:
    count = int(view.fit._state["selection"]["of"][0])
    return [
        *display.formula_line(view.fit),
        f"The best models from {count} variables ({display.family_words(view.fit)})",
        f"Loss is {plots.loss_name(view.fit)}. The full model's is {_four_digits(view.full_loss)}.",
    ]


def _footer(view: View) -> list[str]:
    lines = ["Each row lists what it adds to the row above (+), and what it drops (-)."]
    if len(_rows_shown(view)) < len(view.table):
        lines.append(
            "A size that is left out has the model of the row above."
            if view.free is None
            else f"tradeoff has all {len(view.table)} models."
        )
    if view.free:
        lines.append(f"These have no price, and so are free: {show_list(view.free)}.")
    lines += display.filled_line(view.fit, list(dict.fromkeys(view.table["variables"].sum())))
    search = view.fit._state["search"]
    if view.fit.family == "negbin" and search.get("loss") != "pps":
        lines.append(
            "This deviance shrinks with theta, which each run estimates anew. To compare two runs, "
            "use the PPS."
        )
    max_size = int(search["given"]["max_size"][0])
    can_grow = max_size < search["given"]["count"][0]
    if view.free is not None and can_grow and view.table.index.max() == max_size:
        lines.append(
            f"The models of {max_size} variables are held back by max_size, which counts free "
            "variables too. A budget may buy more if you raise it."
        )
    if view.suggested is None:
        advice = " Raise max_size." if can_grow else ""
        return [*lines, f"No model is within one standard error of the full one.{advice}"]
    row = view.table.iloc[view.suggested]
    where = f"size={row.name}" if view.free is None else f"budget={row['cost']:.15g}"
    names = printable(", ".join(map(str, row["variables"]))) or "no variable"
    least = "smallest" if view.free is None else "cheapest"
    return [*lines, f"* The {least} within one standard error of the best, at({where}): {names}"]


def as_text(view: View) -> str:
    header, rows = _cells(view)
    numbers = text_table(header[:-1], [row[:-1] for row in rows]).splitlines()
    lines = [
        f"{left}  {printable(row[-1])}" for left, row in zip(numbers, [header, *rows], strict=True)
    ]
    return "\n".join([*_headline(view), *lines, *_footer(view)])


def as_html(view: View) -> str:
    header, rows = _cells(view)
    table = pd.DataFrame([list(map(printable, row)) for row in rows], columns=header)
    before, after = (
        "".join(f"<p>{html.escape(line)}</p>" for line in lines)
        for lines in (_headline(view), _footer(view))
    )
    return display.html_block(before + table.to_html(escape=True, index=False, border=0) + after)


def plot(view: View, ax: "Axes | None") -> "Axes":
    table, by_cost = view.table, view.free is not None
    places = table["cost"].to_numpy() if by_cost else table.index.to_numpy()
    variables = list(dict.fromkeys(table["variables"].sum()))
    short = dict(zip(variables, plots.short_labels(variables, 22), strict=True))
    name = None
    if view.suggested is not None:
        name = f"{'budget' if by_cost else 'size'}: {places[view.suggested]:g}"
    ax = plots.draw_losses(
        ax, places, table, view.full_loss, view.suggested, name, as_steps=by_cost
    )
    if by_cost:
        least = min(places[places > 0], default=np.inf)
        if places[-1] > 30 * least:
            ax.set_xscale("symlog", linthresh=least, linscale=0.4)
            ax.xaxis.set_major_formatter("{x:g}")
        _label_steps(view, ax, short)
        ax.set(xlabel="cost", title="How much is worth paying?")
    else:
        rows = range(0, len(table), 1 + len(table) // 30)
        changes = [
            plots.cut(_change(view, before, row, short), 32)
            for before, row in zip([None, *rows], rows, strict=False)
        ]
        is_upright = len(rows) * max(map(len, "  ".join(changes).split("  "))) < 80
        labels = [
            "\n".join([str(size), *text.split("  ")]) if is_upright else f"{text}   {size}"
            for text, size in zip(changes, places[rows], strict=True)
        ]
        turn = 0 if is_upright else 90
        ax.set_xticks(places[rows], labels, rotation=turn, fontsize=8, parse_math=False)
        ax.set(xlabel="variables", title="How few variables will do?")
    ax.set_ylabel(plots.loss_name(view.fit))
    return ax


def _label_steps(view: View, ax: "Axes", short: dict[Hashable, str]) -> None:
    """Only steps that gain much have room for a label."""
    costs, losses, before = view.table["cost"].to_numpy(), view.table["mean"].to_numpy(), 0
    steps = []
    for row in range(1, len(losses)):
        if losses[before] - losses[row] > 0.07 * np.ptp(losses[np.isfinite(losses)]):
            change = plots.cut(_change(view, before, row, short), 40)
            steps.append((losses[row], costs[row], change, "0.3"))
            before = row
    plots.label_points(ax, steps)
