"""The Gelman prior, by bayesglm's approximate EM (full-models.md, "Gelman")."""

import numpy as np
from conjugate import Posterior
from families import Family
from rows import Array, Rows
from scipy import stats
from solvers import null_start


class Gelman:
    def __init__(self, family: Family, rows: Rows, prior: dict) -> None:
        self.family, self.rows, self.df = family, rows, float(prior["df"])
        scales = np.r_[prior["intercept_scale"], np.full(rows.x.shape[1], prior["scale"])]
        if family.link == "probit":
            scales *= 1.6
        if family.name == "gaussian":
            scales *= 2 * rows.y.std(ddof=1)
        spreads = [np.ptp(x) if len(set(x)) == 2 else 2 * x.std(ddof=1) for x in rows.x.T]
        self.first_tau = scales / np.r_[1, spreads]
        self.scales = scales if family.name == "gaussian" else self.first_tau
        # The prior is on the slopes and on the linear predictor at the mean row.
        self.centring = np.eye(len(scales))
        self.centring[0] = rows.design.mean(axis=0)

    def log_prior(self, draws: Array) -> Array:
        return stats.t.logpdf(draws @ self.centring.T / self.scales, self.df).sum(axis=1)

    def fit(self) -> Posterior:
        posterior = self.iterate(damped=False) or self.iterate(damped=True)
        if posterior is None:
            raise ArithmeticError("the Gelman prior's iteration did not converge")
        return posterior

    def deviance(self, eta: Array) -> float:
        return float(self.rows.k @ self.family.deviance(self.rows.y, self.family.mean(eta)))

    def shorten(self, coef: Array, proposal: Array, precision: Array) -> Array:
        """Halve the step until it does not raise the penalised deviance."""
        limit = (self.deviance(self.rows.eta(coef)) + coef @ precision @ coef) * (1 + 1e-13)
        for _ in range(60):
            if self.deviance(self.rows.eta(proposal)) + proposal @ precision @ proposal <= limit:
                break
            proposal = (coef + proposal) / 2
        return proposal

    def iterate(self, damped: bool) -> Posterior | None:
        family, rows, design = self.family, self.rows, self.rows.design
        steps, tolerance = (10_000, 1e-10) if damped else (100, 1e-8)
        starts = {"binomial": (rows.k * rows.y + 0.5) / (rows.k + 1)}
        start = rows.y + 0.1 if family.counts else starts.get(family.name, rows.y)
        coef = null_start(family, rows)
        eta = rows.eta(coef) if damped else family.eta(start)
        phi = rows.y.var(ddof=1) / 1e4 if family.has_dispersion else 1.0
        tau2, previous = self.first_tau**2, np.full(2, np.inf)
        for _ in range(steps):
            mu, weight = family.mean(eta), rows.k * family.information(eta)
            z = eta - rows.offset + (rows.y - mu) / family.mean_derivatives(eta, mu)[0]
            precision = (self.centring.T * (phi / tau2)) @ self.centring
            v_hat = np.linalg.inv((design.T * weight) @ design + precision)
            proposal = v_hat @ (design.T @ (weight * z))
            coef = self.shorten(coef, proposal, precision) if damped else proposal
            eta = rows.eta(coef)
            tau2 = self.scales**2
            if np.isfinite(self.df):
                tau2 = (coef**2 + phi * np.diag(v_hat) + self.df * tau2) / (1 + self.df)
            if family.has_dispersion:
                leverage = np.sum(design @ v_hat * design, axis=1)
                phi = np.mean(weight * (z - design @ coef) ** 2) + phi * leverage.mean()
            current = np.array([self.deviance(eta), phi])
            if np.all(np.abs(current - previous) < tolerance * (0.1 + current)):
                # The deviance also stands still when the means are stuck at 0 and 1.
                score = design.T @ (rows.k * family.derivatives(rows.y, eta)[0]) + precision @ coef
                if score @ v_hat @ score > 1e-4 * (0.1 + current[0]):
                    return None
                return Posterior(coef, phi / rows.k.mean() if family.has_dispersion else 1, v_hat)
            previous = current
        return None
