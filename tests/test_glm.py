"""Families, the Chen-Ibrahim prior, and awkward responses."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from sklearn.linear_model import PoissonRegressor
from sklearn.model_selection import KFold, StratifiedKFold
from support import FAMILY_LINKS, INVERSE_LINKS, in_r, make_data, with_ones

import plasso_r as pl


@pytest.mark.parametrize(("family", "link"), FAMILY_LINKS[1:])
def test_predictions_and_pps_use_the_real_density(family, link):
    X, y = make_data(family)
    fit = pl.fit(X, y, family=family, link=link, lambda_=0.02, lambdas=[0.1])
    eta = with_ones(X) @ fit.coef
    mu = INVERSE_LINKS[link](eta)
    np.testing.assert_allclose(fit.predict(X), mu)
    np.testing.assert_allclose(fit.predict(X, scale="link"), eta)
    assert fit.sigma2 is None
    if family == "gamma":
        best = optimize.minimize_scalar(
            lambda phi: -stats.gamma.logpdf(y, 1 / phi, scale=mu * phi).sum(),
            bounds=(0.01, 5), options={"xatol": 1e-10},
        )  # fmt: skip
        assert fit.dispersion == pytest.approx(best.x, rel=1e-6)
        law = stats.gamma(1 / fit.dispersion, scale=mu * fit.dispersion)
        scores = law.logpdf(y)
    else:
        law = stats.poisson(mu) if family == "poisson" else stats.bernoulli(mu)
        scores = law.logpmf(y)
    assert fit.pps(X, y) == pytest.approx(-scores.mean())
    weights = np.resize([0, 1, 3], 80)
    assert fit.pps(X, y, sample_weight=weights) == pytest.approx(
        -np.average(scores, weights=weights)
    )
    if family != "binomial":
        np.testing.assert_allclose(fit.predict(X, interval=0.8).T[1:], law.interval(0.8))


def test_a_binary_y_in_every_spelling():
    X, y = make_data("binomial")
    expected = pl.fit(X, y, family="binomial", lambda_=0.02)
    spellings = [
        (y.astype(int), 1),
        (y == 1, True),
        ((y == 1).astype("boolean"), True),
        (y.map({0: "no", 1: "yes"}), "yes"),
        (2 * y - 1, 1),
        (y + 1, 2),
        (pd.Categorical(y.map({0: "well", 1: "ill"}), ["well", "unused", "ill"]), "ill"),
    ]
    for response, event in spellings:
        fit = pl.fit(X, response, family="binomial", lambda_=0.02)
        assert fit.coef.equals(expected.coef)
        assert fit.event == event
        assert fit.pps(X, response) == expected.pps(X, y)
    flipped = pl.fit(X, y.map({0: "no", 1: "yes"}), family="binomial", event="no", lambda_=0.02)
    assert "event 'no'" in repr(flipped)
    np.testing.assert_allclose(flipped.predict(X), 1 - expected.predict(X), atol=1e-6)
    with pytest.raises(pl.InputError, match="'maybe' in row 0"):
        flipped.pps(X, ["maybe"] * 80)


def test_proportions_with_trials_equal_the_rows_that_they_sum():
    X = make_data(n=30)[0]
    trials = np.resize([3, 5, 8], 30)
    events = np.random.default_rng(0).binomial(trials, INVERSE_LINKS["logit"](X.v0))
    options = {"method": "alasso", "family": "binomial", "lambda_": 0.05, "tol": 1e-16}
    grouped = pl.fit(X, events / trials, sample_weight=trials, **options)
    outcomes = np.concatenate([np.arange(m) < k for k, m in zip(events, trials, strict=True)])
    single = pl.fit(X.loc[X.index.repeat(trials)], outcomes, **options)
    np.testing.assert_allclose(grouped.coef, single.coef, atol=1e-6)
    density = stats.binom.logpmf(events, trials, grouped.predict(X))
    assert grouped.pps(X, events / trials, sample_weight=trials) == pytest.approx(-density.mean())


def test_two_probabilities_are_not_taken_for_labels():
    X, y = make_data("binomial")
    with pytest.warns(pl.PlassoWarning, match="no trial counts"):
        fit = pl.fit(X, 0.4 + 0.2 * y, "lasso", "binomial", lambda_=0.001)
    assert fit.predict(X).between(0.3, 0.7).all()


def test_chen_ibrahim_is_the_likelihood_of_a_blended_response():
    X, y = make_data("poisson")

    def fitted(response):
        return (
            PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-12)
            .fit(X, response)
            .predict(X)
        )

    guess = np.linspace(1, 5, 80)
    for prior, response in [
        (pl.ChenIbrahim(0.5, guess), (0.5 * guess + y) / 1.5),
        (pl.ChenIbrahim(alpha0=guess), (guess / 80 + y) / (1 + 1 / 80)),
        (pl.ChenIbrahim(), y),
    ]:
        fit = pl.fit(X, y, family="poisson", prior=prior, lambda_=0.1)
        np.testing.assert_allclose(fit.predictive_mean, fitted(response), rtol=1e-7)


@pytest.mark.parametrize("guess", [np.linspace(0.1, 0.9, 80), None])
def test_alpha0_follows_its_rows_or_is_refitted(guess):
    X, y = make_data("binomial")
    options = {"family": "binomial", "lambdas": [0.02], "tol": 1e-14}
    fit = pl.fit(X, y, prior=pl.ChenIbrahim(1, guess), folds=KFold(4), loss="pps", **options)
    scores = []
    for train, test in KFold(4).split(X):
        prior = pl.ChenIbrahim(1, None if guess is None else guess[train])
        fold_fit = pl.fit(X.iloc[train], y.iloc[train], prior=prior, lambda_=0.02, **options)
        scores.append(fold_fit.pps(X.iloc[test], y.iloc[test]))
    assert fit.cv["mean"].item() == pytest.approx(np.mean(scores), rel=1e-9)


def is_separated(X, y):
    """Whether some direction never misclassifies, by linear programming."""
    signed = with_ones(X) * (2 * y.to_numpy()[:, None] - 1)
    best = optimize.linprog(-signed.sum(axis=0), -signed, np.zeros(len(y)), bounds=(-1, 1))
    return -best.fun > 1e-7


@given(
    seed=st.integers(0, 999),
    n=st.integers(10, 30),
    link=st.sampled_from(["logit", "probit", "cloglog"]),
    quasi=st.booleans(),
)
@pytest.mark.slow
def test_the_mode_replaces_the_mle_exactly_when_the_data_are_separated(seed, n, link, quasi):
    X, y = make_data("binomial", n=n, p=3, seed=seed)
    y[:2] = [0, 1]
    if quasi:
        X["marker"] = X.index == 1
    options = {"family": "binomial", "link": link, "lambda_": 1e6, "lambdas": [1e6]}
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        fit = pl.fit(X, y, "alasso", **options)
        mode = pl.fit(X, y, **options).full_model.coef[1:]
    fell_back = any("use the posterior mode" in str(warning.message) for warning in raised)
    assert fell_back == is_separated(X.astype(float), y)
    assert fell_back == np.allclose(fit.penalty_weights, 1 / mode.abs(), rtol=1e-9)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_more_predictors_than_rows(family):
    X, y = make_data(family, n=30, p=35)
    with pytest.warns(pl.PlassoWarning, match="posterior mode") as raised:
        fit = pl.fit(X, y, "alasso", family, folds=3)
    assert len(raised) == 1
    assert np.isfinite(fit.coef).all()


def test_separated_data_under_both_priors():
    X = make_data(p=2)[0]
    y = X.v0 > 0
    assert ((pl.fit(X, y, family="binomial").predict(X) > 0.5) == y).mean() > 0.95
    with pytest.warns(pl.PlassoWarning, match="alpha0 is the fitted values under the Gelman"):
        fit = pl.fit(X, y, family="binomial", prior=pl.ChenIbrahim(0.1), lambda_=0.01)
    assert fit.coef["v0"] > 1


@pytest.mark.parametrize("method", ["plasso", "lasso"])
def test_two_events_in_66_rows(method):
    X = make_data(n=66, p=2)[0]
    y = np.where(X.index < 2, "rare", "common")
    fit = pl.fit(X, y, method, "binomial", folds=StratifiedKFold(2))
    assert fit.predict(X).mean() == pytest.approx(2 / 66, abs=0.005)
    with pytest.raises(pl.InputError, match=r"fold 1: .*class 'rare'.*too rare.*stratified"):
        pl.fit(X, y, method, "binomial", folds=KFold(5))


@pytest.mark.parametrize(
    ("family", "y", "message"),
    [
        ("poisson", [0] * 6, "constant, 0 in every row"),
        ("poisson", [1, 2, -1, 0, 0, 0], "-1 in row 2.*negative"),
        ("poisson", [1, 2, 0.5, 0, 0, 0], "0.5 in row 2.*whole number"),
        ("gamma", [1, 2, 3, 0, 1, 1], "0 in row 3.*positive"),
        ("binomial", [0] * 6, "only one class, 0"),
        ("binomial", [0, 1, 2, 0, 1, 1], "2 in row 2"),
        ("binomial", list("abcabc"), "two classes, but it has 3"),
        ("gaussian", list("abcabc"), "real numbers, but row 0 has 'a'"),
        ("gaussian", [3] * 6, "constant, 3"),
    ],
)
def test_impossible_responses(family, y, message):
    with pytest.raises(pl.InputError, match=message):
        pl.fit(make_data(n=6, p=1)[0], y, family=family)


def test_gamma_in_large_units_where_bayesglm_alone_diverges():
    X, y = make_data("gamma")
    bare = "inherits(try(arm::bayesglm(y ~ x, Gamma('log')), silent = TRUE), 'try-error')"
    assert in_r(bare, x=X, y=y * 1e6)
    small, large = (pl.fit(X, y * unit, family="gamma", lambda_=0.02) for unit in (1, 1e6))
    np.testing.assert_allclose(large.predict(X) / 1e6, small.predict(X), rtol=0.01)


def test_what_glmnet_would_get_silently_wrong_with_other_links():
    X, y = make_data("gamma")
    with pytest.raises(pl.InputError, match="Rescale column 'v0'"):
        pl.fit(X.assign(v0=X.v0 * 1e-9), y, "lasso", "gamma")
    fit = pl.fit(X, y, family="gamma", link="inverse", lambda_=0.01, lambdas=[0.1])
    with pytest.raises(pl.InputError, match=r"row 0.*no finite mean"):
        fit.predict(X.assign(v0=1e3))


def test_warnings_where_bayesglm_misjudges_its_own_prior():
    X, y = make_data("gamma")
    with pytest.warns(pl.ConvergenceWarning, match="overestimates the dispersion.*Rescale y"):
        pl.fit(X, y / 6, family="gamma", link="inverse", lambda_=1e3, lambdas=[1e3])
    X, y = make_data()
    with (
        pytest.warns(pl.PlassoWarning, match="normalize_weights"),
        pytest.warns(pl.PlassoWarning, match="worse than an intercept"),
        pytest.warns(pl.ConvergenceWarning, match="overestimates the dispersion"),
    ):
        pl.fit(X, y, prior=pl.Gelman(), sample_weight=np.full(80, 1 / 80), lambda_=0.1)
    with pytest.warns(pl.PlassoWarning, match="range is below 0.1"):
        pl.fit(X / 1000, y, prior=pl.Gelman(), lambda_=0.1)


def test_bayesglms_covariance_when_p_exceeds_n():
    X, y = make_data(n=20, p=30)
    with pytest.warns(pl.PlassoWarning, match="cannot estimate the dispersion"):
        fit = pl.fit(X, y, prior=pl.Gelman(), lambda_=0.1)
    unscaled = in_r("chol2inv(qr.R(arm::bayesglm(y ~ x)$qr))", x=X, y=y)
    np.testing.assert_allclose(np.diag(fit.full_model.V), np.diag(unscaled), rtol=1e-6)


def test_a_very_rare_rate_does_not_flatten_the_cv_curve():
    X, trials = make_data()[0], np.full(80, 20_000_000)
    y = np.random.default_rng(0).binomial(trials, 1e-6 * np.exp(0.5 * X.v0)) / trials
    fit = pl.fit(X, y, family="binomial", sample_weight=trials)
    assert fit.coef["v0"] == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("penalty", [{"lambda_": 0}, {"tau": 1e5}])
def test_no_penalty_on_separated_data_is_an_error(penalty):
    X = make_data(p=2)[0]
    with pytest.raises(pl.InputError, match="separated, so no finite fit"):
        pl.fit(X, X.v0 > 0, "lasso", "binomial", **penalty)
