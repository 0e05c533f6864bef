"""The Shrinkage prior: its formulas in numpy, and its freedom from units."""

import numpy as np
import pytest
from scipy.special import softmax
from sklearn.linear_model import lasso_path
from support import FAMILY_LINKS, make_data, with_ones

import plasso_r as pl

OPTIONS = {"prior": pl.Shrinkage(), "lambda_": 1e12, "lambdas": [1e12], "tol": 1e-14}


def lasso(z, y, lambdas):
    slopes = lasso_path(z - z.mean(axis=0), y - y.mean(), alphas=lambdas, tol=1e-12, max_iter=10**5)
    return np.vstack([y.mean() - z.mean(axis=0) @ slopes[1], slopes[1]])


@pytest.mark.parametrize("shape", [(60, 6), (25, 40)])
def test_the_gaussian_model_from_the_marginal_law_of_y(shape):
    (n, p), (X, y) = shape, map(np.asarray, make_data(n=shape[0], p=shape[1]))
    z, centred = (X - X.mean(axis=0)) / X.std(axis=0), y - y.mean()
    ratios = 10 ** (np.arange(-6, 17) / 2)
    laws = np.eye(n) + z @ z.T * ratios[:, None, None] / p
    duals = np.linalg.solve(laws, np.tile(centred, (23, 1))[..., None])[..., 0]
    evidence = -np.linalg.slogdet(laws)[1] / 2 - (n - 1) / 2 * np.log(duals @ centred)
    weights = softmax(evidence + np.log(ratios / (1 + ratios) ** 2))
    ridge = y.mean() + z @ z.T @ (weights * ratios / p @ duals)

    lambdas = np.abs(centred @ z).max() / n * (1e-2 if n < p else 1e-4) ** (np.arange(34) / 33)
    folds, squares = np.argsort(np.argsort(y)) % 5, 0
    for test in (folds == fold for fold in range(5)):
        errors = y[test, None] - with_ones(z[test]) @ lasso(z[~test], y[~test], lambdas)
        squares += (errors**2).sum(axis=0)
    sparse = with_ones(z) @ lasso(z, y, lambdas) @ softmax(-n / 2 * np.log(squares))

    fit = pl.fit(X, y, **OPTIONS)
    np.testing.assert_allclose(fit.predictive_mean, (ridge + sparse) / 2, atol=1e-4)
    assert fit.full_model.s2 == pytest.approx(weights @ duals @ centred / (n - 3))
    penalty = np.exp(weights @ np.log(p / ratios))
    leverage = np.diag(z @ np.linalg.solve(z.T @ z + penalty * np.eye(p), z.T))
    np.testing.assert_allclose(fit.full_model.w, 1 + 1 / n + leverage)


@pytest.mark.parametrize(("family", "link"), FAMILY_LINKS)
@pytest.mark.slow
def test_units_do_not_matter(family, link):
    X, y = make_data(family, n=50, p=3)
    scale = 1e5 if family in ("gaussian", "gamma") else 1
    shift = 7e5 * (family == "gaussian")
    options = OPTIONS | {"family": family, "link": link, "tol": 1e-11}
    fit = pl.fit(X, y, **options)
    other = pl.fit(X * [1e-4, -1, 1e6] + [0, 1e4, 0], y * scale + shift, **options)
    np.testing.assert_allclose(
        (other.predictive_mean - shift) / scale, fit.predictive_mean, rtol=1e-4
    )


def test_it_shrinks_noise_and_spares_signal():
    X, y = make_data("binomial", n=200, p=30)
    noise = pl.fit(X[::-1].to_numpy(), y.to_numpy(), family="binomial", **OPTIONS)
    assert (
        noise.predictive_mean.std()
        < 0.05
        < 0.15
        < pl.fit(X, y, family="binomial", **OPTIONS).predictive_mean.std()
    )


def test_each_fold_tunes_it_again():
    X, y = make_data()
    ids, options = np.arange(80) % 2, {"prior": pl.Shrinkage()}
    errors = []
    for test in (ids == 0, ids == 1):
        coef = pl.fit(X[~test], y[~test], lambda_=1, **options).full_model.coef
        errors.extend(y[test] - with_ones(X[test]) @ coef)
    assert pl.fit(X, y, folds=ids, **options).full_loss == pytest.approx(np.mean(np.square(errors)))


def test_edges():
    X, y = make_data("binomial", n=30, p=2)
    with pytest.warns(pl.PlassoWarning, match="constant"):
        fit = pl.fit(X.assign(same=1, copy=X["v0"]), X.index == 3, family="binomial", **OPTIONS)
    assert fit.full_model.coef["same"] == 0
    assert fit.predictive_mean.mean() == pytest.approx(1 / 30, rel=0.2)
    with pytest.raises(pl.InputError, match="no MCMC"):
        pl.fit(X, y, prior=pl.Shrinkage(), posterior="mcmc")
