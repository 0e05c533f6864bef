"""The checker: what it passes, what it fails, and what it says of the cause."""

import json
import shutil
import time
from xml.etree import ElementTree

import numpy as np
import pytest
from sklearn.datasets import load_diabetes
from sklearn.linear_model import LassoCV
from sklearn.model_selection import PredefinedSplit
from support import INVERSE_LINKS, ROOT, with_ones

import plasso_r as pl
from plasso_r.cli import main
from plasso_r.conformance import read_case
from plasso_r.conformance.case import to_json
from plasso_r.conformance.suite import standard_cases

SAMPLE = ROOT / "tests/samples/case-v1"


def check(case, exact=False, **changes):
    answer = read_case(case).expected | changes
    return pl.verify(case, run=lambda _: answer, exact=exact).cases[0]


def alone(case, **answer):
    return pl.verify(case, run=lambda _: answer).cases[0]


def fitted(name, **changes):
    """A standard case's fit, with other options."""
    options = standard_cases()[name] | {"tol": 1e-14} | changes
    return pl.fit(**{k: v for k, v in options.items() if k != "description" and "_test" not in k})


def test_dust_in_place_of_zeros_fails_every_case_that_has_a_zero(cases):
    def dusty(folder):
        expected = read_case(folder).expected
        paths = expected.keys() & {"lasso_path", "path", "coef"}
        return expected | {name: np.where(expected[name], expected[name], 1e-9) for name in paths}

    report = pl.verify(cases, run=dusty)
    # Its one slope is 0 only at the first λ, where it is about to enter.
    passed = [case.name for case in report.cases if case.status != "failed"]
    assert [name for name in passed if not read_case(cases / name).expected["path"].all()] == [
        "gaussian-one-predictor"
    ]
    # With no slope at all, a path has no scale that could excuse the dust.
    stages = {c.name: c.first_divergence.stage for c in report.cases if c.first_divergence}
    assert stages.pop("search-separated") == "path"
    assert set(stages.values()) == {"selected"}


def test_a_case_whose_whole_grid_is_tiny_passes_itself(tmp_path):
    X = np.random.RandomState(0).standard_normal((40, 3))
    case = pl.write_case(
        tmp_path, X, 3e5 * X.sum(axis=1), method="lasso", lambda_=0.05, lambdas=[0.2]
    )
    assert check(case).status == "passed"


def test_a_slope_that_is_about_to_enter_may_be_dust(cases):
    path = read_case(cases / "gaussian-plasso").expected["path"]
    path[0] += 1e-9 * np.sign(path[1])
    assert check(cases / "gaussian-plasso", path=path).status == "passed"


@pytest.mark.parametrize(
    ("stage", "wrong", "hint"),
    [
        ("unit_penalty", lambda value: value * (60 / 59) ** 0.5, "n - 1"),
        ("unit_penalty", np.ones_like, "not to be standardised"),
        ("lambdas", lambda value: 60 * value, "constant factor, 60 = n"),
        ("lambdas", lambda value: value[:60], "stop early"),
        ("lambda", lambda value: value * 1e-4 ** (-3 / 99), "and the right one is point"),
        ("path", np.transpose, "transposed"),
        ("pps", lambda value: value - np.log(2 * np.pi) / 2, "2π"),
    ],
)
def test_a_usual_mistake_is_named(cases, stage, wrong, hint):
    case = read_case(cases / "gaussian-plasso")
    first = check(case.folder, **{stage: wrong(case.expected[stage])}).first_divergence
    assert first.stage == stage and hint in first.hint


@pytest.mark.parametrize(
    ("changes", "hint"),
    [({"lambda_": 0.123 * (60 / 59) ** 0.5}, "n - 1"), ({"standardize": False}, "standardised")],
)
def test_a_scaling_mistake_is_recognised_from_the_coefficients_alone(cases, changes, hint):
    coef = fitted("gaussian-fixed-lambda", **changes).coef
    assert hint in alone(cases / "gaussian-fixed-lambda", coef=coef).first_divergence.hint


@pytest.mark.parametrize("name", ["gaussian-plasso", "gaussian-g-prior"])
def test_the_two_leaks_in_cross_validation_are_told_apart(cases, name):
    case = read_case(cases / name)
    x, y, means = case.data["x"], case.data["y"], case.expected["predictive_mean"]
    fits = np.zeros((len(y), 100))
    for test in (case.data["folds"] == fold for fold in range(1, 6)):
        path = pl.fit(x[~test], means[~test], "lasso", lambdas=case.expected["lambdas"]).path
        fits[test] = with_ones(x[test]) @ path.to_numpy().T
    for target, hint in ((y, "fitted once"), (means, "against the predictive means")):
        curve = np.mean((target[:, None] - fits) ** 2, axis=0)
        assert hint in check(case.folder, cv_mean=curve).first_divergence.hint


def lasso_cv(case, is_scaled, **options):
    """What a user of scikit-learn would answer, with the case's folds."""
    x, sds = case.data["x"], case.data["x"].std(axis=0)
    folds = PredefinedSplit(case.data["folds"])
    fit = LassoCV(cv=folds, **options).fit(x / sds if is_scaled else x, case.data["y"])
    return {"lambdas": fit.alphas_, "cv_mean": fit.mse_path_.mean(axis=1), "lambda": fit.alpha_}


@pytest.mark.parametrize("table", ["diabetes", "bodyfat"])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.slow
def test_the_natural_answers_of_lasso_cv_are_named(table, tmp_path):
    if table == "diabetes":
        X, y = load_diabetes(return_X_y=True, scaled=False)
    else:
        X, y = pl.paper.load_bodyfat()
    case = read_case(pl.write_case(tmp_path, X, y, method="lasso"))
    on_grid = {"alphas": case.expected["lambdas"]}
    for answer, hint in (
        (lasso_cv(case, False), "raw columns"),
        (lasso_cv(case, False, **on_grid), "raw columns"),
        (lasso_cv(case, True, **on_grid), "standardised once"),
        (lasso_cv(case, True), "own grid"),
    ):
        assert hint in alone(case.folder, **answer).first_divergence.hint
        by_lambda = alone(case.folder, **{"lambda": answer["lambda"]}).first_divergence
        if answer["lambda"] != case.expected["lambda"]:
            assert hint in by_lambda.hint
    other = check(case.folder, cv_mean=case.expected["cv_mean"] + 1).first_divergence
    assert "LassoCV" not in (other.hint or "")


def test_an_answer_is_complete_without_the_optional_stages(cases):
    case = read_case(cases / "select-costs")
    answer = {key: case.expected[key] for key in case.expected if key not in case.optional_stages}
    assert len(case.expected) - len(answer) == 15
    assert pl.verify(case.folder, run=lambda _: answer | {"seconds": 1}, complete=True)
    failed = alone(case.folder, **answer, suggested_budget=7).describe()
    assert "budget: expected 11, got 7." in failed and case.description in failed


def test_another_size_is_named_in_a_case_that_has_no_such_stage():
    case = read_case(SAMPLE.with_name("case-v4"))
    assert "suggested_size" not in case.expected
    unit_penalty = np.full_like(case.expected["unit_penalty"], np.inf)
    assert "got size 0, []" in check(case.folder, unit_penalty=unit_penalty).describe()


def test_the_cases_depend_on_what_they_are_named_for(cases):
    flat = fitted("gaussian-gelman", prior=pl.Flat()).predictive_mean
    assert alone(cases / "gaussian-gelman", predictive_mean=flat).status == "failed"
    case = read_case(cases / "binomial-clip")
    held_out = case.data["folds"] == case.data["folds"][0]
    x, y = case.data["x"], case.data["y"]
    fold = pl.fit(x[~held_out], y[~held_out], "lasso", "binomial", lambda_=0.02)
    assert y[0] == 0 and fold.predict(x[:1]).item() > 1 - 1e-7


def test_derived_columns_are_judged_before_the_full_model(cases):
    case = read_case(cases / "impute-binomial")
    derived = case.expected["derived_x"]
    assert np.isnan(derived).any() and check(case.folder).status == "passed"
    assert "signs" in check(case.folder, derived_x=-derived).first_divergence.hint
    for stage in ("knots", "derived_x"):
        nudged = {stage: case.expected[stage] * (1 + 1e-6)}
        assert check(case.folder, **nudged).first_divergence.stage == stage


def test_predictions_must_follow_from_the_derived_columns_too(cases):
    case = read_case(cases / "curves-future")
    assert case.data["test"]["x"].shape[1] < len(case.columns)
    np.testing.assert_allclose(
        with_ones(case.test_x) @ case.expected["coef"], case.expected["predictions"]
    )


def test_errors_are_located_and_counted_in_ulps(cases):
    case = cases / "gaussian-plasso"
    path = read_case(case).expected["path"]
    path[50, 2] = np.nextafter(np.nextafter(path[50, 2], 9), 9)
    assert check(case, path=path).status == "passed"
    first = check(case, exact=True, path=path).first_divergence
    assert (first.stage, first.ulp_error) == ("path", 2)
    assert "--recompute" in first.hint
    assert first.where.startswith("[50, 2]") and "'x1'" in first.where


def test_coefficients_that_are_not_unique_are_judged_by_optimality(cases):
    case = cases / "gaussian-collinear"
    coef = read_case(case).expected["coef"]
    total = coef[1] + coef[7]
    for share, status in ((0.5, "passed"), (1.0, "passed"), (1.1, "failed")):
        coef[[1, 7]] = share * total, (1 - share) * total
        assert check(case, coef=coef).status == status


@pytest.mark.parametrize("name", ["binomial-mcmc", "poisson-mcmc"])
@pytest.mark.slow
def test_monte_carlo_error_excuses_other_draws_and_nothing_else(cases, name):
    case = read_case(cases / name)
    other = fitted(name, seed=99, **{k: case.data[k] for k in case.data.keys() & {"folds"}})
    x, y = case.data["test"]["x"], case.data["test"]["y"]
    answer = {"predictive_mean": other.predictive_mean, "lambdas": other.path.index}
    answer |= {"path": other.path, "lambda": other.lambda_, "coef": other.coef}
    answer |= {"predictions": other.predict(x), "pps": other.pps(x, y)}
    answer |= {} if other.cv is None else {"cv_mean": other.cv["mean"]}
    assert check(case.folder, **answer).status == "passed"
    assert check(case.folder, exact=True, **answer).status == "failed"

    for stage, nudge in {"path": 1.01, "coef": 1.01, "predictions": 1.01, "pps": 1.005}.items():
        first = check(case.folder, **answer | {stage: answer[stage] * nudge}).first_divergence
        assert first.stage == stage
    draws, points = other.full_model.draws.to_numpy(), with_ones(case.data["x_future"])
    for variance in (0, 1.5):
        wider = draws.mean(axis=0) + variance**0.5 * (draws - draws.mean(axis=0))
        means = INVERSE_LINKS[other.link](points @ wider.T).mean(axis=1)
        assert alone(case.folder, predictive_mean=means).status == "failed"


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
    followed = check(case.folder, cv_mean=curve, **moved)
    assert followed.status == "passed" and "another λ was accepted" in followed.describe()
    assert check(case.folder, cv_mean=curve, **moved | {"pps": -5}).first_divergence.stage == "pps"


def test_what_is_left_out_is_never_passed_and_a_misspelling_fails():
    coef = read_case(SAMPLE).expected["coef"]
    report = pl.verify(SAMPLE, run=lambda _: {"coef": coef, "_seconds": 1})
    assert report.ok and report.cases[0].status == "partial"
    assert report.to_frame().query("status == 'passed'")["stage"].tolist() == ["coef", "selected"]
    assert "not checked: full_coef" in repr(report)
    assert not pl.verify(SAMPLE, run=lambda _: {"coef": coef}, complete=True)
    assert alone(SAMPLE, coef=coef, lamda=1).problem == "No stage is named 'lamda'. Is it lambda?"
    assert check(SAMPLE, seconds=1).status == "passed"


def test_javascripts_null_for_infinity_is_named(cases):
    first = alone(cases / "gaussian-constant", unit_penalty=[1, 1, None, 1, 1, 1]).first_divergence
    assert "is null at [2]" in first.problem and '"Inf"' in first.hint


@pytest.mark.parametrize("complete", [False, True])
def test_declined_cases_several_patterns_and_junit(complete, cases, tmp_path, capsys):
    right = to_json(read_case(cases / "gaussian-flat").expected)
    (tmp_path / "gaussian-flat.json").write_text(json.dumps(right))
    (tmp_path / "gamma-lasso.json").write_text(json.dumps({"skip": "no <Gamma> \x00 yet"}))
    command = ["verify", str(cases), "--answers", str(tmp_path), "--junit", str(tmp_path / "xml")]
    command += ["--only", "*-flat", "--only", "gamma-lasso"]
    if complete:
        command.append("--complete")
    assert main(command) == complete
    assert "1 passed, 0 partial, 0 failed, 1 skipped" in capsys.readouterr().out
    suite = ElementTree.parse(tmp_path / "xml").getroot()
    assert [int(suite.get(key)) for key in ("tests", "failures", "skipped")] == [
        2,
        complete,
        not complete,
    ]
    assert "no <Gamma>" in suite[0][0].text
    assert main([*command, "--only", "nothing"]) == 2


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


def test_a_command_has_no_shell_and_a_time_limit(tmp_path):
    case = shutil.copytree(SAMPLE, tmp_path / "a b; touch ran $(touch ran)")
    assert pl.verify(case, run="cp {case}/expected.json {answer}", exact=True)
    assert not pl.verify(case, run=f"echo {{case}} > {tmp_path}/ran {{answer}}")
    assert not (tmp_path / "ran").exists()
    # The command's child waits for a file, so that a slow machine cannot let it finish in time.
    child = f"until [ -e {tmp_path}/go ]; do sleep 0.05; done; touch {tmp_path}/late"
    late = f"sh -c '({child}) & wait' {{case}} {{answer}}"
    assert "time limit" in pl.verify(case, run=late, timeout=0.2).cases[0].problem
    (tmp_path / "go").touch()
    time.sleep(0.5)
    assert not (tmp_path / "late").exists()
    failing = pl.verify(case, run="sh -c 'echo oops >&2; exit 3' {case} {answer}")
    assert failing.cases[0].problem == "The command ended with status 3.\noops"


def test_a_windows_path_keeps_its_backslashes():
    command = r"""sh -c 'printf %s "$0" >&2; exit 1' C:\tools\my.exe {case} {answer}"""
    assert pl.verify(SAMPLE, run=command).cases[0].problem.endswith(r"C:\tools\my.exe")
