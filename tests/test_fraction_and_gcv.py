"""The grid of fractions against scikit-learn's exact path, and GCV against its formula."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import lars_path
from support import make_data, quietly, with_ones

import plasso_r as pl

GRID = np.arange(100) / 99


def exact(X, y, fractions=GRID, weights=None, scale=None):
    """The λ and the coefficients at each fraction, by LARS."""
    X, y = np.asarray(X), np.asarray(y)
    weights = np.ones(len(y)) if weights is None else weights / weights.mean()
    x_mean, y_mean = weights @ X / len(y), weights @ y / len(y)
    scale = np.sqrt(weights @ (X - x_mean) ** 2 / len(y)) * (1 if scale is None else scale)
    root = np.sqrt(weights)
    # lars_path stops at a fixed small λ, so y is magnified.
    z, response = (X - x_mean) / scale * root[:, None], 1e4 * (y - y_mean) * root
    knots, _, slopes = lars_path(z, response, method="lasso", max_iter=5000)
    norms = np.abs(slopes).sum(axis=0) / np.abs(slopes[:, -1]).sum()
    slopes = np.column_stack([np.interp(fractions, norms, row) for row in slopes]) / 1e4
    slopes = np.where(np.abs(slopes) < 1e-13, 0, slopes) / scale
    coef = np.column_stack([y_mean - slopes @ x_mean, slopes])
    return np.interp(fractions, norms, knots) / 1e4, coef


def gcv(mean_squares, coef, n):
    d = (coef[:, 1:] != 0).sum(axis=1) + 1
    return np.where(d < n, mean_squares / np.maximum(1 - d / n, 1e-9) ** 2, np.inf)


@given(n=st.integers(12, 60), p=st.integers(1, 70), seed=st.integers(0, 999), weigh=st.booleans())
@pytest.mark.slow
def test_fractions_are_those_of_the_exact_path(n, p, seed, weigh):
    X, y = make_data(n=n, p=p, seed=seed)
    weights = np.random.default_rng(seed).integers(1, 5, n) if weigh else None
    with quietly():
        fit = pl.fit(X, y, "lasso", grid="fraction", tuning="gcv", sample_weight=weights)
    lambdas, coef = exact(X, y, weights=weights)
    np.testing.assert_allclose(fit.gcv.index, lambdas, rtol=1e-6, atol=1e-8)
    np.testing.assert_array_equal(fit.gcv["fraction"], GRID)
    squares = np.average((y.to_numpy() - coef @ with_ones(X).T) ** 2, axis=1, weights=weights)
    expected = gcv(squares, coef, n if weights is None else weights.sum())
    np.testing.assert_allclose(fit.gcv["gcv"][:-1], expected[:-1], rtol=1e-5)
    assert fit.lambda_ == fit.gcv["gcv"].idxmin()


@pytest.mark.parametrize("shape", [(80, 8), (30, 60)])
def test_glmnet_gives_the_exact_coefficients(shape):
    X, y = make_data(n=shape[0], p=shape[1])
    X -= X.mean()
    fractions = np.linspace(0, 0.8, 9)
    fit = pl.fit(X, y, grid="fraction", fractions=fractions[::-1], tuning="gcv", tol=1e-16)
    np.testing.assert_allclose(fit.path, exact(X, fit.predictive_mean, fractions)[1], atol=2e-4)
    moved = fit.at(fraction=0.333)
    expected = exact(X, fit.predictive_mean, [0.333])[1][0]
    np.testing.assert_allclose(moved.coef, expected, atol=2e-4)
    assert moved.fraction == moved.fractions[moved.lambda_] == 0.333
    assert fit.at(lambda_=moved.lambda_).fraction == pytest.approx(0.333)
    assert len(fit.at(size=3).selected) == 3


def test_penalty_weights_offsets_and_copies_of_a_column():
    X, y = make_data(p=6)
    X["copy"] = X["v1"]
    offset = np.cos(np.arange(len(y)))
    weights = [0, 1, 3, np.inf, 0.5, 1, 1]
    options = {"penalty_weights": weights, "offset": offset, "tol": 1e-16}
    with quietly():
        fit = pl.fit(X, y, "lasso", grid="fraction", tuning="gcv", **options)
    scale = fit.penalty_weights.replace(np.inf, 0)
    norms = fit.path.iloc[:, 1:].abs() @ scale
    np.testing.assert_allclose(norms / norms.iloc[-1], GRID, atol=1e-5)
    residuals = (y - offset).to_numpy() - fit.path.to_numpy() @ with_ones(X).T
    spare = 1 - (fit.gcv["nonzero"] + 1) / len(y)
    np.testing.assert_allclose(fit.gcv["gcv"], (residuals**2).mean(axis=1) / spare**2, rtol=1e-5)


def test_fractions_at_other_design_points():
    (X, y), future = make_data(), make_data(n=30, seed=1)[0]
    fit = pl.fit(X, y, grid="fraction", X_future=future, tol=1e-16)
    np.testing.assert_allclose(fit.path, exact(future, fit.predictive_mean)[1], atol=1e-4)


def test_each_fold_has_its_own_fractions():
    X, y = make_data()
    ids = np.arange(len(y)) % 4
    fit = pl.fit(X, y, "lasso", grid="fraction", folds=ids)
    losses = [
        (y[ids == k].to_numpy() - exact(X[ids != k], y[ids != k])[1] @ with_ones(X[ids == k]).T)
        for k in range(4)
    ]
    np.testing.assert_allclose(fit.cv["mean"], (np.hstack(losses) ** 2).mean(axis=1), rtol=1e-7)
    assert fit.fraction == fit.cv["fraction"][fit.cv["mean"].idxmin()]


@pytest.mark.parametrize("method", ["plasso", "wplasso", "alasso"])
def test_gcv_on_the_grid_of_lambdas(method):
    X, y = make_data()
    fit = pl.fit(X, y, method, tuning="gcv")
    path = fit.path.to_numpy()
    w = fit.full_model.w.to_numpy() if method == "wplasso" else 1
    squares = ((y.to_numpy() - path @ with_ones(X).T) ** 2 / w).mean(axis=1)
    np.testing.assert_allclose(fit.gcv["gcv"], gcv(squares, path, len(y)), rtol=1e-10)
    assert fit.lambda_ == fit.gcv["gcv"].idxmin()
    assert fit.cv is None
    assert fit.fractions is None


def test_wplasso_as_published_scores_its_row_scaled_problem():
    X, y = make_data()
    fit = pl.fit(X, y, "wplasso", as_published=True, tuning="gcv", grid="fraction", tol=1e-16)
    root_w, means = np.sqrt(fit.full_model.w), fit.predictive_mean
    scaled = X.div(root_w, axis=0)
    coef = exact(scaled, means / root_w)[1]
    left = (((means / root_w).to_numpy() - coef @ with_ones(scaled).T) ** 2).mean(axis=1)
    expected = gcv(((y - means) ** 2).mean() + left, coef, len(y))
    np.testing.assert_allclose(fit.gcv["gcv"], expected, rtol=1e-7)
    assert fit.sigma2 == pytest.approx(fit.full_model.s2 + left[expected.argmin()], rel=1e-5)
    assert fit.at(lambda_=fit.lambda_).sigma2 == fit.sigma2


def test_whole_weights_count_as_rows():
    X, y = make_data(n=30)
    counts = np.arange(30) % 3
    options = {"grid": "fraction", "tuning": "gcv"}
    repeated = X.index.repeat(counts)
    expected = pl.fit(X.loc[repeated].to_numpy(), y[repeated].to_numpy(), **options)
    np.testing.assert_allclose(pl.fit(X, y, sample_weight=counts, **options).gcv, expected.gcv)


def test_a_fixed_penalty_has_its_fraction():
    X, y = make_data()
    end = pl.fit(X, y, lambda_=0, tol=1e-16).tau
    assert pl.fit(X, y, grid="fraction", tau=end / 4, tol=1e-16).fraction == pytest.approx(0.25)


def test_where_nothing_can_enter_there_is_one_model():
    X, y = make_data()
    for tuning in ("cv", "gcv"):
        fit = pl.fit(X, y, grid="fraction", tuning=tuning, penalty_weights=[np.inf] * 5)
        assert (fit.fraction, fit.selected, len(fit.path)) == (0, [], 1)


def test_warnings():
    X, y = make_data(n=40, p=35)
    with pytest.warns(pl.PlassoWarning, match="fraction is unsafe.*32 to 40.*35"):
        pl.fit(X, y, "lasso", grid="fraction")
    X, y = make_data(n=30, p=60)
    wide = pl.fit(X, y, "lasso", grid="fraction", fractions=[0, 0.1], tuning="gcv")
    with (
        pytest.warns(pl.PlassoWarning, match="not estimable"),
        pytest.warns(pl.ConvergenceWarning, match="not the exact path's at the fraction 1"),
    ):
        wide.at(fraction=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tuning": "gcv", "family": "poisson"}, "tuning has no meaning for the poisson"),
        ({"grid": "fraction", "family": "poisson"}, "grid has no meaning for the poisson"),
        ({"tuning": "gcv", "rule": "1se"}, "rule has no meaning with tuning"),
        ({"tuning": "gcv", "refit": True}, "refit has no meaning with tuning"),
        ({"tuning": "gcv", "X_future": make_data()[0]}, "X_future has no meaning with tuning"),
        ({"tuning": "gcv", "lambda_": 1}, "tuning has no meaning when lambda_"),
        ({"tuning": "gcv", "method": "lasso", "sample_weight": [0.01] * 80}, "normalize_weights"),
        ({"grid": "fraction", "lambdas": [1]}, "lambdas has no meaning"),
        ({"grid": "fraction", "fractions": [0.5, 2]}, "between 0 and 1"),
        ({"fractions": [0.5]}, "fractions has no meaning"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(pl.InputError, match=message):
        pl.fit(*make_data("poisson"), **options)
