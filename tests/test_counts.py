"""The negative binomial, against MASS, scipy and the Poisson."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from support import in_core, in_r, make_data, quietly, r_table, with_ones

import plasso_r as pl

FEW = {"lambdas": [0.3, 0.1, 0.03], "folds": 3}
WEIGHTS, OFFSET = 1 + np.arange(80) % 3, np.sin(np.arange(80)) / 2


def best_dispersion(y, mu, weights=1):
    def misfit(log_phi):
        phi = np.exp(log_phi)
        return -np.sum(weights * stats.nbinom.logpmf(y, 1 / phi, 1 / (1 + phi * mu)))

    return np.exp(optimize.minimize_scalar(misfit, bounds=(-9, 5), options={"xatol": 1e-9}).x)


@pytest.mark.parametrize("theta", [1e-6, 0.3, 7, 49.5, 50.5, 1e4, 1e13, np.inf])
def test_the_log_density_keeps_its_digits_for_any_count_and_theta(theta):
    y = np.array([0, 1, 5, 48, 49, 50, 3000])
    eta = np.log(y + 0.5) + np.sin(y)
    # Term by term, so that nothing large cancels.
    ways = [math.fsum(np.log1p(np.arange(k) / theta) - np.log1p(np.arange(k))) for k in y]
    mu = np.exp(eta)
    exact = ways + y * eta - (mu if theta == np.inf else (y + theta) * np.log1p(mu / theta))
    ours = in_core("negbin_log_density(y, eta, 1 / theta)", y=y, eta=eta, theta=theta)
    np.testing.assert_allclose(ours, exact, rtol=1e-11, atol=1e-14)
    code = "negbin_log_density(rep(y, 2000), rep(eta, 2000), 1 / theta)"
    np.testing.assert_array_equal(in_core(code, y=y, eta=eta, theta=theta), np.tile(ours, 2000))


@pytest.fixture(scope="module")
def quine():
    return r_table("MASS::quine")


@pytest.mark.slow
def test_with_no_penalty_it_is_glm_nb(quine):
    theirs = in_r(
        "fit <- MASS::glm.nb(Days ~ ., MASS::quine); c(coef(fit), fit$theta, logLik(fit))"
    )
    fit = pl.fit("Days ~ .", quine, "lasso", "negbin", lambda_=0, tol=1e-14)
    np.testing.assert_allclose([*fit.coef, 1 / fit.dispersion], theirs[:-1], atol=1e-5)
    assert -fit.pps(quine) * len(quine) == pytest.approx(theirs[-1])
    usual = pl.fit("Days ~ .", quine, family="negbin", lambda_=0)
    assert 1 / usual.dispersion == pytest.approx(1.275, abs=1e-3)


@pytest.mark.slow
def test_so_it_is_with_weights_and_an_offset():
    X, y = make_data("negbin")
    theirs = in_r(
        "fit <- MASS::glm.nb(y ~ x + offset(o), weights = k); c(coef(fit), fit$theta)",
        **{"x": X, "y": y, "k": WEIGHTS, "o": OFFSET},
    )
    fit = pl.fit(
        X, y, "lasso", "negbin", lambda_=0, tol=1e-14, sample_weight=WEIGHTS, offset=OFFSET
    )
    np.testing.assert_allclose([*fit.coef, 1 / fit.dispersion], theirs, atol=1e-4)


def test_the_projection_keeps_the_full_models_theta_and_the_result_gets_its_own():
    X, y = make_data("negbin")
    rows = {"sample_weight": WEIGHTS, "offset": OFFSET}
    fit = pl.fit(X, y, family="negbin", lambda_=0.15, lambdas=[1], tol=1e-14, **rows)
    full, mu = fit.predictive_mean, fit.predict(X, offset=OFFSET)
    phi = best_dispersion(y, full, WEIGHTS)
    score = with_ones(X).T @ (WEIGHTS * (full - mu) / (1 + phi * mu)) / WEIGHTS.sum()
    used, penalty = fit.coef.to_numpy() != 0, np.r_[0, fit.penalty]
    assert 1 < used.sum() < 6
    np.testing.assert_allclose(score[used], (penalty * np.sign(fit.coef))[used], atol=1e-5)
    assert (np.abs(score) <= penalty)[~used].all()
    assert fit.dispersion == pytest.approx(best_dispersion(y, mu, WEIGHTS), rel=1e-5)
    assert fit.dispersion > 1.05 * phi
    ends = fit.predict(X, offset=OFFSET, interval=0.8)
    law = stats.nbinom(1 / fit.dispersion, 1 / (1 + fit.dispersion * mu))
    np.testing.assert_array_equal(ends[["lower", "upper"]].T, [law.ppf(0.1), law.ppf(0.9)])


@pytest.mark.parametrize("options", [{}, {"method": "lasso"}, {"prior": pl.Shrinkage()}])
@pytest.mark.slow
def test_with_no_overdispersion_it_is_the_poisson_fit(options):
    X, _ = make_data()
    y = np.random.default_rng(0).binomial(8, 1 / (1 + np.exp(-X["v0"] / 2)))
    ours, poisson = (
        pl.fit(X, y, family=family, **FEW, **options) for family in ("negbin", "poisson")
    )
    pd.testing.assert_frame_equal(ours.path, poisson.path, check_exact=True)
    pd.testing.assert_frame_equal(ours.cv, poisson.cv, check_exact=True)
    assert ours.dispersion == 0
    assert ours.pps(X, y) == pytest.approx(poisson.pps(X, y))
    assert ours.predict(X, interval=0.9).equals(poisson.predict(X, interval=0.9))


@pytest.mark.slow
def test_wide_data_keep_their_overdispersion():
    X, y = make_data("negbin", n=50, p=70)
    fit = pl.fit(X, y, family="negbin", lambda_=0.3, lambdas=[1], prior=pl.Shrinkage())
    assert 0.25 < fit._state["spec"]["overdispersion"] < 1


@given(st.integers(0, 999), st.floats(0.05, 5), st.floats(-1, 12))
def test_theta_is_the_likelihoods_maximum_at_any_scale(seed, phi, log_mean):
    rng = np.random.default_rng(seed)
    y = rng.poisson(rng.gamma(1 / phi, phi * np.exp(log_mean), 60)) + (np.arange(60) == 0)
    fit = pl.fit(np.arange(60.0)[:, None], y, "lasso", "negbin", penalty_weights=[np.inf], tau=0)
    assert fit.dispersion == pytest.approx(best_dispersion(y, y.mean()), rel=1e-3, abs=2e-4)


def test_huge_counts_are_gamma_data():
    X, y = make_data("gamma")
    options = {"lambda_": 0, "lambdas": [1], "tol": 1e-12, "prior": pl.ChenIbrahim()}
    counts = pl.fit(X, (y * 1e11).round(), family="negbin", **options)
    sizes = pl.fit(X, y * 1e11, family="gamma", **options)
    np.testing.assert_allclose(
        [*counts.coef, counts.dispersion], [*sizes.coef, sizes.dispersion], 1e-4
    )
    assert pl.fit(X, (y * 1e11).round(), family="negbin", **FEW).selected


def test_an_overdispersed_poisson_fit_warns(quine):
    for run in (pl.fit, pl.select, lambda *data, **rest: pl.fit(*data, "lasso", **rest)):
        with pytest.warns(pl.PlassoWarning, match="vary 13 times as much.*negbin"):
            run("Days ~ .", quine, family="poisson")
    with quietly():
        model = pl.select("Days ~ .", quine, family="poisson").at(size=2)
    with pytest.warns(pl.PlassoWarning, match="too narrow. Use the negbin"):
        model.summary(level=0.9)
    with pytest.warns(pl.PlassoWarning, match=r"cover about 3\d%.*negbin"):
        model.predict(quine, interval=0.9)


def test_it_saves_moves_and_refuses_fractions(tmp_path):
    X, y = make_data("negbin")
    fit = pl.fit(X, y, family="negbin", **FEW)
    fit.save(tmp_path / "fit")
    assert pl.load(tmp_path / "fit").at(lambda_=0.05).coef.equals(fit.at(lambda_=0.05).coef)
    np.testing.assert_allclose(fit.predict(X, engine="numpy"), fit.predict(X))
    with pytest.raises(pl.InputError, match="row 0, but a count is a whole number"):
        pl.fit(X, y + 0.5, family="negbin")
