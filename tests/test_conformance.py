"""Cases, their replay in R, and the checker, proved with a right implementation and wrong ones."""

import json
import shutil
import subprocess
import sys
import time

import jsonschema
import numpy as np
import pytest
from support import ROOT, environment, in_r, make_data

import plasso_r as pl
from plasso_r.cli import main
from plasso_r.conformance import read_case
from plasso_r.conformance.case import SCHEMA, to_json
from plasso_r.conformance.optimality import lasso_problem

EXAMPLE, REPLAY = ROOT / "examples/numpy_plasso.py", ROOT / "r_scripts/bin/replay.R"
SAMPLE = ROOT / "tests/samples/case-v1"
# One worker writes the suite, for all these tests.
pytestmark = pytest.mark.xdist_group("conformance")


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases")
    pl.conformance.write_vectors(folder)
    return folder


def example(old="", new=""):
    source = EXAMPLE.read_text()
    assert not old or source.count(old) == 1
    scope = {}
    exec(source.replace(old, new), scope)
    return scope["solve"]


def check(case, exact=False, **changes):
    answer = read_case(case).expected | changes
    return pl.verify(case, run=lambda _: answer, exact=exact).cases[0]


def test_the_suite_is_broad_valid_and_converged(cases):
    schema = json.loads((cases / SCHEMA.name).read_text())
    suite = [read_case(path.parent) for path in cases.glob("*/case.json")]
    assert len(suite) == 44
    for key, count in (("method", 4), ("family", 4), ("link", 6)):
        assert len({case.options[key] for case in suite}) == count
    assert len({case.options["prior"]["name"] for case in suite if "prior" in case.options}) == 6
    for case in suite:
        for part in ("case", "data", "expected"):
            validator = jsonschema.Draft202012Validator(
                {"$defs": schema["$defs"], "$ref": f"#/$defs/{part}"}
            )
            validator.validate(json.loads((case.folder / f"{part}.json").read_text()))
        violations = lasso_problem(case).violations(case.expected["path"], case.expected["lambdas"])
        assert violations.max() < 1e-5, case.name


def test_rscript_replays_every_case_bit_for_bit(cases, tmp_path):
    """One process for all, which spares 44 starts of R."""
    code = """
        source(file.path(commandArgs(TRUE)[1], "load.R"))
        plasso <- load_plasso(commandArgs(TRUE)[1])
        for (case in list.dirs(commandArgs(TRUE)[2], recursive = FALSE)) {
          answer <- file.path(commandArgs(TRUE)[3], paste0(basename(case), ".json"))
          plasso$write_answer(suppressWarnings(plasso$replay_case(plasso$read_case(case))), answer)
        }"""
    subprocess.run(["Rscript", "-e", code, ROOT / "r_scripts", cases, tmp_path], check=True)
    report = pl.verify(cases, tmp_path, exact=True, complete=True)
    assert report.counts["passed"] == 44, report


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


def test_the_example_passes_the_gaussian_cases(cases):
    assert "plasso_r" not in EXAMPLE.read_text()
    report = pl.verify(cases, run=example(), only="gaussian-*", complete=True)
    assert report.counts["passed"] == 25, report
    assert not pl.verify(cases, run=example(), only="gaussian-plasso", exact=True)


@pytest.mark.parametrize(
    ("old", "new", "stage", "hint"),
    [
        ('prior["kappa"] ** 2])', 'prior["kappa"]])', "full_coef", None),
        ("(n + d - 2)", "(n + d)", "s2", None),
        ("@ self.full.coef\n", "@ self.full.coef + 1e-4\n", "predictive_mean", None),
        ("return 1 + np.sum(", "return np.sum(", "w", None),
        ("self.lasso_v, 0)", "self.lasso_v, 1)", "unit_penalty", "n - 1"),
        ('if options["standardize"] and', "if False and", "unit_penalty", "not to be standardised"),
        ("/ len(both) / stage", "/ stage", "lambdas", "constant factor, 60 = n"),
        ("alphas=penalties", "alphas=penalties / 2", "path", "constant factor, 0.5"),
        (
            'target = data["y"][test]',
            'target = ones(data["x"][test]) @ Stage(data, options, test | True).full.coef',
            "cv_mean",
            "against the predictive means",
        ),
        ("(len(sizes) - 1))", "len(sizes))", "cv_se", None),
        ('{"min": 0,', '{"min": 1,', "lambda", None),
        ("self.full.s2 * w + gap", "self.full.s2 + gap", "dispersion", None),
        ("@ coef[0] + shift", "@ path[-1] + shift", "predictions", None),
        ("np.log(2 * np.pi * spread)", "np.log(spread)", "pps", "2π"),
    ],
)
def test_a_planted_mistake_is_caught_at_its_stage(cases, old, new, stage, hint):
    first = pl.verify(cases / "gaussian-plasso", run=example(old, new)).cases[0].first_divergence
    assert first.stage == stage
    assert first.hint is None if hint is None else hint in first.hint
    assert first.absolute_error > 0 < first.ulp_error


@pytest.mark.parametrize("stage", ["lambdas", "path", "coef"])
@pytest.mark.parametrize(
    ("old", "new", "hint"),
    [
        ("self.lasso_v, 0)", "self.lasso_v, 1)", "n - 1"),
        ('if options["standardize"] and', "if False and", "not to be standardised"),
    ],
)
def test_a_scaling_mistake_is_recognised_from_a_later_stage_alone(cases, stage, old, new, hint):
    case, solve = cases / "gaussian-fixed-lambda", example(old, new)
    if stage == "path":
        grid = read_case(case).expected["lambdas"].tolist()
        source = (
            EXAMPLE.read_text()
            .replace(old, new)
            .replace('options.get("lambdas", lambdas)', str(grid))
        )
        exec(source, scope := {})
        solve = scope["solve"]
    result = pl.verify(case, run=lambda folder: {stage: solve(folder)[stage]}).cases[0]
    assert hint in result.first_divergence.hint


def test_errors_are_located_and_counted_in_ulps(cases):
    case = cases / "gaussian-plasso"
    path = read_case(case).expected["path"]
    path[50, 2] = np.nextafter(np.nextafter(path[50, 2], 9), 9)
    assert check(case, path=path).status == "passed"
    first = check(case, exact=True, path=path).first_divergence
    assert (first.stage, first.ulp_error) == ("path", 2)
    assert first.where.startswith("[50, 2]") and "'x1'" in first.where


def test_coefficients_that_are_not_unique_are_judged_by_optimality(cases):
    case = cases / "gaussian-collinear"
    coef = read_case(case).expected["coef"]
    total = coef[1] + coef[7]
    for share, status in ((0.5, "passed"), (1.0, "passed"), (1.1, "failed")):
        coef[[1, 7]] = share * total, (1 - share) * total
        assert check(case, coef=coef).status == status


@pytest.mark.parametrize("name", ["binomial-mcmc", "poisson-mcmc"])
def test_mcmc_is_judged_by_monte_carlo_error(cases, name, tmp_path):
    case = read_case(cases / name)
    prior = pl.Gelman() if name == "binomial-mcmc" else pl.ChenIbrahim(0.1, 3.0)
    options = {"family": case.options["family"], "prior": prior, "tol": 1e-14, "seed": 99}
    options |= {"folds": case.data["folds"]} if "folds" in case.data else {"lambda_": 0.02}
    mcmc = pl.MCMC(**case.options["mcmc"])
    other = pl.fit(case.data["x"], case.data["y"], posterior=mcmc, **options)
    answer = {"predictive_mean": other.predictive_mean, "path": other.path, "coef": other.coef}
    answer |= {"lambda": other.lambda_, "predictions": other.predict(case.data["test"]["x"])}
    answer |= {"pps": other.pps(case.data["test"]["x"], case.data["test"]["y"])}
    answer |= {} if other.cv is None else {"cv_mean": other.cv["mean"]}
    assert check(case.folder, **answer).status == "passed"
    assert check(case.folder, exact=True, **answer).status == "failed"
    plugin = pl.fit(case.data["x"], case.data["y"], **options).predictive_mean
    if name == "binomial-mcmc":
        assert (
            check(case.folder, predictive_mean=plugin).first_divergence.stage == "predictive_mean"
        )


def test_a_near_tie_is_followed_only_as_the_answers_own_curve_chooses(cases):
    case = read_case(cases / "binomial-plasso")
    data, curve = case.data, case.expected["cv_mean"].copy()
    runner_up = int(np.argsort(curve)[1])
    other = pl.fit(data["x"], data["y"], family="binomial", tol=1e-14)
    other = other.at(lambda_=case.expected["lambdas"][runner_up])
    moved = {"lambda": other.lambda_, "coef": other.coef}
    moved["predictions"] = other.predict(data["test"]["x"])
    moved["pps"] = other.pps(data["test"]["x"], data["test"]["y"])
    assert check(case.folder, **moved).first_divergence.stage == "lambda"
    curve[runner_up] = curve.min() - 1e-9
    assert check(case.folder, cv_mean=curve, **moved).status == "passed"
    assert check(case.folder, cv_mean=curve, **moved | {"pps": -5}).first_divergence.stage == "pps"


def test_what_is_left_out_is_never_passed():
    coef = read_case(SAMPLE).expected["coef"]
    report = pl.verify(SAMPLE, run=lambda _: {"coef": coef, "lamda": 1})
    assert report.ok
    assert report.cases[0].status == "partial"
    assert report.to_frame().query("status == 'passed'")["stage"].tolist() == ["coef"]
    assert "not checked: full_coef" in repr(report) and "lamda" in repr(report)
    assert not pl.verify(SAMPLE, run=lambda _: {"coef": coef}, complete=True)


@pytest.mark.parametrize(
    "text",
    [
        *("", "{}", "[]", "null", '{"other": 1}', '{"coef": []}', '{"coef": [1, [2]]}'),
        *('{"pps": NaN}', '{"pps": "NaN"}', '{"pps": null}', '{"pps": Infinity}', '{"pps": true}'),
        *('{"pps": "1.5"}', '{"pps": 1e999}', '{"lambda": "Inf"}', '{"pps": {"a": 1}}', None),
    ],
)
def test_an_empty_or_senseless_answer_fails(text, tmp_path, capsys):
    if text is not None:
        (tmp_path / "case-v1.json").write_text(text)
    assert main(["verify", str(SAMPLE), "--answers", str(tmp_path), "--json"]) == 1
    report = json.loads(capsys.readouterr().out)
    assert (report["ok"], report["cases"][0]["status"]) == (False, "failed")


def test_version_1_still_opens_and_checking_needs_no_r(tmp_path):
    command = [sys.executable, "-m", "plasso_r", "verify", SAMPLE, "--complete", "--run"]
    command.append(f"'{sys.executable}' '{EXAMPLE}' {{case}} {{answer}}")
    done = subprocess.run(command, capture_output=True, text=True, env=environment(PATH=tmp_path))
    assert (done.returncode, done.stderr) == (0, "")
    assert "1 passed" in done.stdout


def test_a_command_has_no_shell_and_a_time_limit(tmp_path):
    case = shutil.copytree(SAMPLE, tmp_path / "a b; touch ran $(touch ran)")
    assert pl.verify(case, run="cp {case}/expected.json {answer}", exact=True)
    assert not pl.verify(case, run=f"echo {{case}} > {tmp_path}/ran {{answer}}")
    assert not (tmp_path / "ran").exists()
    late = f"sh -c '(sleep 1; touch {tmp_path}/late) & wait' {{case}} {{answer}}"
    assert "time limit" in pl.verify(case, run=late, timeout=0.2).cases[0].problem
    time.sleep(1.2)
    assert not (tmp_path / "late").exists()
    failing = pl.verify(case, run="sh -c 'echo oops >&2; exit 3' {case} {answer}")
    assert failing.cases[0].problem == "The command ended with status 3.\noops"


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("case.json", '"version": 1', '"version": 2', "newer"),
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
