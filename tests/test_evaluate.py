"""Scores on new rows, against R's packages and `compare`; and splits that follow time."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from sklearn import metrics
from support import in_core, in_r, make_data, quietly, run_r

import plasso_r as pl
from plasso_r.cli import main

X, EVENTS = make_data("binomial", n=400)
Y = make_data(n=400)[1]
PAST, FUTURE = np.arange(200), np.arange(200, 400)
DAYS = pd.Series(pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(400) * 7 % 60, "D"))


def binary_model(**options):
    return pl.fit(X[:200], EVENTS[:200], family="binomial", lambda_=0.02, **options)


@pytest.mark.slow
def test_binary_metrics_are_those_of_proc_and_rms(tmp_path):
    if not all(in_r("nzchar(c(system.file(package = 'pROC'), system.file(package = 'rms')))")):
        pytest.skip("pROC and rms are not installed")
    # Rounded columns give tied predictions.
    scores = binary_model(link="probit").evaluate(X[200:].round(), EVENTS[200:])
    scores.predictions.to_csv(tmp_path / "rows.csv")
    printed = run_r(
        """rows <- read.csv("rows.csv")
        roc <- pROC::roc(rows$observed, rows$model, direction = "<", quiet = TRUE)
        val <- rms::val.prob(rows$model, rows$observed, pl = FALSE)
        cat(format(c(roc$auc, val[c("Brier", "Slope")], sqrt(pROC::var(roc))), digits = 17))""",
        tmp_path,
    )
    *values, delong = map(float, printed.split())
    np.testing.assert_allclose(scores[["auc", "brier", "calibration_slope"]].iloc[0], values, 1e-6)
    # Ours adds two events and two others to 200 rows.
    assert delong < scores["auc_se"].item() < 1.1 * delong


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "negbin", "gamma"])
def test_the_intercept_is_glms_with_weights_and_offsets(family):
    X, y = make_data(family, n=300)
    k, offset = np.arange(150) % 4, np.sin(np.arange(150)) / 3
    link = "cloglog" if family == "binomial" else None
    with quietly():
        model = pl.fit(X[:150], y[:150], family=family, link=link, offset=offset, lambda_=0.03)
    X, y, new = X[150:], y[150:], {"offset": offset - 0.3}
    scores = model.evaluate(X, y, sample_weight=k, **new).iloc[0]
    mu = model.predict(X, **new)
    law = {"gaussian": "gaussian", "binomial": "binomial"}.get(family, "quasipoisson")
    code = f"coef(glm(y ~ offset({law}()$linkfun(mu)), {law}, weights = k, epsilon = 1e-13))"
    assert scores["calibration_intercept"] == pytest.approx(in_r(code, y=y, mu=mu, k=k)[0])
    assert scores["r2"] == pytest.approx(metrics.r2_score(y, mu, sample_weight=k))
    assert scores["pps"] == model.pps(X, y, sample_weight=k, **new)
    ratio = None if family == "gaussian" else pytest.approx(k @ y / (k @ mu))
    assert scores.get("observed_over_expected") == ratio


@pytest.mark.parametrize(("family", "y"), [("gaussian", Y), ("binomial", EVENTS)])
def test_a_single_pair_is_a_fit_and_its_evaluation(family, y, tmp_path):
    k, ids = 1 + np.arange(400) % 3, np.arange(400) // 2
    options = {"family": family, "normalize_weights": True, "folds": 3}
    rows = {"sample_weight": k, "clusters": ids}
    table = pl.compare(X, y, "plasso", splits=[(PAST, FUTURE)], metrics=True, **rows, **options)
    fit = pl.fit(X[:200], y[:200], sample_weight=k[:200], clusters=ids[:200], **options)
    fit.save(tmp_path / "fit", model_only=True)
    rows = {name: values[200:] for name, values in rows.items()}
    scores = pl.load(tmp_path / "fit").evaluate(X[200:], y[200:], **rows)
    np.testing.assert_allclose(scores, table[scores.columns], rtol=1e-7)
    np.testing.assert_allclose(scores.calibration, table.calibration)


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_standard_errors_are_the_spread_over_new_clusters(family):
    rng, scores, ids = np.random.default_rng(0), [], np.arange(400) // 2
    for _ in range(400):
        eta = 1 + rng.normal(size=400) / 3
        truth = eta + rng.normal(size=200)[ids] / 3
        y = rng.normal(truth, 0.3) if family == "gaussian" else rng.poisson(np.exp(truth))
        rows = {"y": y, "weights": rng.uniform(1, 3, 400), "clusters": ids + 1}
        code = f"held_out_metrics(with_totals(rows), eta, {family}_family())"
        scores.append(in_core(code, rows=rows, eta=eta))
    values, errors = np.array(scores)[:, ::2], np.array(scores)[:, 1::2]
    np.testing.assert_allclose(errors.mean(axis=0), values.std(axis=0), rtol=0.1)


MANY_PREDICTIONS = {
    "spread": lambda z: 2 * z,
    "rare": lambda z: 2 * z - 9,
    "tied": np.round,
    "narrow": lambda z: z / 1000,
    "cut off": lambda z: 300 * z,
    "certain": lambda z: np.where(z > 2.3, 8, -12) + z / 10,
}


@pytest.mark.parametrize("shape", MANY_PREDICTIONS)
def test_runs_of_many_rows_change_next_to_nothing(shape):
    rng = np.random.default_rng(0)
    eta = np.sort(MANY_PREDICTIONS[shape](rng.normal(size=100_000)))
    y, k = rng.random(len(eta)) < special.expit(0.3 + 0.8 * eta), rng.uniform(1, 2, len(eta))
    rows = {"y": 1.0 * y, "weights": k}
    assert in_core("in_runs(with_totals(rows, TRUE), eta, eta)$y", rows=rows, eta=eta) is not None
    code = "held_out_metrics(with_totals(rows, TRUE), eta, binomial_family())"
    quick = in_core(code, rows=rows, eta=eta)
    plain = in_core(code, rows={"y": 1.0 * y[::-1], "weights": k[::-1]}, eta=eta[::-1])
    np.testing.assert_allclose(quick[::2], plain[::2], rtol=1e-8)
    np.testing.assert_allclose(quick[1::2], plain[1::2], rtol=1e-4)


def test_many_rows_that_are_all_but_separated_have_their_own_standard_error():
    rng = np.random.default_rng(3)
    eta = np.sort(rng.normal(size=100_000)) - 2
    y = 1.0 * (rng.random(len(eta)) < special.expit(1000 * eta))
    code = "held_out_metrics(with_totals(rows, TRUE), eta, binomial_family())"
    quick, plain = (
        in_core(code, rows={"y": y[::step], "weights": 1 + 0 * y}, eta=eta[::step])
        for step in (1, -1)
    )
    np.testing.assert_allclose(quick, plain, rtol=1e-3)


def test_proportions_count_as_their_trials():
    model, successes = binary_model(), np.arange(100) % 5
    grouped = model.evaluate(X[:100], np.c_[successes, 4 - successes])
    single = model.evaluate(
        X.loc[X.index[:100].repeat(4)], np.tile(np.arange(4), 100) < successes.repeat(4)
    )
    np.testing.assert_allclose(grouped.iloc[:, 2::2], single.iloc[:, 2::2])


def test_one_class_leaves_what_has_a_meaning():
    with pytest.warns(pl.PlassoWarning, match="only one class"):
        scores = binary_model().evaluate(X[:50], np.zeros(50)).iloc[0]
    assert scores.dropna().index[::2].tolist() == ["pps", "brier", "observed_over_expected"]
    assert scores["observed_over_expected"] == 0 < scores["observed_over_expected_se"]


def test_a_logarithm_and_missing_values():
    table = X.assign(y=np.exp(Y), v0=X["v0"].mask(X.index % 9 == 0))
    model = pl.select("log(y) ~ v0 + v1", table[:200], impute=True, folds=2).at(size=2)
    later = table[200:].assign(y=table["y"].mask(table.index == 201))
    with pytest.warns(pl.PlassoWarning, match="Dropped 1 of 200 rows"):
        scores = model.evaluate(later, sample_weight=np.ones(200))
    errors = (Y[200:] - np.asarray(model.predict(later))).drop(201)
    assert scores["rmse"].item() == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert scores.columns.name == "log(y)"
    with pytest.raises(pl.InputError, match="leave out y"):
        model.evaluate(later, "y")
    with pytest.raises(pl.InputError, match="y has a missing value"):
        binary_model().evaluate(X, EVENTS.mask(X.index == 3))


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "negbin", "gamma"])
def test_full_is_the_full_model_of_select(family):
    X, y = make_data(family, n=400)
    table = pl.compare(X, y, "full", family=family, splits=[(PAST, FUTURE)], metrics=True)
    whole = pl.select(X[:200], y[:200], family, folds=2).at(size=5)
    coef = whole.summary()["full_model"]
    eta = coef.iloc[0] + X[200:] @ coef.iloc[1:]
    means = {"gaussian": eta, "binomial": special.expit(eta)}.get(family, np.exp(eta))
    np.testing.assert_allclose(table.predictions["full"], means)
    assert table["size"].item() == 5
    # The projection on every variable has the same means, and nearly the same spread.
    assert table["pps"].item() == pytest.approx(whole.pps(X[200:], y[200:]), rel=0.01)
    if family == "poisson":
        assert table["pps"].item() == pytest.approx(-stats.poisson.logpmf(y[200:], means).mean())


def test_every_fit_trains_on_the_past_at_both_levels():
    seen = []

    def reference(X_train, y_train, X_new):
        later = X_new.index.difference(X_train.index)
        seen.append((DAYS[X_train.index], DAYS[later]))
        return X_new["v0"] + y_train.mean()

    options = {"reference": reference, "time": DAYS, "folds": 2}
    table = pl.compare(X, Y, "plasso", splits=3, metrics=True, **options)
    inner = [(train, test) for train, test in seen if len(test)]
    assert len(inner) == 6
    for train, test in inner:
        assert train.max() < test.min() and len(train) == (train.max() >= DAYS).sum()
    outer = [train for train, test in seen if not len(test)]
    for train, (_, held) in zip(outer, table.predictions.groupby("split"), strict=True):
        assert train.max() < DAYS[held.index].min()
    assert len(table.predictions) == len(X) - len(outer[0]) == pytest.approx(200, abs=7)


def test_a_split_tunes_as_a_fit_with_time_does(tmp_path):
    past, future = (np.flatnonzero(side) for side in (DAYS < "2020-02-10", DAYS >= "2020-02-10"))
    table = pl.compare(X, Y, "plasso", splits=[(past, future)], time=DAYS)
    fit = pl.fit(X.iloc[past], Y[past], time=DAYS[past])
    assert table["pps"].item() == fit.pps(X.iloc[future], Y[future])
    assert fit.lambda_ != pl.fit(X.iloc[past], Y[past]).lambda_
    fit.save(tmp_path / "fit")
    ends = pl.load(tmp_path / "fit").at(size=2).predict(X[:3], interval=0.9, calibrated=True)
    assert (ends["lower"] < ends["upper"]).all()


def held_out(time, count, **rows):
    splits = pl.bridge.call("time_splits", {"folds": count, "time": np.array(time), **rows})
    return [split["test"].tolist() for split in splits]


def test_ties_zero_weights_and_clusters():
    assert held_out([1, 2, 3, 4, 5, 6, 7, 8], 2) == [[5, 6], [7, 8]]
    assert held_out([1, 1, 1, 1, 1, 1, 2, 3], 2) == [[7], [8]]
    assert held_out([3, 3, 3, 3, 3, 3, 2, 1], 2) == [[7], [1, 2, 3, 4, 5, 6]]
    assert held_out(range(8), 2, weights=1.0 * (np.arange(8) > 3)) == [[7], [8]]
    assert held_out(range(8), 2, clusters=np.array([1, 1, 2, 2, 2, 3, 3, 4])) == [[6], [8]]


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y %H:%M", "%d %b %Y", "%Y/%m/%d"]
)
def test_text_gives_the_order_of_its_dates(form):
    expected = pl.fit(X, Y, time=np.arange(400) * 7 % 60, folds=2).cv
    pd.testing.assert_frame_equal(pl.fit(X, Y, time=DAYS.dt.strftime(form), folds=2).cv, expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": ["03/04/2020", "04/03/2020"] * 200}, "could be read in two ways"),
        ({"time": ["13/04/2020", "04/13/2020"] * 200}, "cannot read as a date"),
        ({"time": ["spring", "autumn"] * 200}, "cannot read as a date"),
        ({"time": DAYS.dt.strftime("%d%m%Y").astype(int)}, "do not sort as numbers"),
        ({"time": [11.2019, 1.2020] * 200}, "do not sort as numbers"),
        ({"time": [23.04, 5.11] * 200}, "do not sort as numbers"),
        ({"time": ["2020-04-23", "2020"] * 200}, "'2020' in row 1, which is less exact"),
        ({"time": [23.4, 5.11] * 200}, "do not sort as numbers"),
        ({"time": [2019.2, 2019.11] * 200}, "do not sort as numbers"),
        ({"time": [201911, 20201] * 200}, "do not sort as numbers"),
        ({"time": DAYS.mask(X.index == 5)}, "time has a missing value"),
        ({"time": X.index % 3}, "5 folds need 6 different times"),
        ({"time": X["v0"]}, "cannot be a predictor"),
        ({"time": DAYS, "folds": X.index % 2}, "only on rows that are earlier"),
        ({"time": DAYS, "clusters": X.index % 2}, "leave out clusters"),
        ({"time": DAYS, "lambda_": 1}, "time has no meaning"),
    ],
)
def test_refusals_of_time(options, message):
    with pytest.raises(pl.InputError, match=message):
        pl.fit(X, Y, **options)


def test_a_pair_of_rows_needs_its_list():
    with pytest.raises(pl.InputError, match=r"such as \[\(past, future\)\]"):
        pl.compare(X, Y, "plasso", splits=(PAST, FUTURE))


def test_r_refuses_the_same_numbers_as_times():
    code = """tryCatch(plasso(mpg ~ wt, datasets::mtcars, time = rep(c(11.2019, 1.202), 16)),
        error = conditionMessage)"""
    assert "such as 11.2019, which look like dates" in in_core(code)


@pytest.mark.parametrize("start, step", [(2019, 0.25), (1900, 1), (43_000, 10), (20_190_101, 1)])
def test_numbers_that_are_in_order_are_times(start, step):
    ranks = X.index % 20
    assert pl.fit(X, Y, time=start + step * ranks).lambda_ == pl.fit(X, Y, time=ranks).lambda_


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        status = main([*shlex.split(line), "--json"])
        printed = capsys.readouterr()
        return printed.err if status else json.loads(printed.out)

    return run


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet"])
def test_the_commands_read_dates(cli, ending):
    table = X.round(3).assign(y=Y.round(3))
    writer = {"xlsx": "excel"}.get(ending, ending)
    getattr(table.assign(day=DAYS), f"to_{writer}")(f"data.{ending}", index=False)
    answer = cli(f"fit data.{ending} --response y --time day")
    assert answer["coef"] == pl.fit(table, "y", time=DAYS).coef.to_dict()


def test_a_misspelt_fold_is_named(tmp_path, capsys):
    site = ["OSLO", *np.resize(["Oslo", "Bergen"], 399)]
    X.assign(y=Y, site=site).to_csv(tmp_path / "data.csv", index=False)
    assert main(["fit", str(tmp_path / "data.csv"), "--response=y", "--fold-column=site"]) == 0
    assert "row 2 of column 'site' is in a fold apart from 'Oslo'" in capsys.readouterr().err


def test_the_commands_compare_and_evaluate(cli, tmp_path):
    table = X.assign(y=np.where(EVENTS, "ill", "well"), k=1 + X.index % 3, id=X.index // 2)
    table = table.assign(site=X.index % 2, day=["03/04/2020", "04/03/2020"] * 200)
    table.to_csv("data.csv", index=False)
    start = "data.csv --formula 'y ~ v0 + v1' --family binomial --event ill"
    assert "could be read in two ways" in cli(f"select {start} --time day")
    options = {"family": "binomial", "event": "ill"}
    expected = pl.compare("y ~ v0 + v1", table, "full", splits=table["site"], **options)
    answer = cli(f"compare {start} --methods full --fold-column site")
    assert answer["methods"] == expected.to_dict("index")

    cli(f"select {start} --time id --save all")
    model = pl.load("all").at(size=2)
    expected = model.evaluate(table, sample_weight=table["k"], clusters=table["id"])
    answer = cli("evaluate all data.csv --size 2 --sample-weight k --clusters id --plot c.png")
    assert answer["methods"] == expected.to_dict("index") and (tmp_path / "c.png").exists()
    assert expected["auc"].item() > 0.7


def test_a_shift_in_prevalence_is_not_taken_for_clustering():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"a": rng.normal(size=8000)})
    y = rng.logistic(size=8000) < X["a"] - np.repeat([0, 2], [2000, 6000])
    model = pl.fit(X[:2000], y[:2000], family="binomial", lambda_=0)
    plain = model.evaluate(X[2000:], y[2000:])
    clustered = model.evaluate(X[2000:], y[2000:], clusters=X["a"][2000:].rank() // 300)
    assert clustered["calibration_slope_se"].item() == pytest.approx(
        plain["calibration_slope_se"].item(), rel=0.5
    )
