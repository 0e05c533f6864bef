"""Recognising the usual mistakes from the way that an answer is wrong."""

import math

import numpy as np

from plasso_r.conformance.case import Case
from plasso_r.conformance.mistakes_in_select import select_mistake
from plasso_r.conformance.mistakes_of_lasso_cv import lasso_cv_mistake
from plasso_r.conformance.optimality import Problem, inverse_link, unit_deviance

SD_DIVISOR = "The standard deviations seem to use n - 1. glmnet standardises with n."
NOT_STANDARDISED = "The columns seem not to be standardised: each penalty lacks its column's sd."
AGAINST_MEANS = (
    "Cross-validation seems to score against the predictive means, which carry no noise. Refit "
    "the full model in each fold, and score against the observed y."
)
NOT_REFITTED = (
    "The full model seems to be fitted once, to all the rows, so that it has seen the held-out y. "
    "Refit it in each fold."
)
NEAR_TIE = "Monte Carlo error can move λ. Give cv_mean and cv_se too, and λ is judged by those."


def another_blas(case: Case) -> str:
    made = case.provenance
    return (
        f"Only rounding differs, as it does between machines. This case was computed by R "
        f"{made.get('r')} with {made.get('blas') or 'its own BLAS'}. For equal bits on another "
        "BLAS or version, make the cases there: plasso-r vectors DIR --recompute."
    )


def diagnose(stage: str, answer: np.ndarray, case: Case, problem: Problem) -> str | None:
    """The likely cause of a failure at `stage`, for an answer of the right shape."""
    expected = case.expected[stage]
    if stage == "fold_coef" and np.allclose(answer, case.expected["full_coef"], 1e-3, 1e-9):
        return NOT_REFITTED
    if stage in ("fold_loss", "size_loss") and (leak := _leak_in_search(stage, answer, case)):
        return leak
    if hint := select_mistake(stage, answer, case) or lasso_cv_mistake(stage, answer, case):
        return hint
    if stage == "unit_penalty":
        penalised = np.flatnonzero(problem.usable & (expected > 0))
        return _penalty_mistake(answer[penalised] / expected[penalised], penalised, problem)
    lasso_stages = ("lasso_path",) if "lasso_path" in case.expected else ("path", "coef")
    if stage in lasso_stages:
        if stage == "coef":
            gaps = np.abs(case.expected["path"] - answer).max(axis=1)
            if np.min(gaps) < 1e-3 * np.abs(answer - expected).max():
                return f"These are the coefficients at point {np.argmin(gaps) + 1} of the grid."
        lambdas = case.expected["lambda" if stage == "coef" else "lambdas"]
        return _path_mistake(np.atleast_2d(answer), np.atleast_1d(lambdas), problem)
    if stage == "lambdas":
        return _grid_mistake(answer, case, problem)
    if stage == "lambda":
        return _choice_mistake(float(answer), case, problem)
    if stage == "cv_mean":
        factor = _common(answer / expected)
        if factor is not None:
            return f"The loss is {factor:.6g} times the expected one at every λ."
        return _leak(answer[-1], expected[-1], case.expected.get("predictive_mean"), case)
    if stage == "pps" and abs(expected - answer - math.log(2 * math.pi) / 2) < 1e-3:
        return "The PPS leaves out ½·log 2π, as the paper's tables do. A case keeps it."
    return None


def _leak_in_search(stage: str, losses: np.ndarray, case: Case) -> str | None:
    if "filled_x" in case.expected or "x_future" in case.data:
        return None
    largest = case.expected["size_path"][-1]
    eta = largest[0] + case.points @ largest[1:] + case.data.get("offset", 0)
    loss = losses[:, -2].mean() if stage == "fold_loss" else losses[-1]
    means = inverse_link(eta, case.options["link"])[0]
    return _leak(loss, case.expected["size_loss"][-1], means, case)


def _leak(loss: float, right_loss: float, means: np.ndarray | None, case: Case) -> str | None:
    """What the largest model's held-out loss is near tells the mistake. `means` are its fit."""
    data, expected = case.data, case.expected
    if (
        means is None
        or "x_future" in data
        or "overdispersion" in expected
        or case.options["loss"] != "deviance"
    ):
        return None
    losses = unit_deviance(data["y"], means, case.options["family"])
    if case.options["method"] == "wplasso":
        losses = losses / expected["w"]
    in_sample = np.average(losses, weights=data.get("weights"))
    if 0 <= loss < 0.5 * in_sample:
        return AGAINST_MEANS
    is_near = abs(loss - in_sample) < 0.25 * (right_loss - in_sample)
    return NOT_REFITTED if is_near else None


def _common(ratios: np.ndarray, within: float = 1e-3) -> float | None:
    """The one value that all the ratios have, if they do."""
    if ratios.size == 0 or not np.isfinite(ratios).all():
        return None
    middle = float(np.median(ratios))
    return middle if middle > 0 and (np.abs(ratios / middle - 1) <= within).all() else None


def _factor_mistake(factor: float, problem: Problem) -> str | None:
    n = int(np.count_nonzero(problem.v))
    # An sd with n - 1, weighted or not.
    for excess in (n / (n - 1), 1 / (1 - np.sum(problem.v**2))):
        if abs(abs(math.log(factor)) / math.log(math.sqrt(excess)) - 1) < 0.05:
            return SD_DIVISOR
    if abs(factor - 1) < 1e-3:
        return None
    known: dict[str, float] = {
        "n": n,
        "1/n": 1 / n,
        "2n": 2 * n,
        "1/(2n)": 0.5 / n,
    }
    name = next((f" = {name}" for name, x in known.items() if abs(factor / x - 1) < 1e-3), "")
    text = f"λ is off by a constant factor, {factor:.6g}{name}."
    if name or min(abs(factor - 2), abs(factor - 0.5)) < 2e-3:
        text += (
            " The loss is a mean over the rows, and for the Gaussian family half the mean squared "
            "error."
        )
    return text


def _penalty_mistake(ratios: np.ndarray, columns: np.ndarray, problem: Problem) -> str | None:
    factor = _common(ratios * problem.sds[columns])
    if factor is not None and abs(factor - 1) < 1e-3:
        return NOT_STANDARDISED
    factor = _common(ratios)
    if factor is not None:
        return _factor_mistake(factor, problem)
    if _common(ratios / problem.sds[columns]) is not None:
        return "The columns seem to be standardised, where this case's penalty is not."
    return None


def _path_mistake(path: np.ndarray, lambdas: np.ndarray, problem: Problem) -> str | None:
    """The gradient at a non-zero coefficient reveals the penalty that was really used."""
    penalty = np.outer(lambdas, np.where(problem.usable, problem.unit_penalty, 0))
    # Far down the path the solver's own error would swamp the gradient.
    informative = (lambdas >= 0.01 * lambdas[path[:, 1:].any(axis=1)].max(initial=0))[:, None]
    rows, columns = np.nonzero((np.abs(path[:, 1:]) > 1e-10) & (penalty > 0) & informative)
    gradient = np.abs(problem.gradient(path)[:, 1:])
    return _penalty_mistake(gradient[rows, columns] / penalty[rows, columns], columns, problem)


def _grid_mistake(answer: np.ndarray, case: Case, problem: Problem) -> str | None:
    expected = case.expected["lambdas"]
    # A fixed λ stands in the grid, and is not scaled with it.
    scaled = [grid[grid != case.options.get("lambda")] for grid in (answer, expected)]
    factor = _common(scaled[0] / scaled[1]) if len(scaled[0]) == len(scaled[1]) else None
    if factor is None:
        return None
    penalised = problem.usable & (problem.unit_penalty > 0)
    gradient = np.abs(problem.gradient(case.lasso_path[:1])[0, 1:])
    unstandardised = (gradient * problem.sds / problem.unit_penalty)[penalised].max(initial=0)
    if abs(scaled[0][0] - unstandardised) < 1e-4 * unstandardised:
        return NOT_STANDARDISED
    return _factor_mistake(factor, problem)


def _choice_mistake(answer: float, case: Case, problem: Problem) -> str | None:
    grid, expected = case.expected["lambdas"], float(case.expected["lambda"])
    nearest = int(np.abs(grid - answer).argmin())
    if len(grid) > 1 and math.isclose(grid[nearest], answer, rel_tol=2e-3):
        if case.monte_carlo_se:
            return NEAR_TIE
        return (
            f"This is point {nearest + 1} of the grid, and the right one is point "
            f"{np.argmax(grid == expected) + 1}. Check the curve, and the rule that chooses."
        )
    return _factor_mistake(answer / expected, problem) if answer > 0 and expected > 0 else None
