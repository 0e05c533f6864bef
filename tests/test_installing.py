"""The wheel, the lock, ./run, doctor, and missing extras."""

import json
import shutil
import subprocess
import sys
import zipfile

import pytest
from support import ROOT, environment, run_python

from plasso_r.bridge import advice
from plasso_r.bridge.probe import R_PACKAGES, RPY2_PINS, mend_rpy2
from plasso_r.cli import main


@pytest.mark.slow
def test_the_wheel_works_outside_the_checkout_with_no_extras(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    metadata = next(tmp_path.glob("site/*.dist-info/METADATA")).read_text()
    assert all(f"Requires-Dist: {name}=={pin}\n" in metadata for name, pin in RPY2_PINS.items())
    assert (tmp_path / "site/plasso_r/py.typed").exists()
    done = run_python(
        """
        import sys
        extras = "sklearn matplotlib distributed openpyxl pyarrow scipy polars jsonschema"
        sys.modules.update(dict.fromkeys(extras.split()))
        import plasso_r as pl, plasso_r.cli
        from plasso_r._support.files import shipped
        assert "site" in shipped("r_scripts").parts
        fit = pl.fit(*pl.paper.load_bodyfat())
        assert plasso_r.cli.main(["vectors", "cases", "--only", "gaussian-flat"]) == 0
        open("a.xlsx", "wb").write(b"PAR1")
        assert plasso_r.cli.main(["fit", "a.xlsx", "--response", "y"]) == 2
        for needs_extra in (
            fit.plot_path,
            lambda: __import__("plasso_r.estimators"),
            lambda: pl.paper.reproduce("table1", scheduler="tcp://127.0.0.1:1"),
        ):
            try:
                needs_extra()
            except pl.MissingExtraError as error:
                print(error)
        """,
        cwd=tmp_path,
        PYTHONPATH=tmp_path / "site",
    )
    for extra in ("plots", "sklearn", "dask", "parquet"):
        assert f"pip install 'plasso-r[{extra}]'" in done.stdout + done.stderr


def test_the_lock_names_the_packages_in_use():
    made = subprocess.check_output(["Rscript", "r_scripts/bin/lock.R"], cwd=ROOT)
    made, lock = json.loads(made), json.loads((ROOT / "renv.lock").read_text())
    assert {*R_PACKAGES, "Matrix", "lme4"} <= lock["Packages"].keys()
    assert made["Packages"]["glmnet"].keys() == {"Package", "Version", "Source", "Repository"}
    if all(made["Packages"][name] == lock["Packages"][name] for name in R_PACKAGES):
        assert made["Packages"].keys() == lock["Packages"].keys()


@pytest.mark.slow
def test_doctor_reports_a_broken_package_and_how_it_differs_from_the_lock(
    tmp_path, monkeypatch, capsys
):
    assert main(["doctor"]) == 0
    assert "All is well" in capsys.readouterr().out
    (tmp_path / "arm").mkdir()
    (tmp_path / "arm/DESCRIPTION").write_text("Package: arm\nVersion: 0.1-1\n")
    monkeypatch.setenv("R_LIBS", str(tmp_path))
    assert main(["doctor"]) == 1
    report = " ".join(capsys.readouterr().out.split())
    assert "FAULT arm does not load" in report and "Mend it with" in report
    assert "arm is 0.1-1, locked at" in report and "BLAS /" in report
    assert ("OpenBLAS can save" in report) == ("/blas/libblas" in report)


@pytest.fixture
def bare_machine(tmp_path):
    """A copy of ./run, and a PATH with the shell's tools but no R and no apt."""
    (tmp_path / "bin").mkdir()
    for tool in ["bash", "cat", "cksum", "cut", "dirname", "env", "sed", "tr", "id"]:
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    for name in ("run", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "plasso_r").symlink_to(ROOT / "plasso_r")
    variables = environment(PATH=tmp_path / "bin", PYTHON=sys.executable, PLASSO_R_TOOLS="")
    return lambda: subprocess.run(
        [tmp_path / "run", "true"], capture_output=True, text=True, env=variables
    )


def test_run_without_r_or_apt_prints_the_install_command(bare_machine):
    done = bare_machine()
    assert (done.returncode, done.stdout) == (1, "")
    assert "install.packages(c('glmnet', 'arm'" in done.stderr


def program(path, body=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


@pytest.mark.parametrize("status", [0, 1])
def test_run_uses_sudo_and_shows_apts_output_only_if_it_fails(status, bare_machine, tmp_path):
    sudo = f'echo "sudo $*"; exit {status}'
    for name, body in {"id": "echo 1000", "sudo": sudo, "apt-get": ""}.items():
        program(tmp_path / "bin" / name, body)
    done = bare_machine()
    packages = "r-base-core make " + " ".join(f"r-cran-{name}" for name in R_PACKAGES)
    assert done.stderr.startswith(
        f"run: installing with sudo apt-get (a minute or two): {packages}"
    )
    assert (f"--no-install-recommends {packages}" in done.stderr) == bool(status)
    assert done.stdout == ""


@pytest.mark.parametrize(
    ("folder", "expected"),
    [
        ("env/bin", "conda install -c conda-forge -p {root}/env r-base r-arm"),
        ("Cellar/r/4.5/bin", "brew reinstall r && Rscript -e \"install.packages(c('arm')"),
        ("opt/R/bin", "a current R from https://cran.r-project.org, and then: Rscript -e"),
        (None, "sudo apt-get install r-base-core make r-cran-arm"),
    ],
)
def test_advice_fits_the_r_in_use_though_apt_is_there(folder, expected, tmp_path, monkeypatch):
    (tmp_path / "env/conda-meta").mkdir(parents=True)
    program(tmp_path / "bin/apt-get")
    if folder:
        program(tmp_path / folder / "Rscript")
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setenv("PATH", f"{tmp_path}/{folder}:{tmp_path}/bin")
    assert advice.install_command(["arm"], with_r=True).startswith(expected.format(root=tmp_path))


def test_r_is_found_through_the_windows_registry(tmp_path, monkeypatch):
    program(tmp_path / "R 4/bin/Rscript")
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr("rpy2.situation.r_home_from_registry", lambda: str(tmp_path / "R 4"))
    assert advice.locate_rscript() is None
    monkeypatch.setattr("platform.system", lambda: "Windows")
    assert advice.install_command(["arm"], with_r=False).startswith(f'"{tmp_path}/R 4/bin/Rscript"')


@pytest.mark.slow
def test_doctor_leaves_the_verdict_on_rpy2_to_the_trial_fit(monkeypatch, capsys):
    monkeypatch.setattr("plasso_r.cli.doctor.metadata.version", lambda name: "3.6.9")
    assert main(["doctor"]) == 0
    assert "a trial fit works" in capsys.readouterr().out
    assert "rinterface==3.6.5" in mend_rpy2("4.5.0") and "rinterface>=3.6.7" in mend_rpy2("4.6.2")


@pytest.mark.slow
def test_an_install_path_with_accents_in_the_c_locale(tmp_path):
    for name in ("plasso_r", "r_scripts"):
        shutil.copytree(ROOT / name, tmp_path / "José" / name)
    (tmp_path / "librairie-é").mkdir()
    code = """
        import plasso_r as pl
        assert "Jos" in pl.__file__ and pl.fit(*pl.paper.load_bodyfat()).selected
    """
    paths = {"PYTHONPATH": tmp_path / "José", "R_LIBS": tmp_path / "librairie-é"}
    assert run_python(code, cwd=tmp_path, LC_ALL="C", **paths).stderr == ""


def test_tol_and_max_iter_are_passed_as_each_glmnet_wants():
    code = """
        source("r_scripts/load.R")
        call <- function(glmnet) {
          load_plasso("r_scripts")$call_glmnet(tol = 1, passes = 2, glmnet = glmnet)
        }
        cat(call(function(thresh, maxit) c(thresh, maxit)))
        cat("", deparse(call(function(thresh, control) if (missing(thresh)) control)))
    """
    printed = subprocess.check_output(["Rscript", "-"], input=code, text=True, cwd=ROOT)
    assert printed == "1 2 list(thresh = 1, maxit = 2)"
