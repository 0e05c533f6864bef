"""Judging one answer against one case, stage by stage."""

import dataclasses
import difflib
from collections.abc import Mapping
from typing import Any

import numpy as np

from plasso_r._inputs.design import INTERCEPT
from plasso_r._support.errors import show
from plasso_r.conformance import tolerances
from plasso_r.conformance.case import PATH_STAGES, STAGES, Case, to_array
from plasso_r.conformance.choices import another_choice, size_at
from plasso_r.conformance.consistency import Given, contradiction, misplaced_slope
from plasso_r.conformance.mistakes import another_blas, diagnose
from plasso_r.conformance.mistakes_in_select import KNOTS, STOPPING_RULE, wrong_step
from plasso_r.conformance.optimality import Problem, lasso_problem, predictions
from plasso_r.conformance.report import FAILED, NOT_CHECKED, PASSED, CaseResult, StageResult


def unanswered(case: Case, problem: str | None, ignored: tuple[str, ...] = ()) -> CaseResult:
    required = [stage for stage in case.stages if stage not in case.optional_stages]
    stages = tuple(StageResult(stage, NOT_CHECKED) for stage in required)
    return CaseResult(case.name, stages, problem, ignored, description=case.description)


def check_answer(case: Case, answer: Any, *, exact: bool) -> CaseResult:
    if not isinstance(answer, Mapping):
        return unanswered(case, "The answer must be an object, with one key for each stage.")
    if "skip" in answer:
        if len(answer) > 1 or not (isinstance(answer["skip"], str) and answer["skip"]):
            return unanswered(case, 'To decline a case, answer {"skip": "why"} and nothing else.')
        return dataclasses.replace(unanswered(case, None), skipped=answer["skip"])
    ignored = tuple(str(key) for key in answer if key not in case.expected)
    if not any(stage in answer for stage in case.expected):
        return unanswered(case, "The answer is empty: it has none of this case's stages.", ignored)
    problem, results, given, note = lasso_problem(case), [], Given(), None
    with np.errstate(all="ignore"):
        for stage in case.stages:
            if stage == "lambda" and not exact and not case.options.get("as_printed"):
                case, note = _at_the_answers_choice(case, given)
            if stage == "selected":
                results.append(_check_selected(given, case))
            elif stage in answer:
                result = _check_stage(stage, answer[stage], case, problem, exact)
                if result.status == PASSED:
                    result = _check_against_itself(result, answer[stage], given, case)
                results.append(result)
            elif stage not in case.optional_stages:
                results.append(StageResult(stage, NOT_CHECKED))
    misspelling = _misspelling(answer, case)
    return CaseResult(
        case.name, tuple(results), misspelling, ignored, note=note, description=case.description
    )


def _misspelling(answer: Mapping[Any, Any], case: Case) -> str | None:
    """A key that is no stage may be one that seems to be left out."""
    absent = [stage for stage in case.expected if stage not in (*answer, *case.optional_stages)]
    unknown = [str(key) for key in answer if key not in STAGES and not str(key).startswith("_")]
    if not (absent and unknown):
        return None
    guess = difflib.get_close_matches(unknown[0].lower(), absent, 1)
    advice = f"Is it {guess[0]}?" if guess else "Start a key of your own with _."
    return f"No stage is named {show(unknown[0])}. {advice}"


def _check_against_itself(result: StageResult, value: Any, given: Given, case: Case) -> StageResult:
    """A stage that stands is added to `given`."""
    stage = result.stage
    new_stage = {stage: to_array(value).reshape(case.expected[stage].shape)}
    if problem := contradiction(stage, given | new_stage, case):
        return StageResult(stage, FAILED, problem=problem)
    given.update(new_stage)
    return result


def _check_selected(given: Given, case: Case) -> StageResult:
    if not given.keys() & {"coef", *PATH_STAGES}:
        return StageResult("selected", NOT_CHECKED)
    misplaced = misplaced_slope(given, case)
    if misplaced is None:
        return StageResult("selected", PASSED, "exact zeros")
    stage, position = misplaced
    where = _where(stage, position, case)
    text = f"{stage} is {given[stage][position]:.3g} at {where}, where the lasso gives exactly 0."
    return StageResult("selected", FAILED, "exact zeros", where, problem=text)


def _at_the_answers_choice(case: Case, given: Given) -> tuple[Case, str | None]:
    """Two curves within tolerance can choose different λ. Expect the choice of the answer's own."""
    folds = len(np.unique(case.data.get("folds", ())))
    margin = {"min": 0, "1se": 1, "1sd": folds**0.5}[case.options["rule"]]
    curve = given.get("gcv", given.get("cv_mean"))
    if curve is None or (margin and "cv_se" not in given):
        return case, None
    error = given["cv_se"][curve.argmin()] if margin else 0
    position = int(np.argmax(curve <= curve.min() + margin * error))
    grid, path = case.expected["lambdas"], case.expected["path"]
    if grid[position] == case.expected["lambda"]:
        return case, None
    note = (
        f"another λ was accepted: the answer's own curve chooses {grid[position]:.6g}, not "
        f"{case.expected['lambda']:.6g}, and the later stages are checked there"
    )
    along = {name: values for name, values in case.along_path.items() if position < len(values)}
    moved = {name: values[position] for name, values in along.items()} | {
        "lambda": grid[position],
        "coef": path[position],
        "predictions": predictions(case, path[position]),
    }
    errors = {
        name: case.monte_carlo_se[whole][position]
        for name, whole in (("lambda", "lambdas"), ("coef", "path"))
        if whole in case.monte_carlo_se
    }
    expected, errors = case.expected | moved, case.monte_carlo_se | errors
    return dataclasses.replace(case, expected=expected, monte_carlo_se=errors), note


def _check_stage(stage: str, given: Any, case: Case, problem: Problem, exact: bool) -> StageResult:
    expected = case.expected[stage]
    try:
        answer = to_array(given)
    except ValueError as cause:
        return StageResult(stage, FAILED, problem=f"The answer is not an array of numbers: {cause}")
    # R has no scalars, and some writers drop the brackets around a single number.
    if answer.size == expected.size == 1:
        answer = answer.reshape(expected.shape)
    if stage == "steps" and answer.shape[1:] == expected.shape[1:] and not exact:
        return _check_steps(answer, case, problem)
    if answer.shape != expected.shape:
        return another_choice(stage, answer, case) or _wrong_shape(stage, answer, expected)
    # A case has NaN for a curve whose source is missing, and the error of an infinite loss.
    undefined = np.isnan(expected)
    if (np.isnan(answer) & ~undefined).any():
        return _not_a_number(stage, given, np.isnan(answer) & ~undefined, case)
    answer, expected = np.where(undefined, 0.0, answer), np.where(undefined, 0.0, expected)
    excess, tolerance = _excess(stage, answer, expected, case, problem, exact)
    worst = np.unravel_index(np.argmax(excess), excess.shape)
    failed = bool(excess[worst] > 1)
    if failed and (choice := another_choice(stage, answer, case)):
        return choice
    error = 0.0 if answer[worst] == expected[worst] else float(abs(answer[worst] - expected[worst]))
    hint = diagnose(stage, answer, case, problem) if failed else None
    if failed and exact and _excess(stage, answer, expected, case, problem, False)[0].max() <= 1:
        hint = another_blas(case)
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
        hint=hint,
    )


def _check_steps(answer: np.ndarray, case: Case, problem: Problem) -> StageResult:
    """Each number follows from those before it, so the first error matters, and not the worst."""
    expected = case.expected["steps"]
    shared = min(len(answer), len(expected))
    excess, tolerance = _excess("steps", answer[:shared], expected[:shared], case, problem, False)
    wrong = np.argwhere(excess > 1)
    if len(wrong):
        text, hint = wrong_step(answer, expected, *wrong[0])
    elif len(answer) != len(expected):
        text, hint = f"The answer has {len(answer)} steps, not {len(expected)}.", STOPPING_RULE
    else:
        return StageResult("steps", PASSED, tolerance)
    return StageResult("steps", FAILED, tolerance, problem=text, hint=hint)


def _not_a_number(stage: str, given: Any, wrong: np.ndarray, case: Case) -> StageResult:
    position = np.argwhere(np.atleast_1d(wrong))[0]
    where = _where(stage, position, case)
    is_null = (
        np.array(given, dtype=object).reshape(np.atleast_1d(wrong).shape)[tuple(position)] is None
    )
    text = f"The answer is {'null' if is_null else 'NaN'}" + (f" at {where}." if where else ".")
    hint = 'JavaScript writes infinity and NaN as null. Write infinity as the string "Inf".'
    return StageResult(stage, FAILED, where=where, problem=text, hint=hint if is_null else None)


def _wrong_shape(stage: str, answer: np.ndarray, expected: np.ndarray) -> StageResult:
    hint = None
    if stage in PATH_STAGES and answer.T.shape == expected.shape:
        hint = "The path seems to be transposed: it needs one row for each λ."
    elif stage == "knots":
        hint = KNOTS
    elif stage == "lambdas" and answer.size == expected.size - 1:
        hint = "One λ is missing. A fixed λ, or the one found from tau, belongs in the grid."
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
        bits_differ = answer.view(np.int64) != expected.view(np.int64)
        return np.where(bits_differ, 2 + errors, 0), "equal bits"
    excess = _ratio(errors, tolerances.allowance(stage, expected, case, problem))
    lasso_stages = ("lasso_path",) if "lasso_path" in case.expected else ("path", "coef")
    # Cp goes with LAR, whose points need not minimise anything.
    is_lasso = stage in lasso_stages and not case.monte_carlo_se and "cp" not in case.expected
    if not is_lasso or problem.is_unique or excess.max() <= 1:
        return excess, tolerances.describe(stage, case, problem)
    path, lambdas = np.atleast_2d(answer), case.expected["lambda" if stage == "coef" else "lambdas"]
    lambdas, tolerance = np.atleast_1d(lambdas), tolerances.relative_tolerance(stage, case, problem)
    # Both are measured against the empty model, at the top of the expected path.
    gradient_scale = problem.gradient_scale(case.lasso_path[0])
    objective_scale = np.sqrt(problem.v @ problem.terms(case.lasso_path[:1])[0][:, 0] ** 2)
    above = problem.objective(path, lambdas) - problem.objective(np.atleast_2d(expected), lambdas)
    excess = np.maximum(
        _ratio(problem.violations(path, lambdas), tolerance * gradient_scale),
        _ratio(np.maximum(above, 0), tolerance * objective_scale)[:, None] * (errors > 0),
    )
    rule = f"objective value and optimality conditions, relative {tolerance:g}"
    return excess.reshape(answer.shape), rule


def _ratio(errors: np.ndarray, allowed: np.ndarray | float) -> np.ndarray:
    return np.where(errors == 0, 0, np.nan_to_num(errors / allowed, nan=np.inf, posinf=np.inf))


def _ordinal(value: np.float64) -> int:
    """The double's rank among all doubles, so that neighbours differ by 1."""
    bits = int(np.float64(value).view(np.int64))
    return bits if bits >= 0 else -(bits & (2**63 - 1))


def _where(stage: str, position: Any, case: Case) -> str | None:
    if case.expected[stage].ndim == 0:
        return None
    index = f"[{', '.join(str(int(axis)) for axis in position)}]"
    names = case.columns if stage in ("unit_penalty", "ranking") else [INTERCEPT, *case.columns]
    parts = []
    if stage in (*PATH_STAGES, "gcv", "cp", "cv_mean", "cv_se"):
        parts.append(f"λ = {case.expected['lambdas'][position[0]]:.6g}")
    if stage in ("fold_coef", "fold_loss"):
        parts.append(f"fold {position[0] + 1}")
    if stage in ("size_path", "size_loss"):
        parts.append(f"size {size_at(position[0], case)}")
    if stage == "fold_loss":
        is_full = position[1] == len(case.expected["size_loss"])
        parts.append("the full model" if is_full else f"size {size_at(position[1], case)}")
    if stage == "curve_effects":
        parts.append(("lower quartile", "upper quartile", "effect")[position[1]])
    if stage == "tradeoff":
        parts.append(("size", "loss", "whether it is suggested")[position[1]])
    if stage in ("derived_x", "filled_x"):
        parts.append(show(case.columns[position[1] - case.expected[stage].shape[1]]))
    if stage in (*tolerances.COEFFICIENT_STAGES, "unit_penalty", "ranking"):
        parts.append(show(names[position[-1]]))
    return f"{index} ({', '.join(parts)})" if parts else index
