"""The search over variables, against trying every subset."""

import itertools
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hunting import deviance
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator
from support import FAMILY_LINKS, ROOT, in_r, make_data, quietly, run_r, with_ones

import plasso_r as pl
from plasso_r.cli import main
from plasso_r.estimators import PredictiveLassoRegressor, VariableSelector

X, Y = make_data(p=6)
TABLE = X.assign(town=np.resize(list("abcd"), 80), y=Y + np.resize([0, 1, -1, 2], 80))
COSTS = {"v0": 30, "v1": 4, ("v2", "v3"): 9, "v4": 2.5, "town": 11}


@pytest.fixture(scope="module")
def priced():
    return pl.select("y ~ .", TABLE, costs=COSTS)


def squares(table, columns, means):
    x = with_ones(pd.get_dummies(table[list(columns)]) if columns else table[[]]).astype(float)
    return np.sum((means - x @ np.linalg.lstsq(x, means)[0]) ** 2)


def subsets(names, sizes):
    return [subset for size in sizes for subset in itertools.combinations(names, size)]


def cost(names):
    return sum(price for key, price in COSTS.items() if set(np.atleast_1d(key)) & set(names))


@settings(max_examples=6)
@given(seed=st.integers(0, 999))
@pytest.mark.slow
def test_no_addition_or_swap_is_missed_and_the_best_subset_is_all_but_found(seed):
    X, y = make_data(n=50, p=7, seed=seed)
    X["town"] = np.resize(list("abc"), 50)
    selection = pl.select(X, y, prior=pl.Raftery(), folds=2, max_size=5)
    means = selection.at(size=0).predictive_mean
    for size, chosen in selection.tradeoff["variables"].items():
        ours = np.sum((means - selection.at(size=size).predict(X[list(chosen)].assign(z=0))) ** 2)
        losses = {subset: squares(X, subset, means) for subset in subsets(X, [size])}
        assert len(chosen) == size
        assert ours == pytest.approx(squares(X, chosen, means))
        near = [loss for subset, loss in losses.items() if len(set(subset) - set(chosen)) <= 1]
        assert ours <= min(near) * (1 + 1e-9)
        assert ours <= min(losses.values()) + 0.01 * squares(X, (), means)


def test_a_swap_undoes_a_greedy_first_choice():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(200, 3)), columns=list("abc"))
    X["proxy"] = X["a"] + X["b"] + 0.6 * rng.normal(size=200)
    selection = pl.select(X, X["a"] + X["b"] + 0.3 * rng.normal(size=200))
    assert selection.tradeoff["variables"][1] == ("proxy",)
    assert set(selection.tradeoff["variables"][2]) == {"a", "b"}


@pytest.mark.parametrize(("family", "link"), FAMILY_LINKS)
def test_each_model_is_the_best_glm_for_the_means(family, link):
    X, y = make_data(family, n=100, p=5)
    rows = {"sample_weight": 1.0 + np.arange(100) % 3, "offset": np.arange(100) % 2 / 20}
    options = {"link": link, "prior": pl.Gelman(), "folds": 2, "keep": "v4", "max_size": 3}
    selection = pl.select(X, y, family, **options, **rows)
    assert list(selection.tradeoff.index) == [1, 2, 3]
    fit, maker = selection.at(size=3), {"gaussian": "gaussian", "gamma": "Gamma"}.get(family)
    fits = [
        in_r(
            f"fit <- glm.fit(x, y, w, offset = o, family = {maker or 'quasi' + family}('{link}'),"
            "control = list(epsilon = 1e-14, maxit = 200)); c(fit$deviance, fit$coefficients)",
            x=with_ones(X[[*subset, "v4"]]),
            **{"y": fit.predictive_mean, "w": rows["sample_weight"], "o": rows["offset"]},
        )
        for subset in subsets(X.columns[:4], [2])
    ]
    np.testing.assert_allclose(
        fit.coef[fit.coef != 0], min(fits, key=lambda candidate: candidate[0])[1:], 1e-4
    )


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.* far outside")
def test_a_rows_loss_is_that_of_whole_new_searches_in_the_folds(family):
    X, y = make_data(family, p=5)
    ids, costs = np.arange(80) % 3, {"v0": 5, "v1": 3, "v2": 1, "v3": 1, "v4": 2}
    options = {"family": family, "costs": costs, "X_future": X[X["v1"] > 5]}
    selection = pl.select(X, y, folds=ids, **options)
    folds = [pl.select(X[ids != k], y[ids != k], folds=2, **options) for k in range(3)]

    def loss(**where):
        means = pd.concat([fold.at(**where).predict(X[ids == k]) for k, fold in enumerate(folds)])
        return deviance(y, means.sort_index(), np.ones(80), family) / 80

    np.testing.assert_allclose(selection.by_size["mean"], [loss(size=k) for k in range(6)])
    budgets = selection.tradeoff["cost"]
    np.testing.assert_allclose(selection.tradeoff["mean"], [loss(budget=b) for b in budgets])
    for budget, shares in zip(budgets, selection.agreement.to_dict("records"), strict=True):
        chosen = [fold.at(budget=budget).selected_columns for fold in folds]
        assert shares == {name: np.mean([name in columns for columns in chosen]) for name in shares}


@pytest.mark.parametrize(("family", "p"), [("gaussian", 8), ("gaussian", 150), ("binomial", 30)])
@pytest.mark.slow
def test_on_noise_no_size_beats_size_0(family, p):
    ratios = []
    for rng in map(np.random.default_rng, range(6)):
        y = rng.normal(size=60) if family == "gaussian" else rng.random(60) < 0.5
        losses = pl.select(rng.normal(size=(60, p)), y, family, max_size=4).tradeoff["mean"]
        ratios.append(losses / losses[0])
    # In any one sample, some column may go with y by chance, and no fold can tell.
    assert (np.mean(ratios, axis=0) >= 1 - 2.5 * stats.sem(ratios)).all()
    assert np.median(ratios, axis=0).min() > 0.995


def test_a_budget_is_never_exceeded_and_buys_the_best_model(priced):
    means = priced.at(size=0).predictive_mean
    losses = {
        subset: squares(TABLE, subset, means) for subset in subsets(TABLE.columns[:-1], range(8))
    }
    assert priced.tradeoff["cost"].is_monotonic_increasing
    assert priced.tradeoff["cost"].tolist() == list(map(cost, priced.tradeoff["variables"]))
    for budget in (0, 2.4, 2.5, 9, 14, 29, 40, 45, np.inf):
        chosen = priced.at(budget=budget).selected_columns
        best = min(loss for subset, loss in losses.items() if cost(subset) <= budget)
        assert cost(chosen) <= budget
        assert squares(TABLE, chosen, means) <= best / 0.99 + 1e-6


def test_a_panel_is_found_that_no_one_of_its_variables_would_pay_for():
    rng = np.random.default_rng(1)
    X = pd.DataFrame(rng.normal(size=(300, 4)), columns=list("abcd"))
    y = X["a"] + X["b"] + X["c"] + 1.4 * X["d"] + 0.3 * rng.normal(size=300)
    selection = pl.select(X, y, costs={("a", "b", "c"): 10, "d": 9})
    assert [selection.at(budget=budget).selected for budget in (9, 10)] == [["d"], ["a", "b", "c"]]


def test_a_variable_brings_all_of_its_columns_and_a_pure_interaction_is_found():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(300, 6)), columns=list("abcdef"))
    table["y"] = 2 * table["e"] * table["f"] + 0.3 * table[[*"abc"]].sum(axis=1)
    table["y"] += np.sin(2 * table["d"]) + 0.5 * rng.normal(size=300)
    selection = pl.select("y ~ (a + b + c + e + f)^2 + ns(d, 5)", table, max_size=3)
    assert selection.at(size=2).selected == ["e", "f", "e:f"]
    three = selection.at(size=3)
    assert (three.selected_columns, len(three.selected)) == (["e", "f", "d"], 8)
    assert three.predict(table[["d", "e", "f"]], engine="numpy").corr(table["y"]) > 0.9
    ratio = pl.select("y ~ I(e / (5 + f))", table)
    assert ratio.tradeoff["variables"].tolist() == [(), (), ("e", "f")]


@pytest.mark.filterwarnings("ignore:The full model fits y exactly")
def test_a_model_that_does_not_exist_is_passed_over():
    events = X["v0"] > 0

    def certain(X_train, y_train, X_new):
        return (X_new["v0"] > 0).astype(float)

    with pytest.warns(pl.PlassoWarning, match="passes over column 'v0'"):
        selection = pl.select(X, events, "binomial", reference=certain, max_size=3)
    assert pl.select(X, events, "binomial", max_size=1).at(size=1).selected == ["v0"]
    assert [len(variables) for variables in selection.tradeoff["variables"]] == [0, 1, 2, 3]
    assert "v0" not in selection.agreement
    with pytest.raises(pl.InputError, match="keep have no unpenalised fit"):
        pl.select(X, events, "binomial", reference=certain, keep=["v0"])
    few = pl.select(X[:7].assign(copy=X["v0"]), Y[:7], folds=3)
    assert max(map(len, few.tradeoff["variables"])) == 5
    assert np.isfinite(few.tradeoff["mean"]).all()


def test_a_level_that_a_fold_lacks_does_no_harm():
    table = TABLE.assign(town=["rare", *TABLE["town"][1:]])
    ours, usual = (pl.select("y ~ .", data).tradeoff["mean"] for data in (table, TABLE))
    np.testing.assert_allclose(ours, usual, rtol=0.15)


@pytest.mark.slow
def test_a_chosen_model_is_an_ordinary_fit(priced, tmp_path):
    fit = priced.at(size=2)
    free = {name: 0 if name in fit.selected_columns else np.inf for name in TABLE.columns[:-1]}
    same = pl.fit("y ~ .", TABLE, prior=pl.Shrinkage(), penalty_weights=free, lambda_=0)
    shrunk = pl.select("y ~ .", TABLE, prior=pl.Shrinkage(), max_size=2).at(size=2)
    assert shrunk.predict(TABLE, interval=0.9).equals(same.predict(TABLE, interval=0.9))
    assert "selected (gaussian): 2 of 7 variables, cost = " in repr(fit)
    said = run_r("source('reproduce.R')", fit.export_r(tmp_path))
    assert said.count("identical") == 4
    priced.save(tmp_path / "all")
    for again in (pl.load(tmp_path / "all"), pickle.loads(pickle.dumps(priced))):
        assert repr(again) == repr(priced)
        assert again.at(budget=20).coef.equals(priced.at(budget=20).coef)


def test_the_sample_of_a_saved_selection_opens():
    selection = pl.load(ROOT / "tests/samples/selection-v3.plasso")
    assert selection.tradeoff["variables"].tolist()[:2] == [(), ("b",)]
    assert selection.at(budget=3).selected == ["b"]


@pytest.mark.slow
def test_r_gives_the_same_bits(priced, tmp_path):
    TABLE.drop(columns="town").to_numpy().T.tofile(tmp_path / "x")
    priced.save(tmp_path / "all")
    priced.at(budget=20).save(tmp_path / "one")
    printed = run_r(
        """
        d <- data.frame(matrix(readBin("x", "double", 1e4), 80))
        names(d) <- c(paste0("v", 0:5), "y"); d$town <- rep_len(letters[1:4], 80)
        costs <- c(v0 = 30, v1 = 4, "v2, v3" = 9, v4 = 2.5, town = 11)
        say <- function(...) cat(sprintf("%a", c(...)), "\\n")
        for (found in list(
          select_variables(y ~ ., d, costs = costs), select_variables(d[-7], d$y, costs = costs),
          read_plasso("all")
        )) say(found$tradeoff$mean, found$agreement, predict.plasso(at(found, budget = 20), d))
        say(found$tradeoff$mean, found$agreement, predict.plasso(read_plasso("one"), d))
        """,
        tmp_path,
    )
    shares = priced.agreement.to_numpy().ravel("F")
    ours = [*priced.tradeoff["mean"], *shares, *priced.at(budget=20).predict(TABLE)]
    assert [list(map(float.fromhex, line.split())) for line in printed.splitlines()] == [ours] * 4


def test_the_summary_and_the_plot_name_what_to_choose(priced):
    names = {"v0": "<b>$x$\x1b"}
    selection = pl.select(X.rename(columns=names), Y)
    size = selection.suggest_size()
    (marked,) = [line for line in repr(selection).splitlines()[:-1] if line.startswith("*")]
    assert marked.split()[1:3] == [str(size), f"{selection.tradeoff['mean'][size]:#.4g}"]
    assert "\x1b" not in repr(selection) and "<b>" not in selection._repr_html_()
    assert f"at(budget={priced.suggest_budget():g})" in repr(priced)
    assert "so are free: 'v5'" in repr(priced)
    ax = priced.plot_tradeoff()
    assert ax.get_xlabel() == "cost"
    assert ax.lines[0].get_xdata().tolist() == priced.tradeoff["cost"].tolist()
    selection.plot_tradeoff().figure.canvas.draw()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep": ["town[b]"]}, r"keep names 'town\[b\]', which is not a variable"),
        ({"keep": ["v0", "v1"], "max_size": 1}, "counts the 2 variables in keep"),
        ({"costs": {"v0": -1}}, "cost of 'v0' must be a finite number"),
        ({"costs": {"v0": 1, ("v0", "v1"): 2}}, "one price at most"),
        ({"costs": [1, 2]}, "must map variables to their prices"),
        ({"max_size": 2.5}, "max_size must be a whole number"),
        ({"reference": Y}, "cannot be refitted in each fold"),
        ({"posterior": "mcmc"}, "no MCMC"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(pl.InputError, match=message):
        pl.select("y ~ .", TABLE, **options)


def test_bad_choices():
    selection = pl.select(X, Y, keep=["v3"], costs={"v3": 5}, max_size=2, reference=Ridge())
    for where, message in [
        ({"budget": 4}, "variables in keep cost 5"),
        ({"size": 0}, "size must be from 1 to 2"),
        ({"size": 1, "budget": 9}, "either size or budget"),
    ]:
        with pytest.raises(pl.InputError, match=message):
            selection.at(**where)
    with pytest.raises(pl.InputError, match="Take another from the selection"):
        selection.at(size=1).at(lambda_=0.5)


@pytest.mark.filterwarnings("ignore:.* far outside")
def test_compare_and_the_estimators_take_a_size():
    ids = np.arange(80) % 2
    table = pl.compare(X, Y, ["lasso", "select"], splits=ids, size=2, refit=True)
    for method, fitter in {
        "lasso": lambda X, y: pl.fit(X, y, "lasso", refit=True),
        "select": pl.select,
    }.items():
        fits = [fitter(X[ids != k], Y[ids != k]).at(size=2) for k in (0, 1)]
        scores = [fit.pps(X[ids == k], Y[ids == k]) for k, fit in enumerate(fits)]
        assert table.loc[method, ["pps", "size"]].tolist() == pytest.approx([np.mean(scores), 2])
    assert pl.compare("y ~ .", TABLE, "select", costs=COSTS, budget=0)["size"].item() == 1
    assert pl.compare(X, Y, "select", size=20, splits=2)["size"].item() == 6
    with pytest.raises(pl.InputError, match="costs has no meaning with size"):
        pl.compare(X, Y, "select", size=2, costs={"v0": 1})
    with pytest.raises(pl.InputError, match="refit has no meaning for select"):
        pl.compare(X, Y, "select", refit=True)
    assert np.count_nonzero(PredictiveLassoRegressor(size=2).fit(X, Y).coef_) == 2


@pytest.mark.slow
def test_the_selector_keeps_whole_columns(priced):
    cheapest = VariableSelector(costs=COSTS).fit(TABLE.drop(columns="y"), TABLE["y"])
    assert cheapest.fit_.coef.equals(priced.at(budget=priced.suggest_budget()).coef)
    chosen = pl.select("y ~ .", TABLE).at(size=3).selected_columns
    selector = VariableSelector(3).set_output(transform="pandas")
    assert list(selector.fit_transform(TABLE.drop(columns="y"), TABLE["y"])) == chosen
    assert "town" in chosen
    assert make_pipeline(VariableSelector(), LinearRegression()).fit(X, Y).score(X, Y) > 0.4
    weights = "Repeating rows changes the folds."
    expected = {
        f"check_sample_weight_equivalence_on_{k}_data": weights for k in ("dense", "sparse")
    }
    with quietly():
        selector = VariableSelector(1, prior=pl.Raftery(), folds=2)
        check_estimator(selector, expected_failed_checks=expected, on_skip=None)


@pytest.mark.slow
def test_the_command(priced, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("data.csv", index=False)

    def run(words, status=0):
        assert main(words.split()) == status
        return capsys.readouterr()[status > 0]

    select = "select data.csv --response y --costs v0=30 v1=4 v2,v3=9 v4=2.5 town=11"
    assert run(f"{select} --save all --plot all.png").splitlines() == repr(priced).splitlines()[1:]
    printed = json.loads(run(f"{select} --budget 20 --save one --json"))
    assert printed["coef"] == priced.at(budget=20).coef.to_dict()
    assert [row["mean"] for row in printed["tradeoff"]] == priced.tradeoff["mean"].tolist()
    assert run("predict one data.csv") == run("predict all data.csv --budget 20")
    assert "Choose with --size or --budget" in run("predict all data.csv", 2)
    table = run("compare data.csv --response y --methods select --size 2 --keep v5")
    assert table.split()[-3] == "2.0"
