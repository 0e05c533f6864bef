"""The metrics of one split, and their standard errors (intervals.md, "Metrics")."""

from dataclasses import replace

import numpy as np
from conjugate import fisher
from families import Family
from rows import Array, Rows
from scipy import special
from solvers import glm, is_separated

LOGISTIC = Family("binomial", "logit")

Metric = tuple[float, Array]
"""A value, and each row's influence on it, for each of the `responses`."""


def responses(family: Family, rows: Rows) -> Array:
    """A row with y; and if that is binary, a row of ones and a row of zeros."""
    if family.name != "binomial":
        return rows.y[None]
    return np.array([rows.y, np.ones(len(rows)), np.zeros(len(rows))])


def squares_about(mu: Array, y: Array, family: Family) -> Array:
    return y * (1 - mu) ** 2 + (1 - y) * mu**2 if family.name == "binomial" else (y - mu) ** 2


def auc(rows: Rows, mu: Array, y: Array) -> Metric:
    events, others = rows.k * rows.y, rows.k * (1 - rows.y)
    wins = (mu[:, None] > mu) + (mu[:, None] == mu) / 2
    pairs = events.sum() * others.sum()
    value = events @ wins @ others / pairs
    influence = y * ((wins - value) @ others) + (1 - y) * (events @ (wins - value))
    return value, influence * rows.k.sum() / pairs


def calibration_slope(rows: Rows, mu: Array, y: Array) -> Metric:
    rows = Rows(special.logit(mu)[:, None], rows.y, rows.k, 0 * mu)
    if not rows.varying().all() or is_separated(LOGISTIC, rows):
        return np.nan, np.nan * y
    coef = glm(LOGISTIC, rows)
    inverse = np.linalg.inv(fisher(LOGISTIC, rows, coef) / rows.k.sum())
    return coef[1], (y - special.expit(rows.eta(coef))) * (rows.design @ inverse[1])


def calibration_intercept(family: Family, rows: Rows, mu: Array, y: Array) -> Metric:
    canonical = {"gaussian": family, "binomial": LOGISTIC}.get(
        family.name, Family("poisson", "log")
    )
    shifted = replace(rows, x=rows.x[:, :0], offset=canonical.eta(mu))
    shift = glm(canonical, shifted)
    eta = shifted.eta(shift)
    return shift[0], (y - canonical.mean(eta)) / rows.mean(canonical.information(eta))


def event_weight(rows: Rows, mu: Array) -> float:
    spread = np.sum((rows.k * (rows.y - mu)) ** 2)
    if rows.membership().shape[1] < len(rows):
        shift = calibration_intercept(LOGISTIC, rows, mu, rows.y)[0]
        errors = rows.k * (rows.y - special.expit(special.logit(mu) + shift))
        spread = max(spread, np.sum((errors @ rows.membership()) ** 2))
    return float(spread / (rows.k @ squares_about(mu, rows.y, LOGISTIC)))


def standard_error(family: Family, rows: Rows, mu: Array, influence: Array) -> float:
    variance = rows.standard_error(influence[0]) ** 2
    if family.name == "binomial":  # two more events and two more others
        unit = event_weight(rows, mu)
        variance += 2 * (unit / rows.k.sum()) ** 2 * rows.mean(influence[1:] ** 2).sum()
    return float(np.sqrt(variance))


def metrics(family: Family, rows: Rows, mu: Array) -> Array:
    """A row for each metric that the family has: its value, and its standard error."""
    y = responses(family, rows)
    squares = squares_about(mu, y, family)
    null_squares = squares_about(rows.mean(rows.y), y, family)
    error, variance = rows.mean(squares[0]), rows.mean(null_squares[0])
    if family.name == "binomial":
        table = [auc(rows, mu, y), (error, squares - error), calibration_slope(rows, mu, y)]
    else:
        table = [(np.sqrt(error), squares / (2 * np.sqrt(error)))]
    table.append((1 - error / variance, (null_squares * error / variance - squares) / variance))
    table.append(calibration_intercept(family, rows, mu, y))
    if family.name != "gaussian":
        ratio = rows.mean(rows.y) / rows.mean(mu)
        table.append((ratio, (y - ratio * mu) / rows.mean(mu)))
    return np.array([[value, standard_error(family, rows, mu, d)] for value, d in table])
