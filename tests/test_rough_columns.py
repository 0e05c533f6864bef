"""select on tables with a typo, a nearly equal pair, or a row far from the others."""

import re

import hunting_answers
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from support import in_core, least_squares, normal_table, run_r, with_ones

import plasso_r as pl

QUICK = {"max_size": 3, "folds": 3}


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


def test_an_exact_fit_is_named_and_still_gets_a_suggestion():
    items = pd.DataFrame(np.random.default_rng(0).integers(1, 6, (200, 6)))
    with pytest.warns(pl.PlassoWarning, match="fits y exactly"):
        selection = pl.select(items, items.sum(axis=1))
    assert selection.suggest_size() == 6
    pl.select(items.iloc[:, 1:], items.sum(axis=1))


@pytest.mark.parametrize("typos", [["before"], ["after"], ["before", "after"]])
def test_a_typo_that_shows_only_beside_its_pair_is_named_and_a_blank_mends_it(typos):
    X, rng = normal_table(1000, ["before", "after", "b"])
    y = X["after"] + X["b"] > rng.logistic(size=1000)
    X["before"] = 80 + 12 * X["before"]
    X["after"] = X["before"] + X["after"] / 2
    wrong, mended = X.copy(), X.copy()
    for row, name in enumerate(typos, start=3):
        wrong.loc[row, name] -= 50
        mended.loc[row, name] = np.nan
    with pytest.warns(pl.PlassoWarning) as raised:
        pl.select(wrong, y, "binomial", **QUICK)
    messages = " ".join(str(warning.message) for warning in raised)
    assert re.search("'before', 'after' go closely together in X, but not in row [34]", messages)
    model = pl.select(mended, y, "binomial", impute=True, **QUICK).at(size=3)
    assert model.coef["after"] == pytest.approx(2, abs=0.4)


def test_a_skewed_column_and_its_square_are_no_broken_pair():
    for seed in range(30):
        a = np.random.default_rng(seed).lognormal(0, 0.6, 40)
        assert in_core("breaking_row(c(scale(a)), c(scale(a^2)), integer())", a=a) is None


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


@pytest.mark.parametrize("share", [0.03, 0.3, 0.5, 0.8])
@pytest.mark.parametrize(
    ("real", "codes"),
    [([0, 1], [-999]), ([1, 2], [9]), ([0, 1], [98, 99]), (range(18, 90), [-999])],
)
def test_a_code_is_named_among_yes_and_no_and_however_common(real, codes, share):
    X, rng = normal_table(200, "ab")
    X["b"] = rng.choice(real, 200).astype(float)
    y = X["a"] + X["b"] / X["b"].std() + rng.normal(size=200)
    pl.select(X, y, **QUICK)
    X.loc[X.index < 200 * share, "b"] = rng.choice(codes, round(200 * share))
    with pytest.warns(pl.PlassoWarning, match="far from all the others in column 'b'"):
        pl.select(X, y, **QUICK)


@pytest.mark.parametrize("share", [0.04, 0.4])
@pytest.mark.parametrize(
    ("real", "codes"),
    [([0, 1], [-9, 9]), (range(18, 90), [-999, 998, 999]), (range(80, 330), [-999, 999])],
)
def test_codes_at_both_ends_do_not_hide_each_other(real, codes, share):
    X, rng = normal_table(200, "ab")
    y = X["a"] + rng.normal(size=200)
    X["b"] = np.r_[np.resize(codes, round(200 * share)), rng.choice(real, 200)][:200]
    with pytest.warns(pl.PlassoWarning, match="far from all the others in column 'b'"):
        pl.select(X, y, **QUICK)


@given(seed=st.integers(0, 999), zeros=st.floats(0, 0.99), sign=st.sampled_from([-1, 1]))
def test_the_outermost_values_of_a_long_column_are_those_of_a_full_sort(seed, zeros, sign):
    rng = np.random.default_rng(seed)
    values = sign * rng.lognormal(size=2000).round(seed % 3) * (rng.random(2000) > zeros)
    distinct = np.unique(values)
    expected = np.union1d(distinct[:6], distinct[-6:])
    np.testing.assert_array_equal(in_core("outermost(values)", values=values), expected)


@pytest.mark.parametrize(("value", "other"), [(-999, -999), (999, 999), (999, -999)])
def test_a_stray_value_is_named_in_a_wide_table(value, other):
    X, rng = normal_table(30, [f"v{j}" for j in range(50)])
    y = X["v0"] + rng.normal(size=30) / 2
    X.loc[4:8, "v9"] = [value, value, value, other, other]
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


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(8), 1728, 2305, 3014])
def test_a_few_tables_of_the_hunt(seed):
    assert not hunting_answers.verdict(seed).startswith("WRONG")
