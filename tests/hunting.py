"""Awkward data for every kind of fit, and checks of the answer that use no R."""

import warnings

import numpy as np
from scipy import special, stats
from support import FAMILY_LINKS, INVERSE_LINKS

import plasso_r as pl


def awkward_case(seed):
    """X, y and options, with scales, positions and weights drawn over many orders of size."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def sometimes(low, high, size=None):
        return np.where(rng.random(size) < 0.4, 10 ** rng.uniform(low, high, size), 1)

    family, link = pick(*FAMILY_LINKS, FAMILY_LINKS[0], FAMILY_LINKS[1])
    n, p = pick(30, 80, 300), pick(1, 3, 6)
    z = rng.normal(size=(n, p)) + pick(0, 1) * rng.normal(size=(n, 1))
    signal = z @ rng.normal(size=p) / np.sqrt(p) * pick(0, 0.5, 1.5)
    X = (z + sometimes(0, 6, p)) * sometimes(-5, 8, p)
    weights = pick(None, np.ones(n), rng.lognormal(0, 1, n))
    if weights is not None:
        weights = (weights * 10 ** rng.uniform(-3, 6)).clip(1e-3, 1e6)
    if family == "gaussian":
        y = (signal + pick(1, 1, 1e-3) * rng.normal(size=n) + sometimes(0, 7)) * sometimes(-6, 9)
    elif family == "binomial":
        trials = pick(1, 1, 20, 10**6)
        y = (
            rng.binomial(trials, special.expit(signal + pick(0, -3, 3, -8 * (trials > 20))))
            / trials
        )
        weights = np.full(n, trials) if trials > 1 else weights
    elif family == "poisson":
        y = rng.poisson(np.exp(signal + pick(-3, 1, 6, 14)))
    else:
        y = rng.gamma(pick(0.3, 1, 50), np.exp(signal)) * sometimes(-5, 9)
    method = pick(
        "plasso", "plasso", "alasso", "lasso", "wplasso" if family == "gaussian" else "plasso"
    )
    options = {"method": method, "family": family, "link": link, "sample_weight": weights}
    if method.endswith("plasso"):
        linear = (pl.Raftery(), pl.GPrior(), pl.Flat()) if family == "gaussian" else (pl.Gelman(),)
        options["prior"] = pick(*linear, pl.Gelman(), pl.ChenIbrahim(), pl.Shrinkage())
    return X, y, options | {"refit": pick(False, False, False, True), "folds": 3}


def deviance(y, mu, weights, family):
    if family == "gaussian":
        terms = (y - mu) ** 2
    elif family == "gamma":
        terms = 2 * (y / mu - 1 - np.log(y / mu))
    else:
        terms = 2 * special.kl_div(y, mu)
        terms += (
            2 * special.kl_div(1 - y, 1 - mu.clip(max=1 - 1e-16)) if family == "binomial" else 0
        )
    return weights @ terms


def likelihood_slope(y, eta, family, link):
    """The derivative of each row's log likelihood in its linear predictor."""
    if link == "probit":
        up, down = (np.exp(stats.norm.logpdf(eta) - special.log_ndtr(s * eta)) for s in (1, -1))
        return y * up - (1 - y) * down
    if link == "cloglog":
        return y / special.exprel(np.exp(eta)) - (1 - y) * np.exp(eta)
    gap = y - INVERSE_LINKS[link](eta)
    return (
        gap * np.exp(-eta)
        if (family, link) == ("gamma", "log")
        else -gap
        if link == "inverse"
        else gap
    )


def violation(fit, X, weights):
    """The worst breach of the optimality conditions, in sds of a column times those of a score."""
    means, coef = fit.predictive_mean.to_numpy(), fit.coef.to_numpy()
    v = weights / fit.full_model.w.to_numpy() if fit.method == "wplasso" else weights
    v = v / v.sum()
    centred = X - v @ X
    sds = np.sqrt(v @ centred**2)
    slope = likelihood_slope(means, coef[0] + X @ coef[1:], fit.family, fit.link)
    null_eta = {"identity": lambda m: m, "logit": special.logit, "probit": special.ndtri,
                "cloglog": lambda m: np.log(-np.log1p(-m)), "log": np.log, "inverse": np.reciprocal,
                }[fit.link](np.full(len(v), v @ means))  # fmt: skip
    scale = np.sqrt(v @ likelihood_slope(means, null_eta, fit.family, fit.link) ** 2)
    # Rounding in a score, which is all there is where the full model is flat.
    scale += 1e-6 * np.abs(likelihood_slope(2 * means, null_eta, fit.family, fit.link)).max()
    score, penalty, active = (v * slope) @ centred, fit.penalty.to_numpy(), coef[1:] != 0
    breach = np.where(active, 0, np.abs(score) - penalty) * (not fit.refit)
    pull = 0 if fit.refit else np.sign(coef[1:][active]) * penalty[active]
    breach[active] = np.abs(score[active] - pull)
    return max(abs(v @ slope), *np.nan_to_num(breach / sds)) / scale


def outcome(seed):
    """What became of the case: "fitted", or its error. A wrong answer raises AssertionError."""
    X, y, options = awkward_case(seed)
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        try:
            fit = pl.fit(X, y, **options)
        except (pl.InputError, pl.ConvergenceError) as error:
            return str(error)
    assert not [one for one in raised if one.category is pl.RWarning]
    weights = np.ones(len(y)) if options["sample_weight"] is None else options["sample_weight"]
    assert np.isfinite(fit.path.to_numpy()).all()
    # glmnet's default tol leaves about 3e-4.
    assert (breach := violation(fit, X, weights)) < 0.01, f"optimality {breach}"
    null, full = (
        deviance(y, means, weights, fit.family)
        for means in (
            np.full(len(y), np.average(y, weights=weights)),
            fit.predictive_mean.to_numpy(),
        )
    )
    # A prior may hold the fit a little away from the data, and says so if that is more than 1%.
    if full > 1.01 * null:
        assert any("worse than an intercept" in str(one.message) for one in raised), (
            "worse than null"
        )
        return "fitted, with a warning that the prior conflicts with the data"
    return "fitted"


if __name__ == "__main__":
    import sys

    for seed in range(*map(int, sys.argv[1:])):
        try:
            print(seed, outcome(seed), flush=True)
        except (AssertionError, pl.PlassoError) as error:
            print(seed, "WRONG", repr(error), flush=True)
