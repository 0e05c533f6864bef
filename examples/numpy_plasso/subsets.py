"""The best model of each size, by trying every subset of the variables (selecting.md)."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from case import Case
from projection import Projection
from rows import Array, widen
from solvers import glm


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


def row_losses(whole: Case, fold: Case) -> Array:
    """For each size and then the full model, and each held-out row."""
    fit = Projection(fold)
    path, held = models(fit), fold.scored
    full = fit.means(held, fit.full.coef[None]) if fit.full.coef is not None else None
    full = np.array([fold.references[0]["mean"][len(fold.points) :]]) if full is None else full
    if fit.options["loss"] == "pps":
        if fit.full.scored_w is None:
            raise NotImplementedError("the PPS of a full model with no variances")
        spread = fit.full.s2 * fit.full.scored_w[None]
        return np.vstack([fit.surprise(path, False), fit.family.surprise(held.y, full, spread, 1)])
    rate = float(whole.train.mean(whole.train.y))
    means = np.vstack([fit.means(held, path), full])
    return fit.family.deviance(
        held.y, fit.family.clip(means, min(1e-5, rate / 100, (1 - rate) / 100))
    )


def best_subsets(case: Case) -> tuple[dict, Case]:
    """The search's stages, and the case that fits the suggested model alone."""
    path = models(Projection(case))
    folds = [case.fold(number) for number in np.unique(case.folds)]
    losses = np.hstack([row_losses(case, fold) for fold in folds])
    k = np.concatenate([fold.scored.k for fold in folds])
    means = losses @ k / k.sum()
    gaps, best = (means - means.min())[:-1], losses[means.argmin()]
    errors = np.sqrt((((losses[:-1] - best) ** 2 @ k) / k.sum() - gaps**2).clip(0) / (len(k) - 1))
    row = (gaps <= errors).argmax() if (gaps <= errors).any() else gaps.argmin()
    fixed = {"penalty_weights": np.where(path[row, 1:] != 0, 0, np.inf), "lambda": 0.0}
    options = case.options | fixed | {"lambdas": [0.0]}
    return {"size_path": path, "size_loss": means[:-1]}, replace(case, options=options)
