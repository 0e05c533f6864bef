"""Methods side by side, on held-out rows."""

import dataclasses
import inspect
import numbers
from collections.abc import Sequence
from typing import Any

import pandas as pd

from plasso_r import bridge
from plasso_r._fit import fold_count
from plasso_r._inputs.choices import METHODS, PREDICTIVE_METHODS
from plasso_r._inputs.folds import encode_folds
from plasso_r._inputs.missing import with_responses
from plasso_r._inputs.options import Options, is_set, named_options
from plasso_r._inputs.request import prepare
from plasso_r._inputs.search import choice
from plasso_r._results.comparison import with_held_out
from plasso_r._select import SEARCH_OPTIONS, prepare_search, select
from plasso_r._support.errors import InputError
from plasso_r._support.progress import progress_bar
from plasso_r._support.validation import check_choice, check_flag

_SHARED = ("x", "y", "weights", "offset", "clusters")
_FULL_MODEL_OPTIONS = ("prior", "posterior", "X_future", "offset_future")


def compare(
    X: Any,
    y: Any,
    methods: Sequence[str] | None = None,
    *,
    splits: Any = 5,
    size: int | None = None,
    budget: float | None = None,
    metrics: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Each method's held-out PPS, on the same splits.

    Parameters
    ----------
    X, y
        As for `fit`.
    methods : list of str, optional
        Those of `fit`, and "select". By default, all of `fit`'s that the family has.
    splits : int, 1-D array, splitter, or list of (train, test) pairs
        The outer folds. Each fit chooses its λ from its own training rows.
    size : int, optional
        Take each method's model of this size, or else the largest below it. "select" counts
        variables, and the others non-zero coefficients. By default "select" takes its suggestion.
    budget : float, optional
        For "select" with `costs`: take the best model within this budget.
    metrics : bool
        Add `rmse`; or, if binomial, `auc`, `brier` and `calibration_slope`. Each has a standard
        error, such as `auc_se`. The answer is then a `Comparison`, with `plot_calibration()`.
    **options
        As for `fit` or `select`, but for `reference`. Each goes to the methods that have it.

    Returns
    -------
    DataFrame
        By method: `pps` (smaller is better), its standard error `se` over rows or clusters,
        the mean model `size`, and `behind_best` with its paired standard error `behind_best_se`.
    """
    if "method" in options or options.get("reference") is not None:
        raise InputError("compare takes methods, not method, and cannot refit a reference.")
    wishes = {name: options.pop(name) for name in SEARCH_OPTIONS if name in options}
    wishes = {name: value for name, value in wishes.items() if value is not False}
    if impute := check_flag("impute", wishes.get("impute", False)):
        X, y, options = with_responses(X, y, options | {"splits": splits})
        splits = options.pop("splits")
    shared = named_options(options)
    if not isinstance(shared.folds, numbers.Integral):
        raise InputError("In compare, folds must be a count. splits sets the held-out rows.")
    if methods is None:
        methods = [name for name in METHODS if name != "wplasso" or shared.family == "gaussian"]
    methods = [methods] if isinstance(methods, str) else list(dict.fromkeys(methods))
    if not methods:
        raise InputError("methods is empty.")
    if "select" not in methods and (unused := [*wishes, *["budget"] * (budget is not None)]):
        raise InputError(f"{unused[0]} has no meaning without the method 'select'.")
    where = {} if size is None and budget is None else choice(size, budget)
    settings, labels = {}, None
    for method in methods:
        own = _options_for(check_choice("methods", method, (*METHODS, "select")), methods, shared)
        if method == "select":
            request = prepare_search(X, y, own, wishes, where)[0]
        else:
            request = prepare(X, y, own, has_splits=True, impute=impute)
            request.arguments["size"] = where.get("size")
        settings[method] = {k: v for k, v in request.arguments.items() if k not in _SHARED}
        if request.layout.curves:
            settings[method]["x"], labels = request.arguments["x"], request.layout.labels
            request.arguments["x"] = request.arguments["x"][:, : len(request.layout.encoding.names)]
    data = {name: request.arguments.get(name) for name in _SHARED}
    outer = encode_folds(splits, request.rows, data, "splits")
    steps = len(methods) * fold_count(outer)
    with progress_bar("Comparing", steps, enabled=shared.progress) as tick:
        arguments = {"settings": settings, "splits": outer, "seed": shared.seed, "progress": tick}
        arguments["metrics"] = check_flag("metrics", metrics)
        found = bridge.call(
            "plasso_compare", {**data, **arguments}, labels or request.layout.labels
        )
    held_out = found.pop("held_out", None)
    table = pd.DataFrame(found, index=pd.Index(methods, name="method"))
    return with_held_out(table, held_out, request.layout.index) if metrics else table


def _options_for(method: str, methods: Sequence[str], shared: Options) -> Options:
    """An option is dropped for a method only if another of the methods uses it."""
    if method == "select":
        lassos = [name for name in vars(shared) if name not in inspect.signature(select).parameters]
        defaults = {name: getattr(Options, name) for name in lassos}
        if len(methods) == 1 and (unused := [name for name in lassos if is_set(shared, name)]):
            raise InputError(f"{unused[0]} has no meaning for select, which has no lasso.")
        return dataclasses.replace(shared, **defaults)
    changes: dict[str, Any] = {"method": method}
    if method not in PREDICTIVE_METHODS and set(methods) & {*PREDICTIVE_METHODS, "select"}:
        changes |= dict.fromkeys(_FULL_MODEL_OPTIONS)
        if shared.weights_by_mode:
            del changes["prior"]
    if method == "lasso" and len(methods) > 1:
        changes["as_published"] = False
    is_plain_lasso = shared.as_published and shared.family == "gaussian"
    is_adaptive = method == "alasso" and shared.penalty_weights is None and not is_plain_lasso
    if is_adaptive and set(methods) - {"alasso", "select"}:
        changes["standardize"] = True
    return dataclasses.replace(shared, **changes)
