"""What an answer's own stages demand of one another, and which of its slopes must be zero.

Monte Carlo error excuses a full model's means, but not what is then computed from them.
"""

import dataclasses
import math

import numpy as np

from plasso_r.conformance import tolerances
from plasso_r.conformance.case import PATH_STAGES, Case
from plasso_r.conformance.optimality import lasso_problem, predictions, unit_deviance

Given = dict[str, np.ndarray]
"""The stages of an answer that have passed so far, and the one in question."""


def _as_answered(case: Case, given: Given) -> Case:
    return dataclasses.replace(tolerances.strictly(case), expected=case.expected | given)


def contradiction(stage: str, given: Given, case: Case) -> str | None:
    """How the answer's `stage` disagrees with its own earlier ones, if it does."""
    is_search = stage in ("size_path", "cost_path")
    if is_search and ((given[stage] != 0) != (case.expected[stage] != 0)).any():
        return "A column that is not in a model must have the coefficient 0 exactly."
    answered = _as_answered(case, given)
    problem = lasso_problem(answered)
    implied = _implied(stage, given, answered)
    if implied is not None:
        source, value = implied
        allowed = tolerances.allowance(stage, value, answered, problem)
        if (np.abs(given[stage] - value) > allowed).any():
            return f"It does not follow from the answer's own {source}."
    if case.monte_carlo_se and "predictive_mean" in given and stage in _lasso_stages(given, case):
        path, lambdas = _solutions(stage, answered)
        scale = problem.gradient_scale(case.lasso_path[0])
        limit = tolerances.relative_tolerance(stage, answered, problem) * scale
        if problem.violations(path, lambdas).max() > limit:
            return "It is not the lasso's solution for the answer's own predictive_mean."
    return None


def _lasso_stages(given: Given, case: Case) -> list[str]:
    """The stages that hold a lasso's solutions at values of λ which are known exactly."""
    grid_is_known = "lambdas" in given or "lambdas" not in case.monte_carlo_se
    if "lasso_path" in case.expected:
        return ["lasso_path"] if grid_is_known else []
    stages = ["path"] if grid_is_known else []
    if "lambda" in given or "lambda" not in case.monte_carlo_se:
        stages.append("coef")
    return stages


def _solutions(stage: str, case: Case) -> tuple[np.ndarray, np.ndarray]:
    lambdas = case.expected["lambda" if stage == "coef" else "lambdas"]
    return np.atleast_2d(case.expected[stage]), np.atleast_1d(lambdas)


def _position(case: Case) -> int:
    return int(np.abs(case.expected["lambdas"] - case.expected["lambda"]).argmin())


def _implied(stage: str, given: Given, answered: Case) -> tuple[str, np.ndarray] | None:
    if stage == "lambda" and "lambdas" in given:
        return "lambdas", np.asarray(given["lambdas"][_position(answered)])
    if stage == "coef" and "path" in given and lasso_problem(answered).is_unique:
        return "path", given["path"][_position(answered)]
    if stage == "predictions" and "coef" in given:
        return "coef", predictions(answered, given["coef"])
    if stage == "pps" and "coef" in given and "dispersion" not in answered.expected:
        score = _pps(answered, predictions(answered, given["coef"]))
        return None if score is None else ("coef", np.asarray(score))
    return None


def _pps(case: Case, means: np.ndarray) -> float | None:
    """For counts and two classes, where the coefficients settle it."""
    test, family = case.data["test"], case.options["family"]
    y = test["y"]
    if family == "binomial" and (np.r_[y, case.data["y"]] % 1).any():
        return None
    scores = unit_deviance(y, means, family) / 2
    if family == "poisson":
        scores += np.vectorize(math.lgamma)(y + 1) + y - y * np.log(np.maximum(y, 1))
    score = float(np.average(scores, weights=test.get("weights")))
    # Far in a tail, a mean has rounded too much to give the score.
    return score if scores.max() < 20 else None


def misplaced_slope(given: Given, case: Case) -> tuple[str, tuple[int, ...]] | None:
    """The stage and position of a slope that the optimality conditions hold at 0, but is not 0."""
    truth = tolerances.strictly(case)
    if case.monte_carlo_se:
        truth = _as_answered(case, given)
    problem = lasso_problem(truth)
    scale = problem.gradient_scale(case.lasso_path[0])
    slack = 2 * tolerances.relative_tolerance("path", truth, problem) * scale
    for stage in ("coef", *PATH_STAGES):
        if stage not in given:
            continue
        if not case.monte_carlo_se:
            zero = problem.must_be_zero(case.lasso_path, case.expected["lambdas"], slack)
            # At a tiny λ, our own solver's error can pass for a gradient inside its penalty.
            zero &= case.lasso_path[:, 1:] == 0
            zero = zero[[_position(case)]] if stage == "coef" else zero
        elif "predictive_mean" in given and stage in _lasso_stages(given, case):
            zero = problem.must_be_zero(*_solutions(stage, truth), slack)
        else:
            zero = _zero_whatever_the_draws(stage, case)
        wrong = np.argwhere(zero & (np.atleast_2d(given[stage])[:, 1:] != 0))
        if len(wrong):
            row, column = map(int, wrong[0])
            return stage, (column + 1,) if stage == "coef" else (row, column + 1)
    return None


def _zero_whatever_the_draws(stage: str, case: Case) -> np.ndarray:
    """No gradient can move by more than the root mean square of the means' errors."""
    problem = lasso_problem(case)
    errors = case.monte_carlo_se.get("predictive_mean", np.zeros(len(problem.v)))
    slack = 2 * tolerances.STANDARD_ERRORS * math.sqrt(problem.v @ errors**2)
    zero = problem.must_be_zero(case.lasso_path, case.expected["lambdas"], slack)
    return zero[[_position(case)]] if stage == "coef" else zero
