"""The loop against separate fits to each fold, and what happens when a fold is awkward."""

import numpy as np
import pytest
from sklearn.model_selection import GroupKFold, KFold, TimeSeriesSplit
from support import make_data, with_ones

import plasso_r as pl


def fold_fits(X, y, fit, splits, **options):
    """Each fold at the fit's λ, which is converted where the fold's weights rescale otherwise."""
    for train, test in splits:
        fold_fit = pl.fit(X.iloc[train], y.iloc[train], fit.method, lambda_=1, tol=1e-16, **options)
        factor = 1.0
        if fit.method == "alasso":
            factor = fold_fit.penalty_weights.sum() / fit.penalty_weights.sum()
        yield fold_fit.at(lambda_=fit.lambda_ * factor), X.iloc[test], y.iloc[test]


@pytest.mark.parametrize("method", ["plasso", "wplasso", "alasso", "lasso"])
@pytest.mark.parametrize("loss", ["deviance", "pps"])
def test_each_fold_is_a_whole_new_fit_scored_on_observed_y(method, loss):
    X, y = make_data(n=83)
    options = {"X_future": X[X.v0 > 0]} if method == "plasso" else {}
    splitter = KFold(4, shuffle=True, random_state=0)
    fit = pl.fit(X, y, method, folds=splitter, loss=loss, tol=1e-16, **options)
    total, picked = 0, []
    for fold_fit, X_test, y_test in fold_fits(X, y, fit, splitter.split(X), **options):
        design, w = with_ones(X_test), 1
        if method == "wplasso":
            w = 1 + np.sum(design @ fold_fit.full_model.V.to_numpy() * design, axis=1)
        squares = np.sum((y_test - fold_fit.predict(X_test)) ** 2 / w)
        total += squares if loss == "deviance" else len(y_test) * fold_fit.pps(X_test, y_test)
        picked.append(fold_fit.coef[1:] != 0)
    assert fit.cv["mean"][fit.lambda_] == pytest.approx(total / 83, rel=1e-7)
    assert fit.stability.tolist() == np.mean(picked, axis=0).tolist()


@pytest.mark.parametrize("outlier", [0, 1e7])
def test_a_long_table_reuses_its_sums_without_changing_the_answer(outlier):
    X, y = make_data(n=2500, p=50)
    X.iloc[3, 7] += outlier
    fit = pl.fit(X, y, folds=KFold(3), lambdas=[0.02], tol=1e-16)
    folds = fold_fits(X, y, fit, KFold(3).split(X), lambdas=[2])
    total = sum(
        np.sum((y_test - fold_fit.predict(X_test)) ** 2) for fold_fit, X_test, y_test in folds
    )
    assert fit.cv["mean"].item() == pytest.approx(total / 2500, rel=1e-7)


def test_splits_need_not_be_a_partition():
    X, y = make_data()
    fit = pl.fit(X, y, folds=TimeSeriesSplit(3), tol=1e-16)
    folds = fold_fits(X, y, fit, TimeSeriesSplit(3).split(X))
    errors = np.concatenate(
        [y_test - fold_fit.predict(X_test) for fold_fit, X_test, y_test in folds]
    )
    assert fit.cv["mean"].min() == pytest.approx(np.mean(errors**2), rel=1e-7)
    assert fit.folds is None


def test_fold_ids_of_any_kind():
    X, y = make_data()
    groups = np.resize(list("abcd"), 80)
    by_id = pl.fit(X, y, folds=groups)
    by_pairs = pl.fit(X, y, folds=GroupKFold(4).split(X, y, groups))
    np.testing.assert_allclose(by_id.cv, by_pairs.cv)
    assert by_id.folds.tolist() == [1, 2, 3, 4] * 20
    with pytest.raises(pl.InputError, match="groups"):
        pl.fit(X, y, folds=GroupKFold(4))
    with pytest.raises(pl.InputError, match="Fold 1 tests on rows that it also trains on"):
        pl.fit(X, y, folds=[([0, 1, 2], [2, 3]), ([4, 5], [6])])


def test_rules(bodyfat):
    cv = pl.fit(*bodyfat).cv
    best = cv["mean"].idxmin()
    assert best > cv.index[-1]
    for rule, errors in (("1se", 1), ("1sd", 5**0.5)):
        limit = cv["mean"][best] + errors * cv["se"][best]
        assert pl.fit(*bodyfat, rule=rule).lambda_ == cv.index[cv["mean"] <= limit].max() > best


def test_a_constant_column_gets_zero_and_one_warning():
    X, y = make_data()
    with pytest.warns(pl.PlassoWarning, match="column 'same'") as raised:
        fit = pl.fit(X.assign(same=0.1), y)
    assert len(raised) == 1
    assert raised[0].filename == __file__
    assert fit.coef["same"] == 0
    assert fit.coef.drop("same").equals(pl.fit(X, y).coef)
    with pytest.warns(pl.PlassoWarning, match="columns 'v0', 'v1'"):
        assert pl.fit(X[["v0", "v1"]] * 0, y).coef.tolist() == pytest.approx(
            [y.mean(), 0, 0], abs=1e-9
        )


@pytest.mark.parametrize("prior", [pl.Raftery(), pl.GPrior(), pl.Flat(), pl.Gelman()])
def test_a_column_or_baseline_level_that_one_fold_lacks(prior):
    X, y = make_data()
    X = X.assign(rare=X.index == 7, group=["a", *np.resize(["b", "c"], 79)])
    with pytest.warns(pl.PlassoWarning, match=r"fold \d: .*column 'rare'") as raised:
        fit = pl.fit(X, y, prior=prior)
    assert len(raised) == 1
    assert np.isfinite(fit.cv.to_numpy()).all()


@pytest.mark.parametrize("method", ["plasso", "wplasso", "alasso", "lasso"])
def test_y_constant_in_a_training_fold_gives_its_intercept(method):
    X, y = make_data(n=20, p=2)
    y[:10] = 4.0
    folds = [(np.arange(10), np.arange(10, 15)), (np.arange(10), np.arange(15, 20))]
    expected = np.mean((y[10:] - 4) ** 2) / (1.1 if method == "wplasso" else 1)
    np.testing.assert_allclose(pl.fit(X, y, method, folds=folds).cv["mean"], expected)


@pytest.mark.parametrize(("family", "link"), [("gaussian", None), ("binomial", "probit")])
def test_no_convergence(family, link):
    X, y = make_data(family)
    options = {"method": "lasso", "family": family, "link": link, "tol": 1e-14}
    with pytest.raises(pl.ConvergenceError, match=r"lambda = 0\.001"):
        pl.fit(X, y, lambda_=0.001, max_iter=5, **options)
    with pytest.warns(pl.ConvergenceWarning, match="the path is short"):
        fit = pl.fit(X, y, lambda_=10, max_iter=8, **options)
    assert 0 < len(fit.path) < 100


def test_a_short_path_in_a_fold_shortens_the_curve(bodyfat):
    with pytest.warns(pl.ConvergenceWarning) as raised:
        fit = pl.fit(*bodyfat, max_iter=300, rule="1sd")
    assert any("not converge in every fold" in str(warning.message) for warning in raised)
    assert fit.cv["mean"].equals(pl.fit(*bodyfat).cv["mean"].iloc[: len(fit.cv)])


def test_compare_scores_held_out_rows_on_shared_splits():
    X, y = make_data()
    table = pl.compare(X, y, splits=KFold(4), prior=pl.GPrior())
    assert table.index.tolist() == ["plasso", "wplasso", "alasso", "lasso"]
    scores, sizes = [], []
    for train, test in KFold(4).split(X):
        fit = pl.fit(X.iloc[train], y.iloc[train], prior=pl.GPrior())
        squares = (y.iloc[test] - fit.predict(X.iloc[test])) ** 2
        scores += list((np.log(2 * np.pi * fit.sigma2) + squares / fit.sigma2) / 2)
        sizes.append(len(fit.selected))
    expected = [np.mean(scores), np.std(scores, ddof=1) / 80**0.5, np.mean(sizes)]
    assert table.loc["plasso", ["pps", "se", "size"]].tolist() == pytest.approx(expected)
    assert table["behind_best"].min() == 0
    binary = pl.compare(*make_data("binomial"), family="binomial", lambda_=0.02, splits=2)
    assert binary.index.tolist() == ["plasso", "alasso", "lasso"]
    with pytest.raises(pl.InputError, match="prior has no meaning"):
        pl.compare(X, y, ["lasso"], prior=pl.Flat())
