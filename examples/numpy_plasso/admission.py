"""Which derived terms enter the Hierarchical model (curves-and-missing.md)."""

from dataclasses import replace

import numpy as np
from conjugate import Posterior
from derived import derived_kinds
from families import Family
from hierarchical import hierarchical
from rows import Array, Mask, Rows, widen
from scipy import stats


def candidates(rows: Rows, prior: dict, groups: Array) -> list[tuple[Mask, float]]:
    """Each derived term's columns, and the p-value that it must be below."""
    terms, limited = np.array(prior.get("terms", groups)), []
    for is_of_kind in derived_kinds(prior, len(groups)):
        names = np.unique(terms[is_of_kind])
        limit = 0.01 * min(1, 20 / max(len(names), 1)) * min(1, rows.k.sum() / 100) ** 2
        limited += [(terms == name, limit) for name in names]
    return limited


def rao_scott(
    rows: Rows, columns: Array, scores: Array, weights: Array, phi: float, is_relative: bool
) -> tuple[float, float]:
    """delta and nu."""
    root = np.sqrt(weights)
    z = root[:, None] * (columns - weights @ columns / weights.sum())
    parts = z * (scores / root - z @ np.linalg.lstsq(z, scores / root)[0])[:, None]
    if rows.clusters is None and not is_relative:
        squares, g = np.sum(parts**2 / rows.k[:, None]), rows.k.sum()
    else:
        totals = rows.membership().T @ parts
        squares, g = np.sum(totals**2), len(totals)
    nu = max(g - columns.shape[1] - 1, 1)
    return max(1, squares * g / (nu * phi * np.sum(z**2))), nu


def admitted(
    rows: Rows, prior: dict, waiting: list, scores: Array, a: Array, weights: Array, phi: float
) -> Mask:
    """The columns of the `waiting` terms that enter after one fit."""
    first_scores, varying = scores, rows.varying()

    def log_p_value(term: Mask) -> float:
        columns = rows.x[:, term & varying]
        u, m = scores @ columns, columns.shape[1]
        chi_squared = u @ np.linalg.solve(columns.T @ a @ columns, u) / phi
        plain = stats.chi2.logsf(chi_squared, m)
        if not prior["is_corrected"]:
            return plain
        delta, nu = rao_scott(rows, columns, first_scores, weights, phi, prior["is_relative"])
        return max(plain, stats.f.logsf(chi_squared / (m * delta), m, nu))

    entering = np.zeros(len(varying), dtype=bool)
    waiting = [(term, limit) for term, limit in waiting if (term & varying).any()]
    while True:
        waiting = [(term, limit) for term, limit in waiting if log_p_value(term) < np.log(limit)]
        if not waiting:
            return entering
        logs = np.array([log_p_value(term) for term, _ in waiting])
        for tied in np.flatnonzero(np.isclose(logs, logs.min(), rtol=1e-9)):
            entering |= waiting[tied][0]
        b = rows.x[:, waiting[logs.argmin()][0] & varying]
        waiting = [(term, limit) for term, limit in waiting if not (term & entering).any()]
        taken = a @ b @ np.linalg.solve(b.T @ a @ b, b.T)
        scores, a = scores - taken @ scores, a - taken @ a


def with_admitted(
    family: Family, rows: Rows, prior: dict, groups: Array
) -> tuple[Posterior, float]:
    """As `hierarchical`, with zeros for the derived terms that are left out."""
    used = ~np.logical_or(*derived_kinds(prior, len(groups)))
    first = None
    while True:
        used_prior = {name: np.array(part)[used] for name, part in prior.items() if np.ndim(part)}
        used_rows = rows.columns(used)
        fit, theta, weights = hierarchical(family, used_rows, used_prior, groups[used])
        first = first or fit
        slopes = replace(family, overdispersion=theta).derivatives(rows.y, used_rows.eta(fit.coef))
        weighted = used_rows.design.T * weights
        a = np.diag(weights) - weighted.T @ fit.v_hat @ weighted
        waiting = [pair for pair in candidates(rows, prior, groups) if not (pair[0] & used).any()]
        entering = admitted(rows, prior, waiting, -rows.k * slopes[0], a, weights, fit.s2)
        if not entering.any():
            v_hat = widen(widen(fit.v_hat, used).T, used)
            return Posterior(widen(fit.coef, used), fit.s2, v_hat, fit.df, first.steps), theta
        used = used | entering
