"""Curves of the columns that real tables have: heaped, mostly zero, or in clusters."""

import numpy as np
import pandas as pd
import pytest
from support import normal_table, quietly

import plasso_r as pl

QUICK = {"max_size": 3, "folds": 3}


@pytest.mark.parametrize("error", [0.01, 1e-15])
@pytest.mark.parametrize("settings", [[10, 20, 30], [10, 30], [1, 2, 30, 31]])
def test_between_its_settings_a_curve_stays_near_them(settings, error):
    rng = np.random.default_rng(0)
    exact = rng.choice(settings, 300)
    X = pd.DataFrame({"setting": exact * (1 + error * rng.normal(size=300) / 10)})
    y = np.cos(exact) + rng.normal(size=300) / 2
    model = pl.select(X, y, curves=True, folds=2).at(size=1)
    predicted = model.predict({"setting": np.linspace(min(settings), max(settings), 50)})
    assert predicted.abs().max() < 2.5
    if len(settings) < 4:
        at_settings = model.predict({"setting": settings})
        np.testing.assert_allclose(at_settings, np.cos(settings), atol=0.15)


def test_a_column_that_is_mostly_zero_gets_its_knots_where_its_values_are():
    X, rng = normal_table(600, ["drinks", "z"])
    X["drinks"] = np.where(rng.random(600) < 0.8, 0, np.exp(2 + X["drinks"])).round(1)
    y = np.log1p(X["drinks"]) + X["z"] + rng.normal(size=600) / 2
    model = pl.select(X, y, curves=True, folds=2).at(size=2)
    drinks = np.array([0, 1, 4, 8, 25])
    np.testing.assert_allclose(
        model.predict({"drinks": drinks, "z": 0 * drinks}), np.log1p(drinks), atol=0.25
    )
    low, high, effect = model.summary().loc["drinks", ["q1", "q3", "effect"]]
    assert (low, high) == (0, pytest.approx(X["drinks"][X["drinks"] > 0].median(), abs=0.1))
    assert effect == pytest.approx(np.log1p(high), abs=0.15)
    assert "its commonest value" in str(model) and "quartile" not in str(model)


def test_a_valley_with_straight_sides_goes_on_as_it_should():
    """Heating below 15 degrees, and cooling above 20."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"temp": rng.uniform(-5, 30, 400)})
    y = 40 + 4 * (15 - X["temp"]).clip(0) + 3 * (X["temp"] - 20).clip(0) + 2 * rng.normal(size=400)
    model = pl.select(X, y, curves=True, folds=2).at(size=1)
    np.testing.assert_allclose(model.predict({"temp": [30, 35, 38]}), [70, 85, 94], rtol=0.03)


def test_a_model_speaks_only_of_the_range_of_its_design_points():
    X, rng = normal_table(600, ["age", "b", "c", "d"])
    X["age"] = rng.uniform(20, 80, 600)
    y = (X["age"] - 50) ** 2 / 100 + X["b"] + X["c"] + rng.normal(size=600)
    with pytest.warns(pl.PlassoWarning, match="too little of the range of column 'age'"):
        selection = pl.select(X, y, curves=True, X_future=X[X["age"] > 45], **QUICK)
        model = selection.at(size=2)
    low, high, effect = model.summary().loc["age", ["q1", "q3", "effect"]]
    assert low > 50 and effect == pytest.approx(((high - 50) ** 2 - (low - 50) ** 2) / 100, abs=0.7)
    with pytest.warns(pl.PlassoWarning, match="'age' is 25 in row 2, far outside the 45"):
        predicted = model.predict(X[:3].assign(age=[45, 40, 25], b=0, c=0))
    assert predicted[1] - predicted[0] == pytest.approx((predicted[2] - predicted[1]) / 3)


def on_a_grid(values):
    X, rng = normal_table(1000, "ab")
    X["a"] = rng.uniform(0, 10, 1000)
    y = 2 * np.sin(0.7 * X["a"]) + 3 * X["b"] + rng.normal(size=1000) / 2
    future = X[:200].assign(a=np.resize(values, 200))
    return pl.select(X, y, curves=True, X_future=future, max_size=1, folds=2)


def test_five_design_values_settle_a_curve():
    model = on_a_grid([0, 2.5, 5, 7.5, 10]).at(variables=["a", "b"])
    a = np.linspace(1, 9, 9)
    np.testing.assert_allclose(model.predict({"a": a, "b": 0 * a}), 2 * np.sin(0.7 * a), atol=0.4)


@pytest.mark.parametrize("values", [[1, 9], [1, 4, 6, 9]])
def test_fewer_do_not_and_any_model_with_that_curve_says_so(values):
    selection = on_a_grid(values)
    with pytest.warns(pl.PlassoWarning, match="too few.* column 'a', to settle its curve"):
        selection.at(variables=["a", "b"])


@pytest.mark.parametrize("gaps", [0, 20])
def test_the_held_out_loss_is_that_of_the_curve_that_predicts(gaps):
    X, rng = normal_table(400, "ab")
    y = 2 * X["a"] ** 2 + X["b"] + rng.normal(size=400) / 3
    X.loc[: gaps - 1, "b"] = np.nan
    options = {"curves": True, "impute": True, "X_future": X[X["a"] > 0].dropna(), "max_size": 2}
    with quietly():
        folds = np.arange(400) % 2
        errors = []
        for fold in (0, 1):
            model = pl.select(X[folds != fold], y[folds != fold], **options).at(size=2)
            errors.append(np.mean((model.predict(X[folds == fold]) - y[folds == fold]) ** 2))
        loss = pl.select(X, y, folds=folds, **options).by_size["mean"].iloc[-1]
    # The two differ a little, as the folds share their knots.
    assert loss == pytest.approx(np.mean(errors), rel=0.25)


@pytest.mark.slow
@pytest.mark.parametrize(("bend", "least", "most"), [(0, 0, 2), (1, 18, 20)])
def test_a_variable_of_clusters_is_curved_only_if_the_clusters_say_so(bend, least, most):
    count, clusters = 0, np.arange(400) // 10
    for seed in range(20):
        X, rng = normal_table(400, "ab", seed)
        X["a"] = X["a"].to_numpy()[clusters]
        y = X["a"] + 2 * bend * X["a"] ** 2 + rng.normal(size=40)[clusters] + rng.normal(size=400)
        with quietly():
            count += len(pl.select(X, y, curves=True, clusters=clusters, folds=2).at(size=1).curved)
    assert least <= count <= most
