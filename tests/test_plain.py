"""The paper in a page: the plain scripts give pl.fit's answer, and an export knows when."""

import csv
import subprocess

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_breast_cancer, load_diabetes
from support import ROOT, environment, make_data, quietly, r_table, with_ones

import plasso_r as pl
from plasso_r._results.plain import write_plain

RUN = """for (folder in commandArgs(TRUE)) {
  setwd(folder)
  script <- new.env()
  capture.output(source("plain.R", script))
  values <- with(script, list(
    lambda = lambda, beta = beta, loss = loss, fold = fold, x = X[, -1], y_bar = full$y_bar,
    full = full$beta, sigma2 = get0("sigma2")
  ))
  for (name in names(values)) writeBin(as.double(values[[name]]), paste0(name, ".bin"))
}"""


def check_scripts(fits):
    """`fits` are by their folders. One process runs them all, which spares starting R for each."""
    command = ["Rscript", "-e", RUN, *fits]
    done = subprocess.run(command, capture_output=True, text=True, env=environment())
    assert done.returncode == 0, done.stderr
    for folder, fit in fits.items():
        theirs = {path.stem: np.fromfile(path) for path in folder.glob("*.bin")}
        assert np.array_equal(theirs["x"], fit._data["x"].ravel("F")), folder
        assert np.array_equal(theirs["fold"], fit.folds), folder
        assert theirs["lambda"] == pytest.approx(fit.lambda_, rel=1e-10, abs=0), folder
        np.testing.assert_allclose(theirs["beta"], fit.coef, rtol=1e-7, err_msg=str(folder))
        if not {"damped", "warm"} & set(fit.provenance.get("solvers", ())):
            np.testing.assert_allclose(theirs["loss"], fit.cv["mean"], rtol=1e-10)
        if fit.family == "gaussian":
            assert theirs["sigma2"] == pytest.approx(fit.sigma2, rel=1e-10), folder
        else:
            assert np.array_equal(theirs["full"], fit.full_model.coef), folder
            assert np.array_equal(theirs["y_bar"], fit.predictive_mean), folder


def split(table, response):
    return table.drop(columns=response), table[response]


@pytest.mark.slow
def test_the_scripts_choose_our_lambda_on_real_tables(tmp_path, bodyfat):
    cirrhosis = pd.read_csv(ROOT / "examples/cirrhosis.csv", index_col="id")
    numeric = cirrhosis.select_dtypes("number").dropna()
    linear = [
        bodyfat,
        load_diabetes(return_X_y=True, scaled=False),
        split(numeric, "albumin"),
        split(r_table("mtcars"), "mpg"),
        split(r_table("swiss"), "Fertility"),
    ]
    logistic = [
        load_breast_cancer(return_X_y=True),
        (numeric, cirrhosis["cirrhosis"][numeric.index]),
        split(r_table("mtcars"), "am"),
    ]
    methods = ("plasso", "wplasso", "alasso")
    tasks = [(table, method, "gaussian") for table in linear for method in methods]
    tasks += [(table, "plasso", "binomial") for table in logistic]
    fits = {}
    for table, method, family in tasks:
        for seed in range(3):
            folder = tmp_path / f"{len(fits)}-{method}"
            folder.mkdir()
            with quietly():
                fits[folder] = pl.fit(*table, method, family=family, seed=seed)
            write_plain(fits[folder], folder)
    check_scripts(fits)


def fitted(family="gaussian", n=80, p=5, columns=None, **options):
    X, y = make_data(family, n, p)
    with quietly():
        return pl.fit(X.assign(**columns or {}), y, family=family, **options)


def reloaded(fit, folder):
    fit.save(folder / "saved")
    return pl.load(folder / "saved")


THREE_LEVELS = {"kind": np.resize(["a", "b", "c"], 80)}
NAMES = ['x"); file.create("ran"); ("\t\n`', "=1+1", "ends in \\", "y", "größe, 'cm' #"]


@pytest.mark.slow
def test_every_exported_script_gives_its_fit(tmp_path, caplog):
    X, y = make_data()
    fits = [
        fitted(seed=7, folds=10, method="wplasso"),
        fitted(n=20, folds=20, method="wplasso"),
        fitted(folds=2, method="alasso", columns=THREE_LEVELS),
        fitted(p=2, columns={"sex": np.resize(["f", "m"], 80)}),
        fitted("binomial", seed=2**31 - 1, folds=3, columns=THREE_LEVELS),
        fitted("binomial", n=20, p=2, folds=20),
        fitted(n=3000, p=20),
        fitted("binomial", n=3200, p=20),
        reloaded(fitted(seed=3, prior=pl.Raftery()), tmp_path),
        pl.fit("y ~ v0 * v1 + poly(v2, 2)", X.assign(y=y)),
        pl.fit(X.set_axis(NAMES, axis=1), y),
    ]
    assert {"gram", "warm"} <= {name for fit in fits for name in fit.provenance["routes"]}
    folders = {fit.export_r(tmp_path / str(number)): fit for number, fit in enumerate(fits)}
    assert caplog.text == ""
    check_scripts(folders)
    assert not list(tmp_path.rglob("ran"))
    last = list(folders)[-1]
    assert (last / "plain.R").read_text() == (ROOT / "r_scripts/plain/linear.R").read_text()
    header = next(csv.reader((last / "plain.csv").read_text("utf-8").splitlines()))
    assert header[2:] == ["'=1+1", *NAMES[2:]]


def with_response(y, **options):
    with quietly():
        return pl.fit(make_data(n=len(y))[0], y, **options)


def failing_bayesglm():
    with quietly():
        return pl.fit(*split(r_table("mtcars"), "am"), family="binomial")


def rounded_sum(table):
    return (table.v0 + table.v1).round(1)


def orthogonal_column():
    X, y = make_data()
    basis, _ = np.linalg.qr(with_ones(X.assign(y=y)), mode="complete")
    return basis[:, -1]


UNCOVERED = [
    ("method", lambda: fitted(method="lasso")),
    ("method", lambda: fitted("binomial", method="alasso")),
    ("family", lambda: fitted("poisson")),
    ("link", lambda: fitted("binomial", link="probit")),
    ("prior", lambda: fitted(prior=pl.Raftery(kappa=1))),
    ("prior", lambda: fitted(prior=pl.Conjugate(np.zeros(6), np.eye(6), 1, 3))),
    ("sample_weight", lambda: fitted(sample_weight=1 + np.arange(80) % 2)),
    ("offset", lambda: fitted(offset=np.arange(80) / 80)),
    ("folds", lambda: fitted(folds=np.arange(80) % 5)),
    ("clusters", lambda: fitted(clusters=np.arange(80) // 2)),
    ("rule", lambda: fitted(rule="1se")),
    ("tol", lambda: fitted(tol=1e-12)),
    ("refit", lambda: fitted(refit=True)),
    ("lambda_", lambda: fitted(lambda_=0.1)),
    ("as_published", lambda: fitted(as_published=True)),
    ("moved", lambda: fitted().at(size=1)),
    ("select", lambda: pl.select(*make_data()).at(size=2)),
    ("paper's tables", lambda: pl.paper.fit_as_printed(*make_data())),
    ("early release", lambda: pl.load(ROOT / "tests/samples/fit-v1.plasso")),
    ("two predictors", lambda: fitted(p=1)),
    ("category", lambda: fitted(columns=THREE_LEVELS)),
    ("too few rows for the columns.", lambda: fitted(n=20, p=30)),
    ("too few rows for the columns in a fold", lambda: fitted(n=20, p=16, method="alasso")),
    ("constant, or nearly so.", lambda: fitted(columns={"same": 1.0})),
    ("constant, or nearly so in a fold", lambda: fitted(columns={"rare": np.eye(80)[0]})),
    ("units", lambda: fitted(columns={"v0": lambda table: table.v0 * 1e-20})),
    ("collinear", lambda: fitted(columns={"sum": rounded_sum})),
    ("collinear", lambda: fitted("binomial", columns={"copy": lambda table: table.v0})),
    ("far from 0", lambda: fitted(columns={"v0": lambda table: table.v0 + 3000})),
    ("slope is 0", lambda: fitted(method="alasso", columns={"idle": orthogonal_column()})),
    ("proportions", lambda: with_response(np.arange(80) % 5 / 4, family="binomial")),
    ("very rare", lambda: with_response(np.arange(4000) < 3, family="binomial")),
    ("converge", failing_bayesglm),
]


@pytest.mark.parametrize(("reason", "make_fit"), UNCOVERED, ids=[row[0] for row in UNCOVERED])
@pytest.mark.slow
def test_any_other_export_says_why_it_has_no_script(reason, make_fit, tmp_path, caplog):
    make_fit().export_r(tmp_path)
    assert reason in caplog.messages[0].partition("because")[2]
    assert not list(tmp_path.glob("plain*"))


def test_a_near_tie_is_not_covered(tmp_path, caplog):
    fit = fitted()
    fit._state["cv"]["mean"][0] = fit.cv["mean"].min() * (1 + 1e-11)
    fit.export_r(tmp_path)
    assert "tie" in caplog.messages[0]


@pytest.mark.slow
def test_a_stale_script_goes_and_the_users_files_stay(tmp_path, caplog):
    fit = fitted()
    fit.export_r(tmp_path)
    fitted(seed=4).export_r(tmp_path)
    assert "seed <- 4" in (tmp_path / "plain.R").read_text()
    fit.at(size=1).export_r(tmp_path)
    assert not list(tmp_path.glob("plain*"))
    (tmp_path / "plain.csv").write_text("mine")
    for _ in range(2):
        fit.export_r(tmp_path)
        assert [path.read_text() for path in tmp_path.glob("plain*")] == ["mine"]
    said = subprocess.check_output(["Rscript", "reproduce.R"], cwd=tmp_path, text=True)
    assert "has a plain.csv" in caplog.messages[-1] and "has a plain.csv" in said
