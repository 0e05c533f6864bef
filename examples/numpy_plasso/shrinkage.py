"""The Shrinkage prior: the mean of an averaged ridge and an averaged lasso (shrinkage.md)."""

import numpy as np
from conjugate import Posterior, gram
from families import Family
from rows import Array, Rows
from scipy.special import softmax
from solvers import Lasso, glm, newton


def misfit(family: Family, deviance: Array, size: float) -> Array:
    return size * np.log(deviance) if family.has_dispersion else deviance


def averaged_ridge(family: Family, rows: Rows) -> tuple[Array, float, float]:
    """The averages of the coefficients, of Q and of log rho."""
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
    average = softmax(-np.array(scores) / 2) @ np.array(fits)
    return average[:-2], average[-2], average[-1]


def averaged_lasso(family: Family, rows: Rows) -> Array:
    ones = np.ones(rows.x.shape[1])
    lasso = Lasso(family, rows, ones)
    lambdas = lasso.default_grid()[::3]
    folds = np.argsort(np.argsort(rows.y, kind="stable")) % 5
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
    ridge, q, log_rho = averaged_ridge(family, standard)
    coef = rows.unstandardise((ridge + averaged_lasso(family, standard)) / 2)
    precision = np.diag(np.r_[0, np.exp(log_rho) * rows.sds() ** 2])
    return Posterior(coef, q / (rows.k.sum() - 3), np.linalg.inv(gram(rows) + precision))
