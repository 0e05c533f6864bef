"""Penalised and plain GLM fits. Nothing here knows about full models or tuning."""

from collections.abc import Callable

import numpy as np
from families import Family, count_surprise
from rows import Array, Rows, widen
from scipy import optimize


def quadratic_lasso(hessian: Array, linear: Array, penalty: Array, start: Array) -> Array:
    """Minimise b'Hb/2 - linear'b + sum(penalty |b|) by an active set, so zeros are exact."""
    coef, signs, free = start.copy(), np.sign(start), penalty == 0
    for _ in range(100 * len(coef)):
        active = free | (signs != 0)
        target = np.zeros_like(coef)
        target[active] = np.linalg.solve(
            hessian[active][:, active], (linear - penalty * signs)[active]
        )
        crossing = np.flatnonzero(~free & (target * signs < 0))
        if crossing.size:  # go only as far as the first slope that reaches 0, and drop it
            shares = coef[crossing] / (coef[crossing] - target[crossing])
            coef += shares.min() * (target - coef)
            first = crossing[shares.argmin()]
            coef[first] = signs[first] = 0
            continue
        coef, score = target, linear - hessian @ target
        excess = np.where(active, 0, np.abs(score) - penalty * (1 + 1e-9))
        if excess.max() <= 1e-13:
            return coef
        signs[excess.argmax()] = np.sign(score[excess.argmax()])
    raise ArithmeticError("the active set did not settle")


def null_start(family: Family, rows: Rows) -> Array:
    intercept = family.eta(rows.mean(rows.y)) - rows.mean(rows.offset)
    return np.r_[intercept, np.zeros(rows.x.shape[1])]


def newton(
    family: Family, rows: Rows, l1: Array | float = 0, l2: float = 0, start: Array | None = None
) -> Array:
    """Minimise mean(D)/2 + sum(l1 |b|) + l2 sum(b^2)/2, for columns of about unit scale."""
    design, share = rows.design, rows.k / rows.k.sum()
    is_slope = np.r_[0.0, np.ones(rows.x.shape[1])]
    lasso, ridge = np.r_[0.0, l1 * is_slope[1:]], l2 * is_slope

    def objective(b: Array) -> float:
        deviance = family.deviance(rows.y, family.mean(design @ b + rows.offset))
        return (share @ deviance + ridge @ b**2) / 2 + lasso @ np.abs(b)

    coef = null_start(family, rows) if start is None else start
    value = objective(coef)
    for _ in range(200):
        slope, curvature = family.derivatives(rows.y, design @ coef + rows.offset)
        gradient = design.T @ (share * slope) + ridge * coef
        # A trace of damping copes with collinear columns, and does not move the minimum.
        hessian = (design.T * (share * curvature)) @ design + np.diag(ridge + 1e-12)
        step = quadratic_lasso(hessian, hessian @ coef - gradient, lasso, coef) - coef
        if step @ hessian @ step < 1e-14 * (1 + value):
            return coef + step
        new_value = objective(coef + step)
        # Written with `not`, so that a step out of the link's domain, a NaN, is halved too.
        while not new_value <= value + 1e-13 * (1 + value):
            step /= 2
            new_value = objective(coef + step)
        coef, value = coef + step, new_value
    raise ArithmeticError("Newton's method did not converge")


def glm(family: Family, rows: Rows) -> Array:
    """Maximum likelihood, with a slope of 0 for a column that earlier ones determine."""
    kept = rows.independent()
    rows = rows.columns(kept)
    return widen(rows.unstandardise(newton(family, rows.standardised())), kept)


def is_separated(family: Family, rows: Rows) -> bool:
    """Whether some direction raises the likelihood for ever, by a linear programme."""
    side = np.where(rows.y == 0, -1.0, 0.0)
    if family.name == "binomial":
        side[rows.y == 1] = 1
    if family.has_dispersion or not side.any():
        return False
    design = rows.standardised().design
    edge, inner = (design * side[:, None])[side != 0], design[side == 0]
    best = optimize.linprog(
        -edge.sum(axis=0), -edge, np.zeros(len(edge)), inner, np.zeros(len(inner)), bounds=(-1, 1)
    )
    return best.fun < -1e-6


def least(loss: Callable[[float], Array | float], low: float, high: float) -> float:
    """Where the loss is least, of 0 and the range from `low` to `high`."""
    best = optimize.minimize_scalar(
        lambda log: loss(np.exp(log)), bounds=np.log([low, high]), options={"xatol": 1e-9}
    )
    return float(np.exp(best.x)) if best.fun < loss(0) else 0.0


def best_overdispersion(rows: Rows, mu: Array, h: float = 0) -> float:
    """`h` is the fitted means' share of the degrees of freedom, for Cox and Reid's allowance."""

    def loss(phi: float) -> Array:
        return rows.k @ (count_surprise(rows.y, mu, phi) - h / 2 * np.log1p(mu * phi))

    # Below this range, rounding hides the difference from the Poisson.
    return least(loss, 1e-5 / mu.max(), 1e6)


class Lasso:
    """The method's objective on `rows`, with the penalties lambda * unit_penalty."""

    def __init__(self, family: Family, rows: Rows, unit_penalty: Array) -> None:
        self.family, self.kept = family, np.isfinite(unit_penalty)
        self.raw = rows.columns(self.kept)
        self.rows = self.raw.standardised()
        self.unit = unit_penalty[self.kept] / self.raw.sds()

    def restore(self, coef: Array) -> Array:
        return widen(self.raw.unstandardise(coef), self.kept)

    def lambda_max(self) -> float:
        free = self.unit == 0
        null = self.rows.columns(free)
        slope, _ = self.family.derivatives(null.y, null.eta(newton(self.family, null)))
        return np.max(np.abs(null.mean(self.rows.x.T * slope))[~free] / self.unit[~free], initial=0)

    def default_grid(self) -> Array:
        ratio = 1e-2 if len(self.rows) < self.kept.sum() else 1e-4
        return self.lambda_max() * ratio ** (np.arange(100) / 99)

    def path(self, lambdas: Array) -> Array:
        coef, path = None, []
        for value in lambdas:
            coef = newton(self.family, self.rows, l1=value * self.unit, start=coef)
            path.append(coef)
        return self.restore(np.array(path))

    def lambda_for_bound(self, bound: float) -> float:
        """The least lambda at which sum(unit_penalty |b|) is within the bound."""

        def excess(value: float) -> float:
            coef = newton(self.family, self.rows, l1=value * self.unit)
            return float(self.unit @ np.abs(coef[1:]) - bound)

        top = self.lambda_max()
        return optimize.brentq(excess, 1e-9 * top, top) if excess(1e-9 * top) > 0 else 0.0

    def at_fractions(self, fractions: Array, drops: bool = True) -> tuple[Array, Array]:
        """The lambda and the coefficients at each fraction of the exact path."""
        rows, unit = self.rows, np.r_[0.0, self.unit]
        weighted = rows.design.T * rows.k / rows.k.sum()
        gram, linear = weighted @ rows.design, weighted @ (rows.y - rows.offset)
        lambdas, coefs = knots(gram, linear, unit, 1e-10 * self.lambda_max(), drops)
        sizes = np.abs(coefs[:, 1:]) @ self.unit
        both = at_sizes(sizes, np.column_stack([lambdas, coefs]), fractions)
        return both[:, 0], self.restore(both[:, 1:])


def knots(
    gram: Array, linear: Array, unit: Array, floor: float, drops: bool
) -> tuple[Array, Array]:
    """The corners of the piecewise linear Gaussian path, down to 0. Without drops it is LAR's."""
    signs, lambdas, coefs = np.zeros(len(unit)), [np.inf], []
    while lambdas[-1] > 0:
        # Until the next corner, the coefficients are base - lambda * rate.
        active = (unit == 0) | (signs != 0)
        base, rate = np.zeros((2, len(unit)))
        base[active], rate[active] = np.linalg.solve(
            gram[active][:, active], np.column_stack([linear, unit * signs])[active]
        ).T
        score, drift = linear - gram @ base, gram @ rate
        # Rows 0, 1 and 2: where a slope would turn negative, return to 0, or turn positive.
        events = np.array([score / (-unit - drift), base / rate, score / (unit - drift)])
        possible = np.array([~active, drops & (signs != 0), ~active])
        events[~(possible & (events > floor) & (events < lambdas[-1] * (1 - 1e-10)))] = 0
        kind, column = np.unravel_index(events.argmax(), events.shape)
        lambdas.append(events.max())
        coefs.append(base - lambdas[-1] * rate)
        if lambdas[-1] > 0:
            signs[column], coefs[-1][column] = kind - 1, 0
    return np.array(lambdas[1:]), np.array(coefs)


def at_sizes(sizes: Array, values: Array, fractions: Array) -> Array:
    """The corners' `values`, a row for each, interpolated at fractions of the largest size."""
    sizes = np.maximum.accumulate(sizes)
    return np.column_stack([np.interp(fractions * sizes[-1], sizes, column) for column in values.T])
