"""A second implementation passes the suite, and a mistake planted in it is caught at its stage."""

import importlib
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from planted_mistakes import MISTAKES
from support import ROOT, environment, make_data, without_r

import plasso_r as pl

EXAMPLE = ROOT / "examples/numpy_plasso"


@contextmanager
def solver(folder):
    """The example's modules have plain names, so none may stay imported."""
    sys.path.insert(0, str(folder))
    try:
        yield importlib.import_module("main").solve
    finally:
        sys.path.remove(str(folder))
        for path in folder.glob("*.py"):
            sys.modules.pop(path.stem, None)


@pytest.mark.slow
def test_the_example_passes_every_case(cases):
    assert not any("plasso_r" in path.read_text() for path in EXAMPLE.glob("*.py"))
    with solver(EXAMPLE) as solve:
        assert pl.verify(cases, run=solve, complete=True)
        assert not pl.verify(cases, run=solve, only="gaussian-plasso", exact=True)


@pytest.mark.parametrize("version", [2, 3, 4, 5])
@pytest.mark.slow
def test_the_example_passes_the_sample_of_each_version(version):
    with solver(EXAMPLE) as solve:
        assert pl.verify(ROOT / f"tests/samples/case-v{version}", run=solve, complete=True)


@pytest.mark.parametrize("keep", [None, "v4"])
@pytest.mark.slow
def test_a_chosen_model_is_a_case_with_the_searchs_full_model(keep, tmp_path):
    selection = pl.select(*make_data(), keep=keep, tol=1e-14)
    case = pl.write_case(tmp_path, selection.at(size=2), level=0.9)
    full_coef = pl.conformance.read_case(case).expected["full_coef"]
    assert full_coef.tolist() == selection.full_model.coef.tolist()
    replay = ["Rscript", ROOT / "r_scripts/bin/replay.R", "{case}", "{answer}"]
    assert pl.verify(case, run=replay, exact=True, complete=True)
    with solver(EXAMPLE) as solve:
        assert pl.verify(case, run=solve, complete=True)


@pytest.mark.slow
def test_version_1_still_opens_and_checking_needs_no_r(tmp_path):
    command = [sys.executable, "-m", "plasso_r", "verify", ROOT / "tests/samples/case-v1", "--run"]
    command += [f"'{sys.executable}' '{EXAMPLE / 'main.py'}' {{case}} {{answer}}", "--complete"]
    variables = environment(**without_r(tmp_path))
    done = subprocess.run(command, capture_output=True, text=True, env=variables)
    assert (done.returncode, done.stderr) == (0, "")
    assert "1 passed" in done.stdout


@pytest.mark.parametrize("mistake", MISTAKES, ids=lambda mistake: mistake[0])
@pytest.mark.slow
def test_a_planted_mistake_is_caught_at_its_stage(mistake, cases, tmp_path):
    _, file, old, new, stage, name = mistake
    folder = shutil.copytree(EXAMPLE, tmp_path / "example", ignore=shutil.ignore_patterns("__*"))
    source = (folder / file).read_text()
    assert source.count(old) == 1
    (folder / file).write_text(source.replace(old, new))
    with solver(folder) as solve:
        assert pl.verify(cases / name, run=solve).cases[0].first_divergence.stage == stage


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
@pytest.mark.slow
def test_the_octave_example_passes_the_gaussian_cases():
    command = [ROOT / "examples/octave_plasso/check", "--only", "gaussian-*"]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    printed = subprocess.check_output(command, text=True, env=environment(PATH=path))
    assert "41 passed" in printed
