"""Data on which a solver can go wrong without saying so, or a right fit can mislead."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import special
from support import ROOT, environment, in_r, make_data, quietly, with_ones

import plasso_r as pl


@pytest.mark.slow
def test_any_fit_is_right_or_a_clear_error():
    command = [sys.executable, ROOT / "tests/hunting.py", "0", "16"]
    done = subprocess.run(command, capture_output=True, text=True, env=environment())
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count("fitted") > 10


@pytest.mark.parametrize("size", [150, 2000, 1e5])
@pytest.mark.parametrize("shift", [0, -2.3])
def test_large_weights_give_the_weighted_mle(size, shift):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 3))
    y, weights = rng.binomial(1, special.expit(shift + X[:, 0])), size * rng.uniform(0.5, 2, 300)
    fit = pl.fit(X, y, family="binomial", sample_weight=weights)
    mle = in_r("glm.fit(x, y, v, family = binomial())$coef", x=with_ones(X), y=y, v=weights / size)
    np.testing.assert_allclose(fit.full_model.coef, mle, atol=1e-3)
    assert "x0" in fit.selected


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_relative_weights_warn_until_they_are_normalized(family):
    X, y = make_data(family)
    weights = np.resize([1.0, 3, 0, 2], 80)
    with quietly(), pytest.warns(pl.PlassoWarning, match="count as only 12.*normalize_weights"):
        pl.fit(X, y, family=family, sample_weight=weights / 10, lambda_=0.02)
    fit = pl.fit(X, y, family=family, sample_weight=weights / 128, normalize_weights=True)
    expected = pl.fit(X, y, family=family, sample_weight=weights / 2)
    assert fit.coef.equals(expected.coef)
    assert fit.at(size=1).dispersion == expected.at(size=1).dispersion


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_a_sum_of_shares_is_constant_but_a_timestamp_is_not(dtype, family):
    X, y = make_data(family)
    parts = np.random.default_rng(0).random((80, 5)).astype(dtype)
    total = (parts / parts.sum(axis=1, keepdims=True)).sum(axis=1)
    assert total.std() > 0
    with pytest.warns(pl.PlassoWarning, match="0 for column 'total': constant"):
        fit = pl.fit(X.assign(total=total), y, family=family)
    np.testing.assert_allclose(fit.coef.drop("total"), pl.fit(X, y, family=family).coef)
    assert "v0" in pl.fit(X.assign(v0=1.7e9 + 60 * X["v0"]), y, "lasso", family).selected


@pytest.mark.parametrize("tuning", ["cv", "gcv"])
def test_a_grid_that_ends_too_soon_says_how_to_go_on(tuning):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(200, 3)), columns=list("abc"))
    y = 2e4 * X["a"] + X["b"] + 0.3 * rng.normal(size=200)
    options = {"prior": pl.Flat(), "tuning": tuning}
    with pytest.warns(pl.PlassoWarning, match="grid ends too soon") as raised:
        assert "b" not in pl.fit(X, y, **options).selected
    words = str(raised[0].message).replace(",", "").split()
    ends = [float(words[words.index("from") + step]) for step in (1, 3)]
    fit = pl.fit(X, y, lambdas=np.geomspace(*ends, 100), tol=1e-14, **options)
    assert fit.coef["b"] == pytest.approx(1, abs=0.1)


def test_a_prior_that_swamps_the_noise_is_named():
    X = make_data(n=100)[0]
    y = 200 * X["v0"] + np.random.default_rng(1).normal(size=100)
    with pytest.warns(pl.PlassoWarning, match=r"swamp s\^2.*Flat prior"):
        assert pl.fit(X, y, lambda_=0).sigma2 > 10
    assert pl.fit(X, y, prior=pl.Flat(), lambda_=0).sigma2 == pytest.approx(1, abs=0.3)


def test_the_suggested_size_is_not_fooled_by_a_full_model_that_overfits():
    fit = pl.fit(*make_data(n=50, p=36), prior=pl.Flat())
    table = fit.tradeoff
    assert table["mean"][0] < fit.full_loss
    assert fit.suggest_size() > 0
    np.testing.assert_allclose(table["behind_best"], table["mean"] - table["mean"].min())


def test_the_useless_intervals_of_a_wide_wplasso_warn():
    X, y = make_data(n=30, p=60)
    X -= X.mean()
    with pytest.warns(pl.PlassoWarning, match="wider than y itself varies"):
        fit = pl.fit(X, y, "wplasso")
    with pytest.warns(pl.PlassoWarning, match="wider than y itself varies"):
        fit.predict(X, interval=0.95)


@pytest.mark.parametrize("seed", range(3))
def test_the_mle_of_skewed_gamma_data_is_found(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(60, 4))
    y = 5e4 * np.exp(X[:, 0] + 2.5 * rng.normal(size=60))
    fit = pl.fit(X, y, "alasso", "gamma", lambda_=1e3, lambdas=[1e3])
    refit = pl.fit(X, y, "lasso", "gamma", penalty_weights=[0] * 4, lambda_=0)
    np.testing.assert_allclose((y / refit.predict(X) - 1) @ with_ones(X), 0, atol=1e-3)
    np.testing.assert_allclose(1 / fit.penalty_weights, refit.coef[1:].abs(), rtol=1e-6)


def test_one_measurement_in_two_units_is_named():
    X, y = make_data()
    with pytest.warns(pl.PlassoWarning, match="keeps both of columns 'v0', 'cm'"):
        pl.fit(X.assign(cm=2.54 * X["v0"]), y, lambda_=0.01)


@pytest.mark.slow
def test_r_predicts_by_name():
    code = """
        source("r_scripts/load.R"); plasso <- load_plasso("r_scripts")
        x <- as.matrix(mtcars[-1])
        fit <- plasso$plasso_fit(x, mtcars$mpg)
        means <- function(x) plasso$plasso_predict(fit, x)$mean
        stopifnot(identical(means(x[, 10:1]), means(x)))
        stopifnot(identical(means(x[, fit$coef[-1] != 0]), means(x)))
        cat(tryCatch(means(x[, -5]), error = conditionMessage))
    """
    assert "named 'wt'" in subprocess.check_output(["Rscript", "-e", code], text=True, cwd=ROOT)


def test_a_frequency_table_warns():
    X = pd.DataFrame({"a": np.repeat([0, 1], 8), "b": np.repeat(np.arange(8) % 4, 2)})
    with pytest.warns(pl.PlassoWarning, match="cells of a frequency table"):
        pl.fit(X, np.arange(16) % 2, family="binomial", sample_weight=np.arange(16) ** 2 + 5)


@pytest.mark.parametrize("prior", [pl.Gelman(), pl.Shrinkage()])
def test_a_raw_exposure_as_the_offset_is_named(prior):
    X, y = make_data("poisson")
    with quietly(), pytest.warns(pl.PlassoWarning, match="belongs in the offset as its logarithm"):
        pl.fit(X, y, family="poisson", prior=prior, offset=np.arange(1, 81) / 2, lambda_=1)
