"""The files that a run leaves: CSV, Markdown and one picture."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from plasso_r._support.errors import MissingExtraError, warn
from plasso_r._support.extras import require
from plasso_r._support.files import atomic_file, write_text
from plasso_r._support.text import csv_text
from plasso_r.paper.audit import DIFFERS, MATCHES, NOT_COMPARABLE
from plasso_r.paper.report import render
from plasso_r.paper.tables import TITLES

_COLOURS = {MATCHES: "#0072B2", DIFFERS: "#D55E00", NOT_COMPARABLE: "#999999"}
_MARKERS = {"alasso": "s", "plasso": "o", "wplasso": "^"}


def write_results(table: pd.DataFrame, folder: Path) -> None:
    write_text(folder / "results.csv", csv_text(table))
    write_text(folder / "results.md", f"{_preamble(table)}\n\n{render(table, markdown=True)}")
    picture = folder / "results.png"
    # One left by an earlier run would pass for this one's.
    picture.unlink(missing_ok=True)
    if table["verdict"].notna().any():
        try:
            figure = parity_figure(table)
        except MissingExtraError as error:
            warn(f"There is no picture. {error}")
            return
        with atomic_file(picture) as file:
            figure.savefig(file, format="png", dpi=110)


def _preamble(table: pd.DataFrame) -> str:
    used = table.attrs["software"]
    packages = ", ".join(f"{name} {version}" for name, version in used["packages"].items())
    return (
        "# The Predictive Lasso, reproduced\n\n"
        f"Written by plasso-r {used['plasso_r']} with seed {table.attrs['seed']}, on R {used['r']} "
        f"({used['platform']}), {packages} and `{Path(used['blas']).name}`. "
        "The CSV file beside this one has each number's difference and standard error."
    )


def parity_figure(table: pd.DataFrame) -> Any:
    """Published against reproduced: a panel for each experiment and kind of number."""
    figures = require("matplotlib.figure", "plots", "The picture")
    lines = require("matplotlib.lines", "plots", "The picture")
    judged = table[table["verdict"].notna() & ~table["statistic"].str.endswith(" sd")]
    names = {"pps": "PPS", "zeros": "zeros", "size": "predictors kept"}
    kinds = judged["statistic"].map(names).fillna("coefficients")
    experiments = list(dict.fromkeys(judged["experiment"]))
    across = min(len(experiments), 3)
    down = 2 * math.ceil(len(experiments) / across)
    figure = figures.Figure(figsize=(max(3.9 * across, 6), 3.3 * down + 0.6), layout="constrained")
    for (experiment, kind), part in judged.groupby(["experiment", kinds], sort=False):
        row, column = divmod(experiments.index(experiment), across)
        panel_row = 2 * row if kind == "PPS" else 2 * row + 1
        axes = figure.add_subplot(down, across, panel_row * across + column + 1)
        _draw_panel(axes, part, kind, f"{TITLES[experiment]}, {kind}")
    keys = [(name, {"color": colour, "marker": "D"}) for name, colour in _COLOURS.items()]
    keys += [(name, {"color": "k", "marker": m, "mfc": "none"}) for name, m in _MARKERS.items()]
    handles = [lines.Line2D([], [], linestyle="", label=name, **style) for name, style in keys]
    title = "Bars are two standard errors"
    figure.legend(handles=handles, loc="outside lower center", ncols=2 * across, title=title)
    return figure


def _draw_panel(axes: Any, part: pd.DataFrame, kind: str, title: str) -> None:
    # A few wild results would flatten the others, so the title lists those instead.
    low, high = part["published"].min(), part["published"].max()
    is_wild = (low > 0) & ((part["ours"] < low / 1.5) | (part["ours"] > high * 1.5))
    wild = [f"{row.ours:.0f} for {row.published:.3g}" for row in part[is_wild].itertuples()]
    if wild:
        title += f"\nOff the scale: {', '.join(wild)}"
    axes.set_title(title, fontsize=9)
    values = np.concatenate([part["published"], part["ours"][~is_wild].dropna()])
    low, high = values.min(), values.max()
    for (verdict, method), points in part[~is_wild].groupby(["verdict", "method"]):
        bars = {
            "xerr": 2 * points["published_se"].fillna(0),
            "yerr": 2 * points["ours_se"].fillna(0),
        }
        style = {"color": _COLOURS[verdict], "markersize": 4.5, "elinewidth": 0.8}
        layer = {NOT_COMPARABLE: 1, MATCHES: 2, DIFFERS: 3}[verdict]
        axes.errorbar(
            points["published"], points["ours"], fmt=_MARKERS[method], zorder=layer, **bars, **style
        )
    limits = (low - 0.08 * (high - low), high + 0.08 * (high - low))
    if kind == "coefficients":
        axes.set_xscale("symlog", linthresh=0.1)
        axes.set_yscale("symlog", linthresh=0.1)
        limits = (1.6 * low, 1.6 * max(high, 0.1))
    else:
        axes.locator_params(nbins=5)
    axes.plot(limits, limits, color="0.75", linewidth=0.8, zorder=0)
    axes.set(xlim=limits, ylim=limits, xlabel="published", ylabel="reproduced")
    axes.tick_params(labelsize=8)
