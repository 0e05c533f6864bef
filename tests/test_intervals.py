"""Intervals for new responses and for coefficients, against numpy, lm, bayesglm and draws."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import FAMILY_LINKS, in_r, make_data, with_ones

import plasso_r as pl

X, Y = make_data()
WEIGHTS, OFFSET = 1 + np.arange(80) % 3, np.sin(np.arange(80)) / 4
ENDS = ["lower", "upper"]


@pytest.mark.parametrize("family", ["gaussian", "gamma", "poisson"])
def test_calibrated_intervals_are_quantiles_of_each_folds_residuals(family):
    X, y = make_data(family)
    options = {"family": family, "lambdas": [0.3, 0.1, 0.02], "tol": 1e-12}
    fit = pl.fit(X, y, offset=OFFSET, folds=3, **options).at(lambda_=0.1)
    power, residuals = {"gaussian": 0, "gamma": 1, "poisson": 0.5}[family], []
    for held in (fit.folds == fold for fold in (1, 2, 3)):
        fold_fit = pl.fit(X[~held], y[~held], offset=OFFSET[~held], lambda_=0.1, **options)
        mu = fold_fit.predict(X[held], offset=OFFSET[held])
        residuals += list((y[held] - mu) / mu.abs() ** power)
    ends = fit.predict(X, offset=OFFSET, interval=0.8, calibrated=True)
    mu = ends[["mean"]].to_numpy()
    expected = mu + np.abs(mu) ** power * np.quantile(residuals, [0.1, 0.9], method="weibull")
    if family == "poisson":
        expected = np.column_stack([np.ceil(expected[:, 0]).clip(0), np.floor(expected[:, 1])])
    np.testing.assert_allclose(ends[ENDS], expected, rtol=1e-4)


@pytest.mark.parametrize("p", [40, 300])
@pytest.mark.slow
def test_they_cover_where_the_plain_ones_do_not(p):
    covered, warned = [], 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(560, p))
        y = X[:, :10].sum(axis=1) + rng.normal(size=560)
        fit = pl.fit(X[:60], y[:60])
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always")
            plain = fit.predict(X[60:], interval=0.9)
        warned += any("too narrow" in str(warning.message) for warning in raised)
        both = plain, fit.predict(X[60:], interval=0.9, calibrated=True)
        covered.append(
            [((ends["lower"] < y[60:]) & (y[60:] < ends["upper"])).mean() for ends in both]
        )
    plain, calibrated = np.mean(covered, axis=0)
    assert plain < 0.8 and 0.87 < calibrated < 0.97 and warned >= 9


def test_a_selected_model_takes_the_folds_own_choices():
    table = X.assign(kind=list("abcd") * 20)
    rows = {"sample_weight": WEIGHTS, "offset": OFFSET}
    selection = pl.select(table, Y, costs={"v0": 5, "v1": 1, "v2": 1, "v3": 1, "kind": 9}, **rows)
    for where, losses in [
        ("size", selection.by_size),
        ("budget", selection.tradeoff.set_index("cost")),
    ]:
        for value, loss in losses["mean"].items():
            residuals = selection.at(**{where: value})._state["residuals"]
            assert np.average(residuals["values"] ** 2, weights=residuals["weights"]) == (
                pytest.approx(loss)
            )


def test_calibration_survives_saving_and_needs_only_the_selected_columns(tmp_path):
    fit = pl.fit(X, Y, "wplasso", refit=True).at(size=2)
    fit.save(tmp_path / "fit", include_data=False)
    options = {"interval": 0.9, "calibrated": True}
    loaded = pl.load(tmp_path / "fit")
    assert loaded.predict(X[fit.selected], **options).equals(fit.predict(X, **options))
    with pytest.raises(pl.InputError, match="need the data"):
        loaded.summary(level=0.9)


def test_what_cannot_be_calibrated_says_why():
    fit = pl.fit(X, Y)
    for untried in (pl.fit(X, Y, lambda_=0.1), pl.fit(X, Y, tuning="gcv"), fit.at(lambda_=1e-9)):
        with pytest.raises(pl.InputError, match="Fit with cross-validation"):
            untried.predict(X, interval=0.9, calibrated=True)
    with pytest.raises(pl.InputError, match="needs 199 held-out rows, and there are 80"):
        fit.predict(X, interval=0.99, calibrated=True)
    with pytest.raises(pl.InputError, match="no meaning without interval"):
        fit.predict(X, calibrated=True)


def test_under_the_flat_prior_a_whole_model_has_the_intervals_of_lm():
    fit = pl.fit(X, Y, prior=pl.Flat(), refit=True, lambda_=0, sample_weight=WEIGHTS, offset=OFFSET)
    repeated = {"x": X.to_numpy().repeat(WEIGHTS, 0), "y": (Y - OFFSET).repeat(WEIGHTS)}
    theirs = in_r("confint(lm(y ~ x), level = 0.9)", **repeated)
    np.testing.assert_allclose(fit.summary(level=0.9)[ENDS], theirs)


@pytest.mark.parametrize(("family", "link"), FAMILY_LINKS)
@pytest.mark.slow
def test_under_the_gelman_prior_it_has_those_of_bayesglm(family, link):
    X, y = make_data(family)
    fit = pl.fit(X, y, family=family, link=link, prior=pl.Gelman(), refit=True, lambda_=0)
    theirs = in_r(
        "made <- get(sub('gamma', 'Gamma', family))(link = link[1]);"
        "fit <- arm::bayesglm(y ~ x, made); sqrt(diag(chol2inv(qr.R(fit$qr))) * fit$dispersion)",
        **{"x": X, "y": y, "family": family, "link": link},
    )
    table = fit.summary(level=0.95)
    np.testing.assert_allclose((table["upper"] - table["coef"]) / 1.959964, theirs, rtol=1e-4)


def test_a_submodel_has_the_quantiles_of_its_projected_draws():
    future = X[X["v0"] > 0]
    fit = pl.fit(X, Y, refit=True, X_future=future).at(size=2)
    full, df, rng = fit.full_model, 82.58, np.random.default_rng(0)
    draws = rng.multivariate_normal(np.zeros(6), full.V * full.s2 * (df - 2) / df, 200_000)
    draws = full.coef.to_numpy() + draws / np.sqrt(rng.chisquare(df, (len(draws), 1)) / df)
    projected = np.linalg.pinv(with_ones(future[fit.selected])) @ with_ones(future) @ draws.T
    ends = fit.summary(level=0.9)[ENDS].dropna()
    errors = ends - np.quantile(projected, [0.05, 0.95], axis=1).T
    assert (errors.abs().max(axis=1) < 0.02 * projected.std(axis=1)).all()


@pytest.mark.parametrize(("family", "link"), [("binomial", "probit"), ("negbin", "log")])
@pytest.mark.slow
def test_with_many_rows_the_linearised_projection_is_that_of_mcmc(family, link):
    X, y = make_data(family, n=500, p=3)
    options = {"family": family, "link": link, "refit": True, "lambda_": 0.1, "lambdas": [1]}
    options |= {"offset": np.resize(OFFSET, 500), "penalty_weights": [0, 0, np.inf]}
    plain, sampled = (
        pl.fit(X, y, posterior=posterior, **options).summary(level=0.8)[ENDS].dropna()
        for posterior in ("plugin", pl.MCMC(4000, 200))
    )
    assert ((plain - sampled).abs().max(axis=1) < 0.1 * (plain["upper"] - plain["lower"])).all()


def test_under_shrinkage_they_reach_the_unshrunken_fit_and_wide_data_warn():
    X, y = make_data(n=50, p=120)
    fit = pl.select(X, y, max_size=2, folds=2, prior=pl.Shrinkage()).at(size=2)
    with pytest.warns(pl.PlassoWarning, match="120 predictors to choose from and only 50 rows"):
        table = fit.summary(level=0.9).dropna(subset="lower")[1:]
    z = with_ones(X[fit.selected])
    plain = np.linalg.lstsq(z, y, rcond=None)[0][1:]
    half = stats.t.ppf(0.95, 49) * np.sqrt(fit.full_model.s2 * np.diag(np.linalg.inv(z.T @ z))[1:])
    outer_ends = np.where(plain > 0, table["upper"], table["lower"])
    np.testing.assert_allclose(outer_ends, plain + np.sign(plain) * half)
    assert ((table["lower"] < table["coef"]) & (table["coef"] < table["upper"])).all()


@given(st.floats(-3, 3), st.floats(-1e4, 1e4), st.sampled_from(["gaussian", "poisson"]))
def test_an_interval_follows_its_columns_units(log_scale, shift, family):
    X, y = make_data(family, n=40, p=3)
    options = {"family": family, "refit": True, "lambda_": 0.1, "lambdas": [1], "tol": 1e-12}
    options["prior"] = pl.Flat() if family == "gaussian" else pl.ChenIbrahim()
    original, other = (
        pl.fit(table, y, **options).summary(level=0.9).loc["v0", ENDS]
        for table in (X, X.assign(v0=X["v0"] * 10**log_scale + shift))
    )
    np.testing.assert_allclose(other * 10**log_scale, original, rtol=1e-5)


def test_ratios():
    X, y = make_data("binomial")
    fit = pl.fit(X, y, family="binomial", refit=True).at(size=2)
    plain, ratios = fit.summary(level=0.9), fit.summary(level=0.9, exponentiate=True)
    columns = ["coef", *ENDS, "full_model"]
    pd.testing.assert_frame_equal(ratios, plain.assign(**np.exp(plain[columns])))
    assert plain["lower"].notna().tolist() == (fit.coef != 0).tolist()
    with pytest.raises(pl.InputError, match="identity link: it has no ratios"):
        pl.fit(X, y).summary(exponentiate=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "lasso has shrunk. Fit again with refit"),
        ({"method": "lasso", "refit": True}, "no full model to project. Use plasso, with refit"),
        ({"reference": Y, "refit": True, "lambda_": 0.1}, "use a prior, not a reference"),
        ({"method": "wplasso", "as_published": True, "lambda_": 0}, "no honest interval"),
    ],
)
def test_where_there_is_no_honest_interval(options, message):
    with pytest.raises(pl.InputError, match=message):
        pl.fit(X, Y, **options).summary(level=0.9)
