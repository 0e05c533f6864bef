"""What a user reads from a fit, beside its coefficients."""

import numpy as np
from case import Case
from projection import Projection
from rows import Array, quantiles_of_three
from selection import suggested_row
from tuning import Fold, row_losses


def refits_by_size(fold: Fold, sizes: Array) -> Fold:
    assert fold.lasso_path is not None
    return Fold(fold.fit, np.array([fold.fit.refit_of_size(fold.lasso_path, k) for k in sizes]))


def tradeoff(fit: Projection, path: Array, folds: list[Fold]) -> Array:
    """Each size, its held-out loss, and 1 if it is suggested (method.md, "Cross-validation")."""
    losses = row_losses(fit, folds)
    nonzero = np.count_nonzero(path[: len(losses) - 1, 1:], axis=1)
    if fit.options.get("refit"):
        sizes = np.arange(nonzero.min(), nonzero.max() + 1)
        size_losses = row_losses(fit, [refits_by_size(fold, sizes) for fold in folds])[:-1]
    else:
        sizes, means = np.unique(nonzero), fit.case.train.mean(losses[:-1])
        size_losses = losses[[np.where(nonzero == k, means, np.inf).argmin() for k in sizes]]
    row = suggested_row(fit.case, np.vstack([size_losses, losses[-1]]))
    return np.c_[sizes, fit.case.train.mean(size_losses), np.arange(len(sizes)) == row]


def curve_effects(case: Case, coef: Array) -> Array | None:
    """For each of the model's curves: its quartiles, and the effect between them."""
    effects, points = [], case.points
    first = len(coef) - len(case.derived.sources)
    for curve in case.derived.curves:
        slopes = coef[first : first + len(curve.knots) - 2]
        first += len(slopes)
        if not slopes.any():
            continue
        values = points.x[:, curve.line]
        ends = quantiles_of_three(values, points.k, np.r_[0.25, 0.75])
        is_other = ~np.isclose(values, ends[0])
        if np.isclose(*ends):
            median = quantiles_of_three(values[is_other], points.k[is_other], np.r_[0.5])
            ends = np.sort(np.r_[ends[0], median])
        eta = coef[1 + curve.line] * ends + curve.columns(ends, is_new=True) @ slopes
        effects.append([*ends, eta[1] - eta[0]])
    return np.array(effects) if effects else None
