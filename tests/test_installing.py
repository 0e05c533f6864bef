"""The wheel, the lock, ./run, doctor, and missing extras."""

import json
import shutil
import subprocess
import sys
import zipfile

import pytest
from support import ROOT, environment, run_python

from plasso_r.bridge.probe import R_PACKAGES, RPY2_PINS
from plasso_r.cli import main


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
    assert "arm is 0.1-1, locked at" in report and "ok BLAS" in report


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


def test_run_says_what_it_will_install_and_uses_sudo(bare_machine, tmp_path):
    for name, body in {"id": "echo 1000", "sudo": 'echo "sudo $*"', "apt-get": "exit 1"}.items():
        (tmp_path / "bin" / name).unlink(missing_ok=True)
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    done = bare_machine()
    said, _, installed = done.stderr.splitlines()[:3]
    packages = "r-base-core " + " ".join(f"r-cran-{name}" for name in R_PACKAGES)
    assert said == f"run: installing with sudo apt-get: {packages}"
    assert installed.startswith("sudo env") and installed.endswith(packages)
    assert done.stdout == ""
