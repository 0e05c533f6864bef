"""The wheel, the locks, finding R, doctor, and missing extras."""

import ast
import json
import os
import platform
import re
import shutil
import subprocess
import sys
import zipfile
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
from support import ROOT, program, run_python

from plasso_r import REnvironmentError, bridge
from plasso_r._support.extras import pip_command
from plasso_r.bridge import advice, session
from plasso_r.bridge.advice import R_PACKAGES, RPY2_PINS
from plasso_r.cli import doctor, main
from plasso_r.conformance import bits


@pytest.mark.slow
def test_the_wheel_works_outside_the_checkout_with_no_extras(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    metadata = next(tmp_path.glob("site/*.dist-info/METADATA")).read_text()
    assert all(f"Requires-Dist: {pin}\n" in metadata for pin in RPY2_PINS)
    assert "Provides-Extra: old-r\n" in metadata
    recipe = (ROOT / "conda-recipe/meta.yaml").read_text()
    needed = re.findall(r"^Requires-Dist: (?!rpy2)(\w+)([^;\n]+)$", metadata, re.M)
    assert "numpy" in dict(needed)
    for name, bounds in needed:
        assert f"- {name} {','.join(sorted(bounds.split(','), reverse=True))}\n" in recipe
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
        assert (fit.export_r("export") / "plain.R").exists()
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


def report_of(capsys):
    return " ".join(capsys.readouterr().out.split())


@pytest.mark.slow
def test_doctor_finds_the_reference_bits_and_names_the_blas_that_python_has(capsys):
    assert main(["doctor"]) == 0
    report = report_of(capsys)
    assert "All is well" in report and f"BLAS {bridge.environment()['blas']}" in report
    if not bits.unlike_libraries():
        assert "have the reference bits" in report, "The stored cases are stale: pack them again."


@pytest.mark.slow
def test_doctor_reports_a_broken_package(tmp_path, monkeypatch, capsys):
    (tmp_path / "arm").mkdir()
    (tmp_path / "arm/DESCRIPTION").write_text("Package: arm\nVersion: 0.1-1\n")
    monkeypatch.setenv("R_LIBS", str(tmp_path))
    assert main(["doctor"]) == 1
    report = report_of(capsys)
    assert "FAULT arm does not load" in report and "Fix it with" in report


@pytest.mark.slow
def test_doctor_reports_an_rpy2_that_does_not_load(tmp_path, monkeypatch, capsys):
    (tmp_path / "rpy2.py").write_text("raise ImportError('no R_getVar')")
    monkeypatch.chdir(tmp_path)
    assert main(["doctor"]) == 1
    report = report_of(capsys)
    assert re.search(r"FAULT embedded R .*no R_getVar.*Likely cause.*pip install .*rpy2", report)
    assert report.count("Likely cause") == report.count("Fix it") == 1


@pytest.mark.skipif(platform.machine() != "x86_64", reason="hides features of an x86-64 CPU")
@pytest.mark.slow
def test_doctor_blames_an_older_cpu(monkeypatch, capsys):
    monkeypatch.setenv("GLIBC_TUNABLES", "glibc.cpu.hwcaps=-AVX2,-FMA,-FMA4,-AVX")
    monkeypatch.setattr(doctor, "CASES", ["poisson-plasso"])
    assert main(["doctor"]) == 0
    report = report_of(capsys)
    assert re.search(r"note bits 1 of 1 cases differ from the reference, by up to \de-1\d", report)
    assert "Likely cause: the CPU" in report and "a version" not in report


@pytest.mark.parametrize(("error", "status"), [(1e-12, doctor.NOTE), (1e-2, doctor.FAULT)])
@pytest.mark.slow
def test_doctor_measures_a_planted_gap_and_names_a_version(error, status, monkeypatch):
    true = bits._answer
    monkeypatch.setattr(bits, "_answer", lambda c: true(c) | {"s2": c.expected["s2"] * (1 + error)})
    outcome = bits.replay(["gaussian-plasso"]) | {"unlike": []}
    outcome["reference"]["packages"]["glmnet"] = "0.1"
    verdict, _, text = doctor._bits(outcome)
    assert verdict == status and f"by up to {error:.0e}" in text
    assert re.search(r"a version.*glmnet is \S+, not 0.1", text)


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Puts Python and R in folders of a system with apt, on which `env` is conda's."""
    (tmp_path / "env/conda-meta").mkdir(parents=True)
    program(tmp_path / "bin/apt-get")
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.delenv("RPY2_CFFI_MODE", raising=False)
    monkeypatch.setattr("os.geteuid", lambda: 1000, raising=False)

    def arrange(python, r):
        if r:
            program(tmp_path / r / "bin/Rscript")
        monkeypatch.setattr(sys, "base_prefix", str(tmp_path / python))
        monkeypatch.setenv("PATH", f"{tmp_path}/{r}/bin:{tmp_path}/bin")

    return arrange


CONDA = "--override-channels -c conda-forge"


@pytest.mark.parametrize(
    ("python", "r", "with_r", "expected"),
    [
        ("usr", "env", False, f"conda install {CONDA} -p {{root}}/env r-arm"),
        ("env", None, True, f"conda install {CONDA} -p {{root}}/env r-base r-arm"),
        ("env", "opt", False, "{root}/opt/bin/Rscript -e \"install.packages(c('arm')"),
        ("usr", "opt", True, f"conda create {CONDA} -n plasso-r python pip r-glmnet"),
        ("usr", None, True, "sudo apt-get install r-base-core make r-cran-arm\nOr, with no root"),
    ],
)
def test_advice_fits_the_r_in_use(python, r, with_r, expected, system, tmp_path):
    system(python, r)
    assert expected.format(root=tmp_path) in advice.install_command(["arm"], with_r=with_r)


def test_the_r_beside_python_is_preferred_to_all_but_r_home(system, tmp_path, monkeypatch):
    program(tmp_path / "env/bin/Rscript")
    system("env", "opt")
    assert advice.locate_rscript() == str(tmp_path / "env/bin/Rscript")
    assert advice.foreign_environment() is None
    monkeypatch.setenv("R_HOME", str(tmp_path / "opt"))
    assert advice.locate_rscript() == str(tmp_path / "opt/bin/Rscript")


@pytest.mark.parametrize(
    ("r", "version", "interface", "mode", "expected"),
    [
        ("opt", "4.4.3", "3.6.6", "", "3.6.6 needs R 4.5 or later.*install .*rinterface==3.6.5$"),
        ("opt", "4.5.0", "3.6.6", "", "built for another R.*install .*rinterface==3.6.5$"),
        ("opt", "4.4.3", "3.6.5", "abi", "built for another R"),
        ("opt", "4.6.2", "3.6.5", "API", "MODE is API.*with: unset RPY2_CFFI_MODE; .*install"),
        ("env", "4.5.3", "3.6.5", "", f"clash.*conda install {CONDA} -p \\S+/env python pip\n"),
        ("static", "4.5.3", "3.6.5", "", "without its shared library.*conda create"),
    ],
)
def test_advice_on_rpy2_names_the_cause(
    r, version, interface, mode, expected, system, tmp_path, monkeypatch
):
    system("usr", r)
    if r != "static":
        program(tmp_path / r / "lib/libR.so")
    monkeypatch.setenv("RPY2_CFFI_MODE", mode)
    monkeypatch.setattr("importlib.metadata.version", {"rpy2-rinterface": interface}.get)
    assert re.search(expected, advice.rpy2_advice(version, str(tmp_path / r)), re.S)


def test_advice_is_for_uv_where_there_is_no_pip(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/my env/python")
    assert pip_command("a[b]") == "'/my env/python' -m pip install 'a[b]'"
    monkeypatch.setitem(sys.modules, "pip", None)
    assert pip_command("a[b]") == "uv pip install --python '/my env/python' 'a[b]'"
    monkeypatch.setattr("platform.system", lambda: "Windows")
    assert pip_command("a[b]") == 'uv pip install --python "/my env/python" "a[b]"'


@pytest.mark.slow
def test_an_rpy2_with_no_abi_mode_is_not_asked_for_it():
    code = """
        import os, sys
        os.environ.pop("RPY2_CFFI_MODE", None)
        import _rinterface_cffi_abi as only_build
        sys.modules.update(_rinterface_cffi_api=only_build, _rinterface_cffi_abi=None)
        import plasso_r as pl
        print(pl.bridge.call("sqrt", {"x": 4}))
    """
    assert run_python(code).stdout == "[2.]\n"


@pytest.mark.parametrize("hives", [["user"], ["machine"], ["user", "machine"], []])
def test_r_is_found_through_the_windows_registry(hives, system, tmp_path, monkeypatch):
    def open_key(hive, name):
        if hive not in hives or name != r"Software\R-core\R":
            raise FileNotFoundError
        return nullcontext({"InstallPath": (str(tmp_path / hive), 1)})

    system("usr", None)
    for hive in hives:
        program(tmp_path / hive / "bin/Rscript")
    winreg = SimpleNamespace(HKEY_CURRENT_USER="user", HKEY_LOCAL_MACHINE="machine")
    winreg.OpenKey, winreg.QueryValueEx = open_key, dict.get
    monkeypatch.setitem(sys.modules, "winreg", winreg)
    # The Python of ./run has no rpy2.
    monkeypatch.setitem(sys.modules, "rpy2.situation", None)
    assert advice.locate_rscript() is None
    monkeypatch.setattr("platform.system", lambda: "Windows")
    expected = str(tmp_path / hives[0] / "bin/Rscript") if hives else None
    assert advice.locate_rscript() == expected


@pytest.mark.parametrize("has_make", [False, True])
def test_on_windows_rpy2_is_shown_sh_only_with_make(has_make, tmp_path, monkeypatch):
    def stand_in():
        raise ImportError(f"sh is {shutil.which('sh')}, R is {shutil.which('R')}")

    installation = session.probe()
    program(tmp_path / "git/sh")
    program(tmp_path / "tools/R")
    if has_make:
        program(tmp_path / "tools/make")
    monkeypatch.setenv("PATH", f"{tmp_path}/git{os.pathsep}{tmp_path}/tools")
    monkeypatch.setattr("platform.system", lambda: "Windows")
    monkeypatch.setattr(session, "probe", lambda: installation)
    monkeypatch.setattr(session, "_import_rpy2", stand_in)
    sh = shutil.which("sh")
    with pytest.raises(REnvironmentError) as raised:
        session._start_r()
    assert f"sh is {sh if has_make else None}, R is {tmp_path}" in str(raised.value)
    assert shutil.which("sh") == sh


def test_on_windows_a_path_keeps_its_accents_in_any_code_page(monkeypatch):
    with session.session().lock:
        from rpy2.rinterface import baseenv

        monkeypatch.setattr("platform.system", lambda: "Windows")
        assert list(baseenv["Encoding"](session._r_path("C:/José"))) == ["UTF-8"]


def test_no_test_file_needs_a_unix_module_to_be_collected():
    for path in (ROOT / "tests").glob("*.py"):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.Import | ast.ImportFrom):
                module = ast.unparse(node).split()[1]
                assert module not in ("fcntl", "grp", "pty", "pwd", "resource", "termios"), path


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
