"""select(curves=True), and the pictures of effects."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special
from support import in_r, make_data, quietly

import plasso_r as pl

QUICK = {"curves": True, "max_size": 3, "folds": 2}


def bent(n=300, seed=0):
    """a and b act as curves, c and town as they are, and twin only follows a."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.uniform(-2, 2, (n, 4)), columns=["a", "b", "c", "noise"])
    X["twin"], X["town"] = X["a"] + 0.4 * rng.normal(size=n), rng.choice(["x", "y", "z"], n)
    eta = np.sin(1.5 * X["a"]) + X["b"] ** 2 / 2 + X["c"] + 0.4 * (X["town"] == "y")
    return X, eta + 0.4 * rng.normal(size=n), eta


X, Y, ETA = bent()


@pytest.fixture(scope="module")
def selection():
    return pl.select(X, Y, curves=True, folds=2)


def test_only_true_curves_are_taken_and_each_counts_once(selection):
    assert selection.at(size=6).curved == ["a", "b"]
    assert selection.at(size=3).selected_columns == ["a", "b", "c"]
    assert "+ curve(a) (" in str(selection)
    assert "+ c (" in str(selection)
    new, _, truth = bent(seed=1)
    assert np.std(selection.at(size=4).predict(new) - truth) < 0.15


def quantiles(values, *shares):
    """Of 300 values: the mean of the three around each share, by halves."""
    halves = np.sort(values).repeat(2)
    return np.array([halves[round(600 * share) - 3 :][:6].mean() for share in shares])


def knots_of(name):
    return quantiles(X[name], 0.05, 0.23, 0.41, 0.59, 0.77, 0.95)


def test_a_model_is_the_projection_on_rs_natural_splines(selection):
    model = selection.at(size=3)
    expected = in_r(
        """spline <- function(x, knots) {
          splines::ns(x, knots = knots[2:5], Boundary.knots = knots[c(1, 6)])
        }
        unname(fitted(lm(means ~ spline(x[, 1], a) + spline(x[, 2], b) + x[, 3])))""",
        x=X[["a", "b", "c"]],
        a=knots_of("a"),
        b=knots_of("b"),
        means=model.predictive_mean,
    )
    for engine in ("r", "numpy"):
        np.testing.assert_allclose(model.predict(X[["c", "b", "a"]], engine=engine), expected)


def test_beyond_its_data_a_curve_goes_on_at_the_slope_of_its_end(selection):
    model, (low, high) = selection.at(size=3), X["b"].agg(["min", "max"])
    rows = pd.DataFrame({"a": 0, "b": [high - 1e-3, high, 2.5, 100], "c": 0}, index=[*"opqr"])
    model.predict(rows[:3])
    for engine in ("r", "numpy"):
        with pytest.warns(pl.PlassoWarning, match="'b' is 100 in row 'r', far outside"):
            slopes = model.predict(rows, engine=engine).diff()[1:] / rows["b"].diff()[1:]
        np.testing.assert_allclose(slopes, slopes.iloc[0])
        assert slopes.iloc[0] == pytest.approx(1.7, abs=0.4)
        below = model.predict(rows[:3].assign(b=[low + 1e-3, low, low - 0.5]), engine=engine)
        assert np.diff(below) / [-1e-3, -0.5] == pytest.approx([-1.7, -1.7], abs=0.4)


def test_the_summary_has_the_effect_between_the_quartiles():
    """With all of it kept, that is least squares, whose interval is known."""
    model = pl.select(X[["b", "c"]], Y, keep=["b", "c"], **QUICK).at(size=2)
    row = model.summary(level=0.9).loc["b"]
    quartiles = quantiles(X["b"], 0.25, 0.75)
    expected = in_r(
        """spline <- function(b) splines::ns(b, knots = knots[2:5], Boundary.knots = knots[c(1, 6)])
        fit <- lm(y ~ spline(b) + other)
        change <- c(0, diff(spline(quartiles)), 0)
        se <- sqrt(drop(change %*% vcov(fit) %*% change))
        sum(change * coef(fit)) + se * qt(c(0.5, 0.05, 0.95), fit$df.residual)""",
        b=X["b"],
        other=X["c"],
        y=Y,
        knots=knots_of("b"),
        quartiles=quartiles,
    )
    np.testing.assert_allclose(row[["q1", "q3"]], quartiles)
    np.testing.assert_allclose(row[["effect", "effect_lower", "effect_upper"]], expected, 1e-6)
    assert "b is curved" in str(model)
    assert "curve(b)1" not in str(model)
    assert f"{model.coef['b']:.4g}" not in str(model), "That would pass for b's slope."


def test_ratios_leave_the_quartiles_alone():
    events = np.random.default_rng(0).binomial(1, special.expit(2 * ETA - 1))
    model = pl.select(X, events, "binomial", **QUICK).at(size=3)
    plain, ratios = (model.summary(exponentiate=flag).loc["b"] for flag in (False, True))
    assert (ratios["q3"], ratios["effect"]) == (plain["q3"], np.exp(plain["effect"]))


@pytest.mark.slow
@settings(max_examples=6)
@given(st.permutations(list(X)), st.sampled_from([1e-5, -3, 1e6]), st.sampled_from([0, 2000]))
def test_units_origins_and_order_move_no_prediction(selection, order, unit, origin):
    moved = X.assign(a=(X["a"] + origin) * unit, b=X["b"] / unit)[order]
    predicted = pl.select(moved, Y, **QUICK).at(size=3).predict(moved)
    np.testing.assert_allclose(predicted, selection.at(size=3).predict(X), atol=1e-7)


def test_a_weight_repeats_a_row():
    weights = np.resize([0, 1, 3, 2], len(X))
    rows, offset = np.repeat(X.index, weights), X["noise"].to_numpy()
    weighted = pl.select(X, Y + offset, sample_weight=weights, offset=offset, **QUICK)
    repeated = pl.select(X.loc[rows], Y[rows], **QUICK)
    np.testing.assert_allclose(weighted.at(size=3).coef, repeated.at(size=3).coef, atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "negbin", "gamma"])
def test_straight_truth_seldom_gets_a_curve(family):
    samples = (make_data(family, n=200, seed=seed) for seed in range(10))
    with quietly():
        counts = [len(pl.select(*data, family, **QUICK).at(size=3).curved) for data in samples]
    assert sum(counts) <= 2


# A straight tail misses the furthest of 4,000 squares by much, and that is said.
@pytest.mark.filterwarnings("ignore:The largest model's effects move")
@pytest.mark.slow
@pytest.mark.parametrize(("rows", "columns"), [(100, 300), (4000, 12)])
def test_a_curve_with_no_slope_is_found_in_wide_and_long_tables(rows, columns):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(rows, columns))
    model = pl.select(x, x[:, 7] ** 2 + x[:, 2] + 0.5 * rng.normal(size=rows), **QUICK).at(size=2)
    assert (model.selected_columns, model.curved) == (["x2", "x7"], ["x7"])


def test_a_formula_bends_only_what_it_left_straight():
    table = X.assign(y=Y, c=np.exp(X["c"]))
    model = pl.select("y ~ a * town + ns(b, 3) + log(c)", table, curves=True, folds=2).at(size=4)
    assert model.curved == ["a"]
    assert "It is in a product" in str(model)
    assert {name[:8] for name in model.coef.index if "curve" in name} == {"curve(a)", "curve(lo"}


def test_it_is_saved_pickled_and_compared(selection, tmp_path):
    model = selection.at(size=3)
    selection.save(tmp_path / "all")
    model.save(tmp_path / "one", include_data=False)
    copies = pl.load(tmp_path / "all").at(size=3), pl.load(tmp_path / "one")
    for copy in (*copies, pickle.loads(pickle.dumps(model))):
        assert copy.predict(X).equals(model.predict(X))
        assert str(copy) == str(model)
    options = {"size": 3, "splits": 2, "folds": 3}
    scores = pl.compare(X, Y, ["lasso", "select"], curves=True, **options)["pps"]
    assert scores["lasso"] == pl.compare(X, Y, "lasso", **options)["pps"].item()
    assert scores["select"] < scores["lasso"] - 0.4


def test_what_has_no_meaning_is_refused():
    with pytest.raises(pl.InputError, match="curves needs the Hierarchical prior"):
        pl.select(X, Y, curves=True, prior=pl.Shrinkage())
    with pytest.raises(pl.InputError, match="curves has no meaning without the method 'select'"):
        pl.compare(X, Y, "lasso", curves=True)
    with pytest.raises(pl.InputError, match=r"two coefficients the name 'curve\(a\)1'"):
        pl.select(X.rename(columns={"c": "curve(a)1"}), Y, curves=True)
    assert pl.select(X[["town"]], Y, **QUICK).at(size=1).curved == []


@pytest.mark.slow
def test_effects_are_the_predictions_against_a_typical_row(selection):
    table = X.assign(y=Y, a=np.exp(X["a"]), dose=np.resize([1, 2, 2, 5], len(X)))
    formula = pl.fit("y ~ ns(log(a), 3) + b * town + factor(dose)", table, lambda_=0)
    for model, data in ((selection.at(size=4), X), (formula, table)):
        panels = {axes.get_xlabel(): axes for axes in model.plot_effects()}
        assert list(panels) == model.selected_columns
        grid, effect = panels["a"].lines[0].get_data()
        predicted = model.predict(data.iloc[[0] * len(grid)].assign(a=grid))
        np.testing.assert_allclose(np.diff(effect), np.diff(predicted), atol=1e-10)
        assert (grid[0], grid[-1]) == (data["a"].min(), data["a"].max())
        assert abs(np.interp(data["a"].median(), grid, effect)) < 0.03
        assert np.isin(panels["a"].lines[1].get_xdata(), data["a"]).all()
        assert [label.get_text() for label in panels["town"].get_xticklabels()] == ["x", "y", "z"]
        assert "95% band" in next(iter(panels.values())).get_ylabel()
    plt.close("all")


@pytest.mark.slow
def test_a_lines_band_is_its_coefficients_interval_and_a_shrunken_fit_has_none():
    model = pl.fit(X[["c", "a"]], Y, lambda_=0)
    band = model.plot_effects(level=0.8)[0].collections[0].get_paths()[0].vertices
    step = X["c"].max() - np.sort(X["c"])[len(X) // 2]
    ends = np.unique(band[band[:, 0] == X["c"].max(), 1]) / step
    np.testing.assert_allclose(ends, model.summary(level=0.8).loc["c", ["lower", "upper"]])
    assert "no honest band" in pl.fit(X, Y, lambda_=0.1).plot_effects()[0].get_ylabel()
    plt.close("all")
