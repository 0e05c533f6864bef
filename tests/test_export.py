"""fit.export_r: R alone computes the fit again, and can tell when it is wrong."""

import shutil
import subprocess

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from support import ROOT, make_data, quietly

import plasso_r as pl
from plasso_r.cli import main

NASTY = 'x"); file.create("ran"); ("\t\n`'
ROWS = {"sample_weight": np.arange(80) % 3, "offset": np.arange(80) % 2 / 10}
FITS = {
    "plain": ("gaussian", {}),
    "row-scaled": ("gaussian", {"method": "wplasso", "as_published": True, "tuning": "gcv"}),
    "reference": ("gaussian", {"reference": Ridge(), "penalty_weights": [0, 1, np.inf, 2, 1]}),
    "one-column": ("gaussian", {"method": "lasso", "penalty_weights": [1] + [np.inf] * 4}),
    "refit": ("binomial", {"refit": True, "normalize_weights": True, **ROWS}),
    "mcmc": ("binomial", {"link": "probit", "posterior": pl.MCMC(200, 20), "lambda_": 0.05}),
    "moved": ("poisson", {"folds": [(range(40), range(40, 60)), (range(20, 60), range(9))]}),
}


def rscript(folder):
    return subprocess.run(["Rscript", "reproduce.R"], cwd=folder, capture_output=True, text=True)


@pytest.mark.slow
def test_every_kind_of_fit_is_identical_and_so_are_the_plain_calls(tmp_path):
    for name, (family, options) in FITS.items():
        X, y = make_data(family)
        with quietly():
            fit = pl.fit(X.rename(columns={"v0": NASTY}), y, family=family, **options)
        if name == "moved":
            fit.at(lambda_=0.0123).at(lambda_=0.011).save(tmp_path / "saved")
            fit = pl.load(tmp_path / "saved")
        fit.export_r(tmp_path / name)
    # One process for all, which spares starting R for each.
    code = """for (name in commandArgs(TRUE)) {
        setwd(name); capture.output(source("reproduce.R")); setwd("..")
        cat(unique(unlist(checks)), tail(names(checks), 2), isNamespaceLoaded("jsonlite"), "\\n")
    }"""
    lines = subprocess.check_output(["Rscript", "-e", code, *FITS], cwd=tmp_path, text=True)
    for (family, _), line in zip(FITS.values(), lines.splitlines(), strict=True):
        before = "predictive_mean" if family == "gaussian" else "bayesglm()"
        assert line.split() == ["identical", before, "glmnet()", "FALSE"]
    assert not list(tmp_path.rglob("ran"))


@pytest.mark.slow
def test_the_command_exports_and_changed_data_are_wrong(tmp_path):
    X, y = make_data()
    X.assign(y=y).to_csv(tmp_path / "a.csv", index=False)
    command = ["fit", str(tmp_path / "a.csv"), "--response", "y", "--export-r", str(tmp_path / "r")]
    assert main(command) == main(command) == 0
    done = rscript(tmp_path / "r")
    assert (done.returncode, done.stdout.count("identical")) == (0, 5)
    values = np.fromfile(tmp_path / "r/data.bin")
    values[values == y[0]] += 0.01
    values.tofile(tmp_path / "r/data.bin")
    done = rscript(tmp_path / "r")
    assert done.returncode == 1 and "WRONG" in done.stdout


@pytest.mark.slow
def test_a_version_1_export_still_opens_and_a_version_1_fit_exports(tmp_path):
    pl.load(ROOT / "tests/samples/fit-v1.plasso").export_r(tmp_path)
    for name in ("data.tsv", "data.bin"):
        sample = ROOT / "tests/samples/export-v1" / name
        assert name == "data.tsv" or (tmp_path / name).read_bytes() == sample.read_bytes()
        shutil.copy(sample, tmp_path)
    assert rscript(tmp_path).returncode == 0


@pytest.mark.slow
def test_an_export_of_curves_and_a_fill_still_replays(tmp_path):
    pl.load(ROOT / "tests/samples/fit-v1.plasso").export_r(tmp_path)
    shutil.copytree(ROOT / "tests/samples/export-v1-curves-impute", tmp_path, dirs_exist_ok=True)
    done = rscript(tmp_path)
    assert done.returncode == 0 and "curve(a)1" in done.stdout


def test_nothing_of_the_users_is_replaced_and_the_data_are_needed(tmp_path):
    fit = pl.fit(*make_data())
    (tmp_path / "reproduce.R").write_text("mine")
    with pytest.raises(pl.InputError, match="not an export"):
        fit.export_r(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    fit.save(tmp_path / "fit", include_data=False)
    with pytest.raises(pl.InputError, match="include_data=False"):
        pl.load(tmp_path / "fit").export_r(tmp_path / "new")
