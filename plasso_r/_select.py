"""The best model from a few variables, or within a budget."""

import dataclasses
from collections.abc import Hashable
from typing import Any

from plasso_r._fit import fit_request
from plasso_r._inputs.missing import with_responses
from plasso_r._inputs.options import Options
from plasso_r._inputs.request import prepare
from plasso_r._inputs.search import Search
from plasso_r._results.selection import Selection
from plasso_r._support.errors import InputError
from plasso_r.priors import MCMC, Hierarchical, Prior

SEARCH_OPTIONS = tuple(field.name for field in dataclasses.fields(Search))


def select(
    X: Any,
    y: Any,
    family: str = "gaussian",
    *,
    max_size: int | None = None,
    keep: Any = None,
    costs: Any = None,
    curves: bool = False,
    impute: bool = False,
    link: str | None = None,
    prior: Prior | None = None,
    posterior: str | MCMC | None = None,
    reference: Any = None,
    X_future: Any = None,
    offset_future: Any = None,
    sample_weight: Any = None,
    normalize_weights: bool = False,
    offset: Any = None,
    clusters: Any = None,
    time: Any = None,
    event: Hashable | None = None,
    folds: Any = 5,
    loss: str = "deviance",
    seed: int = 0,
    tol: float = 1e-7,
    max_iter: int = 1_000_000,
    progress: bool = True,
) -> Selection:
    """Search for the few variables whose model predicts most nearly as the full model does.

    A variable is a column of the table, with all of its dummies, transformations and splines. An
    interaction is in a model, at no cost, when its variables are.

    Parameters
    ----------
    X, y
        As for `fit`: the predictors and the response, or a formula and a table.
    max_size : int, optional
        The most variables in a model: 10, or five more than `keep` has if that is more.
    keep : name or list of names, optional
        Variables that every model has. They count towards its size and its cost.
    costs : mapping, optional
        The price of measuring each variable. A tuple of names shares one price, as in
        `{"mri": 400, ("ldl", "hdl"): 25}`. A variable that is left out is free.
    curves : bool
        Let a numeric variable enter as a curve, where the data support one. It still counts once.
    impute : bool
        Fill missing predictors from the other predictors, and keep their rows. A category's
        missing values are a level of their own. Rows with no response are dropped, with a warning.
    prior : Prior, optional
        The full model: `Hierarchical()` by default, for every family. Up to release 0.3.0 it was
        `Shrinkage()`, which could lose an interaction or shrink a kept variable.
    family, link, posterior, reference, X_future, offset_future, sample_weight, ...
        As for `fit`. Each fold repeats the full model and the whole search, so a `reference`
        must be a function or an estimator.

    Returns
    -------
    Selection
        Print it to choose a model, and then take that model with `at`.
    """
    # locals() holds just the arguments here. Those that `fit` lacks go to `search`.
    given = {name: value for name, value in locals().items() if name not in ("X", "y")}
    search = Search(**{name: given.pop(name) for name in SEARCH_OPTIONS})
    if "impute" in search.switched_on:
        X, y, given = with_responses(X, y, given)
    options = with_default_prior(Options(**given))
    return Selection(fit_request(prepare(X, y, options, search), options))


def with_default_prior(options: Options) -> Options:
    if options.prior is None and options.reference is None:
        return dataclasses.replace(options, prior=Hierarchical())
    return options


def up_to_size(options: dict[str, Any], size: float | None) -> dict[str, Any]:
    """The options of a search from which only the model of `size`, if given, is wanted."""
    if size is None:
        return options
    if options.get("costs") is not None:
        raise InputError("costs has no meaning with size. Give a budget instead.")
    return options | {"max_size": size} if options.get("max_size") is None else options
