"""The R package against Python: the same bits from data frames, and from a saved fit."""

import json
import subprocess
import zipfile

import numpy as np
import pandas as pd
import pytest
from support import ROOT, make_data, quietly, r_table, run_r

import plasso_r as pl
from plasso_r._results import storage

SETTINGS = [
    ("gaussian", "", {}),
    ("gaussian", "method = 'wplasso', seed = 3, weights = w", {"method": "wplasso", "seed": 3}),
    ("gaussian", "tuning = 'gcv', grid = 'fraction'", {"tuning": "gcv", "grid": "fraction"}),
    ("gaussian", "x_future = data[1:30, ], tau = 1", {"X_future": slice(30), "tau": 1}),
    ("gaussian", "prior = prior_conjugate(0, 2, 1, 3)", {"prior": pl.Conjugate(0, 2, 1, 3)}),
    (
        "gaussian",
        "penalty_weights = c(town = 2, `town[b]` = 0, v1 = Inf), folds = data$town",
        {"penalty_weights": {"town": 2, "town[b]": 0, "v1": np.inf}, "folds": "town"},
    ),
    ("binomial", "event = 'no', prior = prior_shrinkage(), refit = TRUE",
     {"event": "no", "prior": pl.Shrinkage(), "refit": True}),
    ("binomial('probit')", "lambda = 0.02", {"link": "probit", "lambda_": 0.02}),
    ("binomial", "mcmc = mcmc_options(200, 20), lambda = 0.02",
     {"posterior": pl.MCMC(200, 20), "lambda_": 0.02}),
    ("poisson", "method = 'alasso', weights = w, normalize_weights = TRUE",
     {"method": "alasso", "normalize_weights": True}),
    ("Gamma()", "lambda = 0.02", {"link": "inverse", "lambda_": 0.02}),
]  # fmt: skip

SCRIPT = """
library(plassor, lib.loc = "library")
doubles <- function(name) readBin(name, "double", 1e4)
data <- data.frame(matrix(doubles("x"), 80, dimnames = list(NULL, paste0("v", 0:2))))
data$town <- rep_len(c("b", "Zz", "\\u00e9", "a"), 80)
data$grade <- factor(rep_len(c("low", "mid", "top"), 80), c("top", "low", "mid"), ordered = TRUE)
data$flag <- data$v2 > -2
w <- rep_len(1:3, 80)
record <- function(number, y, by_formula, by_table) {
  scores <- function(fit) c(coef(fit), predict(fit, data[rev(names(data))]), pps(fit, data, y))
  fits <- list(by_formula, by_table, read_plasso(paste0("fit", number)))
  writeBin(unname(unlist(lapply(fits, scores))), paste0("result", number))
  writeBin(unname(coef(at(fits[[3]], lambda = 0.0123))), paste0("moved", number))
  writeLines(enc2utf8(names(coef(by_formula))), paste0("names", number), useBytes = TRUE)
}
"""


@pytest.mark.slow
def test_an_installed_package_gives_pythons_bits(tmp_path, r_library):
    (tmp_path / "library").symlink_to(r_library)
    X = make_data(p=3)[0]
    (tmp_path / "x").write_bytes(X.to_numpy().tobytes(order="F"))
    X["town"] = np.resize(["b", "Zz", "é", "a"], 80)
    X["grade"] = pd.Categorical(np.resize(["low", "mid", "top"], 80), ["top", "low", "mid"])
    X["flag"] = X["v2"] > -2
    script, fits = [SCRIPT], []
    for number, (r_family, in_r, options) in enumerate(SETTINGS):
        family = r_family.partition("(")[0].lower()
        y = make_data(family, p=3)[1]
        y.to_numpy().tofile(tmp_path / f"y{number}")
        script.append(f"y <- doubles('y{number}')")
        if family == "binomial":
            y = y.map({0: "no", 1: "yes"})
            script.append("y <- factor(y, 0:1, c('no', 'yes'))")
        options = options | {k: X[options[k]] for k in ("X_future", "folds") if k in options}
        if "weights = w" in in_r:
            options["sample_weight"] = np.resize([1, 2, 3], 80)
        with quietly():
            fits.append((pl.fit(X, y, family=family, **options), y))
        fits[-1][0].save(tmp_path / f"fit{number}")
        rest = ", ".join(filter(None, [r_family, in_r]))
        script.append(f"record({number}, y, plasso(y ~ ., data, {rest}), plasso(data, y, {rest}))")
    done = subprocess.run(
        ["Rscript", "-"], input="\n".join(script), text=True, cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    for number, (fit, y) in enumerate(fits):
        expected = [*fit.coef, *fit.predict(X), fit.pps(X, y)] * 3
        assert np.fromfile(tmp_path / f"result{number}").tolist() == expected, SETTINGS[number]
        moved = fit.at(lambda_=0.0123).coef.tolist()
        assert np.fromfile(tmp_path / f"moved{number}").tolist() == moved
        assert (tmp_path / f"names{number}").read_text("utf-8").split() == list(fit.coef.index)


SAMPLES = sorted((ROOT / "tests/samples").glob("*.plasso"))


def test_every_format_has_a_sample():
    versions = {json.loads(zipfile.ZipFile(path).read("fit.json"))["version"] for path in SAMPLES}
    assert versions == set(range(1, storage.VERSION + 1))


def rows_for(model):
    """Two rows that any of the samples can predict. Their formulas have `factor(cyl)`."""
    encoding = model._layout.encoding
    columns = {name: [1.5, 2.0] for name in encoding.labels} | {"cyl": [4, 8]}
    columns |= {encoding.labels[k]: levels[-2:] for k, levels in encoding.levels.items()}
    return pd.DataFrame(columns)


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
@pytest.mark.slow
def test_r_opens_every_sample_and_predicts_pythons_bits(sample, tmp_path):
    saved = pl.load(sample)
    model = saved.at(size=2) if isinstance(saved, pl.Selection) else saved
    rows = rows_for(model)
    rows.to_csv(tmp_path / "rows.csv", index=False)
    level = None if model.family == "binomial" else 0.9
    printed = run_r(
        f"""fit <- read_plasso("{sample}")
        if (inherits(fit, "plasso_selection")) fit <- at(fit, size = 2)
        rows <- read.csv("rows.csv", check.names = FALSE)
        cat(sprintf("%a", unlist(predict(fit, rows, interval = {level or "NULL"}))))""",
        tmp_path,
    )
    with quietly():
        expected = np.ravel(model.predict(rows, interval=level), order="F").tolist()
    assert list(map(float.fromhex, printed.split())) == expected


def test_the_two_packages_have_one_version():
    assert f"\nVersion: {pl.__version__}\n" in (ROOT / "r_scripts/DESCRIPTION").read_text()


@pytest.mark.slow
def test_what_is_reported_has_pythons_bits(tmp_path, r_library):
    script = """
        library(plassor, lib.loc = commandArgs(TRUE))
        chicks <- transform(as.data.frame(ChickWeight), k = rep_len(1:3, 578))[seq(1, 578, 3), ]
        model <- weight ~ Time + Diet + offset(log(k) / 9)
        fit <- plasso(model, chicks, "negbin", clusters = Chick, refit = TRUE, lambdas = 1:2 / 9)
        selection <- select_variables(model, chicks, weights = k, clusters = "Chick")
        fits <- list(fit, at(selection, size = 2), at(read_plasso("found"), 2))
        numbers <- lapply(fits, function(chosen) {
          ends <- predict(chosen, chicks, interval = 0.9, calibrated = TRUE)
          c(confint(chosen, level = 0.9), unlist(ends))
        })
        scores <- compare_methods(
          weight > 99 ~ Time + Diet, chicks, binomial(),
          methods = c("alasso", "select"), size = 2, clusters = Chick, metrics = TRUE, splits = 3,
          prior = prior_gelman(), folds = 3
        )
        numbers <- c(numbers, scores, attr(scores, "calibration")[-1])
        writeBin(unlist(numbers, use.names = FALSE), "numbers")
    """
    chicks = r_table("ChickWeight").assign(k=np.resize([1, 2, 3], 578))[::3]
    model, by_chick = "weight ~ Time + Diet + offset(log(k) / 9)", {"clusters": chicks["Chick"]}
    options = {"size": 2, "metrics": True, "splits": 3, "prior": pl.Gelman(), "folds": 3}
    with quietly():
        fit = pl.fit(model, chicks, family="negbin", refit=True, lambdas=[1 / 9, 2 / 9], **by_chick)
        selection = pl.select(model, chicks, sample_weight=chicks["k"], **by_chick)
        data = chicks[["Time", "Diet"]], chicks["weight"] > 99, ["alasso", "select"]
        scores = pl.compare(*data, family="binomial", **options, **by_chick)
    selection.save(tmp_path / "found")
    tables = []
    for chosen in (fit, selection.at(size=2), selection.at(size=2)):
        tables.append(chosen.summary(level=0.9)[["lower", "upper"]].dropna())
        tables.append(chosen.predict(chicks, interval=0.9, calibrated=True))
    subprocess.run(["Rscript", "-", r_library], input=script, text=True, cwd=tmp_path, check=True)
    ours = [table.to_numpy().ravel("F") for table in (*tables, scores, scores.calibration)]
    assert np.fromfile(tmp_path / "numbers").tolist() == np.concatenate(ours).tolist()
