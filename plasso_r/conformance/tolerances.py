"""How far each stage may be from its expected value. docs/cases.md gives the table."""

import dataclasses
import math

import numpy as np

from plasso_r.conformance.case import Case
from plasso_r.conformance.optimality import Problem

CLOSED_FORM = 1e-8
ITERATIVE = 1e-3
"""bayesglm stops on a change in the deviance, which leaves about this much in its coefficients."""
SOLVER = 1e-5
NOT_UNIQUE = 1e-3
STANDARD_ERRORS = 5 * math.sqrt(2)
"""Five standard errors of a difference, if the answer's MCMC is as precise as the case's."""

_FROM_X_ALONE = ("knots", "derived_x")
_CHOICES = (
    *("size_variables", "fold_variables", "cost_variables"),
    *("suggested_size", "suggested_budget", "agreement", "ranking"),
)
_BEFORE_THE_LASSO = ("full_coef", "s2", "predictive_mean", "w", "unit_penalty", "lambdas", "lambda")
_LOSSES = ("cv_mean", "fold_loss", "size_loss", "full_loss", "cost_loss")
COEFFICIENT_STAGES = (
    "full_coef",
    "fold_coef",
    "size_path",
    "cost_path",
    "lasso_path",
    "path",
    "coef",
    "coef_lower",
    "coef_upper",
)


def relative_tolerance(stage: str, case: Case, problem: Problem) -> float:
    if stage in (*_FROM_X_ALONE, *_CHOICES):
        return CLOSED_FORM
    options = case.options
    prior = options.get("prior", {}).get("name")
    is_estimated = options["method"] == "alasso" or isinstance(options.get("penalty_weights"), str)
    is_iterative = prior == "gelman" or (
        options["family"] != "gaussian" and (prior or is_estimated or options["family"] == "negbin")
    )
    upstream = ITERATIVE if is_iterative else CLOSED_FORM
    # With a bound, λ comes out of the solver, and joins the grid. Shrinkage holds a lasso.
    from_solver = prior == "shrinkage" or (stage in ("lambda", "lambdas") and "tau" in options)
    if stage in _BEFORE_THE_LASSO and not from_solver:
        return upstream
    solver = max(upstream, SOLVER, 100 * math.sqrt(options["tol"]))
    return solver if problem.is_unique or stage in COEFFICIENT_STAGES else max(solver, NOT_UNIQUE)


def allowance(stage: str, expected: np.ndarray, case: Case, problem: Problem) -> np.ndarray:
    """The largest acceptable absolute error of each element."""
    size = np.where(np.isfinite(expected), np.abs(expected), 0)
    unit = np.ones(())
    if stage in COEFFICIENT_STAGES:
        # What moves the linear predictor by one standard deviation of each column.
        means = np.abs(problem.v @ problem.x)
        unit = np.concatenate([[1 + np.sum(means / problem.sds)], 1 / problem.sds])
        whole = case.expected["path"] if stage in ("lasso_path", "path", "coef") else expected
        size = np.maximum(size * 1e-3, unit * np.abs(whole / unit)[..., 1:].max())
    elif stage in ("predictive_mean", "predictions", "calibrated_lower", "calibrated_upper"):
        size = np.maximum(size * 1e-3, max(np.ptp(expected), np.ptp(problem.means)))
    elif stage in ("knots", "curve_effects"):
        # A knot or a quartile may be 0, or nearly so.
        size = np.maximum(size, 1e-3 * size.max())
    elif stage in ("derived_x", "filled_x"):
        size = np.maximum(size * 1e-3, np.ptp(expected, axis=0))
    elif stage == "cv_se":
        size = np.maximum(size, np.nan_to_num(np.abs(case.expected["cv_mean"]), posinf=0))
    elif stage == "excess_se":
        size = np.full_like(size, size.max())
    elif stage == "behind_best_se":
        # It is only rounding, for a model that is the full one.
        size = np.maximum(size, 1e-3 * np.abs(case.expected["full_loss"]))
    elif stage == "metrics":
        size = size.max(axis=1, keepdims=True)
    elif stage in ("overdispersion", "dispersion") and problem.family == "negbin":
        # The variance is the mean times 1 + overdispersion × mean.
        size = size + 1 / (problem.v @ problem.means)
    elif stage in ("pps", "explained") or (stage in _LOSSES and case.options.get("loss") == "pps"):
        size = np.maximum(size, 1)
    allowed = relative_tolerance(stage, case, problem) * size
    if stage in case.monte_carlo_se:
        errors = case.monte_carlo_se[stage].reshape(expected.shape)
        if stage in ("lambdas", "unit_penalty"):
            unit = np.where(size > 0, size, 1)
        # Nine runs estimate one element's error roughly, and as 0 where a coefficient is at 0.
        pooled = errors if stage == "predictive_mean" else unit * (errors / unit).max()
        allowed = allowed + STANDARD_ERRORS * pooled
    return allowed


def strictly(case: Case) -> Case:
    """With no allowance for Monte Carlo error."""
    return dataclasses.replace(case, monte_carlo_se={})


def describe(stage: str, case: Case, problem: Problem) -> str:
    text = f"relative {relative_tolerance(stage, case, problem):g}"
    return f"{text} plus Monte Carlo error" if stage in case.monte_carlo_se else text
