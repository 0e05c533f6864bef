"""Awkward data for every kind of fit, and checks of the answer that use no R.

python tests/hunting.py FIRST END prints what became of each seed, and fails if any is WRONG.
"""

import multiprocessing
import sys
import warnings

import numpy as np
from scipy import special, stats
from support import FAMILY_LINKS, INVERSE_LINKS, quietly

import plasso_r as pl

MOST_SECONDS = 60
"""Of processor time, so that a busy machine fails nothing."""


def awkward_case(seed):
    """X, y and options, with scales, positions and weights drawn over many orders of size."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def sometimes(low, high, size=None):
        return np.where(rng.random(size) < 0.4, 10 ** rng.uniform(low, high, size), 1)

    # The links that glmnet solves in R take ten times as long as the others.
    family, link = pick(*FAMILY_LINKS, ("negbin", "log"), *[FAMILY_LINKS[k] for k in (0, 1, 4)] * 3)
    n, p = pick(30, 80, 300), pick(1, 3, 6)
    z = rng.normal(size=(n, p)) + pick(0, 1) * rng.normal(size=(n, 1))
    signal = z @ rng.normal(size=p) / np.sqrt(p) * pick(0, 0.5, 1.5)
    X = (z + sometimes(0, 6, p)) * sometimes(-5, 8, p)
    weights = pick(None, np.ones(n), rng.lognormal(0, 1, n))
    if weights is not None:
        weights = (weights * 10 ** rng.uniform(-3, 6)).clip(1e-3, 1e6)
    offset = None
    if rng.random() < 0.45:
        spread = pick(0, 0.1, 1, 1, 3, 15) * pick(rng.normal(size=n), rng.integers(0, 2, n))
        # The response may well ignore its offset.
        signal = signal + pick(1, 1, 0) * spread.clip(-8, 8)
        offset = spread + pick(0, 0, -3, 3, -12, 12, -50, 800)
    if family == "gaussian":
        unit = sometimes(-6, 9)
        y = (signal + pick(1, 1, 1e-3) * rng.normal(size=n) + sometimes(0, 7)) * unit
        offset = None if offset is None else offset * unit
    elif family == "binomial":
        trials = pick(1, 1, 20, 10**6)
        y = (
            rng.binomial(trials, special.expit(signal + pick(0, -3, 3, -8 * (trials > 20))))
            / trials
        )
        weights = np.full(n, trials) if trials > 1 else weights
    elif family in ("poisson", "negbin"):
        shape = pick(0.2, 2, 1e6) if family == "negbin" else 1e12
        y = rng.poisson(np.exp(signal + pick(-3, 1, 6, 14)) * rng.gamma(shape, 1 / shape, n))
    else:
        y = rng.gamma(pick(0.3, 1, 50), np.exp(signal)) * sometimes(-5, 9)
        if link == "inverse" and offset is not None:
            offset = offset / y.mean() / 10
    if rng.random() < 0.3:
        total = (X / X.std(axis=0))[:, : pick(1, 3)].sum(axis=1)
        copy = np.round(total - pick(0, 1) * total.mean(), pick(1, 2, 4, 6))
        X = np.insert(X, pick(0, p), copy, axis=1)
    method = pick(
        "plasso", "plasso", "alasso", "lasso", "wplasso" if family == "gaussian" else "plasso"
    )
    options = {"method": method, "family": family, "link": link, "sample_weight": weights}
    if method.endswith("plasso"):
        linear = (pl.Raftery(), pl.GPrior(), pl.Flat()) if family == "gaussian" else (pl.Gelman(),)
        others = (pl.Gelman(), pl.ChenIbrahim(), pl.Shrinkage(), *[pl.Hierarchical()] * 3)
        options["prior"] = pick(*linear, linear[0], *others)
    if method != "alasso" and rng.random() < 0.3:
        options["penalty_weights"] = rng.choice([0, 1, 1, 3, np.inf], X.shape[1])
    options |= {"offset": offset, "tol": pick(1e-7, 1e-7, 1e-10, 1e-13), "folds": 3}
    if options.get("prior") == pl.Hierarchical() and rng.random() < 0.3:
        X = np.c_[X, rng.normal(size=(n, 100))[:, : 100 * (n < 100)]]
        options.pop("penalty_weights", None)
        return X, y, options | {"method": "select", "max_size": 3, "keep": pick(None, "x0")}
    return X, y, options | {"refit": pick(False, False, True)}


def deviance(y, mu, weights, family, overdispersion=0):
    if overdispersion:
        theta = 1 / overdispersion
        terms = 2 * (special.rel_entr(y, mu) - (y + theta) * np.log1p((y - mu) / (mu + theta)))
    elif family == "gaussian":
        terms = (y - mu) ** 2
    elif family == "gamma":
        terms = 2 * (y / mu - 1 - np.log(y / mu))
    else:
        terms = 2 * special.kl_div(y, mu)
        terms += (
            2 * special.kl_div(1 - y, 1 - mu.clip(max=1 - 1e-16)) if family == "binomial" else 0
        )
    return weights @ terms


def likelihood_slope(y, eta, family, link, overdispersion=0):
    """The derivative of each row's log likelihood in its linear predictor."""
    if link == "probit":
        up, down = (np.exp(stats.norm.logpdf(eta) - special.log_ndtr(s * eta)) for s in (1, -1))
        return y * up - (1 - y) * down
    if link == "cloglog":
        return y / special.exprel(np.exp(eta)) - (1 - y) * np.exp(eta)
    gap = y - INVERSE_LINKS[link](eta)
    if overdispersion:
        return gap / (1 + overdispersion * np.exp(eta))
    if family == "gamma":
        return gap * np.exp(-eta) if link == "log" else -gap
    return gap


def law(fit):
    """The family, the link, and the overdispersion that the fit was made with."""
    return fit.family, fit.link, float(fit._state["spec"].get("overdispersion", [0])[0])


def null_predictor(y, weights, offset, family, link, overdispersion=0):
    """The best linear predictor with no slopes, by bisection of the intercept's score."""
    if link == "identity":
        return np.average(y - offset, weights=weights) + offset
    low, high = (0, 2 / y.min()) if link == "inverse" else (-100 - np.ptp(offset), 100)
    offset = offset - offset.min()
    for _ in range(200):
        middle = (low + high) / 2
        rises = weights @ likelihood_slope(y, middle + offset, family, link, overdispersion) > 0
        low, high = (middle, high) if rises else (low, middle)
    return middle + offset


def violation(fit, X, weights, offset):
    """The worst breach of the optimality conditions, in sds of a column times those of a score."""
    means, coef = fit.predictive_mean.to_numpy(), fit.coef.to_numpy()
    v = weights / fit.full_model.w.to_numpy() if fit.method == "wplasso" else weights
    v = v / v.sum()
    centred = X - v @ X
    sds = np.sqrt(v @ centred**2)
    slope = likelihood_slope(means, coef[0] + X @ coef[1:] + offset, *law(fit))
    null_eta = null_predictor(means, v, offset, *law(fit))
    scale = np.sqrt(v @ likelihood_slope(means, null_eta, *law(fit)) ** 2)
    # Rounding in a score, which is all there is where the full model is flat.
    scale += 1e-6 * np.abs(likelihood_slope(2 * means, null_eta, *law(fit))).max()
    score, penalty, active = (v * slope) @ centred, fit.penalty.to_numpy(), coef[1:] != 0
    breach = np.where(active, 0, np.abs(score) - penalty) * (not fit.refit)
    pull = 0 if fit.refit else np.sign(coef[1:][active]) * penalty[active]
    breach[active] = np.abs(score[active] - pull)
    return max(abs(v @ slope), *np.nan_to_num(breach / sds)) / scale


def check_variance(fit, X, y, weights, said):
    """Raftery's s² is no more than that of any one model, here with the intercept left free."""
    total = weights.sum()
    centred = X - weights @ X / total
    z = centred / np.sqrt(weights @ centred**2 / (total - 1))
    target = (y - weights @ y / total) * np.sqrt(weights)
    stacked = np.vstack([z * np.sqrt(weights)[:, None], np.eye(X.shape[1]) / 2.85])
    target = np.r_[target, np.zeros(X.shape[1])]
    least = ((target - stacked @ np.linalg.lstsq(stacked, target)[0]) ** 2).sum()
    ratio = fit.full_model.s2 * (total + 0.58) / (0.72 + least)
    assert ratio < 2 or "count as only" in said, f"s2 is {ratio} times too large"


def check_free_terms(fit, X, y, weights, offset, said):
    """Hierarchical leaves no score in the intercept, or in a kept column."""
    kept = np.flatnonzero(fit._state["spec"].get("kept", 0) * ("though you keep" not in said))
    free = np.c_[np.ones(len(y)), X[:, kept] - X[:, kept].mean(axis=0)]
    coef = fit.full_model.coef.to_numpy()
    slopes = likelihood_slope(y, coef[0] + X @ coef[1:] + offset, *law(fit))
    at_null = likelihood_slope(y, null_predictor(y, weights, offset, *law(fit)), *law(fit))
    scale = np.sqrt((weights @ free**2) * (weights @ at_null**2))
    worst = np.abs(weights * slopes @ free / scale).max()
    assert worst < 0.01, f"free score {worst}"


def fitted(X, y, options):
    if options["method"] != "select":
        return pl.fit(X, y, **options, progress=False)
    options = {name: value for name, value in options.items() if name != "method"}
    return pl.select(X, y, **options, progress=False).at(size=min(2, X.shape[1]))


def check_curves_and_blanks(X, y, options):
    """Blanks and curves leave every number finite, and both engines agreeing."""
    X = np.where(np.random.default_rng(0).random(X.shape) < 0.1, np.nan, X)
    with quietly():
        fit = fitted(X, y, options | {"curves": True, "impute": True})
    links = [
        fit.predict(X, offset=options["offset"], scale="link", engine=e) for e in ("r", "numpy")
    ]
    terms = np.nansum(np.abs(X * fit.coef.to_numpy()[1 : X.shape[1] + 1]), axis=1).max()
    assert np.abs(links[0] - links[1]).to_numpy().max() <= 1e-9 * terms + 1e-6 * np.ptp(links[0])


def outcome(seed):
    """What became of the case: "fitted", or its error. A wrong answer raises AssertionError."""
    X, y, options = awkward_case(seed)
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        try:
            fit = fitted(X, y, options)
            if options["method"] == "select":
                check_curves_and_blanks(X, y, options)
        except (pl.InputError, pl.ConvergenceError) as error:
            return f"{type(error).__name__}: {error}"
    foreign = [warning.message for warning in raised if warning.category is pl.RWarning]
    assert not foreign, foreign
    said = " ".join(str(warning.message) for warning in raised)
    weights = np.ones(len(y)) if options["sample_weight"] is None else options["sample_weight"]
    offset = np.zeros(len(y)) if options["offset"] is None else options["offset"]
    assert np.isfinite(fit.path.to_numpy()).all()
    # glmnet's default tol leaves about 3e-4.
    breach = violation(fit, X, weights, offset)
    assert breach < 0.01, f"optimality {breach}"
    assert not fit.path.iloc[0, 1:][fit.penalty_weights > 0].any(), "selects at lambda_max"
    if fit.refit:
        sizes = fit.tradeoff.index
        assert sizes[0] == np.count_nonzero(fit.path.iloc[0, 1:]), "no row for the first model"
    if isinstance(options.get("prior"), pl.Raftery):
        check_variance(fit, X, y - offset, weights, said)
    if isinstance(options.get("prior"), pl.Hierarchical):
        check_free_terms(fit, X, y, weights, offset, said)
    null_eta = null_predictor(y, weights, offset, *law(fit))
    null, full = (
        deviance(y, means, weights, fit.family, law(fit)[2])
        for means in (INVERSE_LINKS[fit.link](null_eta), fit.predictive_mean.to_numpy())
    )
    # A prior may hold the fit a little away from the data, and says so if that is more than 1%.
    if full > 1.011 * null:
        assert "worse than an intercept" in said, "worse than null"
        return "fitted, with a warning that the prior conflicts with the data"
    return "fitted, on part of the path" if "converge" in said else "fitted"


def capped(seed):
    """The outcome, from a process of its own, so that a hang or a crash is a failure too."""

    def report():
        import resource  # Not on Windows, where other tests import this file too.

        resource.setrlimit(resource.RLIMIT_CPU, (MOST_SECONDS, MOST_SECONDS))
        try:
            with np.errstate(all="ignore"):
                sender.send(outcome(seed))
        except Exception as error:
            sender.send(f"WRONG {error!r}")

    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=report)
    child.start()
    child.join(10 * MOST_SECONDS)
    child.kill()
    return receiver.recv() if receiver.poll() else "WRONG: it hung or crashed"


if __name__ == "__main__":
    # The children inherit an R that has its packages loaded.
    pl.fit(np.arange(20.0).reshape(10, 2) % 7, np.arange(10) + 1, family="gamma", lambda_=1)
    wrong = 0
    for seed in range(*map(int, sys.argv[1:])):
        verdict = capped(seed)
        print(seed, verdict, flush=True)
        wrong += verdict.startswith("WRONG")
    sys.exit(wrong > 0)
