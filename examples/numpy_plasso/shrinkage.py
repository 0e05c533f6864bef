"""The Shrinkage prior: the mean of an averaged ridge and an averaged lasso (shrinkage.md)."""

import numpy as np
from conjugate import Posterior, fisher
from families import Family
from rows import Array, Rows
from scipy.special import softmax
from solvers import Lasso, glm, newton


def misfit(family: Family, deviance: Array, size: float) -> Array:
    return size * np.log(deviance) if family.has_dispersion else deviance


def ridges(family: Family, rows: Rows) -> tuple[Array, Array]:
    """For each ratio, its score; and a row of the coefficients, Q and log rho."""
    total, p = rows.k.sum(), rows.x.shape[1]
    null = rows.columns(np.zeros(p, dtype=bool))
    information = rows.mean(family.information(null.eta(glm(family, null))))
    coef, fits, scores = None, [], []
    for ratio in 10 ** (np.arange(-6, 17) / 2):
        rho = information * p / ratio
        coef = newton(family, rows, l2=rho / total, start=coef)
        eta = rows.eta(coef)
        q = rows.k @ family.deviance(rows.y, family.mean(eta)) + rho * coef[1:] @ coef[1:]
        curvature = rows.k * family.derivatives(rows.y, eta)[1]
        hessian = (rows.design.T * curvature) @ rows.design + np.diag(np.r_[0, np.full(p, rho)])
        evidence = misfit(family, q, total - 1) + np.linalg.slogdet(hessian)[1] - p * np.log(rho)
        scores.append(evidence - 2 * np.log(ratio / (1 + ratio) ** 2))
        fits.append(np.r_[coef, q, np.log(rho)])
    return np.array(scores), np.array(fits)


def inner_folds(rows: Rows) -> Array:
    member = rows.membership()
    # Shares first, so that a lone row's mean is exactly its y, and ties stay ties.
    means = rows.y @ (member * rows.k[:, None] / (rows.k @ member))
    return member @ np.argsort(np.argsort(means, kind="stable")) % 5


def averaged_lasso(family: Family, rows: Rows) -> Array:
    ones = np.ones(rows.x.shape[1])
    lasso = Lasso(family, rows, ones)
    lambdas = lasso.default_grid()[::3]
    folds = inner_folds(rows)
    q = np.zeros(len(lambdas))
    for fold in range(5):
        train, held = rows[folds != fold], rows[folds == fold]
        only_events = family.name == "binomial" and np.all(train.y == 1)
        if only_events or not (family.has_dispersion or train.y.any()):
            continue
        mu = family.mean(
            held.eta(Lasso(family, train, np.where(train.varying(), 1, np.inf)).path(lambdas))
        )
        q += family.deviance(held.y, family.clip(mu, 1e-5)) @ held.k
    return softmax(-misfit(family, q, rows.k.sum()) / 2) @ lasso.path(lambdas)


def shrinkage(family: Family, rows: Rows) -> Posterior:
    standard = rows.standardised()
    scores, fits = ridges(family, standard)
    *ridge, q, log_rho = softmax(-scores / 2) @ fits
    coef = rows.unstandardise((np.array(ridge) + averaged_lasso(family, standard)) / 2)
    precision = np.diag(np.r_[0, np.exp(log_rho) * rows.sds() ** 2])
    v_hat = np.linalg.inv(fisher(family, rows, coef) + precision)
    if not family.has_dispersion:
        return Posterior(coef, 1, v_hat)
    return Posterior(coef, q / (rows.k.sum() - 3), v_hat, rows.k.sum() - 1)
