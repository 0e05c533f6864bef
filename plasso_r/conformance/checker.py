"""Judging one answer against one case, stage by stage."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from plasso_r._inputs.design import INTERCEPT
from plasso_r._support.errors import show
from plasso_r.conformance import tolerances
from plasso_r.conformance.case import Case, to_array
from plasso_r.conformance.mistakes import diagnose
from plasso_r.conformance.optimality import Problem, inverse_link, lasso_problem
from plasso_r.conformance.report import FAILED, NOT_CHECKED, PASSED, CaseResult, StageResult


def unanswered(case: Case, problem: str, ignored: tuple[str, ...] = ()) -> CaseResult:
    stages = tuple(StageResult(stage, NOT_CHECKED) for stage in case.expected)
    return CaseResult(case.name, stages, problem, ignored)


def check_answer(case: Case, answer: Any, *, exact: bool) -> CaseResult:
    if not isinstance(answer, Mapping):
        return unanswered(case, "The answer must be an object, with one key for each stage.")
    ignored = tuple(str(key) for key in answer if key not in case.expected)
    if not any(stage in answer for stage in case.expected):
        return unanswered(case, "The answer is empty: it has none of this case's stages.", ignored)
    problem, results = lasso_problem(case), dict[str, StageResult]()
    with np.errstate(all="ignore"):
        for stage in case.expected:
            if stage not in answer:
                results[stage] = StageResult(stage, NOT_CHECKED)
                continue
            if stage == "lambda" and not exact:
                case = _at_the_answers_choice(case, answer, results, problem)
            results[stage] = _check_stage(stage, answer[stage], case, problem, exact)
    return CaseResult(case.name, tuple(results.values()), None, ignored)


def _at_the_answers_choice(
    case: Case, answer: Mapping[str, Any], results: dict[str, StageResult], problem: Problem
) -> Case:
    """Two curves within tolerance can choose different λ. Expect the choice of the answer's own."""
    margin = {"min": 0, "1se": 1, "1sd": len(np.unique(case.data.get("folds", ()))) ** 0.5}[
        case.options["rule"]
    ]
    needed = ("cv_mean", "cv_se") if margin else ("cv_mean",)
    if not all(name in results and results[name].status == PASSED for name in needed):
        return case
    curve = np.atleast_1d(to_array(answer["cv_mean"]))
    error = np.atleast_1d(to_array(answer["cv_se"]))[curve.argmin()] if margin else 0
    position = int(np.argmax(curve <= curve.min() + margin * error))
    grid, path = case.expected["lambdas"], case.expected["path"]
    if grid[position] == case.expected["lambda"]:
        return case
    test = case.data["test"]
    eta = test["x"] @ path[position, 1:] + path[position, 0] + test.get("offset", 0)
    moved = {name: values[position] for name, values in case.along_path.items()} | {
        "lambda": grid[position],
        "coef": path[position],
        "predictions": inverse_link(eta, problem.link)[0],
    }
    errors = {
        name: case.monte_carlo_se[whole][position]
        for name, whole in (("lambda", "lambdas"), ("coef", "path"))
        if whole in case.monte_carlo_se
    }
    return dataclasses.replace(
        case, expected=case.expected | moved, monte_carlo_se=case.monte_carlo_se | errors
    )


def _check_stage(stage: str, given: Any, case: Case, problem: Problem, exact: bool) -> StageResult:
    expected = case.expected[stage]
    try:
        answer = to_array(given)
    except ValueError as cause:
        return StageResult(stage, FAILED, problem=f"The answer is not an array of numbers: {cause}")
    # R has no scalars, and some writers drop the brackets around a single number.
    if answer.size == expected.size == 1:
        answer = answer.reshape(expected.shape)
    if answer.shape != expected.shape:
        return _wrong_shape(stage, answer, expected)
    # The standard error of an infinite loss is the one NaN that a case can hold.
    undefined = np.isnan(expected)
    if (np.isnan(answer) & ~undefined).any():
        where = _where(stage, np.argwhere(np.atleast_1d(np.isnan(answer) & ~undefined))[0], case)
        text = "The answer is NaN" + (f" at {where}." if where else ".")
        return StageResult(stage, FAILED, where=where, problem=text)
    answer, expected = np.where(undefined, 0.0, answer), np.where(undefined, 0.0, expected)
    excess, tolerance = _excess(stage, answer, expected, case, problem, exact)
    worst = np.unravel_index(np.argmax(excess), excess.shape)
    failed = bool(excess[worst] > 1)
    error = 0.0 if answer[worst] == expected[worst] else float(abs(answer[worst] - expected[worst]))
    return StageResult(
        stage=stage,
        status=FAILED if failed else PASSED,
        tolerance=tolerance,
        where=_where(stage, worst, case),
        expected=float(expected[worst]),
        answer=float(answer[worst]),
        absolute_error=error,
        relative_error=float(_ratio(np.array(error), np.abs(expected[worst]))),
        ulp_error=abs(_ordinal(answer[worst]) - _ordinal(expected[worst])),
        hint=diagnose(stage, answer, case, problem) if failed else None,
    )


def _wrong_shape(stage: str, answer: np.ndarray, expected: np.ndarray) -> StageResult:
    hint = None
    if answer.ndim == 2 and answer.T.shape == expected.shape:
        hint = "The path seems to be transposed: it needs one row for each λ."
    elif stage == "lambdas" and 0 < answer.size < expected.size:
        hint = "The grid seems to stop early, as glmnet's own does. The method needs all of it."
    text = f"The answer has the shape {answer.shape}, not {expected.shape}."
    return StageResult(stage, FAILED, problem=text, hint=hint)


def _excess(
    stage: str, answer: np.ndarray, expected: np.ndarray, case: Case, problem: Problem, exact: bool
) -> tuple[np.ndarray, str]:
    """Each element's error as a multiple of what is allowed, and a name for the rule."""
    errors = np.where(answer == expected, 0, np.abs(answer - expected))
    if exact:
        return (answer.view(np.int64) != expected.view(np.int64)) * (2 + errors), "equal bits"
    excess = _ratio(errors, tolerances.allowance(stage, expected, case, problem))
    is_lasso = stage in ("path", "coef") and not case.monte_carlo_se
    if not is_lasso or problem.is_unique or excess.max() <= 1:
        return excess, tolerances.describe(stage, case, problem)
    path, lambdas = np.atleast_2d(answer), case.expected["lambdas" if stage == "path" else "lambda"]
    lambdas, tolerance = np.atleast_1d(lambdas), tolerances.relative_tolerance(stage, case, problem)
    # Both are measured against the empty model, at the top of the expected path.
    losses, slopes = problem.terms(case.expected["path"][:1])
    gradient_scale = np.sqrt(problem.v @ slopes[:, 0] ** 2)
    objective_scale = np.sqrt(problem.v @ losses[:, 0] ** 2)
    above = problem.objective(path, lambdas) - problem.objective(np.atleast_2d(expected), lambdas)
    excess = np.maximum(
        _ratio(problem.violations(path, lambdas), tolerance * gradient_scale),
        _ratio(np.maximum(above, 0), tolerance * objective_scale)[:, None] * (errors > 0),
    )
    rule = f"objective value and optimality conditions, relative {tolerance:g}"
    return excess.reshape(answer.shape), rule


def _ratio(errors: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    return np.where(errors == 0, 0, np.nan_to_num(errors / allowed, nan=np.inf, posinf=np.inf))


def _ordinal(value: np.float64) -> int:
    """The double's rank among all doubles, so that neighbours differ by 1."""
    bits = int(np.float64(value).view(np.int64))
    return bits if bits >= 0 else -(bits & (2**63 - 1))


def _where(stage: str, position: Any, case: Case) -> str | None:
    if case.expected[stage].ndim == 0:
        return None
    index = f"[{', '.join(str(int(axis)) for axis in position)}]"
    names = [INTERCEPT] * (stage != "unit_penalty") + case.columns
    parts = []
    if stage in ("path", "cv_mean", "cv_se"):
        parts.append(f"λ = {case.expected['lambdas'][position[0]]:.6g}")
    if stage in (*tolerances.COEFFICIENT_STAGES, "unit_penalty"):
        parts.append(show(names[position[-1]]))
    return f"{index} ({', '.join(parts)})" if parts else index
