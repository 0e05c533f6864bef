"""The five families and their links (method.md, "Rows and families")."""

from dataclasses import dataclass

import numpy as np
from rows import Array
from scipy import optimize, special, stats

EPS = np.finfo(float).eps


@dataclass(frozen=True)
class Family:
    name: str
    link: str
    overdispersion: float = 0  # 1 / theta, so the Poisson is the negative binomial at 0

    @property
    def has_dispersion(self) -> bool:
        return self.name in ("gaussian", "gamma")

    @property
    def counts(self) -> bool:
        return self.name in ("poisson", "negbin")

    def eta(self, mu: Array) -> Array:
        if self.link == "identity":
            return mu
        if self.link == "cloglog":
            return np.log(-np.log1p(-mu))
        links = {"logit": special.logit, "probit": special.ndtri, "log": np.log}
        return links.get(self.link, np.reciprocal)(mu)

    def mean(self, eta: Array) -> Array:
        if self.name != "binomial":
            return np.exp(eta) if self.link == "log" else self.eta(eta)
        if self.link == "cloglog":
            mu = -np.expm1(-np.exp(eta))
        else:
            mu = special.expit(eta) if self.link == "logit" else special.ndtr(eta)
        return np.clip(mu, EPS, 1 - EPS)  # so that the variance is never 0

    def mean_derivatives(self, eta: Array, mu: Array) -> tuple[Array, Array]:
        """The first two derivatives of the mean with respect to eta."""
        if self.link == "identity":
            return np.ones_like(mu), np.zeros_like(mu)
        if self.link == "log":
            return mu, mu
        if self.link == "inverse":
            return -(mu**2), 2 * mu**3
        if self.link == "logit":
            return mu * (1 - mu), mu * (1 - mu) * (1 - 2 * mu)
        if self.link == "probit":
            slope = np.maximum(np.exp(-(eta**2) / 2) / np.sqrt(2 * np.pi), EPS)
            return slope, -eta * slope
        slope = np.maximum(np.exp(eta - np.exp(eta)), EPS)
        return slope, slope * (1 - np.exp(eta))

    def variance(self, mu: Array) -> tuple[Array, Array]:
        """V(mu), and its derivative."""
        if self.name == "binomial":
            return mu * (1 - mu), 1 - 2 * mu
        if self.name == "gaussian":
            return np.ones_like(mu), np.zeros_like(mu)
        if self.counts:
            return mu + self.overdispersion * mu**2, 1 + 2 * self.overdispersion * mu
        return mu**2, 2 * mu

    def information(self, eta: Array) -> Array:
        mu = self.mean(eta)
        return self.mean_derivatives(eta, mu)[0] ** 2 / self.variance(mu)[0]

    def gain(self, eta: Array) -> Array:
        """How the score moves with y: intervals.md's g."""
        mu = self.mean(eta)
        return self.mean_derivatives(eta, mu)[0] / self.variance(mu)[0]

    def derivatives(self, y: Array, eta: Array) -> tuple[Array, Array]:
        """The first two derivatives of half the deviance with respect to eta."""
        mu = self.mean(eta)
        slope, bend = self.mean_derivatives(eta, mu)
        variance, variance_slope = self.variance(mu)
        ratio = slope / variance
        curvature = slope * ratio + (mu - y) * (bend / variance - ratio**2 * variance_slope)
        return (mu - y) * ratio, np.maximum(curvature, 0)

    def deviance(self, y: Array, mu: Array) -> Array:
        if self.name == "gaussian":
            return (y - mu) ** 2
        if self.name == "binomial":
            return 2 * (special.rel_entr(y, mu) + special.rel_entr(1 - y, 1 - mu))
        if self.overdispersion:
            theta = 1 / self.overdispersion
            return 2 * (special.rel_entr(y, mu) - (y + theta) * np.log1p((y - mu) / (mu + theta)))
        if self.counts:
            return 2 * (special.rel_entr(y, mu) - y + mu)
        return 2 * (y / mu - 1 - np.log(y / mu))

    def clip(self, mu: Array, margin: float) -> Array:
        return np.clip(mu, margin, 1 - margin) if self.name == "binomial" else mu

    def surprise(self, y: Array, mu: Array, phi: Array, trials: Array | float) -> Array:
        """-log p(y | x), with all its constants."""
        if self.name == "gaussian":
            return (np.log(2 * np.pi * phi) + (y - mu) ** 2 / phi) / 2
        if self.counts:
            return count_surprise(y, mu, phi if self.name == "negbin" else 0)
        if self.name == "gamma":
            return -stats.gamma.logpdf(y, 1 / phi, scale=mu * phi)
        events, others = trials * y, trials * (1 - y)
        log_choose = -np.log(trials + 1) - special.betaln(events + 1, others + 1)
        return -log_choose - events * np.log(mu) - others * np.log1p(-mu)


def count_surprise(y: Array, mu: Array, phi: Array | float) -> Array:
    """-log p(y | mu) under the negative binomial with theta = 1 / phi."""
    poisson = mu - special.xlogy(y, mu) + special.gammaln(y + 1)
    theta = 1 / np.where(phi > 0, phi, 1)
    constant = np.log(y + theta) + special.betaln(theta, y + 1)
    negbin = constant + theta * np.log1p(mu / theta) - special.xlogy(y, mu / (mu + theta))
    return np.where(phi > 0, negbin, poisson)


def gamma_dispersion(mean_deviance: float) -> float:
    """The maximum likelihood estimate, 1 / shape."""
    half = mean_deviance / 2
    # log a - digamma(a) lies between 1 / 2a and 1 / a, which brackets the root.
    shape = optimize.brentq(lambda a: np.log(a) - special.digamma(a) - half, 0.4 / half, 1 / half)
    return 1 / shape
