"""Intervals from held-out residuals (intervals.md, "Calibrated prediction intervals")."""

from dataclasses import replace

import numpy as np
from projection import Projection
from rows import Array
from tuning import Fold, in_row_order


def held_out_means(fold: Fold, row: int, size: int) -> Array:
    """Those of the fold's counterpart of the chosen model."""
    if fold.lasso_path is None:
        return fold.fit.means(fold.fit.case.scored, fold.models[[row]])[0]
    return fold.fit.means(fold.fit.case.scored, fold.fit.refit_of_size(fold.lasso_path, size))


def quantiles(residuals: Array, k: Array, level: float) -> Array:
    order, n = np.argsort(residuals, kind="stable"), len(k)
    k = k[order] / k.mean()
    shares = (np.cumsum(k) - (k - 1) / 2) / (n + 1)
    return np.interp([(1 - level) / 2, (1 + level) / 2], shares, residuals[order])


def calibrated_intervals(
    fit: Projection, coef: Array, folds: list[Fold], row: int, level: float
) -> dict:
    """`row` is the place of `coef` among the folds' models."""
    family, rows = fit.family, fit.case.train
    if family.name == "binomial" or len(rows) + 1e-9 < 2 / (1 - level) - 1:
        return {}
    if family.name == "negbin":
        family = replace(family, overdispersion=fit.dispersion(coef[None])[0])
    size = int(np.count_nonzero(coef[1:]))
    held = in_row_order(fit, [held_out_means(fold, row, size) for fold in folds])
    residuals, k = (rows.y - held) / np.sqrt(family.variance(held)[0]), rows.k
    mu, widening = fit.means(fit.case.scored, coef[None])[0], np.ones(())
    if fit.fill:
        lacking = [fold.fit.is_incomplete(fold.fit.case.scored, fold.models[row]) for fold in folds]
        is_complete = ~in_row_order(fit, lacking)
        residuals, k = residuals[is_complete], k[is_complete]
        phi = fit.row_dispersions(fit.case.scored, coef)
        if family.counts:
            widening = np.sqrt((mu + phi * mu**2) / family.variance(mu)[0])
        else:
            widening = np.sqrt(phi / fit.dispersion(coef[None]))
    q = quantiles(residuals, k, level)
    lower, upper = mu + q[:, None] * widening * np.sqrt(family.variance(mu)[0])
    if family.counts:
        lower, upper = np.ceil(lower), np.floor(upper)
        lower, upper = np.minimum(lower, np.round(mu)), np.maximum(upper, np.round(mu))
    if family.name != "gaussian":
        lower, upper = lower.clip(0), upper.clip(0)
    return {"calibrated_lower": lower, "calibrated_upper": upper}
