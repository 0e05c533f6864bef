"""The best model of each size, and for each cost, by trying every subset (selecting.md)."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from case import Case
from projection import Projection
from rows import Array, widen
from solvers import glm
from tuning import Fold, row_losses


def models(fit: Projection) -> tuple[Array, Array, Array]:
    """A row of coefficients for each size; those that are worth their cost; and those costs."""
    search = fit.options["search"]
    needs, keep = np.array(search["needs"]), search.get("keep", [])
    others = sorted(set(needs.ravel()) - {0, *keep})
    counts = range(search["max_size"] - len(keep) + 1)
    subsets = [{*keep, *chosen} for count in counts for chosen in combinations(others, count)]

    def model(variables: set) -> Array:
        columns = np.array([set(row) <= {0, *variables} for row in needs])
        columns &= np.isfinite(fit.unit_penalty)
        return widen(glm(fit.family, fit.target_of(columns).columns(columns)), columns)

    def cost(variables: set) -> float:
        paid = {search["price_of"][int(variable) - 1] for variable in variables}
        return sum(search["prices"][int(place) - 1] for place in paid)

    tried, sizes = np.array(list(map(model, subsets))), np.array(list(map(len, subsets)))
    means = fit.family.mean(np.array([fit.target_of(coef[1:] != 0).eta(coef) for coef in tried]))
    distances = fit.target.mean(fit.family.deviance(fit.target.y, means))
    best = [np.where(sizes == size, distances, np.inf).argmin() for size in np.unique(sizes)]
    for row in range(1, len(best)):  # with its own fill, a larger model can fit worse
        if distances[best[row]] > distances[best[row - 1]]:
            best[row] = best[row - 1]
    costs = np.array([cost(variables) if "prices" in search else 0 for variables in subsets])
    worth: list[int] = []
    for candidate in np.lexsort((distances, costs)):
        if not worth or distances[candidate] <= 0.99 * distances[worth[-1]]:
            worth.append(candidate)
    return tried[best], tried[worth], costs[worth]


def with_mean_levels(case: Case) -> Case:
    """A held-out row whose level the design points lack gets the mean of their dummies."""
    x, points = case.scored.x.copy(), case.points
    for group in np.flatnonzero(np.bincount(case.groups) > 1):
        dummies = case.groups == group
        is_known = (x[:, None, dummies] == points.x[:, dummies]).all(axis=2).any(axis=1)
        x[np.ix_(~is_known, dummies)] = points.centres()[dummies]
    return replace(case, scored=replace(case.scored, x=x))


def best_subsets(case: Case) -> tuple[dict, Case, list[Fold], int]:
    """The search's stages, the case that fits the suggested model alone, the folds, and its row."""
    whole = Projection(case)
    by_size, by_cost, budgets = models(whole)
    paths = {"size": by_size}
    if "prices" in case.options["search"]:
        paths["cost"] = by_cost
    tables: dict[str, list[Fold]] = {"size": [], "cost": []}
    for number in np.unique(case.folds):
        fit = Projection(case.fold(number))
        if case.options.get("prior", {}).get("name") == "hierarchical":
            fit.case = with_mean_levels(fit.case)  # the full model has scored its rows already
        by_size, by_cost, costs = models(fit)
        tables["size"].append(Fold(fit, by_size))
        tables["cost"].append(Fold(fit, by_cost[np.searchsorted(costs, budgets, "right") - 1]))
    answer: dict = {}
    for name, path in paths.items():  # the last of them chooses the model
        folds = tables[name]
        losses = row_losses(whole, folds)
        means = case.train.mean(losses)
        answer |= {f"{name}_path": path, f"{name}_loss": means[:-1]}
    gaps = (means - means.min())[:-1]
    rows = case.train
    if rows.clusters is None and case.options.get("normalize_weights"):
        rows = replace(rows, clusters=np.arange(len(rows)))
    errors = rows.standard_error(losses[:-1] - losses[means.argmin()])
    row = (gaps <= errors).argmax() if (gaps <= errors).any() else gaps.argmin()
    # Of equal columns for gaps, only the first has a coefficient so far.
    needs, columns = np.array(case.options["search"]["needs"]), path[row, 1:] != 0
    columns |= whole.is_gap & np.isin(needs[:, 0], needs[columns])
    fixed = {"penalty_weights": np.where(columns, 0, np.inf), "lambda": 0.0}
    return answer, replace(case, options=case.options | fixed), folds, row
