"""A second implementation passes the suite, and a mistake planted in it is caught at its stage."""

import compileall
import importlib
import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import case_index
import pytest
from planted_mistakes import MESSAGES, MISTAKES, ONLY_IN_THE_STEPS
from support import ROOT, environment, make_data, without_r

import plasso_r as pl

EXAMPLE = ROOT / "examples/numpy_plasso"
PLANTED = {mistake[0]: mistake[1:] for mistakes in MISTAKES.values() for mistake in mistakes}
# All of them take over a minute, so the usual run has the first two of each rule.
USUAL = {mistake[0] for mistakes in MISTAKES.values() for mistake in mistakes[:2]} | MESSAGES.keys()
TO_PLANT = [name for name in PLANTED if name in USUAL or os.environ.get("ALL_MISTAKES")]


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
        report = pl.verify(cases, run=solve, complete=True)
        assert report
        for result in report.cases:  # with the optional stages too
            stages = pl.conformance.read_case(cases / result.name).stages
            assert [stage.stage for stage in result.stages] == stages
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


@pytest.fixture(scope="module")
def compiled_example(tmp_path_factory):
    """Copies of this need only compile the file that they change."""
    folder = tmp_path_factory.mktemp("compiled") / "example"
    shutil.copytree(EXAMPLE, folder, ignore=shutil.ignore_patterns("__*"))
    compileall.compile_dir(folder, quiet=1)
    return folder


@pytest.mark.parametrize("description", TO_PLANT)
@pytest.mark.slow
def test_a_planted_mistake_is_caught_at_its_stage(description, compiled_example, cases, tmp_path):
    file, old, new, stage, name = PLANTED[description]
    folder = shutil.copytree(compiled_example, tmp_path / "example")
    source = (folder / file).read_text()
    (folder / file).write_text(source.replace(old, new))
    with solver(folder) as solve:
        answer = solve(cases / name)
    first = pl.verify(cases / name, run=lambda _: answer).cases[0].first_divergence
    assert first.stage == stage
    message, plain_message = MESSAGES.get(description, ("", ""))
    assert message in "\n".join(first.describe())

    # A stage that only helps to find a mistake must not be the only one that shows it.
    plain = {key: answer[key] for key in answer if not re.match("steps|fold_|.*_variables", key)}
    report = pl.verify(cases / name, run=lambda _: plain)
    assert report.ok == (description in ONLY_IN_THE_STEPS)
    assert plain_message in repr(report)


def test_the_index_of_cases_is_current():
    assert case_index.PAGE.read_text() == case_index.index(), "Run python tests/case_index.py"


def test_every_mistake_can_be_planted():
    for description, (file, old, *_) in PLANTED.items():
        assert (EXAMPLE / file).read_text().count(old) == 1, description
    assert MESSAGES.keys() <= PLANTED.keys()
    assert len(PLANTED) == sum(map(len, MISTAKES.values()))


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
@pytest.mark.slow
def test_the_octave_example_passes_the_gaussian_cases():
    command = [ROOT / "examples/octave_plasso/check", "--only", "gaussian-*"]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    printed = subprocess.check_output(command, text=True, env=environment(PATH=path))
    assert "51 passed" in printed
