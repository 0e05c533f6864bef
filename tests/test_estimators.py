"""The scikit-learn estimators."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks
from support import make_data

import plasso_r as pl
from plasso_r.estimators import PredictiveLassoClassifier, PredictiveLassoRegressor


def expected_failures(estimator):
    reason = (
        "Repeating rows changes the random folds, and so λ. At a fixed λ, weights do equal "
        "repeated rows: see test_a_weight_counts_as_repeated_rows."
    )
    return {
        f"check_sample_weight_equivalence_on_{kind}_data": reason for kind in ("dense", "sparse")
    }


@parametrize_with_checks(
    [PredictiveLassoRegressor(), PredictiveLassoClassifier()],
    expected_failed_checks=expected_failures,
    xfail_strict=True,
)
# The checks' toy data have constant columns and are separated, and we warn of both.
@pytest.mark.filterwarnings("ignore::plasso_r.PlassoWarning")
@pytest.mark.slow
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_the_regressor_is_pl_fit():
    X, y = make_data("poisson")
    X["group"] = np.resize(list("abc"), 80)
    model = PredictiveLassoRegressor(family="poisson", rule="1se").fit(X, y)
    fit = pl.fit(X, y, family="poisson", rule="1se")
    assert model.fit_.coef.equals(fit.coef)
    for copy in (model, pickle.loads(pickle.dumps(model)), clone(model).fit(X, y)):
        assert copy.predict(X).tolist() == fit.predict(X).tolist()
    for reversed_y in (y[::-1], y[::-1].to_frame()):
        with pytest.raises(pl.InputError, match="different indexes"):
            model.fit(X, reversed_y)


@pytest.mark.parametrize("link", ["logit", "cloglog"])
@pytest.mark.slow
def test_the_classifiers_answers_agree(link):
    X, y = make_data("binomial")
    labels = y.map({0: "b", 1: "a"}).astype("category").cat.reorder_categories(["b", "a"])
    model = PredictiveLassoClassifier(link=link, alpha=0.01).fit(X, labels)
    fit = pl.fit(X, labels == "b", family="binomial", link=link, lambda_=0.01)
    assert model.predict_proba(X)[:, 1].tolist() == fit.predict(X).tolist()
    assert model.predict(X).tolist() == np.where(fit.predict(X) > 0.5, "b", "a").tolist()


def test_select_from_model_keeps_what_the_fit_selected(bodyfat):
    X, y = bodyfat
    pipeline = make_pipeline(SelectFromModel(PredictiveLassoRegressor()), LinearRegression())
    assert pipeline.fit(X, y)[0].get_feature_names_out().tolist() == pl.fit(X, y).selected


def test_select_from_model_takes_a_categorical_column_whole():
    X, y = make_data()
    X.insert(0, "group", np.resize(list("abcd"), 80))
    selector = SelectFromModel(PredictiveLassoRegressor(alpha=0.3)).fit(X, y + 3 * (X.group == "c"))
    kept = {name.partition("[")[0] for name in selector.estimator_.fit_.selected}
    assert set(selector.get_feature_names_out()) == kept > {"group"}


@pytest.mark.slow
def test_searching_and_scoring_in_two_processes():
    X, y = make_data()
    pipeline = make_pipeline(StandardScaler(), PredictiveLassoRegressor())
    grid = {
        "predictivelassoregressor__alpha": [0.01, 5],
        "predictivelassoregressor__prior": [None, pl.GPrior()],
    }
    search = GridSearchCV(pipeline, grid, n_jobs=2, error_score="raise").fit(X, y)
    assert search.best_params_["predictivelassoregressor__alpha"] == 0.01
    X, y = make_data("binomial")
    parallel, serial = (
        cross_val_score(PredictiveLassoClassifier(), X, y, scoring="neg_log_loss", cv=3, n_jobs=n)
        for n in (2, 1)
    )
    np.testing.assert_allclose(parallel, serial, rtol=1e-9)
