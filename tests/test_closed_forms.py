"""The linear full model and the variances, against the paper's formulas in numpy."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import make_data, with_ones

import plasso_r as pl


def papers_posterior(X, y, m, V, a, d):
    X, precision = with_ones(X), np.linalg.inv(V)
    V_hat, moment = np.linalg.inv(precision + X.T @ X), precision @ m + X.T @ y
    s2 = (a + m @ precision @ m + y @ y - moment @ V_hat @ moment) / (len(y) + d - 2)
    return V_hat @ moment, V_hat, s2


def raftery(X, y):
    design = with_ones(X)
    has_ols = np.linalg.matrix_rank(design) == design.shape[1]
    m = np.zeros(design.shape[1])
    m[0] = np.linalg.lstsq(design, y)[0][0] if has_ols else y.mean()
    return m, np.diag([y.var(), *(2.85**2 / X.var())]), 0.72, 2.58


def assert_posterior(fit, X, y, prior):
    beta, V_hat, s2 = papers_posterior(X, y, *prior)
    full, design = fit.full_model, with_ones(X)
    np.testing.assert_allclose(full.coef, beta, rtol=1e-6, atol=1e-8)
    np.testing.assert_allclose(full.V, V_hat, rtol=1e-6, atol=1e-8)
    np.testing.assert_allclose(full.w, 1 + np.sum(design @ V_hat * design, axis=1), rtol=1e-7)
    np.testing.assert_allclose(fit.predictive_mean, design @ beta, rtol=1e-7, atol=1e-8)
    assert full.s2 == pytest.approx(s2, rel=1e-6)


@given(n=st.integers(6, 40), p=st.integers(1, 45), seed=st.integers(0, 99))
@pytest.mark.filterwarnings("ignore:With p >= n, Raftery", "ignore:With so few rows to spare")
def test_raftery_in_any_shape(n, p, seed):
    X, y = make_data(n=n, p=p, seed=seed)
    assert_posterior(pl.fit(X, y, lambda_=1, lambdas=[1]), X, y, raftery(X, y))


@pytest.mark.filterwarnings("ignore:The model keeps both")
def test_raftery_with_collinear_columns():
    X, y = make_data()
    X["v0"] += 2000
    more = X.assign(copy=X.v1, total=X.v1 + X.v2)
    m, V, a, d = raftery(more, y)
    m[0] = raftery(X, y)[0][0]
    fit = pl.fit(more, y)
    np.testing.assert_allclose(
        fit.full_model.coef, papers_posterior(more, y, m, V, a, d)[0], rtol=1e-6
    )
    assert fit.coef["v0"] == pytest.approx(pl.fit(X, y).coef["v0"], rel=0.05)


def test_units_that_make_the_default_prior_mislead_get_a_warning():
    X, y = make_data()
    with pytest.warns(pl.PlassoWarning, match="a makes up most of s"):
        pl.fit(X, y / 100)
    X, y = make_data(n=20, p=30)
    with pytest.warns(pl.PlassoWarning, match="Subtract the columns' means"):
        pl.fit(X.assign(v0=X.v0 + 2000), y)


@pytest.mark.parametrize("p", [3, 40])
def test_rafterys_block_for_a_categorical_predictor(p):
    X, y = make_data(n=30, p=p)
    group = np.resize(list("abcdab"), 30)
    dummies = pd.get_dummies(group, drop_first=True, dtype=float)
    expanded = pd.concat([X, dummies], axis="columns")
    m, V, a, d = raftery(expanded, y)
    V[-3:, -3:] = 2.85**2 * np.linalg.inv(dummies.cov(ddof=0))
    assert_posterior(pl.fit(X.assign(group=group), y, lambda_=0.5), expanded, y, (m, V, a, d))


@pytest.mark.parametrize(("c", "centre"), [(None, None), (7.0, 0.0)])
def test_g_prior(c, centre):
    X, y = make_data()
    V = (c or len(y)) * np.linalg.inv(with_ones(X).T @ with_ones(X))
    m = np.r_[y.mean() if centre is None else centre, np.zeros(5)]
    fit = pl.fit(X, y, prior=pl.GPrior(c, intercept_mean=centre))
    assert_posterior(fit, X, y, (m, V, 0.72, 2.58))


@pytest.mark.parametrize("p", [4, 30])
@pytest.mark.parametrize("diagonal", [True, False])
def test_any_conjugate_prior(p, diagonal):
    X, y = make_data(n=20, p=p)
    m, spread = np.linspace(1, -0.2, p + 1), np.linspace(0.5, 3, p + 1)
    V = np.diag(spread) + (0 if diagonal else 0.3)
    fit = pl.fit(X, y, prior=pl.Conjugate(m, spread if diagonal else V, 2, 5), lambda_=0.3)
    assert_posterior(fit, X, y, (m, V, 2, 5))


def test_a_labelled_conjugate_prior_is_matched_by_name():
    X, y = make_data(p=2)
    names = ["v1", "(Intercept)", "v0"]
    V = pd.DataFrame(np.diag([3.0, 1, 2]), names, names)
    fit = pl.fit(X, y, prior=pl.Conjugate(pd.Series([0.3, 0.1, 0.2], names), V, 1, 1))
    assert_posterior(fit, X, y, (np.array([0.1, 0.2, 0.3]), np.diag([1.0, 2, 3]), 1, 1))


def test_a_flat_prior_gives_the_ordinary_lasso(bodyfat):
    X, y = bodyfat
    flat = pl.fit(X, y, prior=pl.Flat(), tol=1e-24)
    lasso = pl.fit(X, y, "lasso", tol=1e-24)
    np.testing.assert_allclose(flat.path, lasso.path, atol=1e-8)
    np.testing.assert_allclose(flat.cv, lasso.cv, rtol=1e-8)
    residual_squares = np.linalg.lstsq(with_ones(X), y)[1][0]
    assert flat.full_model.s2 == pytest.approx(residual_squares / (249 - 14 - 2))


@pytest.mark.parametrize("prior", [pl.Flat(), pl.GPrior(), pl.ChenIbrahim()])
def test_a_prior_that_does_not_exist_is_an_error(prior):
    X, y = make_data()
    with pytest.raises(pl.InputError, match=r"does not exist.*column 'copy'"):
        pl.fit(X.assign(copy=X.v0), y, prior=prior)
    with pytest.raises(pl.InputError, match=r"does not exist.*more rows \(20\)"):
        pl.fit(*make_data(n=20, p=25), prior=prior)


def test_columns_far_from_zero_cost_no_accuracy():
    """The paper's formulas in exact arithmetic, where doubles would lose every digit."""
    X, y = make_data(n=30, p=1)
    x = X.v0 + 1e9
    prior = pl.Conjugate([0, 0], [4, 2], 1, 1)
    fit = pl.fit(x, y, prior=prior, lambda_=0.1)
    xs, ys = list(map(Fraction, x)), list(map(Fraction, y))
    a, b, c = 30 + Fraction(1, 4), sum(xs), sum(v * v for v in xs) + Fraction(1, 2)
    slope = (a * sum(map(Fraction.__mul__, xs, ys)) - b * sum(ys)) / (a * c - b * b)
    exact = [float((sum(ys) - b * slope) / a + slope * v) for v in xs]
    np.testing.assert_allclose(fit.predictive_mean, exact, rtol=1e-7)


@pytest.mark.parametrize("method", ["plasso", "wplasso", "alasso", "lasso"])
def test_variance_pps_and_intervals(method):
    X, y = make_data(n=100)
    X, y, X_new, y_new = X[:70], y[:70], X[70:], y[70:]
    future = {"X_future": X_new[:20] * 1.5} if method.endswith("plasso") else {}
    fit = pl.fit(X, y, method, **future)
    beta, V_hat, s2 = papers_posterior(X, y, *raftery(X, y))

    def w(rows):
        return 1 + np.sum(with_ones(rows) @ V_hat * with_ones(rows), axis=1)

    points = future.get("X_future", X)
    gap = (with_ones(points) @ (beta - fit.coef)) ** 2
    sigma2 = {
        "plasso": np.mean(s2 * w(points) + gap),
        "wplasso": np.mean(s2 + gap / w(points)),
    }.get(method, np.mean((y - with_ones(X) @ fit.coef) ** 2))
    assert fit.sigma2 == pytest.approx(sigma2, rel=1e-8)
    spread = np.sqrt(sigma2 * (w(X_new) if method == "wplasso" else 1))
    law = stats.norm(with_ones(X_new) @ fit.coef, spread)
    pps = -law.logpdf(y_new).mean()
    assert fit.pps(X_new, y_new) == pytest.approx(pps, rel=1e-8)
    assert fit.pps(X_new, y_new, drop_constant=True) == pytest.approx(pps - np.log(2 * np.pi) / 2)
    predicted = fit.predict(X_new, interval=0.9)
    assert predicted.index.equals(X_new.index)
    np.testing.assert_allclose(predicted.T, [law.mean(), *law.interval(0.9)], rtol=1e-7)


@pytest.mark.parametrize("method", ["plasso", "wplasso", "alasso", "lasso"])
@pytest.mark.parametrize("p", [4, 50])
@pytest.mark.filterwarnings("ignore:No finite, unique maximum")
@pytest.mark.filterwarnings("ignore:With so many predictors")
def test_a_weight_counts_as_repeated_rows(method, p):
    X, y = make_data(n=16, p=p)
    counts = np.resize([1, 0, 2, 1], 16)
    rows = np.repeat(np.arange(16), counts)
    weighted = pl.fit(X, y, method, sample_weight=counts, lambda_=0.2, tol=1e-18)
    repeated = pl.fit(X.iloc[rows], y.iloc[rows], method, lambda_=0.2, tol=1e-18)
    np.testing.assert_allclose(weighted.coef, repeated.coef, atol=1e-6)
    assert weighted.sigma2 == pytest.approx(repeated.sigma2, rel=1e-6)


def test_a_gaussian_offset_shifts_y():
    X, y = make_data()
    offset = np.arange(80.0)
    shifted, plain = pl.fit(X, y + offset, "wplasso", offset=offset), pl.fit(X, y, "wplasso")
    np.testing.assert_allclose(shifted.coef, plain.coef, atol=1e-9)
    np.testing.assert_allclose(shifted.predict(X, offset=offset), plain.predict(X) + offset)


def test_only_the_published_wplasso_suffers_from_a_shift_of_y(bodyfat):
    X, y = bodyfat

    def error(as_published):
        fit = pl.fit(X, y + 1000, "wplasso", lambda_=0.13, as_published=as_published)
        return np.sqrt(np.mean((fit.predict(X) - y - 1000) ** 2))

    assert error(False) < 4 < 10 < error(True)
