"""Methods side by side, on held-out rows."""

import dataclasses
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from plasso_r import bridge
from plasso_r._fit import fold_count
from plasso_r._inputs.choices import METHODS
from plasso_r._inputs.folds import encode_folds
from plasso_r._inputs.missing import with_responses
from plasso_r._inputs.options import Options, is_set, named_options
from plasso_r._inputs.reference import answers_by_split
from plasso_r._inputs.request import prepare
from plasso_r._inputs.search import Search, size_or_budget
from plasso_r._results.comparison import with_held_out
from plasso_r._select import SEARCH_OPTIONS, with_default_prior
from plasso_r._support.errors import InputError
from plasso_r._support.progress import progress_bar
from plasso_r._support.rules import VALUES
from plasso_r._support.validation import check_choice, check_flag
from plasso_r._support.values import check_option

_SHARED = ("x", "y", "weights", "offset", "clusters", "time")
_SEARCHES = ("select", "full")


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
        Those of `fit`; "select"; and "full", which is `select`'s full model, with every variable.
        By default, all of `fit`'s that the family has.
    splits : int, 1-D array, splitter, or list of (train, test) pairs
        The outer folds. One pair will do. Each fit chooses its λ from its own training rows.
        With the option `time`, both these and the inner folds train on the past.
    size : int, optional
        Take each method's model of this size, or else the largest below it. "select" counts
        variables, and the others non-zero coefficients. By default "select" takes its suggestion.
    budget : float, optional
        For "select" with `costs`: take the best model within this budget.
    metrics : bool
        Add `rmse`; or, if binomial, `auc`, `brier` and `calibration_slope`. Then `r2`,
        `calibration_intercept` and, unless Gaussian, `observed_over_expected`. Each has a standard
        error, such as `auc_se`. The answer is then a `Comparison`, with `plot_calibration()`.
    **options
        As for `fit` or `select`. Each goes to the methods that have it.

    Returns
    -------
    DataFrame
        By method: `pps` (smaller is better), its standard error `se` over rows or clusters,
        the mean model `size`, and `behind_best` with its paired standard error `behind_best_se`.
    """
    if "method" in options:
        raise InputError("compare takes methods, not method.")
    search = Search(**{name: options.pop(name) for name in SEARCH_OPTIONS if name in options})
    if "impute" in search.switched_on:
        X, y, options = with_responses(X, y, options | {"splits": splits})
        splits = options.pop("splits")
    shared = named_options(options)
    if not isinstance(shared.folds, numbers.Integral):
        raise InputError("In a comparison, folds must be a count. splits sets the held-out rows.")
    where = {} if size is None and budget is None else size_or_budget(size, budget)
    by_method = _options_by_method(methods, shared, search, where)
    requests = {}
    for method, given in by_method.items():
        if method in _SEARCHES:
            requests[method] = prepare(X, y, given, search)
        else:
            requests[method] = prepare(X, y, given, has_splits=True, impute=search.impute)
    request = next(iter(requests.values()))
    data = {name: request.arguments.get(name) for name in _SHARED}
    outer = encode_folds(splits, request.rows, data, "splits")
    settings = {}
    for method, given in by_method.items():
        arguments = requests[method].arguments
        settings[method] = {name: arguments[name] for name in arguments if name not in _SHARED}
        if given.reference is not None:
            has_folds = given.cross_validates and not (method == "select" and where)
            answers = answers_by_split(requests[method], given, outer, has_folds=has_folds)
            settings[method]["reference"] = answers
    steps = len(settings) * fold_count(outer)
    with progress_bar("Comparing", steps, enabled=shared.progress) as tick:
        arguments = {"settings": settings, "splits": outer, "seed": shared.seed, "progress": tick}
        arguments["metrics"] = check_flag("metrics", metrics)
        scores = bridge.call("plasso_compare", data | arguments | where, request.layout.labels)
    held_out = scores.pop("held_out", None)
    table = pd.DataFrame(scores, index=pd.Index(list(settings), name="method"))
    return with_held_out(table, held_out, request.layout.index) if metrics else table


def _options_by_method(
    methods: Sequence[str] | None, shared: Options, search: Search, where: dict[str, float]
) -> dict[str, Options]:
    """R's `comparison_plan` says which methods run, and which options each does without."""
    if methods is not None:
        methods = [methods] if isinstance(methods, str) else methods
        methods = tuple(check_choice("methods", name, (*METHODS, *_SEARCHES)) for name in methods)
    spellings = {rule.name: rule.python for rule in VALUES.values() if hasattr(shared, rule.python)}
    given: dict[str, Any] = {name: True for name in spellings if is_set(shared, spellings[name])}
    given |= {name: True for name in SEARCH_OPTIONS if is_set(search, name)} | where
    given["family"] = check_option("family", shared.family)
    if shared.weights_by_mode:
        given["penalty_weights"] = "mode"
    arguments = {"given": given, "methods": methods, "spellings": spellings}
    by_method = {}
    for method, left_out in bridge.call("comparison_plan", arguments).items():
        names = [spellings[name] for name in np.atleast_1d(left_out)]
        options = dataclasses.replace(shared, **{name: getattr(Options, name) for name in names})
        if method in _SEARCHES:
            by_method[method] = with_default_prior(options)
        else:
            by_method[method] = dataclasses.replace(options, method=method)
    return by_method
