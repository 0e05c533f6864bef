"""The user's own full model."""

import numpy as np
import pytest
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.linear_model import BayesianRidge, LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from support import make_data, with_ones

import plasso_r as pl


def test_least_squares_as_estimator_equals_the_flat_prior():
    X, y = make_data()
    X["group"] = np.resize(list("abc"), 80)
    encoder = make_column_transformer((OneHotEncoder(), ["group"]), remainder="passthrough")
    expected = pl.fit(X, y, prior=pl.Flat(), X_future=X[:30])
    for estimator in (LinearRegression(), make_pipeline(encoder, LinearRegression())):
        fit = pl.fit(X, y, reference=estimator, X_future=X[:30].iloc[:, ::-1])
        np.testing.assert_allclose(fit.cv, expected.cv, rtol=1e-6)
        np.testing.assert_allclose(fit.coef, expected.coef, atol=1e-7)
        assert fit.full_loss == pytest.approx(expected.full_loss)
        assert not hasattr(estimator, "n_features_in_")
        assert fit.sigma2 == pytest.approx(np.mean((y - fit.predict(X)) ** 2))


def test_a_function_with_variances_can_be_the_whole_of_wplasso():
    X, y = make_data()
    seen = []

    def raftery(X_train, y_train, X_new):
        seen.append(X_train.index)
        full = pl.fit(X_train, y_train, X_future=X_new, lambda_=1)
        X_train.iloc[:] = 0
        return full.predictive_mean, full.full_model.s2 * full.full_model.w

    fit, expected = pl.fit(X, y, "wplasso", reference=raftery), pl.fit(X, y, "wplasso")
    assert [X.index.difference(rows).tolist() for rows in seen[1:]] == [
        X.index[fit.folds == fold].tolist() for fold in range(1, 6)
    ]
    np.testing.assert_allclose(fit.path, expected.path, atol=1e-8)
    variance = expected.full_model.s2 * expected.full_model.w
    same = fit.at(lambda_=expected.lambda_)
    assert same.pps(X, y, variance=variance) == pytest.approx(expected.pps(X, y), rel=1e-5)
    with pytest.raises(pl.InputError, match="Pass variance"):
        fit.pps(X, y)


def test_forests_and_an_estimator_with_variances():
    X, y = make_data("binomial")
    forest = RandomForestClassifier(10, random_state=0)
    fit = pl.fit(X, y.map({0: "b", 1: "a"}), family="binomial", event="a", reference=forest)
    assert fit.predictive_mean.tolist() == forest.fit(X, y).predict_proba(X)[:, 1].tolist()
    X, y = (part.to_numpy() for part in make_data())
    weights, forest = np.resize([1, 4], 80), RandomForestRegressor(10, random_state=0)
    fit = pl.fit(X, y, reference=forest, sample_weight=weights)
    assert fit.predictive_mean.tolist() == forest.fit(X, y, weights).predict(X).tolist()
    full = pl.fit(X, y, "wplasso", reference=BayesianRidge()).full_model
    sds = BayesianRidge().fit(X, y).predict(X, return_std=True)[1]
    np.testing.assert_allclose(full.s2 * full.w, sds**2)


def test_fixed_means_or_draws_need_a_fixed_penalty():
    X, y = make_data()
    draws = np.random.default_rng(0).normal(with_ones(X)[:, 1], size=(2, 30, 80))
    means = draws.reshape(60, 80).mean(axis=0)
    expected = pl.fit(X, means, "lasso", lambda_=0.1).coef
    for reference in (means, list(means), draws, draws.reshape(60, 80), (draws, 1.0)):
        assert pl.fit(X, y, reference=reference, lambda_=0.1).coef.equals(expected)
    with pytest.raises(pl.InputError, match=r"would leak.*lambda_ or tau"):
        pl.fit(X, y, reference=means)


def test_the_users_exception_reaches_them_as_itself():
    mine = ZeroDivisionError("mine")

    def failing(X_train, y_train, X_new):
        if len(X_train) < 80:
            raise mine
        return np.zeros(len(X_new))

    with pytest.raises(ZeroDivisionError) as raised:
        pl.fit(*make_data(), reference=failing)
    assert raised.value is mine


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": lambda X, y, new: np.ones(3)}, "3 values, but X_new has 80 rows"),
        ({"reference": lambda X, y, new: new.v0 * np.nan}, "missing value"),
        ({"reference": lambda X, y, new: new.v0[::-1]}, "different indexes"),
        ({"reference": lambda X, y, new: new.v0, "family": "poisson"}, "no such mean"),
        ({"reference": lambda X, y, new: (new.v0, new.v0)}, "variance must be positive"),
        ({"reference": LinearRegression(), "method": "wplasso"}, "needs predictive variances"),
        ({"reference": LinearRegression(), "offset": np.ones(80)}, "cannot see offset"),
        ({"reference": LinearRegression}, "an estimator instance"),
        ({"reference": RandomForestClassifier()}, "needs family='binomial'"),
        ({"reference": np.ones((80, 7)), "lambda_": 1}, "one column for each of the 80"),
    ],
)
def test_bad_references(options, message):
    with pytest.raises(pl.InputError, match=message):
        pl.fit(*make_data("poisson"), **options)
