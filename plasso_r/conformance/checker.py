"""Judging one answer against one case, stage by stage."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from plasso_r._errors import show
from plasso_r.conformance import tolerances
from plasso_r.conformance.case import Case, to_array
from plasso_r.conformance.mistakes import diagnose
from plasso_r.conformance.optimality import Problem, lasso_problem
from plasso_r.conformance.report import FAILED, NOT_CHECKED, PASSED, CaseResult, StageResult

_AT_THE_CHOSEN_LAMBDA = ("dispersion", "predictions", "pps")


def unanswered(case: Case, problem: str, ignored: tuple[str, ...] = ()) -> CaseResult:
    stages = tuple(StageResult(stage, NOT_CHECKED) for stage in case.expected)
    return CaseResult(case.name, stages, problem, ignored)


def check_answer(case: Case, answer: Any, *, exact: bool) -> CaseResult:
    if not isinstance(answer, Mapping):
        return unanswered(case, "The answer must be an object, with one key for each stage.")
    ignored = tuple(str(key) for key in answer if key not in case.expected)
    if not any(stage in answer for stage in case.expected):
        return unanswered(case, "The answer is empty: it has none of this case's stages.", ignored)
    problem, results, moved = lasso_problem(case), [], False
    with np.errstate(all="ignore"):
        for stage in case.expected:
            if stage not in answer or (moved and stage in _AT_THE_CHOSEN_LAMBDA):
                results.append(_unchecked(stage, answer))
                continue
            result = _check_stage(stage, answer[stage], case, problem, exact)
            if stage == "lambda" and result.status == FAILED and not exact:
                tie = _tied_position(result.answer, case, problem)
                if tie is not None:
                    result = StageResult(stage, PASSED, "a tie in the cross-validation curve")
                    grid, path = case.expected["lambdas"], case.expected["path"]
                    at_tie = {"lambda": grid[tie], "coef": path[tie]}
                    case, moved = dataclasses.replace(case, expected=case.expected | at_tie), True
            results.append(result)
    return CaseResult(case.name, tuple(results), None, ignored)


def _unchecked(stage: str, answer: Mapping[str, Any]) -> StageResult:
    """A stage that was left out, or has nothing to be compared with. A NaN fails even so."""
    try:
        is_sound = stage not in answer or np.isfinite(to_array(answer[stage])).all()
    except ValueError:
        is_sound = False
    if is_sound:
        return StageResult(stage, NOT_CHECKED)
    return StageResult(stage, FAILED, problem="The answer holds NaN, or is not numbers.")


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


def _tied_position(chosen: float | None, case: Case, problem: Problem) -> int | None:
    """Where `chosen` is on the grid, if a curve within tolerance of ours could have chosen it."""
    if chosen is None or "cv_mean" not in case.expected:
        return None
    grid, curve = case.expected["lambdas"], case.expected["cv_mean"]
    position = int(np.argmin(np.abs(grid - chosen)))
    near = abs(grid[position] - chosen) <= tolerances.allowance("lambdas", grid, case, problem)
    if not near[position] or position >= len(curve):
        return None
    slack = tolerances.allowance("cv_mean", curve, case, problem)
    ours = int(np.argmax(grid == case.expected["lambda"]))
    return position if abs(curve[position] - curve[ours]) <= slack[ours] else None


def _where(stage: str, position: Any, case: Case) -> str | None:
    if case.expected[stage].ndim == 0:
        return None
    index = f"[{', '.join(str(int(axis)) for axis in position)}]"
    names = ["(Intercept)"] * (stage != "unit_penalty") + case.columns
    parts = []
    if stage in ("path", "cv_mean", "cv_se"):
        parts.append(f"λ = {case.expected['lambdas'][position[0]]:.6g}")
    if stage in (*tolerances.COEFFICIENT_STAGES, "unit_penalty"):
        parts.append(show(names[position[-1]]))
    return f"{index} ({', '.join(parts)})" if parts else index
