"""A file that is saved with model_only has no rows, and still does the model's work."""

import functools
import json
import pickle
import re
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from handed_over import follow, worked_row
from support import ROOT, quietly, run_r

import plasso_r as pl
from plasso_r.cli import main

pytestmark = pytest.mark.slow


def make_table(n=160):
    """Every number is unlike any other, and `unused` and `ward` say nothing of y."""
    rng = np.random.default_rng(1)
    labels = pd.Index([f"patient-{k}" for k in range(n)], name="patient-id")
    table = pd.DataFrame(rng.normal(5, 1, (n, 3)), labels, ["a", "b", "unused"])
    table["g"] = rng.choice(["u", "v", "w"], n)
    table["ward"] = rng.choice(["patient-ward-1", "patient-ward-2"], n)
    eta = (table["a"] - 5) ** 2 + table["b"] + (table["g"] == "v")
    return table.assign(y=eta + rng.normal(size=n) / 2)


TABLE = make_table()
PLAIN = TABLE.drop(columns="ward")
GAPS = TABLE.assign(b=TABLE["b"].mask(np.arange(160) % 5 == 0))
BINARY = PLAIN.assign(y=np.where(PLAIN["y"] > 6, "ill", "well"))
COUNTS = PLAIN.assign(y=np.round(np.exp(PLAIN["y"] / 3)))
WIDE = pd.DataFrame(np.random.default_rng(2).normal(size=(15, 21)), TABLE.index[:15])
WIDE = WIDE.add_prefix("v").rename(columns={"v0": "y"})
WEIGHTS, OFFSET = np.random.default_rng(3).uniform(0.5, 1.5, (2, 160))
CLUSTERS = [f"patient-home-{k // 4}" for k in range(160)]
OWN_KNOTS = "ns(a, knots = c(4.5, 5.5), Boundary.knots = c(2, 8))"


def chosen(*data, **options):
    return pl.select(*data, folds=2, max_size=1, **options).at(variables=["a", "b", "g"])


def reference(X, y, new):
    return np.asarray(new)[:, 1] + 1.5, np.asarray(new)[:, 0] / 7


FITS = {
    "lasso": (PLAIN, lambda: pl.fit(PLAIN, "y", "lasso", folds=np.arange(160) % 3)),
    "wplasso": (PLAIN, lambda: pl.fit(PLAIN, "y", "wplasso", sample_weight=WEIGHTS, tuning="gcv")),
    "as printed": (PLAIN, lambda: pl.paper.fit_as_printed(PLAIN, "y")),
    "wide wplasso": (WIDE, lambda: pl.fit(WIDE, "y", "wplasso", lambda_=0.1)),
    "wide select": (WIDE, lambda: pl.select(WIDE, "y", max_size=2, folds=2).at(size=2)),
    "reference": (PLAIN, lambda: pl.fit(PLAIN, "y", reference=reference, folds=2)),
    "refit": (PLAIN, lambda: pl.fit(PLAIN, "y", refit=True, clusters=CLUSTERS, grid="fraction")),
    "mcmc": (BINARY, lambda: pl.fit(BINARY, "y", family="binomial", posterior="mcmc", lambda_=0)),
    "counts": (COUNTS, lambda: chosen(COUNTS, "y", "negbin", offset=OFFSET, prior=pl.Shrinkage())),
    "future": (TABLE, lambda: chosen(TABLE, "y", X_future=TABLE.drop(columns="y")[:90])),
    "formula": (TABLE, lambda: chosen(f"y ~ {OWN_KNOTS} + b * g + bs(unused, 4) + ward", TABLE)),
    "curves, gaps": (GAPS, lambda: chosen(GAPS, "y", curves=True, impute=True)),
}


@functools.cache
def fitted(name):
    with quietly():
        return FITS[name][1]()


def shared(name, folder):
    fitted(name).save(folder / "shared", model_only=True)
    return pl.load(folder / "shared")


def leaks(path, name):
    """What the file holds of single rows: in its text, or anywhere in its arrays."""
    table, fit = FITS[name][0], fitted(name)
    with zipfile.ZipFile(path) as archive:
        text = archive.read("fit.json").decode()
        members = [archive.read(member) for member in archive.namelist() if member != "fit.json"]
    numbers = [np.frombuffer(member[: len(member) // 8 * 8], "<f8") for member in members]
    numbers = np.concatenate([*numbers, np.array(re.findall(r"-?\d+\.\d+", text), float)])
    by_row = dict(table.select_dtypes(float).items())
    by_row |= {"weights": WEIGHTS, "offset": OFFSET, "means": fit.predictive_mean}
    by_row["residuals"] = (fit._state.get("residuals") or {}).get("values", [])
    faults = [word for word in ("patient-", "sha256") if word in text]
    for column, values in by_row.items():
        values = np.asarray(values, float)
        values = values[np.abs(values - np.round(values)) > 1e-9]
        if np.isclose(np.unique(values)[:, None], numbers, rtol=1e-12, atol=0).any():
            faults.append(column)
    # Rescaled rows and draws have no value to look for, but they do have a length.
    sizes = {
        int(size)
        for shape in re.findall(r'"shape": \[(.*?)\]', text)
        for size in json.loads(f"[{shape}]")
    }
    if sizes & {len(table), len(table) + 1, len(fit.predictive_mean)} or max(sizes) > 150:
        faults.append("an array of rows")
    return faults


@pytest.mark.parametrize("name", FITS)
def test_the_file_holds_no_row(name, tmp_path):
    shared(name, tmp_path)
    assert leaks(tmp_path / "shared", name) == []
    fitted(name).save(tmp_path / "other", include_data=False)
    assert {"patient-", "means", "an array of rows"} <= set(leaks(tmp_path / "other", name))


def test_a_spline_that_ends_at_single_rows_values_is_named(tmp_path):
    with quietly():
        model = chosen("y ~ ns(a, 3) + b + g", TABLE)
    with pytest.warns(pl.PlassoWarning, match=r"a knot or a bound of 'ns\(a, 3\)'"):
        model.save(tmp_path / "shared", model_only=True)
    assert leaks(tmp_path / "shared", "formula") == ["a"]
    old = pl.load(ROOT / "tests/samples/fit-v4-curves-impute.plasso")
    with pytest.warns(pl.PlassoWarning, match="a knot or a bound of 'a'"):
        old.save(tmp_path / "shared", model_only=True)


def test_fills_that_are_held_at_a_skewed_columns_least_value_do_not_give_it_away(tmp_path):
    table = GAPS.assign(b=np.exp(GAPS["b"]), a=TABLE["b"] + TABLE["a"] / 4)
    with quietly():
        model = chosen(table, "y", impute=True)
    model.save(tmp_path / "shared", model_only=True)
    assert not np.isclose(model._state["fill"]["bounds"], table["b"].min()).any()


def test_a_bound_that_one_heavy_row_gives_is_named(tmp_path):
    weights = np.where(TABLE["b"] == TABLE["b"].max(), 4, 1)
    model = chosen(TABLE, "y", impute=True, sample_weight=weights)
    with pytest.warns(pl.PlassoWarning, match="a knot or a bound of 'b'"):
        model.save(tmp_path / "shared", model_only=True)


def test_a_row_of_weight_0_is_no_company_for_one_that_has_a_level_to_itself(tmp_path):
    table = TABLE.assign(g=["z", "z", *TABLE["g"][2:]])
    with quietly(), pytest.raises(pl.InputError, match="Row 'patient-1' has a level"):
        model = chosen(table, "y", impute=True, sample_weight=[0] + [1] * 159)
        model.save(tmp_path / "shared", model_only=True)


def outcome(function, *arguments, **options):
    """The numbers, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        values = np.asarray(function(*arguments, **options), float).tobytes()
    # Only the held-out residuals can tell that intervals are too narrow.
    return values, [str(w.message) for w in caught if "held-out errors" not in str(w.message)]


@pytest.mark.parametrize("name", FITS)
def test_it_predicts_scores_and_gives_intervals_to_the_bit(name, tmp_path):
    fit, table = fitted(name), FITS[name][0]
    rows = {"offset": OFFSET} if name == "counts" else {}
    shared(name, tmp_path).save(tmp_path / "again")
    model = pickle.loads(pickle.dumps(pl.load(tmp_path / "again")))
    jobs = [
        lambda fit: fit.predict(table, **rows),
        lambda fit: fit.predict(table, engine="numpy", **rows),
    ]
    if name != "wide wplasso":
        jobs.append(lambda fit: fit.pps(table, "y", **rows))
    if name not in ("wide wplasso", "mcmc"):
        jobs.append(lambda fit: fit.predict(table, interval=0.8, **rows))
    if name == "refit" or "selection" in fit._state:
        jobs.append(lambda fit: fit.summary(level=0.77).filter(regex="coef|lower|upper|effect"))
    for job in jobs:
        assert outcome(job, model) == outcome(job, fit)
    assert model.selected == fit.selected
    assert repr(model).split("coef")[0].strip() == repr(fit).split("coef")[0].strip()


@pytest.mark.parametrize("name", FITS)
def test_it_is_handed_over_as_the_whole_fit_is(name, tmp_path):
    model = shared(name, tmp_path)
    assert model.equation("sql") == fitted(name).equation("sql")
    row, steps = worked_row(model.equation())
    assert follow(fitted(name).equation(), row)["prediction"] == pytest.approx(steps["prediction"])
    model.export_xlsx(tmp_path / "model.xlsx")


def test_a_range_is_rounded_outwards(tmp_path):
    model = shared("formula", tmp_path)
    low, high = np.floor(TABLE["b"].min()), np.ceil(TABLE["b"].max())
    with pytest.warns(pl.PlassoWarning, match=f"outside the {low:g} to {high:g} that"):
        model.predict(TABLE.assign(b=20))


REFUSED = [
    ("lasso", lambda fit: fit.at(size=1)),
    ("lasso", lambda fit: fit.folds),
    ("lasso", lambda fit: fit.predictive_mean),
    ("lasso", lambda fit: fit.suggest_size()),
    ("lasso", lambda fit: fit.plot_path()),
    ("lasso", lambda fit: fit.plot_cv()),
    ("lasso", lambda fit: fit.plot_effects()),
    ("lasso", lambda fit: fit.export_r("never")),
    ("lasso", lambda fit: pl.write_case("never", fit)),
    ("lasso", lambda fit: fit.summary(level=0.9)),
    ("lasso", lambda fit: fit.predict(PLAIN, interval=0.9, calibrated=True)),
    ("wplasso", lambda fit: fit.full_model),
    ("mcmc", lambda fit: fit.summary(level=0.9)),
    ("wide wplasso", lambda fit: fit.predict(WIDE, interval=0.9)),
]


def test_what_needs_rows_names_model_only(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    models = {name: shared(name, tmp_path) for name in dict(REFUSED)}
    for name, job in REFUSED:
        with pytest.raises(pl.InputError, match="model_only"):
            job(models[name])
    with pytest.raises(pl.InputError, match="model_only is for one model"):
        pl.select(PLAIN, "y", folds=2).save("never", model_only=True)


@pytest.mark.parametrize("name", ["wplasso", "formula", "curves, gaps"])
def test_r_opens_it(name, tmp_path):
    fit, table = fitted(name), FITS[name][0]
    shared(name, tmp_path)
    table.to_csv(tmp_path / "rows.csv", index=False)
    printed = run_r(
        """fit <- read_plasso("shared")
        rows <- read.csv("rows.csv")
        invisible(capture.output(print(fit), print(summary(fit))))
        cat(predict(fit, rows, interval = 0.8)$upper, "\n")
        if (!is.null(fit$state$selection)) cat(confint(fit, level = 0.7)[, 1])
        refuses <- function(call) grepl("model_only", tryCatch(call, error = conditionMessage))
        stopifnot(
          refuses(at(fit, size = 1)), refuses(fitted(fit)), refuses(plot(fit)),
          refuses(predict(fit, rows, interval = 0.8, calibrated = TRUE))
        )""",
        tmp_path,
    )
    with quietly():
        expected = fit.predict(table, interval=0.8)["upper"].tolist()
    if name != "wplasso":
        expected += fit.summary(level=0.7)["lower"].dropna().tolist()
    np.testing.assert_allclose(np.array(printed.split(), float), expected, rtol=1e-6)


def test_the_flag(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    PLAIN.to_csv("data.csv", index=False)
    start = ["select", "data.csv", "--response", "y", "--folds", "2", "--model-only"]
    assert main([*start, "--size", "2"]) == main([*start, "--save", "shared"]) == 2
    assert capsys.readouterr().err.count("--model-only") == 2
    assert main([*start, "--size", "2", "--save", "shared"]) == 0
    assert leaks("shared", "lasso") == []
    assert main(["predict", "shared", "data.csv", "--interval", "0.9"]) == 0


def test_export_shares_a_saved_model_which_knows_its_response(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    BINARY.to_csv("data.csv", index=False)
    options = ["--response", "y", "--family", "binomial", "--folds", "2"]
    assert main(["select", "data.csv", *options, "--save", "all"]) == 0
    assert main(["export", "all", "shared.plasso", "--size", "2"]) == 0
    assert leaks("shared.plasso", "lasso") == []
    assert main(["evaluate", "shared.plasso", "data.csv"]) == 0
    assert "the probability that 'y' is 'well'" in pl.load("shared.plasso").equation()


@pytest.mark.parametrize("level", ["a baseline", "z"])
def test_a_row_that_has_a_level_to_itself_is_not_given_away(level, tmp_path):
    table = GAPS.assign(g=GAPS["g"].mask(GAPS.index == "patient-7", level))
    with quietly(), pytest.raises(pl.InputError, match="Row 'patient-7' has a level"):
        chosen(table, "y", impute=True).save(tmp_path / "shared", model_only=True)
    assert not (tmp_path / "shared").exists()
    with quietly():
        chosen(table, "y", impute=True).save(tmp_path / "bare", include_data=False)
    with pytest.raises(pl.InputError, match="saved without its data"):
        pl.load(tmp_path / "bare").save(tmp_path / "shared", model_only=True)
