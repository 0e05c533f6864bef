"""select(impute=True). The cases impute-* check its numbers against the numpy example too."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats
from sklearn.linear_model import LinearRegression
from support import ROOT, in_core, make_data, quietly, run_r

import plasso_r as pl
from plasso_r.cli import main
from plasso_r.estimators import VariableSelector

QUICK = {"impute": True, "max_size": 3, "folds": 2}
WHOLE, Y = make_data(n=200)
WHOLE["town"] = np.where(WHOLE["v0"] + WHOLE["v3"] > 20, "north", np.resize(["east", "west"], 200))
X = WHOLE.mask(np.random.default_rng(0).random(WHOLE.shape) < [0.25, 0.1, 0.05, 0, 0.05, 0.1])


@pytest.fixture(scope="module")
def selection():
    return pl.select(X, Y, impute=True)


def test_the_default_is_an_error_that_counts_the_rows():
    lost = X.isna().any(axis=1).sum()
    for data in ((X, Y), ("y ~ .", X.assign(y=Y))):
        with pytest.raises(pl.InputError, match=rf"would lose {lost} of 200.*impute=True"):
            pl.select(*data)


def test_with_nothing_missing_it_changes_nothing():
    plain, filled = (pl.select(WHOLE, Y, **QUICK | {"impute": flag}) for flag in (False, True))
    np.testing.assert_allclose(filled.tradeoff["mean"], plain.tradeoff["mean"])
    np.testing.assert_allclose(filled.at(size=3).coef, plain.at(size=3).coef)
    assert filled.at(size=3).sigma2 == pytest.approx(plain.at(size=3).sigma2)
    assert np.isfinite(filled.at(size=3).predict(X)).all()


def test_one_incomplete_column_gets_its_regression_on_the_others():
    """That is the maximum likelihood fill, even where the others decide what is missing."""
    x = np.c_[WHOLE[["v0", "v1"]], WHOLE["town"] == "north", WHOLE["town"] == "east"]
    weights, lost = np.resize([1, 2, 0.5], 200), x[:, 1] > np.quantile(x[:, 1], 0.7)
    regression = LinearRegression().fit(x[~lost, 1:], x[~lost, 0], weights[~lost])
    x[lost, 0] = np.nan
    filled = in_core(
        """rows <- make_rows(x, weights = k)
        filled_rows(rows, learn_fill(rows, describe_columns(4, groups), 1:4 == 1))$x""",
        x=x,
        k=weights,
        groups=[1, 2, 3, 3],
    )
    np.testing.assert_allclose(filled[lost, 0], regression.predict(x[lost, 1:]), atol=0.02)
    assert (filled[~lost] == x[~lost]).all()


@pytest.mark.filterwarnings("ignore:Row 2 has none")
def test_a_model_fills_from_its_own_variables_and_widens_its_interval():
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.normal(size=(3000, 3)), columns=["a", "b", "spare"])
    x["a"] = 0.6 * x["b"] + 0.8 * x["a"]
    x["spare"] = x["a"] + 0.3 * x["spare"]
    y = 2 * x["a"] + x["b"] + 0.5 * rng.normal(size=3000)
    x["a"] = x["a"].mask(rng.random(3000) < 0.3)
    model = pl.select(x, y, keep=["a", "b"], **QUICK).at(size=2)
    rows = pd.DataFrame({"a": [1, None, None], "b": [1, 1, None]})
    np.testing.assert_allclose(model.predict(rows), [3, 2.2, 0], atol=0.15)
    np.testing.assert_allclose(model.predict(rows, engine="numpy"), model.predict(rows))
    sds = np.sqrt(0.25 + np.array([0, 1.6**2, 1.6**2 + 2.2**2]))
    for calibrated in (False, True):
        ends = model.predict(rows, interval=0.9, calibrated=calibrated)
        np.testing.assert_allclose(ends["upper"] - ends["lower"], 2 * 1.645 * sds, rtol=0.08)
    assert model.filled.to_dict() == {"a": x["a"].isna().mean(), "b": 0}
    assert f"Missing, and filled: a {model.filled['a']:.0%}." in str(model)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["poisson", "negbin", "gamma"])
def test_intervals_cover_rows_with_a_blank(family):
    rng = np.random.default_rng(1)
    x = pd.DataFrame(rng.normal(size=(3000, 2)))
    shape = 1e9 if family == "poisson" else 20
    means = np.exp(3 + 0.6 * x[0] + 0.3 * x[1]) * rng.gamma(shape, 1 / shape, 3000)
    y = means if family == "gamma" else rng.poisson(means)
    x.loc[::10, 0] = np.nan
    with quietly():
        ends = pl.select(x, y, family, **QUICK).at(size=2).predict(x[::10], interval=0.9)
    assert 0.85 < np.mean((ends["lower"] <= y[::10]) & (y[::10] <= ends["upper"])) < 0.96


def test_a_seldom_measured_variable_gets_no_credit_for_its_fill():
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.normal(size=(600, 3)), columns=["a", "b", "c"])
    total = x @ [1.5, 1, 1]
    x["total"] = (total + 0.2 * rng.normal(size=600)).mask(rng.random(600) < 0.7)
    y = total + 0.3 * rng.normal(size=600)
    assert pl.select(x, y, **QUICK).tradeoff["variables"][1] == ("a",)
    assert pl.select(x, y, keep="total", **QUICK).tradeoff["mean"][1] > 0.6 * total.var()


def test_a_fold_learns_its_fill_from_its_own_training_rows():
    """Then each held-out row has a loss of its own, however the rows are shared among the folds."""
    x, train = X[["v0", "v1", "v2"]], np.arange(100, 200)
    x = x.mul(np.where(x.index < 20, 9, 1), axis="index")

    def losses(table, border):
        pairs = [(train, np.arange(border)), (train, np.arange(border, 80))]
        selection = pl.select(table, Y, impute=True, folds=pairs)
        return [*selection.tradeoff["mean"], selection.full_loss]

    np.testing.assert_allclose(losses(x, 20), losses(x, 60), rtol=1e-12)
    in_no_fold = x.mul(np.where((x.index >= 80) & (x.index < 100), 50, 1), axis="index")
    assert losses(x, 20) == losses(in_no_fold, 20)


@pytest.mark.slow
def test_a_kept_treatment_is_adjusted_for_a_confounder_with_blanks():
    rows = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        x = pd.DataFrame(rng.normal(size=(300, 4)))
        x["treated"] = rng.binomial(1, special.expit(1.5 * x[0]))
        y = x["treated"] + x[0] + rng.normal(size=300)
        x[0] = x[0].mask(rng.random(300) < 0.3)
        model = pl.select(x, y, keep="treated", **QUICK | {"max_size": 2}).at(size=2)
        rows.append(model.summary(level=0.9).loc["treated"])
    table = pd.DataFrame(rows)
    assert table["coef"].mean() == pytest.approx(1, abs=0.1)
    covered = ((table["lower"] < 1) & (table["upper"] > 1)).sum()
    assert stats.binom.cdf(covered, 60, 0.9) > 0.01


@pytest.mark.filterwarnings("ignore:Row .* has none")
@pytest.mark.slow
@settings(max_examples=6)
@given(st.permutations(list(X)), st.sampled_from([1e-5, -3, 1e6]), st.permutations("abc"))
def test_units_origins_names_and_order_move_no_prediction(order, unit, names):
    moved = X.assign(v0=(X["v0"] + 2000) * unit, v1=X["v1"] - 2000)
    moved["town"] = X["town"].map(dict(zip(["east", "north", "west"], names, strict=True)))
    original, other = (
        pl.select("y ~ . + v0:v1 + I(v1^2)", table, keep="town", **QUICK).at(size=3).predict(table)
        for table in (X.assign(y=Y), moved[order].assign(y=Y))
    )
    np.testing.assert_allclose(original, other, atol=1e-4)


def test_a_weight_repeats_a_row():
    weights = np.resize([0, 1, 3, 2], len(X))
    rows, offset = np.repeat(X.index, weights), np.cos(X.index)
    weighted = pl.select(X, Y + offset, sample_weight=weights, offset=offset, **QUICK).at(size=3)
    repeated = pl.select(X.loc[rows], Y[rows], **QUICK).at(size=3)
    np.testing.assert_allclose(weighted.summary(level=0.9), repeated.summary(level=0.9), atol=1e-8)


def test_a_missing_category_is_a_level(selection):
    model = selection.at(size=6)
    blank, named = (model.predict(X.assign(town=town)) for town in (None, "(empty)"))
    assert model.coef["town[(empty)]"] != 0
    assert blank.equals(named)


def test_a_missing_category_widens_its_rows_intervals_alone():
    rng = np.random.default_rng(0)
    x = pd.DataFrame({"g": rng.choice(["u", "v"], 1000), "a": rng.normal(size=1000)})
    y = 4 * (x["g"] == "v") + x["a"] + rng.normal(size=1000)
    x.loc[::5, "g"] = None
    model = pl.select(x, y, **QUICK).at(size=2)
    for calibrated in (False, True):
        ends = model.predict(x[:2], interval=0.9, calibrated=calibrated)
        np.testing.assert_allclose(ends["upper"] - ends["lower"], 3.29 * np.sqrt([5, 1]), rtol=0.1)


def test_variables_that_few_rows_have_together_are_linked_or_warned_of():
    rng = np.random.default_rng(0)
    a = rng.normal(size=300)
    x = pd.DataFrame({"a": a, "b": a + 0.3 * rng.normal(size=300)})
    y = x.sum(axis=1) + rng.normal(size=300)
    for shared in (0, 20):
        gappy = x.assign(a=x["a"][:150], b=x["b"][150 - shared :])
        with pytest.warns(pl.PlassoWarning, match=f"Only {shared} rows have both.*'a', 'b'"):
            model = pl.select(gappy, y, keep=["a", "b"], **QUICK).at(size=2)
    assert model.coef[1:].sum() == pytest.approx(2, abs=0.25)


def test_rows_with_no_response_are_dropped_with_all_that_goes_with_them():
    y, kept = Y.mask(X.index % 9 == 4), X.index % 9 != 4
    by_row = {"sample_weight": 1 + X.index % 2, "offset": np.cos(X.index), "folds": X.index % 4}
    by_row["clusters"] = X.index % 40
    expected = pl.select(X[kept], y[kept], **QUICK | {k: v[kept] for k, v in by_row.items()})
    for data in ((X, y), (X.assign(y=y), "y"), ("y ~ .", X.assign(y=y)), (X, list(y))):
        with pytest.warns(pl.PlassoWarning, match="Dropped 22 of 200 rows.*from row 4"):
            selection = pl.select(*data, **QUICK | by_row)
        assert selection.tradeoff.equals(expected.tradeoff)
        assert selection.folds.index.equals(X.index[kept])


@pytest.mark.slow
def test_wide_data_costs_and_columns_that_are_hard_to_fill():
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.normal(size=(60, 150)) + rng.normal(size=(60, 1)))
    y = 2 * x[3] - 2 * x[8] + 0.5 * rng.normal(size=60)
    x = x.mask(rng.random(x.shape) < 0.05).assign(copy=x[8], flat=1.0, once=np.nan)
    x.loc[0, ["flat", "once"]] = np.nan, 5
    with quietly():
        selection = pl.select(x, y, costs=dict.fromkeys(x, 2) | {"copy": 3}, **QUICK)
    assert selection.at(budget=4).selected_columns == [3, 8]
    assert np.isfinite(selection.tradeoff["mean"]).all()


def test_what_cannot_be_filled_is_refused():
    with pytest.raises(pl.InputError, match="column 'v1' has no values"):
        pl.select(X.assign(v1=np.nan), Y, impute=True)
    with pytest.raises(pl.InputError, match="impute has no meaning with reference"):
        pl.select(X, Y, impute=True, reference=LinearRegression())
    with pytest.raises(pl.InputError, match="offset has a missing value"):
        pl.select(X, Y, impute=True, offset=X["v0"])
    with pytest.raises(pl.InputError, match="'v1' is inf"):
        pl.select(X.assign(v1=X["v1"].fillna(np.inf)), Y, impute=True)


def test_a_saved_model_with_curves_and_a_fill_still_opens():
    model = pl.load(ROOT / "tests/samples/fit-v4-curves-impute.plasso")
    rows = pd.DataFrame({"a": [0.5, None], "b": [None, 1.0]})
    for engine in ("r", "numpy"):
        np.testing.assert_allclose(
            model.predict(rows, engine=engine), [0.23460667581325922, 2.560653350300694], rtol=1e-12
        )
    assert model.curved == ["a"]
    assert np.isfinite(model.summary(level=0.9).loc["a", "effect_upper"])


def test_the_selector_and_compare_take_it(selection):
    assert VariableSelector(3, impute=True).fit(X, Y).fit_.coef.equals(selection.at(size=3).coef)
    numbers = X.drop(columns="town").to_numpy()
    assert VariableSelector(2, impute=True, curves=True).fit_transform(numbers, Y).shape == (200, 2)
    options = {"size": 3, "splits": 2, "folds": 3, "metrics": True}
    filled = pl.compare(X, Y, ["select", "lasso"], impute=True, **options)["rmse"]
    ratios = filled / pl.compare(WHOLE, Y, ["select", "lasso"], **options)["rmse"]
    assert ratios.between(0.95, 1.2).all()


@pytest.mark.slow
def test_the_commands_fill_a_file_and_predict_from_one(selection, tmp_path, capsys):
    data, saved = str(tmp_path / "data.csv"), str(tmp_path / "saved")
    X.assign(y=Y).to_csv(data, index=False, na_rep="NA")
    read = pl.read_table(data, keep_missing=True).reset_index(drop=True)
    pd.testing.assert_frame_equal(read.astype({"town": X["town"].dtype}), X.assign(y=Y))
    assert main(["select", data, "--response", "y"]) != 0
    assert "--impute keeps missing predictors" in capsys.readouterr().err
    assert main(["select", data, "--response", "y", "--impute", "--save", saved]) == 0
    capsys.readouterr()
    X.assign(v1=None)[:5].to_csv(data, index=False)
    assert main(["predict", saved, data, "--size", "6"]) == 0
    predicted = list(map(float, capsys.readouterr().out.split()[1:]))
    assert predicted == selection.at(size=6).predict(X.assign(v1=None)[:5]).tolist()
    X.reindex([-1, 0, 1]).to_csv(data, index=False)
    assert main(["predict", saved, data, "--size", "6"]) == 0
    assert [line[:2] for line in capsys.readouterr().out.split()[1:]] == ["3,", "4,"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "terms", [".", "age * sex + log(platelets) + poly(cholesterol, 2) + bilirubin"]
)
def test_r_has_pythons_bits_with_curves_too(terms, tmp_path):
    table = pl.read_table(ROOT / "examples/cirrhosis.csv", drop="id", keep_missing=True)
    table["sex"] = table["sex"].mask(table.index % 11 == 2)
    with quietly():
        model = pl.select(
            f"copper ~ {terms}", table, curves=True, impute=True, keep="cholesterol", folds=2
        )
    model = model.at(size=5)
    model.save(tmp_path / "saved")
    model.export_r(tmp_path / "export")
    printed = run_r(
        f"""table <- read.csv("{ROOT}/examples/cirrhosis.csv")[-1]
        table$sex[(seq_len(nrow(table)) + 1) %% 11 == 2] <- NA
        selection <- select_variables(copper ~ {terms}, table, curves = TRUE, impute = TRUE,
                                      keep = "cholesterol", folds = 2)
        for (model in list(at(selection, size = 5), read_plasso("saved"))) {{
          ends <- predict(model, table, interval = 0.9)
          effects <- summary(model, level = 0.9)[model$curved, "effect_upper"]
          numbers <- c(coef(model), ends$upper, model$filled["cholesterol"], effects)
          cat(sprintf("%a", numbers), "\\n")
        }}
        pdf(NULL)
        cat(names(plot_effects(model, table)), "\\n")
        setwd("export"); source("reproduce.R")""",
        tmp_path,
    ).splitlines()
    ends, effects = model.predict(table, interval=0.9), model.summary(level=0.9)["effect_upper"]
    expected = [*model.coef, *ends["upper"], model.filled["cholesterol"], *effects.dropna()]
    assert [list(map(float.fromhex, line.split())) for line in printed[:2]] == [expected] * 2
    assert set(printed[2].split()) == set(model.selected_columns)
    assert printed[-3].split()[-1] == "identical" and "no plain script" in printed[-1]
