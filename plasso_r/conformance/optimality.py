"""The lasso problem of a case, in numpy. It shares no code with the R that it checks."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from plasso_r.conformance.case import Case

_EDGE = 1e-15


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise Σ v·[b(θ) − ȳθ] + λ·Σ unit_penalty·|β|, where v sums to 1."""

    x: np.ndarray
    means: np.ndarray
    v: np.ndarray
    offset: np.ndarray
    unit_penalty: np.ndarray
    family: str
    link: str
    overdispersion: float = 0

    @functools.cached_property
    def usable(self) -> np.ndarray:
        return np.isfinite(self.unit_penalty)

    @functools.cached_property
    def centred(self) -> np.ndarray:
        return self.x - self.v @ self.x

    @functools.cached_property
    def sds(self) -> np.ndarray:
        """1 for a column that the lasso leaves out, which may be constant."""
        return np.where(self.usable, np.sqrt(self.v @ self.centred**2), 1.0)

    @functools.cached_property
    def is_unique(self) -> bool:
        """Full column rank makes the objective strictly convex."""
        columns = (self.centred / self.sds)[self.v > 0][:, self.usable]
        if columns.shape[1] == 0:
            return True
        singular = np.linalg.svd(columns, compute_uv=False)
        return len(columns) > columns.shape[1] and bool(singular[-1] > 1e-7 * singular[0])

    def terms(self, path: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's b(θ) − ȳθ and its derivative in η, with a column for each row of `path`."""
        eta = self.x @ path[:, 1:].T + path[:, 0] + self.offset[:, None]
        y = self.means[:, None]
        if self.family == "gaussian":
            return (eta - y) ** 2 / 2, eta - y
        mu, slope = inverse_link(eta, self.link)
        if self.overdispersion:
            spread = self.overdispersion * mu
            loss = (y + 1 / self.overdispersion) * np.log1p(spread) - y * eta
            return loss, (mu - y) / (1 + spread)
        if self.family in ("poisson", "negbin"):
            return mu - y * eta, mu - y
        if self.family == "gamma":
            return y / mu + np.log(mu), (mu - y) * slope / mu**2
        mu = np.clip(mu, _EDGE, 1 - _EDGE)
        return -y * np.log(mu) - (1 - y) * np.log1p(-mu), (mu - y) * slope / (mu * (1 - mu))

    def objective(self, path: np.ndarray, lambdas: np.ndarray) -> np.ndarray:
        norms = np.abs(path[:, 1:][:, self.usable]) @ self.unit_penalty[self.usable]
        return self.v @ self.terms(path)[0] + lambdas * norms

    def gradient(self, path: np.ndarray) -> np.ndarray:
        """In the intercept, then the slopes of the centred columns: a row for each of `path`."""
        weighted = self.terms(path)[1] * self.v[:, None]
        return np.column_stack([weighted.sum(axis=0), weighted.T @ self.centred])

    def gradient_scale(self, empty_model: np.ndarray) -> float:
        """What an error in a standardised column's gradient is measured against."""
        return float(np.sqrt(self.v @ self.terms(empty_model[np.newaxis])[1][:, 0] ** 2))

    def must_be_zero(self, path: np.ndarray, lambdas: np.ndarray, slack: float) -> np.ndarray:
        """For each slope of the solutions `path`: whether its penalty clearly holds it at 0."""
        penalty = np.outer(lambdas, np.where(self.usable, self.unit_penalty, 0))
        spare = (penalty - np.abs(self.gradient(path)[:, 1:])) / self.sds
        return ~self.usable | (spare > slack)

    def violations(self, path: np.ndarray, lambdas: np.ndarray) -> np.ndarray:
        """How far each coefficient is from its optimality condition, for standardised columns."""
        gradient, slopes = self.gradient(path), path[:, 1:]
        penalty = np.outer(lambdas, np.where(self.usable, self.unit_penalty, 0))
        at_zero = np.maximum(np.abs(gradient[:, 1:]) - penalty, 0)
        gap = np.where(slopes == 0, at_zero, np.abs(gradient[:, 1:] + np.sign(slopes) * penalty))
        # Dust in place of a zero is a fault of the stage `selected`, and not of this one.
        sizes = np.abs(slopes) * self.sds
        gap = np.where(sizes <= 1e-5 * sizes.max(), np.minimum(gap, at_zero), gap)
        gap = np.where(self.usable, gap / self.sds, np.where(slopes == 0, 0, np.inf))
        return np.column_stack([np.abs(gradient[:, 0]), gap])


def inverse_link(eta: np.ndarray, link: str) -> tuple[np.ndarray, np.ndarray]:
    if link == "identity":
        return eta, np.ones_like(eta)
    if link == "log":
        return np.exp(eta), np.exp(eta)
    if link == "inverse":
        return 1 / eta, -1 / eta**2
    if link == "logit":
        mu = 1 / (1 + np.exp(-eta))
        return mu, mu * (1 - mu)
    if link == "cloglog":
        return -np.expm1(-np.exp(eta)), np.exp(eta - np.exp(eta))
    mu = np.vectorize(math.erfc)(-eta / math.sqrt(2)) / 2
    return mu, np.exp(-(eta**2) / 2) / math.sqrt(2 * math.pi)


def predictions(case: Case, coef: np.ndarray) -> np.ndarray:
    test = case.data["test"]
    eta = case.test_x @ coef[1:] + coef[0] + test.get("offset", 0)
    return inverse_link(eta, case.options["link"])[0]


def unit_deviance(y: np.ndarray, mu: np.ndarray, family: str) -> np.ndarray:
    def divergence(y: np.ndarray, mu: np.ndarray) -> np.ndarray:
        return y * np.log(np.where(y > 0, y, mu) / mu) - y + mu

    if family == "gaussian":
        return (y - mu) ** 2
    if family == "gamma":
        return 2 * (y / mu - 1 - np.log(y / mu))
    if family == "binomial":
        return 2 * (divergence(y, mu) + divergence(1 - y, 1 - mu))
    return 2 * divergence(y, mu)


def lasso_problem(case: Case) -> Problem:
    data, options = case.data, case.options
    x = case.points
    # A model with missing values has no penalty, so its problem gives only the columns' scales.
    x = np.where(np.isnan(x), case.expected.get("filled_x", x).mean(axis=0), x)
    v, offset = data.get("weights"), data.get("offset")
    if "x_future" in data:
        v, offset = None, data.get("offset_future")
    v = np.ones(len(x)) if v is None else v
    offset = np.zeros(len(x)) if offset is None else offset
    means = case.expected.get("predictive_mean", data["y"])
    if options["method"] == "wplasso" and options.get("as_published"):
        root_w = np.sqrt(case.expected["w"])
        x, means, offset = x / root_w[:, None], (means - offset) / root_w, np.zeros(len(x))
    elif options["method"] == "wplasso":
        v = v / case.expected["w"]
    unit_penalty = case.expected["unit_penalty"]
    law = options["family"], options["link"], float(case.expected.get("overdispersion", 0))
    return Problem(x, means, v / v.sum(), offset, unit_penalty, *law)
