"""R's `plasso_predict` for means, in numpy, so that a saved fit predicts where there is no R."""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

_EPS = float(np.finfo(float).eps)
_PROBIT_EDGE = -NormalDist().inv_cdf(_EPS)


def _logistic(eta: np.ndarray) -> np.ndarray:
    odds = np.select([eta < -30, eta > 30], [_EPS, 1 / _EPS], np.exp(eta))
    return odds / (1 + odds)


def _normal(eta: np.ndarray) -> np.ndarray:
    return np.vectorize(math.erfc)(-eta.clip(-_PROBIT_EDGE, _PROBIT_EDGE) / math.sqrt(2)) / 2


# As in R's make.link, which keeps a mean off the edges of its range.
INVERSE_LINKS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "identity": lambda eta: eta,
    "logit": _logistic,
    "probit": _normal,
    "cloglog": lambda eta: (-np.expm1(-np.exp(eta))).clip(_EPS, 1 - _EPS),
    "log": lambda eta: np.maximum(np.exp(eta), _EPS),
    "inverse": lambda eta: np.where(eta > 0, 1 / eta, np.nan),
}


def fill_rule(fill: dict[str, np.ndarray], gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For the fill's columns at `gaps`: their slopes on the others, and their two bounds."""
    covariance = fill["covariance"]
    slopes = np.linalg.solve(covariance[~gaps][:, ~gaps], covariance[~gaps][:, gaps])
    unbounded = np.outer([-np.inf, np.inf], np.ones(gaps.sum()))
    if fill.get("bounds") is None:
        return slopes, unbounded
    # A value that the others all but determine keeps to no bounds.
    variances = np.diag(covariance)[gaps]
    left = variances - np.sum(slopes * covariance[~gaps][:, gaps], axis=0)
    return slopes, np.where(left < variances / 10, unbounded, fill["bounds"][:, gaps])


def _filled(x: np.ndarray, fill: dict[str, np.ndarray]) -> np.ndarray:
    """Each missing value becomes its conditional mean, under the fit's normal model."""
    columns, x = fill["columns"].astype(int) - 1, x.copy()
    deviations = x[:, columns] - fill["mean"]
    patterns, which = np.unique(np.isnan(deviations), axis=0, return_inverse=True)
    for k in np.flatnonzero(patterns.any(axis=1)):
        gaps, rows = patterns[k], which.ravel() == k
        slopes, bounds = fill_rule(fill, gaps)
        means = fill["mean"][gaps] + deviations[rows][:, ~gaps] @ slopes
        x[np.ix_(rows, columns[gaps])] = means.clip(*bounds)
    return x


def predict_in_numpy(coef: np.ndarray, link: str, rows: dict[str, Any]) -> dict[str, np.ndarray]:
    x, fill = rows["x"], rows["fit"]["fill"]
    x = _filled(x, fill) if fill and len(fill["columns"]) else x
    eta = np.zeros(len(x))
    with np.errstate(all="ignore"):
        # In the reference BLAS's order, so that large terms cancel as they do in R.
        for column in np.flatnonzero(coef[1:]):
            eta += coef[column + 1] * x[:, column]
        eta += coef[0]
        if rows["offset"] is not None:
            eta += rows["offset"]
        return {"link": eta, "mean": INVERSE_LINKS[link](eta)}
