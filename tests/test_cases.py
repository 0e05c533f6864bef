"""The standard suite, its archive, users' own cases, and their replay in R."""

import inspect
import json
import shutil
import subprocess
import zipfile

import jsonschema
import numpy as np
import pandas as pd
import pytest
from support import ROOT, in_r, make_data, run_python

import plasso_r as pl
from plasso_r._inputs.choices import GRIDS, LOSSES, PRIORS, RULES, TUNINGS
from plasso_r.conformance import read_case
from plasso_r.conformance.bits import unlike_libraries
from plasso_r.conformance.case import SCHEMA, to_json
from plasso_r.conformance.optimality import lasso_problem
from plasso_r.conformance.suite import standard_cases

REPLAY, SAMPLE = ROOT / "r_scripts/bin/replay.R", ROOT / "tests/samples/case-v1"
WITHOUT_A_CASE = {
    "event": "a case's y is already 0 and 1",
    "seed": "a case gives its folds, and no other program can repeat our draws",
    "time": "it only makes folds, and a case gives its own",
    "tol": "every case has a tight one",
    "max_iter": "it changes no answer that is reached",
    "progress": "it changes no number",
}


def test_every_option_has_a_case():
    used = {name for case in standard_cases().values() for name in case}
    assert inspect.signature(pl.fit).parameters.keys() - used == WITHOUT_A_CASE.keys()
    priors = [case["prior"] for case in standard_cases().values() if "prior" in case]
    for kind in (getattr(pl, name) for name in PRIORS.values()):
        for name, parameter in inspect.signature(kind).parameters.items():
            values = [getattr(prior, name) for prior in priors if isinstance(prior, kind)]
            is_shared = kind is pl.GPrior and name in ("a", "d")
            assert is_shared or any(value is not parameter.default for value in values), name


def test_the_suite_is_broad_valid_and_converged(cases):
    schema = json.loads((cases / SCHEMA.name).read_text())
    suite = [read_case(path.parent) for path in cases.glob("*/case.json")]
    assert f" {len(suite)} cases" in (ROOT / "docs/validating.md").read_text()
    for key, count in (("method", 4), ("family", 5), ("link", 6)):
        assert len({case.options[key] for case in suite}) == count
    for key, words in {"loss": LOSSES, "rule": RULES, "tuning": TUNINGS, "grid": GRIDS}.items():
        assert {case.options.get(key, words[0]) for case in suite} == set(words)
    assert {c.options["prior"]["name"] for c in suite if "prior" in c.options} == PRIORS.keys()
    jsonschema.validate({"lambda": 1, "_note": "mine"}, schema)
    solvers = {name for case in suite for name in case.provenance["solvers"]}
    assert solvers == {"bayesglm", "wide", "damped", "gram", "warm", "newton"}
    for case in suite:
        for part in ("case", "data", "expected"):
            validator = jsonschema.Draft202012Validator(
                {"$defs": schema["$defs"], "$ref": f"#/$defs/{part}"}
            )
            validator.validate(json.loads((case.folder / f"{part}.json").read_text()))
        violations = lasso_problem(case).violations(case.lasso_path, case.expected["lambdas"])
        # LAR minimises nothing. With blanks each model has its own x: the numpy example checks it.
        assert violations.max() < 1e-5 or case.expected.keys() & {"cp", "filled_x"}, case.name


@pytest.mark.slow
def test_the_archive_agrees_with_the_code_and_rscript_replays_it_bit_for_bit(cases, tmp_path):
    """If the first part fails after a change that was meant, run vectors.pack()."""
    fresh = pl.conformance.write_vectors(tmp_path / "fresh", recompute=True)
    assert sorted(path.name for path in fresh) == sorted(
        p.name for p in cases.glob("*/") if p.is_dir()
    )
    is_reference = not unlike_libraries()
    for case in map(read_case, fresh):
        shipped = read_case(cases / case.name)
        assert (shipped.options, to_json(shipped.data)) == (case.options, to_json(case.data))
        assert shipped.expected.keys() == case.expected.keys()
        answer = {"run": lambda _, case=case: case.expected}
        assert pl.verify(shipped.folder, **answer, complete=True)
        assert not is_reference or pl.verify(shipped.folder, **answer, exact=True)
    # One process for all, which spares starting R for each.
    code = """
        source(file.path(commandArgs(TRUE)[1], "load.R"))
        plasso <- load_plasso(commandArgs(TRUE)[1])
        for (case in list.dirs("fresh", recursive = FALSE)) {
          stages <- suppressWarnings(plasso$replay_case(plasso$read_case(case)))
          plasso$write_answer(stages, paste0(basename(case), ".json"))
        }"""
    subprocess.run(["Rscript", "-e", code, ROOT / "r_scripts"], check=True, cwd=tmp_path)
    assert pl.verify(tmp_path / "fresh", tmp_path, exact=True, complete=True)


def test_writing_the_suite_needs_no_r(tmp_path):
    code = """
        import sys
        from plasso_r.cli import main
        assert main(["vectors", "cases", "--only", "*-flat", "--only", "gamma-lasso"]) == 0
        assert "rpy2" not in sys.modules
    """
    written = run_python(code, cwd=tmp_path, PATH=tmp_path).stdout.split()
    assert written == ["cases/gaussian-flat", "cases/gamma-lasso"]


def test_a_finished_fit_gives_the_case_that_its_arguments_give(tmp_path):
    X, y = make_data()
    options = {"penalty_weights": [1, 2, 0, 1, 1], "refit": True, "tol": 1e-14}
    pl.fit(X, y, **options).save(tmp_path / "fit")
    fit = pl.load(tmp_path / "fit")
    ours, theirs = (
        pl.write_case(tmp_path / "a", fit),
        pl.write_case(tmp_path / "b", X, y, **options),
    )
    for name in ("case.json", "data.json", "expected.json"):
        assert (ours / name).read_text() == (theirs / name).read_text()
    moved = read_case(pl.write_case(tmp_path / "c", fit.at(size=2), X_test=X[:9], y_test=y[:9]))
    assert moved.expected["coef"].tolist() == fit.at(size=2).coef.tolist()
    assert moved.data["test"]["x"].tolist() == X[:9].to_numpy().tolist()
    with pytest.raises(pl.InputError, match="its own y and options"):
        pl.write_case(tmp_path / "d", fit, seed=1)


@pytest.mark.parametrize(
    ("options", "of_a_model"), [({}, 5), ({"prior": pl.Raftery()}, 3), ({"curves": True}, 5)]
)
def test_a_case_gets_the_first_version_that_can_hold_it(options, of_a_model, tmp_path):
    selection = pl.select(*make_data(), tol=1e-14, **options)
    for result, version in ((selection, 5), (selection.at(size=2), of_a_model)):
        case = pl.write_case(tmp_path, result, level=0.9)
        assert json.loads((case / "case.json").read_text())["version"] == version


def test_the_worked_step_is_that_of_its_case(cases):
    case, page = read_case(cases / "hierarchical-worked"), ROOT / "docs/hierarchical.md"
    steps, text = case.expected["steps"], page.read_text()
    for label, row in (("1", 0), ("2", 1), (f"{len(steps)}, the last", -1)):
        assert f"| {label} | {' | '.join(f'{value:.4f}' for value in steps[row])} |" in text
    x, y = case.data["x"], case.data["y"]
    slopes = np.linalg.solve(x.T @ x + np.eye(2) / 0.5, x.T @ y)
    q = np.sum((y - y.mean() - x @ slopes) ** 2) + slopes @ slopes / 0.5
    assert q / 7 == pytest.approx(steps[0, 2])
    numbers = (*x.T @ y, *slopes, q, *slopes**2 / (q / 7))
    sentence = "Z'y = ({:g}, {:g}), the first step gives β = ({:g}, {:g}), Q = {:g}, r = 7 and "
    assert (sentence + "b_g = ({:g}, {:g})").format(*numbers) in text


@pytest.mark.filterwarnings("ignore::plasso_r.PlassoWarning")
def test_new_rows_have_the_columns_of_x_whichever_release_made_the_fit(tmp_path):
    X, y = pd.DataFrame({"a": [0.5, None], "b": [None, 1.0]}), [1.0, 2.0]
    for name in ("fit-v4-curves-impute", "fit-v5-curves-gaps"):
        model = pl.load(SAMPLE.with_name(f"{name}.plasso"))
        case = read_case(pl.write_case(tmp_path, model, X_test=X, y_test=y))
        assert case.data["test"]["x"].shape[1] == case.data["x"].shape[1]
        # A model's case is fitted again, so its last bits are this release's.
        np.testing.assert_allclose(case.expected["predictions"], model.predict(X), rtol=1e-12)


def test_a_saved_model_with_a_curve_and_a_column_for_gaps_still_opens():
    path = SAMPLE.with_name("fit-v5-curves-gaps.plasso")
    with zipfile.ZipFile(path) as archive:
        assert json.loads(archive.read("fit.json"))["version"] == 5
    model = pl.load(path)
    assert model.curved == ["a"] and model.coef["missing(b)"] != 0
    rows = pd.DataFrame({"a": [0.5, None, 3.0], "b": [None, 1.0, 0.0]})
    saved = [3.1589290194348543, 1.8417181961061044, 4.82090691596957]
    for engine in ("r", "numpy"):
        np.testing.assert_allclose(model.predict(rows, engine=engine), saved, rtol=1e-12)


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5])
@pytest.mark.slow
def test_the_sample_of_each_version_still_replays(version):
    sample = SAMPLE.with_name(f"case-v{version}")
    assert json.loads((sample / "case.json").read_text())["version"] == version
    assert pl.verify(sample, run=["Rscript", REPLAY, "{case}", "{answer}"], complete=True)


@pytest.mark.slow
def test_a_users_case_replays_and_a_changed_bit_is_seen(tmp_path):
    X, y = make_data()
    case = pl.write_case(
        tmp_path / "my case", X.assign(group=np.resize(list("abc"), 80)), y, seed=2
    )
    assert pl.verify(case, run=["Rscript", REPLAY, "{case}", "{answer}"], exact=True, complete=True)
    expected = json.loads((case / "expected.json").read_text())
    assert (
        expected["lambda"]
        == pl.fit(X.assign(group=np.resize(list("abc"), 80)), y, seed=2, tol=1e-14).lambda_
    )
    expected["pps"] = np.nextafter(expected["pps"], 9)
    (case / "expected.json").write_text(json.dumps(expected))
    done = subprocess.run(["Rscript", REPLAY, case], capture_output=True, text=True)
    assert done.returncode == 1
    assert [line.split()[0] for line in done.stdout.splitlines() if "DIFFERS" in line] == ["pps"]


@pytest.mark.filterwarnings("ignore:The largest model's effects move")
@pytest.mark.slow
def test_a_replay_finds_the_gaps_in_a_curve_identical(tmp_path):
    case = pl.write_case(tmp_path, pl.load(SAMPLE.with_name("fit-v5-curves-gaps.plasso")))
    assert np.isnan(read_case(case).expected["derived_x"]).any()
    subprocess.run(["Rscript", REPLAY, case], check=True)


def test_doubles_survive_json_in_both_languages(tmp_path):
    bits = np.random.default_rng(0).integers(0, 2**64, 60_000, dtype=np.uint64).view(float)
    values = np.r_[
        bits[np.isfinite(bits)], np.random.default_rng(1).random(60_000), -0.0, 5e-324, np.inf
    ]
    (tmp_path / "in").write_text(json.dumps(to_json({"x": values})))
    read = in_r(
        """source(file.path(scripts, "load.R"), local = TRUE); plasso <- load_plasso(scripts)
        read <- plasso$read_json_doubles(file.path(folder, "in"))
        plasso$write_answer(read, file.path(folder, "out")); read$x""",
        scripts=str(ROOT / "r_scripts"), folder=str(tmp_path),
    )  # fmt: skip
    written = np.array(json.loads((tmp_path / "out").read_text())["x"], dtype=float)
    assert read.tobytes() == written.tobytes() == values.tobytes()


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("case.json", '"version": 1', '"version": 6', "newer"),
        ("expected.json", '"coef": [', '"coef": [1, ', "coef has the shape"),
        ("data.json", "{", "", "damaged"),
    ],
)
def test_a_damaged_or_newer_case(file, old, new, message, tmp_path):
    path = shutil.copytree(SAMPLE, tmp_path / "case") / file
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(pl.FormatError, match=message):
        pl.verify(tmp_path, tmp_path)


def test_write_case_keeps_a_users_own_files(tmp_path):
    (tmp_path / "data.json").write_text("mine")
    with pytest.raises(pl.InputError, match="not a case"):
        pl.write_case(tmp_path, *make_data())
    assert (tmp_path / "data.json").read_text() == "mine"
