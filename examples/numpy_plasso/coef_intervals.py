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
    design = rows.columns(kept).design
    hessian = (design.T * rows.k * family.derivatives(rows.y, eta)[1]) @ design
    return widen(np.linalg.solve(hessian, design.T * rows.k * family.gain(eta)).T, kept).T


def own_fill(fit: Projection, coef: Array) -> Rows:
    """The training rows, as the model fills them."""
    rows = fit.case.train
    return fit.fill.from_selected(rows, coef[1:] != 0)[0] if fit.fill else rows


def fill_error(fit: Projection, coef: Array) -> Array:
    """The variance that filled values add to each coefficient."""
    family, rows = fit.family, own_fill(fit, coef)
    eta = rows.eta(coef)
    mu = family.mean(eta)
    influence = response_to_means(family, replace(rows, y=mu), coef)
    assert rows.blank is not None
    shares = np.r_[1, rows.mean(~rows.blank.T)]
    f, starred = fit.fill.variances(rows, coef), fit.fill.variances(rows, coef / np.sqrt(shares))
    squares = (influence * family.mean_derivatives(eta, mu)[0]) ** 2
    return np.maximum(squares @ ((starred - rows.mean(f)) / rows.k), 0)


def between_clusters(fit: Projection, coef: Array, influence: Array) -> tuple[Array, Array]:
    """The variance and the degrees of freedom of what moves with y by each row of `influence`."""
    family, rows = fit.family, own_fill(fit, coef)
    eta, member = rows.eta(coef), rows.membership()
    mu = family.mean(eta)
    sds = np.sqrt(family.variance(mu)[0] / (1 if fit.options.get("normalize_weights") else rows.k))
    z = rows.columns(coef[1:] != 0).design * (family.mean_derivatives(eta, mu)[0] / sds)[:, None]
    residual_maker = np.eye(len(rows)) - z @ np.linalg.pinv(z)
    variances, df = np.zeros(len(coef)), np.ones(len(coef))
    for j in np.flatnonzero(influence.any(axis=1)):
        parts = member * (influence[j] * sds)[:, None]
        m, sums = parts.T @ residual_maker @ parts, (influence[j] * (rows.y - mu)) @ member
        variances[j] = np.sum((sums - sums.mean()) ** 2) * np.sum(parts**2) / np.trace(m)
        df[j] = np.trace(m) ** 2 / np.sum(m**2)
    return variances, df


def robust(fit: Projection, full: Posterior, coef: Array, jacobian: Array) -> tuple[Array, Array]:
    family, rows = fit.family, fit.case.train
    eta, influence = rows.eta(full.coef), jacobian @ full.v_hat @ rows.design.T
    variances, df = between_clusters(fit, coef, influence * rows.k * family.gain(eta))
    likelihood = influence**2 @ (rows.k * family.information(eta))
    prior_part = np.maximum(np.diag(jacobian @ full.v_hat @ jacobian.T) - likelihood, 0)
    return variances + full.s2 * prior_part, df


def half_widths(variances: Array, df: Array | float, level: float) -> Array:
    return stats.t.ppf((1 + level) / 2, df) * np.sqrt(variances)


def unshrunken(
    fit: Projection, full: Posterior, coef: Array, is_robust: bool
) -> tuple[Array, Array, Array | float]:
    """For the fit to y itself: its gap e from `coef`, its variances U, and their freedom."""
    rows = fit.case.train
    means = fit.family.mean(rows.eta(full.coef))
    influence = response_to_means(fit.family, replace(own_fill(fit, coef), y=means), coef)
    plain = full.s2 * influence**2 @ (fit.family.variance(means)[0] / rows.k), full.df
    variances, df = between_clusters(fit, coef, influence) if is_robust else plain
    return influence @ (rows.y - means), variances, df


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
    jacobian = (response_to_means(family, points, coef) * slope) @ fit.case.points.design
    # A t law's variance is above its squared scale.
    plain = full.s2 * np.diag(jacobian @ full.v_hat @ jacobian.T) * (1 - 2 / full.df), full.df
    variances, df = robust(fit, full, coef, jacobian) if is_robust else plain
    half = half_widths(variances, df, level)
    if options["prior"]["name"] == "hierarchical":
        gap, variances, df = unshrunken(fit, full, coef, bool(is_robust))
        variances, bias = variances * (1 if is_robust else 1 - 2 / df), gap**2
        p = len(coef) - 1
        if family.has_dispersion and p >= len(rows):
            p_value = np.minimum(2 * p * stats.norm.sf(abs(coef + gap) / variances**0.5 / 1.6), 1)
            is_learned = np.r_[False, np.equal(options["prior"]["kept"], 0)] & (coef != 0)
            bias += np.where(is_learned, p_value * coef**2 / 3, 0)
        unshrunken_half = half_widths(variances, df, level)
        half = np.hypot(np.maximum(half, unshrunken_half), half_widths(bias, df, level))
    if fit.fill:
        half = np.hypot(half, half_widths(fill_error(fit, coef), np.inf, level))
    lower, upper = coef - half, coef + half
    if options["prior"]["name"] == "shrinkage":
        gap, variances, df = unshrunken(fit, full, coef, bool(is_robust))
        centre, half = coef + gap, half_widths(variances, df, level)
        lower, upper = np.minimum(lower, centre - half), np.maximum(upper, centre + half)
    return {"coef_lower": lower, "coef_upper": upper}
