"""select on the columns that real tables have: skewed, heaped, blank by design, or with a typo."""

import hunting_answers
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special
from support import in_core, quietly, run_r, with_ones

import plasso_r as pl

QUICK = {"max_size": 3, "folds": 3}


def normal_table(n, names, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(rng.normal(size=(n, len(names))), columns=list(names)), rng


def least_squares(X, y):
    return np.linalg.lstsq(with_ones(X), y)[0]


def test_a_typo_in_another_column_carries_no_fill_out_of_range():
    X, rng = normal_table(300, ["height", "weight", "age"])
    X["weight"], X["height"] = 80 + 8 * X["weight"] + 9 * X["height"], 175 + 9 * X["height"]
    y = 0.5 * X["weight"] + 4 * X["age"] + 5 * rng.normal(size=300)
    X.loc[::10, "weight"], X.loc[0, "height"] = np.nan, 1.75
    with quietly():
        model = pl.select(X, y, impute=True, keep=["weight", "age"], **QUICK).at(size=2)
        assert model.coef["weight"] == pytest.approx(0.5, abs=0.06)
        model = pl.select(X[1:], y[1:], impute=True, keep=list(X), **QUICK).at(size=3)
        lightest = model.predict(X[:1].assign(weight=X["weight"].nsmallest(3).mean()))
        for engine in ("r", "numpy"):
            np.testing.assert_allclose(model.predict(X[:1], engine=engine), lightest)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["poisson", "negbin", "gamma"])
def test_a_row_with_a_gap_gets_the_mean_over_what_it_might_have(family):
    X, rng = normal_table(4000, "ab")
    means = np.exp(0.5 * X["a"] + 0.8 * X["b"])
    means *= 1 if family == "poisson" else rng.gamma(8, 1 / 8, 4000)
    y = means if family == "gamma" else rng.poisson(means)
    X["b"] = X["b"].mask(rng.random(4000) < 0.3)
    model = pl.select(X, y, family, impute=True, **QUICK).at(size=2)
    rows = pd.DataFrame({"a": 0, "b": [None, 0]})
    for engine in ("r", "numpy"):
        np.testing.assert_allclose(model.predict(rows, engine=engine), [np.exp(0.32), 1], rtol=0.08)
    assert model.selected_columns == ["a", "b"] and "missing(b)" in str(model)


def test_counts_with_gaps_are_still_called_overdispersed_if_they_are():
    X, rng = normal_table(1000, "ab")
    y = rng.poisson(np.exp(1 + 0.5 * X["a"] + 0.8 * X["b"]) * rng.gamma(2, 0.5, 1000))
    with pytest.warns(pl.PlassoWarning, match="Poisson family allows"):
        pl.select(X.assign(b=X["b"].mask(X.index % 3 == 0)), y, "poisson", impute=True, **QUICK)


@pytest.mark.parametrize("has_gate", [True, False])
def test_a_blank_by_design_is_named_and_a_zero_mends_it(has_gate):
    X, rng = normal_table(500, ["age", "years"])
    X["years"], smokes = 3 + X["age"] + 0.7 * X["years"], rng.random(500) < 0.4
    y = -X["age"] - X["years"] * smokes + 0.5 * rng.normal(size=500)
    X["years"] = X["years"].where(smokes)
    if has_gate:
        X["smoker"] = np.where(smokes, "yes", "no")
    named = r"'years', 'smoker\[yes\]'" if has_gate else "lack column 'years'"
    with pytest.warns(pl.PlassoWarning, match=f"{named}.*put 0 there"):
        pl.select(X, y, impute=True, **QUICK)
    model = pl.select(X.fillna(0), y, impute=True, **QUICK).at(size=2)
    np.testing.assert_allclose(model.coef[["age", "years"]], -1, atol=0.06)


def test_a_tick_box_is_a_variable():
    X, rng = normal_table(200, "ab")
    X["ticked"] = np.where(rng.random(200) < 0.4, 1, np.nan)
    y = X["a"] + 4 * X["ticked"].notna() + rng.normal(size=200)
    selection = pl.select(X, y, impute=True, **QUICK)
    assert selection.tradeoff["variables"][1] == ("ticked",)
    for engine in ("r", "numpy"):
        predicted = selection.at(size=1).predict({"ticked": [np.nan, 1]}, engine=engine)
        np.testing.assert_allclose(predicted, y.groupby(X["ticked"].notna()).mean(), atol=0.05)


@pytest.mark.slow
@settings(max_examples=4)
@given(st.permutations("abcd"))
def test_gaps_that_come_together_share_their_effect_whatever_the_order(order):
    X, rng = normal_table(300, "abcd")
    is_blank = rng.random(300) < 0.3
    y = X["a"] + X["b"] + X["c"] + 3 * is_blank + rng.normal(size=300)
    X.loc[is_blank, ["a", "b"]] = np.nan
    with pytest.warns(pl.PlassoWarning, match="No row lacks just one of"):
        model = pl.select(X[order], y, impute=True, **QUICK).at(size=3)
    assert model.coef["missing(a)"] == model.coef["missing(b)"] == pytest.approx(1.5, abs=0.2)
    summary = model.summary(level=0.99).loc[["missing(a)", "missing(b)"]].dropna(subset="coef")
    assert summary["lower"].item() < 3 < summary["upper"].item()


def test_categories_that_are_always_blank_together_are_named():
    X, rng = normal_table(200, "agh")
    is_blank = rng.random(200) < 0.3
    y = X["a"] + 3 * is_blank + rng.normal(size=200)
    X[["g", "h"]] = X[["g", "h"]].gt(0).astype(str).mask(pd.Series(is_blank), axis=0)
    with pytest.warns(pl.PlassoWarning, match="No row lacks just one of.*'g.*'h"):
        pl.select(X, y, impute=True, keep=["g", "h"], **QUICK)


def test_a_variable_that_is_only_in_a_ratio_gets_a_column_for_its_gaps():
    X, rng = normal_table(400, "wh")
    table = X.assign(w=75 + 10 * X["w"], h=1.7 + X["h"] / 10)
    is_blank = rng.random(400) < 0.3
    table["y"] = 0.3 * table["w"] / table["h"] ** 2 + 3 * is_blank + rng.normal(size=400) / 2
    table.loc[is_blank, "w"] = np.nan
    model = pl.select("y ~ I(w/h^2)", table, impute=True, folds=3).at(size=2)
    new = pd.DataFrame({"w": [np.nan, 75], "h": 1.7})
    for engine in ("r", "numpy"):
        assert model.predict(new, engine=engine).to_numpy() == pytest.approx([10.8, 7.8], abs=0.25)


def test_a_single_row_may_lack_a_curved_variable():
    X, rng = normal_table(200, "ab")
    model = pl.select(X, X["a"] ** 2 + rng.normal(size=200) / 3, curves=True, impute=True).at(
        size=1
    )
    assert model.curved == ["a"] and "a is curved" in repr(model.summary().loc[["a"], ["coef"]])
    with quietly():
        assert model.predict({"a": np.nan}).item() == pytest.approx((X["a"] ** 2).mean(), abs=0.1)


def test_a_tick_box_in_a_product_is_named_and_a_zero_mends_it():
    table, rng = normal_table(200, "wy")
    table["tick"] = np.where(rng.random(200) < 0.5, 1, np.nan)
    table["y"] += 4 * table["w"] * table["tick"].notna()
    with pytest.warns(pl.PlassoWarning, match="'tick', so its product cannot be estimated"):
        pl.select("y ~ tick * w", table, impute=True, folds=3)
    model = pl.select("y ~ tick * w", table.fillna(0), folds=3).at(size=2)
    assert model.coef["tick:w"] == pytest.approx(4, abs=0.5)


@pytest.mark.parametrize("formula", ["y ~ a * b + c", "y ~ a + b + I(b^2) + c"])
def test_the_bounds_of_a_fill_do_not_depend_on_an_origin(formula):
    """The rows with the most extreme a lack b, so their raw a:b is beyond all that was seen."""
    table, rng = normal_table(200, "abcy")
    table["b"] = 0.8 * table["c"] + 0.6 * table["b"]
    table["y"] += table["a"] * table["b"] + table["c"]
    is_blank = (rng.random(200) < 0.2) | (table[["a", "c"]].abs() > 2).any(axis="columns")
    table["b"] = table["b"].mask(is_blank)
    answers = []
    for moved in (table, table.assign(a=table["a"] - 50, b=table["b"] + 1000)):
        selection = pl.select(formula, moved, impute=True, folds=2)
        means = selection.at(size=3).predict(moved)
        answers.append([*means, *selection.by_size["mean"], selection.full_loss])
    np.testing.assert_allclose(*answers, atol=1e-4)


def test_a_tick_box_has_one_variance_however_it_is_written():
    X, rng = normal_table(300, "a")
    is_ticked = rng.random(300) < 0.15
    y = X["a"] + 2 * is_ticked + rng.normal(size=300) * np.where(is_ticked, 0.5, 1)
    as_text, as_number = (
        pl.select(X.assign(t=np.where(is_ticked, *marks)), y, impute=True, folds=3).at(size=2)
        for marks in (("yes", None), (1, np.nan))
    )
    assert as_text.sigma2 == pytest.approx(as_number.sigma2)


def test_complete_design_points_get_a_complete_rows_variance_and_noisy_gaps_are_named():
    X, rng = normal_table(400, "ab")
    is_blank = rng.random(400) < 0.3
    y = X["a"] + X["b"] + 3 * is_blank + rng.normal(size=400) / 2
    X.loc[is_blank, "a"] = np.nan
    with pytest.warns(pl.PlassoWarning) as caught:
        model = pl.select(X, y, impute=True, X_future=X.dropna(), folds=3).at(size=2)
    assert model.sigma2 == pytest.approx(0.25, rel=0.25)
    assert any("intervals are too narrow for such rows" in str(each.message) for each in caught)


@pytest.mark.slow
def test_gaps_that_say_nothing_seldom_get_a_column():
    count = 0
    for seed in range(30):
        X, rng = normal_table(300, "ab", seed)
        y = 3 * X["a"] + X["b"] + rng.normal(size=300)
        X["a"] = X["a"].mask(rng.random(300) < 0.1)
        count += "missing(a)" in pl.select(X, y, impute=True, folds=2).at(size=2).selected
    assert count <= 2


def test_intervals_warn_where_the_fill_cannot_give_their_width():
    X, rng = normal_table(300, "abc")
    table = X.assign(arm=np.resize(["u", "v"], 300), y=X.sum(axis=1) + rng.normal(size=300) / 2)
    table["a"] = table["a"].mask(table.index % 5 == 0)
    model = pl.select("y ~ arm * a + b", table, impute=True, **QUICK).at(size=3)
    model.predict(table[1:5], interval=0.9)
    with pytest.warns(pl.PlassoWarning, match="lack a variable that is in a product"):
        model.predict(table[:5], interval=0.9)
    with pytest.warns(pl.PlassoWarning, match="Row 0 has none of the model's variables"):
        model.predict(table[:1].assign(arm=None, b=np.nan), engine="numpy")


def test_a_model_that_no_row_has_whole_warns_and_a_smaller_one_does_not():
    X, rng = normal_table(300, "abc")
    y = X.sum(axis=1) + rng.normal(size=300) / 2
    X = X.mask(np.arange(300)[:, np.newaxis] % 3 == np.arange(3))
    with pytest.warns(pl.PlassoWarning, match="Only 0 rows have all.*Take a smaller model"):
        selection = pl.select(X, y, impute=True, **QUICK)
    with quietly(), pytest.raises(pl.InputError, match=r"are 0 with no missing value\. Take a sm"):
        selection.at(size=3).predict(X, interval=0.5, calibrated=True)
    assert selection.at(size=2).predict(X, interval=0.9, calibrated=True).notna().all(axis=None)


@settings(max_examples=10)
@given(st.integers(0, 1000), st.sampled_from([0.02, 0.3, 0.6]), st.integers(2, 25))
def test_the_fill_by_patterns_is_each_rows_conditional_mean(seed, share, p):
    rng = np.random.default_rng(seed)
    covariance, x = np.cov(rng.normal(size=(p, 2 * p + 5))), rng.normal(size=(40, p))
    x[(rng.random((8, p)) < share)[rng.integers(8, size=40)]] = np.nan
    expected = x.copy()
    for row in expected:
        gaps = np.isnan(row)
        slopes = np.linalg.solve(covariance[~gaps][:, ~gaps], covariance[~gaps][:, gaps])
        row[gaps] = 1 + (row[~gaps] - 1) @ slopes
    for by_row in (True, False):
        code = "conditional_normal(x, rep(1, ncol(x)), solve(covariance), by_row = by_row)$x"
        filled = in_core(code, x=x, covariance=covariance, by_row=by_row)
        np.testing.assert_allclose(filled, expected, atol=1e-9)


def test_made_up_rows_have_each_patterns_moments():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(400, 4)) * [1e-5, 1, 1e6, 0] + [0, 1e3, 0, 7]
    x[:, 1] += 1e5 * x[:, 0]
    weights, blank = rng.uniform(1, 3, 400), np.c_[np.arange(400) < 100, np.arange(400) == 399]
    rows = in_core("condensed_rows(make_rows(x, weights = k), blank)", x=x, k=weights, blank=blank)
    assert len(rows["x"]) <= 2 * 5 + 1
    for has_gap in (True, False):
        ours, theirs = rows["blank"][:, 0] == has_gap, blank[:, 0] == has_gap
        made_up, real = with_ones(rows["x"][ours]), with_ones(x[theirs])
        moments = made_up.T * rows["weights"][ours] @ made_up
        np.testing.assert_allclose(moments, real.T * weights[theirs] @ real, rtol=1e-9)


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


@pytest.mark.slow
@pytest.mark.parametrize("formula", [None, "y ~ log(a) + b"])
def test_every_number_of_a_selected_model_warns_far_outside_in_both_languages(formula, tmp_path):
    X, rng = normal_table(60, "ab")
    table = X.assign(a=np.arange(60) + 1, y=np.arange(60) + X["b"] + rng.normal(size=60)).round(2)
    data = (table, "y") if formula is None else (formula, table)
    model = pl.select(*data, sample_weight=table["a"] <= 41).at(size=2)
    model.save(tmp_path / "saved", include_data=False)
    model.predict({"a": [51], "b": [0]})
    for engine in ("r", "numpy"):
        with pytest.warns(pl.PlassoWarning, match="'a' is 52 .* far outside the 1 to 41") as raised:
            pl.load(tmp_path / "saved").predict(
                pd.DataFrame({"a": 52, "b": 0}, ["p"]), engine=engine
            )
    table.to_csv(tmp_path / "table.csv", index=False)
    in_words = "table[1:2], table$y" if formula is None else f"{formula}, table"
    printed = run_r(
        f"""table <- read.csv("table.csv")
        fitted <- at(select_variables({in_words}, weights = as.double(table$a <= 41)), size = 2)
        for (model in list(fitted, read_plasso("saved"))) {{
          row <- data.frame(a = 52, b = 0, row.names = "p")
          writeLines(tryCatch(predict(model, row), warning = conditionMessage))
        }}""",
        tmp_path,
    )
    assert printed.splitlines() == [str(raised[0].message)] * 2


@pytest.mark.slow
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_two_nearly_equal_variables_whose_difference_matters_are_found(family):
    X, rng = normal_table(400, ["before", "after", "c", *"defghij"])
    change = X["after"]
    X["before"] = 80 + 12 * X["before"]
    X["after"] = X["before"] + 0.3 * change
    eta = change + 0.7 * X["c"]
    y = {
        "gaussian": lambda: eta + rng.normal(size=400),
        "binomial": lambda: rng.binomial(1, special.expit(2 * eta)),
        "poisson": lambda: rng.poisson(np.exp(eta / 2)),
    }[family]()
    selection = pl.select(X, y, family, max_size=4)
    assert set(selection.tradeoff["variables"][2]) == {"before", "after"}
    assert selection.suggest_size() == 3
    assert (selection.agreement.loc[3, ["before", "after", "c"]] == 1).all()
    if family == "gaussian":
        coef = least_squares(X[["before", "after", "c"]], y)
        np.testing.assert_allclose(selection.at(size=3).coef[1:4], coef[1:], rtol=0.05)


def test_the_bounds_of_a_fill_make_up_no_difference_between_nearly_equal_variables():
    X, rng = normal_table(300, ["before", "after"])
    y = X["after"] + rng.normal(size=300) / 2
    X["before"] = np.exp(4 + X["before"] / 2)
    is_blank = (rng.random(300) < 0.4) | (X["before"] == X["before"].max())
    X["after"] = (X["before"] + X["after"] / 2).mask(is_blank)
    model = pl.select(X, y, impute=True, folds=3).at(size=2)
    np.testing.assert_allclose(model.coef[["before", "after"]], [-2, 2], rtol=0.1)
    for engine in ("r", "numpy"):
        assert model.predict(X[is_blank], engine=engine).abs().max() < 0.5
    ends = model.predict(X[is_blank], interval=0.9)
    np.testing.assert_allclose(ends["upper"] - ends["lower"], 3.29 * np.sqrt(1.25), rtol=0.15)


def test_an_exact_fit_is_named_and_still_gets_a_suggestion():
    items = pd.DataFrame(np.random.default_rng(0).integers(1, 6, (200, 6)))
    with pytest.warns(pl.PlassoWarning, match="fits y exactly"):
        selection = pl.select(items, items.sum(axis=1))
    assert selection.suggest_size() == 6
    pl.select(items.iloc[:, 1:], items.sum(axis=1))


@pytest.mark.parametrize(("value", "rows"), [(-999, 8), (1800, 1), (0.2, 1)])
def test_a_stray_value_is_named(value, rows):
    X, rng = normal_table(200, ["temp", "noise", "b"])
    y = X["temp"] + X["b"] + rng.normal(size=200)
    X += 20
    is_stray = X.index.isin(range(3, 3 + rows))
    with pytest.warns(pl.PlassoWarning) as raised:
        pl.select(X.assign(temp=X["temp"].mask(is_stray, value)), y, **QUICK)
    assert any(f"'temp', such as {value:g} in row 3." in str(w.message) for w in raised)
    model = pl.select(X.assign(temp=X["temp"].mask(is_stray)), y, impute=True, **QUICK).at(size=2)
    assert model.coef["temp"] == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("value", [-999, 999])
def test_a_stray_value_is_named_in_a_wide_table(value):
    X, rng = normal_table(30, [f"v{j}" for j in range(50)])
    y = X["v0"] + rng.normal(size=30) / 2
    X.loc[4:8, "v9"] = value
    with pytest.warns(pl.PlassoWarning, match=f"others in column 'v9', such as {value} in row 4"):
        pl.select(X, y, max_size=1, folds=2)


def test_a_typo_in_y_is_named_by_its_row_in_a_comparison_too():
    X, rng = normal_table(200, "ab")
    y = (X["a"] + rng.normal(size=200)).mask(X.index == 150, 40)
    for run in (pl.select, lambda *data: pl.compare(*data, "select", splits=2)):
        with pytest.warns(pl.PlassoWarning, match=r"owes \d+% of its held-out deviance to row 150"):
            run(X, y)


def test_a_typo_that_passes_for_a_long_tail_is_named_by_its_influence():
    X, rng = normal_table(1200, "ab")
    X["a"] = np.exp(X["a"] / 2)
    y = X["a"] + X["b"] + rng.normal(size=1200)
    pl.select(X, y, folds=3)
    X.loc[7, "a"] = 3 * X["a"].max()
    change = least_squares(X, y) - least_squares(X.drop(7), y.drop(7))
    assert np.linalg.norm(with_ones(X) @ change) > 4
    with pytest.warns(pl.PlassoWarning, match="several standard errors without row 7"):
        pl.select(X, y, folds=3)


def test_a_typo_is_named_in_rows_that_are_never_held_out():
    X, rng = normal_table(200, "ab")
    y = (X["a"] + rng.normal(size=200)).mask(X.index == 3, 999)
    with pytest.warns(pl.PlassoWarning, match="without row 3"):
        pl.select(X, y, time=np.arange(200), sample_weight=X.index > 0)


def test_a_row_that_lacks_the_best_predictor_is_no_typo():
    X, rng = normal_table(200, "ab")
    y = 10 * X["a"] + X["b"] + rng.normal(size=200)
    X.loc[X["a"].idxmax(), "a"] = np.nan
    pl.select(X, y, impute=True, folds=3)


def lacking_a(where):
    """y follows a alone, which follows b, and is missing for some values of b."""
    table, rng = normal_table(1000, "ab")
    table["a"] = 0.94 * table["b"] + 0.34 * table["a"]
    return table.assign(
        y=2 * table["a"] + rng.normal(size=1000), a=table["a"].mask(table.eval(where))
    )


@pytest.mark.parametrize("curves", [False, True])
@pytest.mark.parametrize("where", ["b > 0.3", "abs(b) > 0.7"])
def test_fills_may_leave_the_observed_range_if_the_rows_that_lack_them_do(where, curves):
    with pytest.warns(pl.PlassoWarning, match="lack column 'a' are unlike the others"):
        selection = pl.select(lacking_a(where), "y", impute=True, curves=curves, folds=2)
    rows = {"a": [np.nan, 0.5, 0], "b": [2, 0, 1]}
    np.testing.assert_allclose(selection.at(size=2).predict(rows), [3.76, 1, 0], atol=0.4)


@pytest.mark.parametrize("formula", ["y ~ a + b", "y ~ a + I(a^2) + b"])
def test_a_model_without_the_variable_that_tells_the_gaps_has_a_column_for_them(formula):
    table = lacking_a("b > 0.3")
    with quietly():
        model = pl.select(formula, table, impute=True, keep="a", folds=2).at(size=1)
        means = model.predict({"a": [0, -1, np.nan]})
    np.testing.assert_allclose(means, [0, -2, table["y"][table["a"].isna()].mean()], atol=0.15)


def test_a_variable_that_no_design_point_has_is_left_out():
    table = lacking_a("index % 3 == 0")
    with pytest.warns(pl.PlassoWarning, match="0 for column 'a': missing at every design point"):
        selection = pl.select(table, "y", impute=True, X_future=table[::3][["a", "b"]], folds=2)
    summary = selection.at(variables=["a", "b"]).summary(level=0.99)
    assert summary.loc["b", "lower"] < 1.88 < summary.loc["b", "upper"] < 2.2


@pytest.mark.filterwarnings("ignore::plasso_r.PlassoWarning")
def test_the_bounds_of_a_fill_do_not_depend_on_a_sign_or_an_order():
    table, rng = normal_table(200, "aby")
    table[["a", "b"]] = np.exp(0.7 * table[["a", "b"]] + 0.7 * rng.normal(size=(200, 1)))
    table["y"] += 3 * np.log(table["a"]) + table["b"]
    table["a"] = table["a"].mask((rng.random(200) < 0.2) | (table["b"] == table["b"].max()))

    def answer(formula, table):
        selection = pl.select(formula, table, impute=True, curves=True, folds=2)
        return [selection.full_loss, *selection.at(size=2).predict(table)]

    for formula, other in [("y ~ a + b",) * 2, ("y ~ a + I(a^2) + b", "y ~ b + I(a^2) + a")]:
        flipped = table.assign(a=-table["a"])
        np.testing.assert_allclose(answer(formula, table), answer(other, flipped), atol=1e-6)


def test_a_product_that_is_too_far_from_0_to_fill_is_named_and_centring_mends_it():
    table, _ = normal_table(200, "aby")
    table["y"] += 2 * table["a"] * table["b"]
    with pytest.warns(pl.PlassoWarning, match="all but repeats column 'b'"):
        pl.select("y ~ a * b", table.assign(b=table["b"] + 1e6), impute=True, folds=2)
    pl.select("y ~ a * b", table + 100, impute=True, folds=2)


def test_a_lasso_keeps_to_the_budget_of_a_comparison():
    X, rng = normal_table(200, "abcd")
    y = X @ [3, 2, 1, 1] + rng.normal(size=200)
    options = {"costs": {"a": 60, "b": 40, "c": 50, "d": 50}, "splits": 3}
    tight, ample = (pl.compare(X, y, ["select", "lasso"], budget=b, **options) for b in (100, 200))
    assert tight["size"].tolist() == [2, 2] and tight["pps"].idxmin() == "select"
    assert ample.loc["lasso", "pps"] == pl.compare(X, y, "lasso", splits=3)["pps"].item()


def test_the_table_says_when_max_size_binds_and_when_its_loss_is_not_comparable():
    X, rng = normal_table(200, "abcd")
    y = rng.poisson(np.exp(X.sum(axis=1) / 3) * rng.gamma(2, 0.5, 200))
    held_back, free = (str(pl.select(X, y, "negbin", costs={"a": 1}, max_size=k)) for k in (2, 4))
    assert "held back by max_size" in held_back and "held back" not in free
    assert "use the PPS" in free and "use the PPS" not in str(pl.select(X, y, "negbin", loss="pps"))


# In the last two, a pair that is often missing matters only together.
@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(8), 1728, 2305])
def test_a_few_tables_of_the_hunt(seed):
    assert not hunting_answers.verdict(seed).startswith("WRONG")
