"""The columns for curves and for gaps (curves-and-missing.md, "Curves" and "Columns for gaps")."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from rows import Array, Rows, quantiles_of_three
from scipy import interpolate, linalg


def cut_weights(weights: Array) -> Array:
    """The heaviest are cut down to one weight, until none has more than a fifth of the total."""
    ordered = np.sort(weights)[::-1]
    return np.minimum(weights, min(ordered[cut:].sum() / (5 - cut) for cut in range(5)))


def quantile_knots(values: Array, k: Array, keeps_five: bool) -> Array:
    different, which = np.unique(values, return_inverse=True)
    weights = cut_weights(np.bincount(which, k))
    total = weights.sum()
    if total < 60:
        percents = [10.0, 50, 90]
    elif total < 150:
        percents = [5, 35, 65, 95]
    elif total < 300 or keeps_five:
        percents = [5, 27.5, 50, 72.5, 95]
    else:
        percents = [5, 23, 41, 59, 77, 95]
    return quantiles_of_three(different, weights, np.array(percents) / 100)


def continued(spline: interpolate.BSpline, values: Array, ends: Array) -> Array:
    """The spline's columns, which go on straight beyond the `ends`."""
    inside = values.clip(*ends)
    return spline(inside) + (values - inside)[:, None] * spline(inside, 1)


@dataclass(frozen=True)
class Curve:
    line: int
    knots: Array
    spline: interpolate.BSpline  # its columns are 1, the line, and the curve's own
    ends: Array  # of the range that a small model keeps to in new rows

    def columns(self, values: Array, is_new: bool = False) -> Array:
        return continued(self.spline, values, self.ends if is_new else self.knots[[0, -1]])[:, 2:]


def curve_with(knots: Array, line: int, values: Array, k: Array) -> Curve:
    outer = knots[[0, -1]]
    padded = np.sort(np.r_[knots, outer, outer, outer])
    b_splines = interpolate.BSpline(padded, np.eye(len(knots) + 2), 3)
    natural = linalg.qr(b_splines(outer, 2)[:, 1:].T)[0][:, 2:]
    # B-splines sum to 1, and give the line if each is weighted by the mean of its inner knots.
    greville = (padded[1:-3] + padded[2:-2] + padded[3:-1]) / 3
    recipes = np.c_[np.ones(len(greville)), greville, b_splines.c[:, 1:] @ natural[:, :-1]]
    columns = continued(b_splines, values, outer) @ recipes
    triangle = np.linalg.qr(columns * np.sqrt(k / k.sum())[:, None], "r")
    recipes = recipes @ np.linalg.inv(triangle) * np.sign(np.diag(triangle))
    return Curve(line, knots, interpolate.BSpline(padded, recipes, 3), outer)


def learn_curve(line: int, rows: Rows, points: Rows, is_binary: bool) -> Curve | None:
    is_seen = ~np.isnan(rows.x[:, line])
    values, k = rows.x[is_seen, line], rows.k[is_seen]
    if len(np.unique(values)) < 5:
        return None
    at_points = points.x[~np.isnan(points.x[:, line]), line]
    is_grid = points is not rows and 0 < len(np.unique(at_points)) < 6
    knots = quantile_knots(values, k, is_grid or is_binary)
    while len(knots) >= 3:
        steps = np.diff(knots)
        if steps.min() > 1e-6 * steps.sum():
            curve = curve_with(knots, line, values, k)
            between = np.ravel(knots[:-1] + np.outer([0.25, 0.5, 0.75], steps))
            if np.sum(curve.columns(between) ** 2, axis=1).max() <= max(50, k.sum() / 20):
                reached = np.array([np.nanmin(points.x[:, line]), np.nanmax(points.x[:, line])])
                return replace(curve, ends=reached.clip(knots[0], knots[-1]))
        closest = steps.argmin()
        knots = np.r_[knots[:closest], knots[closest : closest + 2].mean(), knots[closest + 2 :]]
    return None


@dataclass(frozen=True)
class Derived:
    """The curves, and the positions of the columns whose gaps are marked."""

    curves: list[Curve]
    gaps: list[int]

    @property
    def sources(self) -> list[int]:
        """For each derived column."""
        return [curve.line for curve in self.curves for _ in curve.knots[2:]] + self.gaps

    def added_to(self, rows: Rows, is_new: bool = False) -> Rows:
        curves = [curve.columns(rows.x[:, curve.line], is_new) for curve in self.curves]
        return replace(rows, x=np.hstack([rows.x, *curves, np.isnan(rows.x[:, self.gaps])]))


def learn_derived(options: dict, rows: Rows, points: Rows) -> Derived:
    search = options.get("search", {})
    if "rules" not in search:  # before version 5, x has any curves already
        return Derived([], [])
    needs = [set(row) - {0} for row in search["needs"]]
    alone = [j for j, variables in enumerate(needs) if len(variables) == 1]
    curves, gaps = [], []
    if options.get("curves"):
        lines = [j for j in alone if needs.count(needs[j]) == 1]
        curves = [learn_curve(j, rows, points, options["family"] == "binomial") for j in lines]
    if options.get("impute") and options["prior"]["name"] == "hierarchical":
        seen_alone = set().union(*(needs[j] for j in alone))
        sources = [j for j in range(len(needs)) if j in alone or not needs[j] <= seen_alone]
        gaps = [j for j in sources if needs.index(needs[j]) == j and np.isnan(rows.x[:, j]).any()]
    return Derived([curve for curve in curves if curve], gaps)


def with_derived_terms(options: dict, groups: Array, derived: Derived) -> tuple[dict, Array]:
    """The options and the groups, for the table's columns and then the derived ones."""
    p, sources = len(groups), np.array(derived.sources)
    is_gap = np.arange(len(sources)) >= len(sources) - len(derived.gaps)
    prior, needs = options["prior"], np.array(options["search"]["needs"])
    needs = np.vstack([needs, needs[sources]])
    prior = prior | {
        "terms": np.r_[prior.get("terms", groups), p + 1 + sources + p * is_gap],
        "degrees": np.r_[prior.get("degrees", [1] * p), np.where(is_gap, 1, 2)],
        "needs": needs,
        "curves": np.r_[np.zeros(p), np.where(is_gap, 0, sources + 1)],
        "gaps": np.r_[np.zeros(p, dtype=bool), is_gap],
    }
    options = options | {"prior": prior, "search": options["search"] | {"needs": needs}}
    return options, np.r_[groups, groups.max() + 1 + np.arange(len(sources))]


def derived_kinds(prior: dict, p: int) -> tuple[Array, Array]:
    """Which columns are those of curves, and which are for gaps."""
    return np.array(prior.get("curves", [0] * p)) > 0, np.array(prior.get("gaps", [False] * p))
