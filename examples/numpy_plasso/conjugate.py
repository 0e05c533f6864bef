"""The Gaussian full models with a closed form (full-models.md, "Conjugate priors")."""

from dataclasses import dataclass, replace

import numpy as np
from families import Family
from rows import Array, Rows
from solvers import glm


@dataclass(frozen=True)
class Posterior:
    """What any prior gives: a t about the coefficients, with the covariance s2 * V-hat."""

    coef: Array
    s2: float  # 1 for a family with no dispersion
    v_hat: Array
    df: float = np.inf
    steps: Array | None = None  # those of the Hierarchical prior's first fit


def gram(rows: Rows) -> Array:
    return (rows.design.T * rows.k) @ rows.design


def fisher(family: Family, rows: Rows, coef: Array) -> Array:
    return gram(replace(rows, k=rows.k * family.information(rows.eta(coef))))


def update(rows: Rows, m: Array, precision: Array, a: float, d: float) -> Posterior:
    v_hat = np.linalg.inv(gram(rows) + precision)
    coef = m + v_hat @ (rows.design.T @ (rows.k * (rows.y - rows.eta(m))))
    squares = rows.k @ (rows.y - rows.eta(coef)) ** 2 + (coef - m) @ precision @ (coef - m)
    return Posterior(coef, (a + squares) / (rows.k.sum() + d - 2), v_hat, rows.k.sum() + d)


def raftery(rows: Rows, prior: dict, groups: Array) -> tuple[Array, Array]:
    """The prior's mean and precision."""
    (n, p), total, net = rows.x.shape, rows.k.sum(), rows.y - rows.offset
    centred = rows.x - rows.centres()
    # Only the dummies of one predictor share a block, and a block has the divisor N.
    together = groups[:, None] == groups
    divisor = np.where(together.sum(axis=1) > 1, total, total - 1)
    precision = np.zeros((p + 1, p + 1))
    precision[0, 0] = (total - 1) / (rows.k @ (net - rows.mean(net)) ** 2)
    precision[1:, 1:] = together * ((centred.T * rows.k) @ centred) / divisor / prior["kappa"] ** 2
    intercept = glm(Family("gaussian", "identity"), rows)[0] if p < n else rows.mean(net)
    m = np.r_[intercept, np.zeros(p)]
    if not prior.get("as_published") and is_nearly_collinear(rows.columns(rows.independent())):
        flat = precision.copy()
        flat[0, 0] = 0
        shrunken = np.r_[update(rows, m, flat, prior["a"], prior["d"]).coef[0], np.zeros(p)]
        s2 = [update(rows, mean, precision, prior["a"], prior["d"]).s2 for mean in (m, shrunken)]
        m = shrunken if s2[0] > 1.02 * s2[1] else m
    return m, precision


def is_nearly_collinear(rows: Rows) -> bool:
    """The first two conditions for b0."""
    if len(rows) <= rows.x.shape[1] + 5:
        return False
    centres, centred = rows.centres(), rows.x - rows.centres()
    g = (centred.T * rows.k) @ centred
    u, left = np.linalg.solve(g, centres), np.diag(np.linalg.cholesky(g)) ** 2 / np.diag(g)
    return bool((left < 0.0016).any() and u**2 @ np.diag(g) / (rows.k.sum() - 1) > 10 * centres @ u)


def conjugate(rows: Rows, prior: dict, groups: Array) -> Posterior:
    p = rows.x.shape[1]
    if prior["name"] == "flat":
        return update(rows, np.zeros(p + 1), np.zeros((p + 1, p + 1)), 0, -(p + 1))
    if prior["name"] == "raftery":
        m, precision = raftery(rows, prior, groups)
    elif prior["name"] == "g":
        m = np.r_[prior.get("intercept_mean", rows.mean(rows.y - rows.offset)), np.zeros(p)]
        precision = gram(rows) / prior.get("c", rows.k.sum())
    else:
        m, v = np.array(prior["m"]), np.array(prior["v"])
        precision = np.linalg.inv(v if v.ndim == 2 else np.diag(v))
    return update(rows, m, precision, prior["a"], prior["d"])
