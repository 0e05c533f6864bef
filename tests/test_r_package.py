"""The R package against Python: the same bits from data frames, and from a saved fit."""

import subprocess

import numpy as np
import pandas as pd
import pytest
from support import ROOT, make_data, quietly

import plasso_r as pl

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


@pytest.mark.parametrize("version", [1, 2, 3])
def test_r_opens_the_sample_of_each_format(version):
    sample = ROOT / f"tests/samples/fit-v{version}.plasso"
    code = """
        source("r_scripts/load.R"); plassor <- load_plasso("r_scripts")
        fit <- plassor$read_plasso(commandArgs(TRUE))
        rows <- data.frame(age = "younger", wrist = 18, abdomen = 90)
        cat(sprintf("%.17g", unlist(plassor$predict.plasso(fit, rows, interval = 0.9))))
    """
    printed = subprocess.check_output(["Rscript", "-e", code, sample], text=True, cwd=ROOT)
    rows = pd.DataFrame({"age": ["younger"], "wrist": 18, "abdomen": 90})
    expected = pl.load(sample).predict(rows, interval=0.9).iloc[0].tolist()
    assert list(map(float, printed.split())) == expected


def test_the_two_packages_have_one_version():
    assert f"\nVersion: {pl.__version__}\n" in (ROOT / "r_scripts/DESCRIPTION").read_text()
