"""The best model of each size, by trying every subset of the variables (selecting.md)."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from case import Case
from projection import Projection
from rows import Array, widen
from solvers import glm
from tuning import Fold, row_losses


def models(fit: Projection) -> Array:
    """A row of coefficients for each size."""
    search = fit.options["search"]
    needs, keep = np.array(search["needs"]), search.get("keep", [])
    others = sorted(set(needs.ravel()) - {0, *keep})

    def model(chosen: tuple) -> Array:
        columns = np.array([set(row) <= {0, *keep, *chosen} for row in needs])
        return widen(glm(fit.family, fit.target.columns(columns)), columns)

    path = []
    for count in range(search["max_size"] - len(keep) + 1):
        tried = np.array([model(chosen) for chosen in combinations(others, count)])
        losses = fit.target.mean(fit.family.deviance(fit.target.y, fit.means(fit.target, tried)))
        path.append(tried[losses.argmin()])
    return np.array(path)


def best_subsets(case: Case) -> tuple[dict, Case, list[Fold], int]:
    """The search's stages, the case that fits the suggested model alone, the folds, and its row."""
    whole = Projection(case)
    path = models(whole)
    fits = [Projection(case.fold(number)) for number in np.unique(case.folds)]
    folds = [Fold(fit, models(fit)) for fit in fits]
    losses = row_losses(whole, folds)
    means = case.train.mean(losses)
    gaps = (means - means.min())[:-1]
    errors = case.train.standard_error(losses[:-1] - losses[means.argmin()])
    row = (gaps <= errors).argmax() if (gaps <= errors).any() else gaps.argmin()
    fixed = {"penalty_weights": np.where(path[row, 1:] != 0, 0, np.inf), "lambda": 0.0}
    options = case.options | fixed | {"lambdas": [0.0]}
    return {"size_path": path, "size_loss": means[:-1]}, replace(case, options=options), folds, row
