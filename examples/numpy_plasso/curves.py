"""Which curves enter the Hierarchical model (curves-and-missing.md, "Curves")."""

from dataclasses import replace

import numpy as np
from conjugate import Posterior
from families import Family
from hierarchical import hierarchical
from rows import Array, Rows, widen
from scipy import stats


def with_curves(family: Family, rows: Rows, prior: dict, groups: Array) -> tuple[Posterior, float]:
    """As `hierarchical`, with zeros for the curves that are left out."""
    lines = np.array(prior.get("curves", 0 * groups))
    waiting, used = [lines == line for line in np.unique(lines[lines > 0])], lines == 0
    limit = 0.01 * min(1, 20 / max(len(waiting), 1)) * min(1, rows.k.sum() / 100) ** 2
    while True:
        used_prior = {name: np.array(part)[used] for name, part in prior.items() if name != "name"}
        used_rows = rows.columns(used)
        fit, theta, weights = hierarchical(family, used_rows, used_prior, groups[used])
        scores = (
            -rows.k
            * replace(family, overdispersion=theta).derivatives(rows.y, used_rows.eta(fit.coef))[0]
        )
        weighted = used_rows.design.T * weights
        a = np.diag(weights) - weighted.T @ fit.v_hat @ weighted
        passing, before = [curve for curve in waiting if not (curve & used).any()], used
        while passing:
            p_values = [score_test(rows.x[:, curve], scores, a, fit.s2) for curve in passing]
            if min(p_values) >= limit:
                break
            best = passing[np.argmin(p_values)]
            passing = [
                c for c, p in zip(passing, p_values, strict=True) if p < limit and c is not best
            ]
            b, used = rows.x[:, best], used | best
            taken = a @ b @ np.linalg.solve(b.T @ a @ b, b.T)
            scores, a = scores - taken @ scores, a - taken @ a
        if used is before:
            v_hat = widen(widen(fit.v_hat, used).T, used)
            return replace(fit, coef=widen(fit.coef, used), v_hat=v_hat), theta


def score_test(columns: Array, scores: Array, a: Array, phi: float) -> float:
    u = scores @ columns
    return stats.chi2.sf(u @ np.linalg.solve(columns.T @ a @ columns, u) / phi, len(u))
