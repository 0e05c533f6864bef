"""`fit`, and the call to R that every fit and search goes through."""

import dataclasses
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from plasso_r import bridge
from plasso_r._inputs.derived import derived_term
from plasso_r._inputs.design import INTERCEPT, Encoding, check_distinct
from plasso_r._inputs.formula.encoding import FormulaEncoding
from plasso_r._inputs.layout import Layout
from plasso_r._inputs.options import Options
from plasso_r._inputs.reference import reference_arguments
from plasso_r._inputs.request import Request, prepare
from plasso_r._inputs.search import completed_search
from plasso_r._inputs.tables import Table
from plasso_r._inputs.times import time_splits
from plasso_r._results.fit import Fit
from plasso_r._results.provenance import provenance, row_data
from plasso_r._results.recipe import RECIPE, new_recipe
from plasso_r._support.arrays import column_copy
from plasso_r._support.progress import progress_bar
from plasso_r.priors import MCMC, Prior


def fit(
    X: Any,
    y: Any,
    method: str = "plasso",
    family: str = "gaussian",
    *,
    link: str | None = None,
    prior: Prior | None = None,
    posterior: str | MCMC | None = None,
    reference: Any = None,
    X_future: Any = None,
    offset_future: Any = None,
    penalty_weights: Any = None,
    standardize: bool = True,
    sample_weight: Any = None,
    normalize_weights: bool = False,
    offset: Any = None,
    clusters: Any = None,
    time: Any = None,
    event: Hashable | None = None,
    lambda_: float | None = None,
    tau: float | None = None,
    lambdas: Any = None,
    grid: str = "lambda",
    fractions: Any = None,
    refit: bool = False,
    tuning: str = "cv",
    folds: Any = 5,
    loss: str = "deviance",
    rule: str = "min",
    seed: int = 0,
    tol: float = 1e-7,
    max_iter: int = 1_000_000,
    as_published: bool = False,
    progress: bool = True,
) -> Fit:
    """Fit a full model, then a lasso to its predictive means.

    Parameters
    ----------
    X : DataFrame, Polars or Arrow table, 2-D array, sparse matrix, or formula
        The predictors, without an intercept. Text and categorical columns become dummies.
        Or a formula with R's meaning, such as "log(price) ~ ns(area, 3) + zone * age".
    y : Series, 1-D array, or the name of a column of X; after a formula, the table
        The response. If binomial: 0/1, booleans, two labels, proportions, or two columns that
        count the successes and the failures.
    method : {"plasso", "wplasso", "alasso", "lasso"}
        wplasso weights each point by 1/w(x). alasso and lasso fit y itself.
    family : {"gaussian", "binomial", "poisson", "negbin", "gamma"}
        "negbin", the negative binomial, is for counts that vary more than Poisson counts do.
    link : str, optional
        Binomial: "logit" (default), "probit" or "cloglog". Gamma: "log" (default) or "inverse".
    prior : Prior, optional
        `Raftery()` if Gaussian, else `Gelman()`. `Hierarchical()` learns how much to shrink.
    posterior : {"plugin", "mcmc"} or MCMC, optional
        For the Gelman and Chen-Ibrahim priors. The others have a closed form.
    reference : estimator, function or array, optional
        Your own full model, in place of a prior: a scikit-learn estimator; a function
        `(X_train, y_train, X_new)` that returns means or `(means, variances)`; or, with `lambda_`
        or `tau`, fixed means or draws at the design points.
    X_future : table, optional
        The design points, where the sparse model imitates the full one. X by default.
    offset_future : 1-D array, optional
        The design points' offsets, when both `X_future` and `offset` are given.
    penalty_weights : {"equal", "mle", "mode"}, mapping or 1-D array, optional
        The w_j of the penalty: equal by default, and "mle" for alasso. 0 leaves a predictor
        unpenalised, and infinity keeps it out. Columns that a mapping omits get 1.
    standardize : bool
        As in glmnet. "mle" and "mode" always penalise |β_j| / |β̃_j|.
    sample_weight : 1-D array, optional
        How many times each row counts. For proportions, the trials.
    normalize_weights : bool
        Rescale `sample_weight` to average 1, as weights that are relative need: a survey's, say.
    offset : 1-D array, optional
        Added to the linear predictor.
    clusters : 1-D array, optional
        A label for each row, such as its patient. A cluster stays in one fold, and standard errors
        are taken over clusters.
    time : 1-D array, optional
        Each row's date or number. Every fold then trains on the past and tests on the future.
    event : label, optional
        The class of a binary y that is modelled. By default the later one in sorted order.
    lambda_, tau : float, optional
        Fix the penalty, or the bound on Σ w_j |β_j|. There is then no cross-validation.
    lambdas : 1-D array, optional
        The grid. By default 100 values, down from the smallest that selects nothing.
    grid : {"lambda", "fraction"}
        Gaussian only: "fraction" spaces the grid by the L1 norm, as a share of that at the end of
        the exact path.
    fractions : 1-D array, optional
        The grid, with `grid="fraction"`. By default 0, 1/99, …, 1.
    refit : bool
        Let the path choose the columns only, and fit them to the same response with no penalty.
    tuning : {"cv", "gcv"}
        Gaussian only: "gcv" chooses λ by generalised cross-validation, with no folds.
    folds : int, 1-D array, splitter, or list of (train, test) pairs
        A count, one id for each row, or a scikit-learn splitter.
    loss : {"deviance", "pps"}
        The held-out loss. The Gaussian deviance is squared error, divided by w(x) for wplasso.
    rule : {"min", "1se", "1sd"}
        The smallest loss, or the largest λ within one standard error (or one standard deviation
        between folds) of it.
    seed : int
        Seeds MCMC, and the folds, which are those of cv.glmnet after `set.seed(seed)`.
    tol, max_iter : float, int
        glmnet's `thresh` and `maxit`.
    as_published : bool
        Follow the paper's tables where they depart from its equations.
    progress : bool
        Whether a long fit shows a progress bar, on a terminal or in Jupyter.

    Raises
    ------
    InputError
        For bad data, and for an option that has no meaning beside the others.
    ConvergenceError
        If glmnet does not reach the λ that the fit needs.
    REnvironmentError
        If R or one of its packages is missing.
    """
    given = {name: value for name, value in locals().items() if name not in ("X", "y")}
    return fit_with_options(X, y, Options(**given))


def fit_with_options(X: Any, y: Any, options: Options) -> Fit:
    return fit_request(prepare(X, y, options), options)


def fit_request(request: Request, options: Options) -> Fit:
    arguments = dict(request.arguments)
    if "time" in arguments:
        arguments["folds"] = time_splits(arguments.get("folds", 5), arguments, slice(None), "folds")
        del arguments["time"]
    steps = 1 + fold_count(arguments.get("folds", 0))  # All the rows, and then each fold.
    if options.reference is not None:
        with progress_bar("Fitting the reference", steps, enabled=options.progress) as tick:
            arguments.update(reference_arguments(request, options, tick))
    with progress_bar("Fitting", steps, enabled=options.progress) as tick:
        fitted = fit_in_r(arguments, request.layout, tick)
    encoding = request.layout.encoding
    if isinstance(encoding, FormulaEncoding):
        fitted._state[RECIPE]["sample"] = encoding.sample(request.table)
    if flags := _flags(request.table, encoding):
        fitted._state[RECIPE]["flags"] = np.array(flags, float)
    return fitted


def _flags(table: Table, encoding: Encoding) -> list[int]:
    """For plots: the positions, among the encoding's labels, of the columns of True and False."""
    frame = table.frame
    maybe = [k for k, dtype in enumerate(table.dtypes) if dtype.kind in "bO"]
    flags = [k for k in maybe if pd.api.types.infer_dtype(frame.iloc[:, k]) == "boolean"]
    if not isinstance(encoding, FormulaEncoding):
        return flags
    names = {str(frame.columns[k]) for k in flags}
    return [k for k, label in enumerate(encoding.labels) if label in names]


def fit_in_r(
    arguments: dict[str, Any], layout: Layout, tick: Callable[[], None] | None = None
) -> Fit:
    state = bridge.call("plasso_fit", {**arguments, "progress": tick}, layout.labels)
    if "search" in arguments and "count" not in arguments["search"]:
        # R has completed the search's options, and the fit records them that way.
        arguments = arguments | {"search": completed_search(state["search"]["given"])}
    if "derived" in state:
        layout = dataclasses.replace(layout, derived=tuple(map(derived_term, state["derived"])))
        check_distinct((INTERCEPT, *layout.names))
    return labelled_fit(state, arguments, layout)


def labelled_fit(state: dict[str, Any], arguments: dict[str, Any], layout: Layout) -> Fit:
    # The fit keeps a copy of X. R frees its garbage first, so that the two do not add up in memory.
    if arguments["x"].size > 5e6:
        bridge.call("gc", {"full": False})
    copies = {k: column_copy(arguments[k]) for k in ("x", "x_future") if k in arguments}
    arguments = arguments | copies
    record = provenance(arguments, {kind: state.pop(kind, ()) for kind in ("solvers", "routes")})
    return Fit(state | {RECIPE: new_recipe(arguments)}, layout, row_data(arguments), record)


def fold_count(folds: int | np.ndarray | list[Any]) -> int:
    return len(folds) if isinstance(folds, list) else int(np.max(folds))
