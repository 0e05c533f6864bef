"""Missing values as real tables have them: in blocks, by design, or telling of y."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import in_core, normal_table, quietly, with_ones

import plasso_r as pl

QUICK = {"max_size": 3, "folds": 3}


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
    assert len(rows["x"]) <= 2 * (4 + 1) + 1
    for has_gap in (True, False):
        ours, theirs = rows["blank"][:, 0] == has_gap, blank[:, 0] == has_gap
        made_up, real = with_ones(rows["x"][ours]), with_ones(x[theirs])
        moments = made_up.T * rows["weights"][ours] @ made_up
        np.testing.assert_allclose(moments, real.T * weights[theirs] @ real, rtol=1e-9)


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
