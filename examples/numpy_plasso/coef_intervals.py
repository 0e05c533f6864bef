"""The posterior of a refit's coefficients (intervals.md, "Intervals for coefficients")."""

from dataclasses import replace

import numpy as np
from conjugate import Posterior
from families import Family
from projection import Projection
from rows import Array, Rows, widen
from scipy import stats


def response_to_means(family: Family, rows: Rows, coef: Array) -> Array:
    """P: how the refit `coef` moves with the y of `rows`. It has a row for each coefficient."""
    kept, eta = coef[1:] != 0, rows.eta(coef)
    own = rows.columns(kept).design
    hessian = (own.T * rows.k * family.derivatives(rows.y, eta)[1]) @ own
    return widen(np.linalg.solve(hessian, own.T * rows.k * family.gain(eta)).T, kept).T


def cluster_variances(fit: Projection, full: Posterior, coef: Array, jacobian: Array) -> Array:
    family, rows = fit.family, fit.case.train
    eta, influence = rows.eta(full.coef), jacobian @ full.v_hat @ rows.design.T
    scores = rows.k * (rows.y - fit.means(rows, coef)) * family.gain(eta)
    sums = (influence * scores) @ rows.membership()
    likelihood = influence**2 @ (rows.k * family.information(eta))
    prior_part = np.maximum(np.diag(jacobian @ full.v_hat @ jacobian.T) - likelihood, 0)
    return sums.shape[1] * sums.var(axis=1, ddof=1) + full.s2 * prior_part


def unshrunken(
    fit: Projection, full: Posterior, coef: Array, is_robust: bool
) -> tuple[Array, Array]:
    """Where the coefficients would be if they were fitted to y itself, and their sds there."""
    rows = fit.case.train
    means = fit.means(rows, full.coef)
    pull = response_to_means(fit.family, replace(rows, y=means), coef)
    variances = full.s2 * pull**2 @ (fit.family.variance(means)[0] / rows.k)
    if is_robust:
        sums = (pull * (rows.y - fit.means(rows, coef))) @ rows.membership()
        variances = sums.shape[1] * sums.var(axis=1, ddof=1)
    return coef + pull @ (rows.y - means), np.sqrt(variances)


def coef_intervals(fit: Projection, coef: Array, lambda_: float, level: float) -> dict:
    family, options, rows, points = fit.family, fit.options, fit.case.train, fit.target
    full = fit.full.posterior if fit.full else None
    is_refit = options.get("refit") or not np.any(lambda_ * fit.unit_penalty[coef[1:] != 0])
    if full is None or not is_refit or options["method"] in ("lasso", "alasso"):
        return {}
    is_robust = rows.clusters is not None or options.get("normalize_weights")
    if fit.scaled_rows or ("mcmc" in options and not is_robust):
        raise NotImplementedError("intervals from draws, or for the published wplasso")
    slope = family.mean_derivatives(family.eta(points.y), points.y)[0]
    jacobian = (response_to_means(family, points, coef) * slope) @ points.design
    if is_robust:
        variances, df = cluster_variances(fit, full, coef, jacobian), rows.membership().shape[1] - 1
    else:  # a t law's variance is above its squared scale
        variances = full.s2 * np.diag(jacobian @ full.v_hat @ jacobian.T) * (1 - 2 / full.df)
        df = full.df
    t = stats.t.ppf((1 + level) / 2, df)
    lower, upper = coef - t * np.sqrt(variances), coef + t * np.sqrt(variances)
    if options["prior"]["name"] == "shrinkage":
        centre, sds = unshrunken(fit, full, coef, bool(is_robust))
        lower, upper = np.minimum(lower, centre - t * sds), np.maximum(upper, centre + t * sds)
    return {"coef_lower": lower, "coef_upper": upper}
