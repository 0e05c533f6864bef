"""The refit and the ranking, against R's glm and least squares in numpy."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import kl_div
from sklearn.linear_model import lars_path
from support import FAMILY_LINKS, in_r, make_data, quietly, with_ones

import plasso_r as pl


def least_squares(X, y, chosen):
    coef = np.zeros(X.shape[1] + 1)
    kept = np.r_[True, chosen]
    coef[kept] = np.linalg.lstsq(with_ones(X)[:, kept], y)[0]
    return coef


@pytest.mark.parametrize("method", ["plasso", "alasso"])
@pytest.mark.parametrize(("family", "link"), FAMILY_LINKS)
@pytest.mark.slow
def test_each_model_is_the_glm_of_the_columns_that_the_lasso_chose(family, link, method):
    X, y = make_data(family, n=120)
    weights, offset = 1 + np.arange(120) % 3, np.arange(120) % 2 / 20
    options = {"link": link, "sample_weight": weights, "offset": offset, "lambda_": 0.02}
    lasso, fit = (pl.fit(X, y, method, family, refit=refit, **options) for refit in (False, True))
    pd.testing.assert_frame_equal(fit.path != 0, lasso.path != 0)
    assert (fit.tau, fit.refit, lasso.refit) == (lasso.tau, True, False)
    maker = {"gaussian": "gaussian", "gamma": "Gamma"}.get(family, f"quasi{family}")
    for _, coef in fit.path.drop_duplicates().iterrows():
        expected = in_r(
            f"unname(glm.fit(x, y, w, offset = o, family = {maker}('{link}'),"
            "control = list(epsilon = 1e-15, maxit = 200))$coefficients)",
            **{
                "x": with_ones(X)[:, coef != 0],
                "y": fit.predictive_mean,
                "w": weights,
                "o": offset,
            },
        )
        np.testing.assert_allclose(coef[coef != 0], expected, rtol=1e-5, atol=1e-7)


def test_cross_validation_and_the_variance_follow_the_refits():
    X, y = make_data(p=8)
    ids = np.arange(len(y)) % 4
    fit = pl.fit(X, y, folds=ids, refit=True)
    errors = []
    for k in range(4):
        train, lambdas = ids != k, fit.path.index
        fold = pl.fit(X[train], y[train], lambdas=lambdas, lambda_=lambdas[0])
        chosen = fold.path.to_numpy()[:, 1:] != 0
        refits = np.array(
            [least_squares(X[train], fold.predictive_mean, columns) for columns in chosen]
        )
        errors.append(y[~train].to_numpy() - refits @ with_ones(X[~train]).T)
    np.testing.assert_allclose(fit.cv["mean"], (np.hstack(errors) ** 2).mean(axis=1))
    for model in (fit, fit.at(size=2), fit.at(lambda_=0.1234)):
        expected = least_squares(X, fit.predictive_mean, model.coef.to_numpy()[1:] != 0)
        np.testing.assert_allclose(model.coef, expected)
        gaps = (fit.predictive_mean - model.predict(X)) ** 2
        assert model.sigma2 == pytest.approx((fit.full_model.s2 * fit.full_model.w + gaps).mean())


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_a_row_of_the_tradeoff_is_the_loss_of_each_folds_own_model_of_that_size(family):
    X, y = make_data(family, p=6)
    ids, weights, offset = np.arange(80) % 4, 1.0 + np.arange(80) % 3, np.arange(80) % 5 / 10
    options = {"family": family, "refit": True}
    fit = pl.fit(X, y, folds=ids, sample_weight=weights, offset=offset, **options)
    losses = np.zeros((80, 7))
    for train in (ids != k for k in range(4)):
        rows = {"sample_weight": weights[train], "offset": offset[train]}
        fold = pl.fit(X[train], y[train], lambda_=0, **rows, **options)
        for size in range(7):
            mu = fold.at(size=size).predict(X[~train], offset=offset[~train])
            held_out = y[~train]
            squares = (held_out - mu) ** 2
            losses[~train, size] = squares if family == "gaussian" else 2 * kl_div(held_out, mu)
    assert list(fit.tradeoff.index) == list(range(7))
    np.testing.assert_allclose(fit.tradeoff["mean"], weights @ losses / weights.sum(), rtol=1e-6)


def test_every_size_has_a_row_and_a_model_on_a_coarse_grid(bodyfat):
    X, y = bodyfat
    fit = pl.fit(X, y, refit=True, lambdas=[7, 0.7, 0.07, 0.001])
    assert fit.tradeoff["mean"][0] == pytest.approx(y.var(), rel=0.02)
    sizes = [len(fit.at(lambda_=lambda_).selected) for lambda_ in fit.tradeoff["lambda"]]
    assert sizes == list(fit.tradeoff.index) == list(range(14))


def test_a_refit_can_part_predictors_that_enter_together():
    X = pd.DataFrame({"a": np.resize([0, 1], 40), "b": np.resize([0, 0, 1, 1], 40)})
    y = X["a"] + X["b"] + np.repeat(np.arange(10), 4) / 8
    fit = pl.fit(X, y, "lasso", refit=True)
    assert list(fit.tradeoff.index) == [0, 1, 2]
    assert sorted(fit.at(size=1).coef[1:]) == pytest.approx([0, 1])


@pytest.mark.parametrize("refit", [False, True])
def test_a_model_that_is_all_but_the_full_one_is_close_enough(refit):
    X, y = make_data(n=50, p=1)
    assert {pl.fit(X, y, refit=refit, seed=seed).suggest_size() for seed in range(20)} == {1}


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_only_the_free_columns_are_in_at_the_largest_lambda(bodyfat, family):
    X, y = bodyfat[0], bodyfat[1] if family == "gaussian" else bodyfat[1] > 20
    for name in X:
        path = pl.fit(X, y, family=family, penalty_weights={name: 0}, lambda_=1e-3).path
        assert list(X.columns[path.iloc[0, 1:] != 0]) == [name]


def test_wplasso_refits_with_its_weights():
    X, y = make_data()
    fit = pl.fit(X, y, "wplasso", refit=True, grid="fraction").at(size=2)
    weighted = (fit.predictive_mean - fit.predict(X)) / fit.full_model.w
    np.testing.assert_allclose(weighted @ with_ones(X[fit.selected]), 0, atol=1e-9)


def test_a_collinear_column_is_left_out():
    X, y = make_data()
    X["sum"] = X["v0"] + X["v1"]
    with pytest.warns(pl.PlassoWarning, match="'v0', 'v1', 'sum'.*not estimable"):
        fit = pl.fit(X, y, "lasso", refit=True, lambda_=0)
    assert len(fit.selected) == 5
    np.testing.assert_allclose(fit.predict(X), with_ones(X) @ least_squares(X, y, [True] * 6))


def test_the_path_ends_where_there_are_too_many_columns():
    X, y = make_data(n=20, p=60)
    lambdas = np.geomspace(2, 1e-4, 50)
    fit = pl.fit(X, y, "lasso", refit=True, lambdas=lambdas)
    assert len(fit.path) < 50
    assert (fit.path != 0).sum(axis=1).max() < 20
    with pytest.raises(pl.InputError, match="too many for 20 rows"):
        fit.at(lambda_=1e-4)


def test_separation_ends_a_refit_to_y_but_not_one_to_the_means():
    X = make_data()[0]
    y = X["v0"] + X["v2"] / 0.3 > -2 / 0.3
    with pytest.raises(pl.InputError, match=r"'v0'.*no unpenalised fit: the data are separated"):
        pl.fit(X, y, "lasso", "binomial", refit=True, lambda_=0.01)
    with pytest.warns(pl.PlassoWarning, match="last one that exists"):
        assert len(pl.fit(X, y, "lasso", "binomial", refit=True).selected) == 1
    with quietly():
        assert {"v0", "v2"} <= set(pl.fit(X, y, family="binomial", refit=True).selected)


def test_the_ranking_is_the_order_of_entry_and_the_folds_vote_on_it():
    X, y = make_data(p=8, seed=3)
    ids = np.arange(len(y)) % 4

    def order(X, y):
        z = ((X - X.mean()) / X.std()).to_numpy()
        slopes = lars_path(z, (y - y.mean()).to_numpy(), method="lasso")[2]
        return list(X.columns[np.argsort((slopes != 0).argmax(axis=1))])

    ranking = pl.fit(X, y, "lasso", folds=ids, lambdas=np.geomspace(3, 1e-5, 3000)).ranking
    assert list(ranking.index) == order(X, y)
    folds = [order(X[ids != k], y[ids != k]) for k in range(4)]
    votes = [np.mean([name in f[:k] for f in folds]) for name, k in ranking["rank"].items()]
    assert list(ranking["agreement"]) == votes
    assert min(votes) < 1
    assert list(pl.fit(X, y, lambda_=0.1).ranking) == ["rank", "lambda"]
    assert pl.fit(X, y, lambdas=[50, 40]).ranking.empty
