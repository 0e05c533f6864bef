"""From a user's data and options to the arguments of R's `plasso_fit`."""

import dataclasses
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from plasso_r import priors
from plasso_r._inputs.design import INTERCEPT, Encoding, learn_encoding, split_response
from plasso_r._inputs.folds import encode_clusters, encode_folds
from plasso_r._inputs.formula.encoding import FormulaEncoding, learn_formula
from plasso_r._inputs.layout import Layout, Range
from plasso_r._inputs.missing import advising_impute
from plasso_r._inputs.options import Options, prior_name, scalar_arguments
from plasso_r._inputs.ranges import variable_ranges
from plasso_r._inputs.response import (
    Classes,
    encode_response,
    learn_classes,
    row_weights,
    total_offset,
    with_trials,
)
from plasso_r._inputs.search import Search, search_arguments
from plasso_r._inputs.tables import Rows, Table, as_table
from plasso_r._inputs.times import encode_time
from plasso_r._support.errors import InputError, show, show_list, warn
from plasso_r._support.validation import float_array


@dataclass(frozen=True)
class Request:
    """The `arguments` for R, and the `layout` that labels its answer.

    The rest is the data as the user labelled them, for a `reference` to run on. The design points
    are the rows of `future`, if there is one, and otherwise those of `table`.
    """

    arguments: dict[str, Any]
    layout: Layout
    table: Table
    future: Table | None
    rows: Rows
    design_rows: Rows


def prepare(
    X: Any,
    y: Any,
    options: Options,
    search: Search | None = None,
    *,
    has_splits: bool = False,
    impute: bool = False,
) -> Request:
    """Encode everything. What must hold of the numbers is for R's `check-data.R` to say.

    In a comparison, which `has_splits`, a lasso may `impute` with no search of its own.
    """
    if search is not None:
        arguments = scalar_arguments(options, "search", *search.switched_on)
        impute = search.impute
    elif has_splits and options.fixes_lambda:
        # With a fixed penalty, clusters and time still decide a comparison's splits.
        arguments = scalar_arguments(replace(options, clusters=None, time=None))
    else:
        arguments = scalar_arguments(options)
    encoding, table, x, y = _encoded_predictors(X, y, impute=impute)
    # If X has no index, the rows take that of the first of these that has one.
    rows = Rows.of(table, "X").adopting("y", y).adopting("sample_weight", options.sample_weight)
    rows = rows.adopting("offset", options.offset).adopting("clusters", options.clusters)
    rows = rows.adopting("time", options.time)
    _warn_if_clusters_predict(options.clusters, encoding)
    response, weights, classes = _encoded_response(y, options, rows)
    offset = total_offset(encoding.offset(table, "X"), options.offset, rows, "offset")
    arguments.update(
        x=x,
        y=response,
        weights=weights,
        offset=offset,
        clusters=encode_clusters(options.clusters, rows),
        time=encode_time(options.time, rows, encoding),
        groups=encoding.groups,
        prior=_prior(options, encoding, rows),
        penalty_weights=_penalty_weights(options, encoding),
    )
    # R says that one row is too few, which is more to the point than that it has no folds.
    if options.cross_validates and len(x) > 1:
        arguments["folds"] = encode_folds(options.folds, rows, arguments)
    future, design_rows = None, rows
    if options.X_future is not None:
        future = as_table(options.X_future, "X_future")
        design_rows = Rows.of(future, "X_future")
        in_formula = encoding.offset(future, "X_future")
        arguments.update(
            x_future=encoding.matrix(future, "X_future"),
            offset_future=total_offset(
                in_formula, options.offset_future, design_rows, "offset_future"
            ),
        )
    if search is not None:
        arguments |= search_arguments(search, encoding)
    layout = Layout(encoding, classes, rows.index, design_rows.index, options.offset is not None)
    given = {name: value for name, value in arguments.items() if value is not None}
    if search is not None:
        layout = replace(layout, ranges=_ranges(encoding, table, future, given))
    return Request(given, layout, table, future, rows, design_rows)


def _encoded_predictors(X: Any, y: Any, *, impute: bool) -> tuple[Encoding, Table, np.ndarray, Any]:
    """The encoding, the table, its matrix, and the response as the user has it."""
    with advising_impute(X, y, is_imputing=impute):
        if not isinstance(X, str):
            table, y = split_response(as_table(X, "X"), y)
            encoding = learn_encoding(table, impute=impute)
            return encoding, table, encoding.matrix(table, "X"), y
        formula, table, x = learn_formula(X, y, impute=impute)
    return formula, table, x, formula.response_in(table, "The table")


def _encoded_response(
    given: Any, options: Options, rows: Rows
) -> tuple[np.ndarray, np.ndarray | None, Classes | None]:
    """y, the rows' weights, and a binomial response's two labels."""
    y, weights = with_trials(given, options.sample_weight, rows, options.family)
    counts_trials = y is not given  # Only successes and failures are changed, to proportions.
    if counts_trials and options.event is not None:
        raise InputError("event has no meaning when y counts successes and failures.")
    classes = None
    if options.family == "binomial":
        classes = learn_classes(rows.series(y, "y"), options.event)
    return encode_response(y, rows, classes), row_weights(weights, rows), classes


def _ranges(
    encoding: Encoding, table: Table, future: Table | None, arguments: dict[str, Any]
) -> tuple[Range | None, ...]:
    x, x_future = arguments["x"], arguments.get("x_future")
    if isinstance(encoding, FormulaEncoding):
        x = encoding.plain_matrix(table)
        x_future = None if future is None else encoding.plain_matrix(future)
    is_counted = arguments.get("weights", np.ones(1)) > 0
    if is_counted.any() and not is_counted.all():
        x = x[is_counted]
    return variable_ranges(encoding.plain, x, x_future)


def _warn_if_clusters_predict(clusters: Any, encoding: Encoding) -> None:
    if isinstance(clusters, pd.Series) and clusters.name in encoding.labels:
        warn(
            f"The column {show(clusters.name)} gives the clusters, and is a predictor too. A "
            "held-out cluster has a new label, so that says nothing of it. Leave it out of the "
            "model."
        )


def _penalty_weights(options: Options, encoding: Encoding) -> str | np.ndarray | None:
    given, names = options.penalty_weights, encoding.names
    if isinstance(given, str) and given == "equal":
        return np.ones(len(names))
    if given is None or isinstance(given, str):
        return given
    if isinstance(given, pd.Series) and not given.index.is_unique:
        raise InputError("penalty_weights names a column more than once.")
    if isinstance(given, Mapping | pd.Series):
        given = _weights_by_name(dict(given.items()), encoding)
    weights = float_array("penalty_weights", given)
    if weights.shape == (len(encoding.predictors),):
        weights = weights[encoding.sources]
    if weights.shape != (len(names),):
        raise InputError(
            f"penalty_weights has the shape {weights.shape}, but X has {len(names)} predictors."
        )
    return weights


def _weights_by_name(given: dict[Any, Any], encoding: Encoding) -> list[Any]:
    """A dummy takes its own weight, else its predictor's, else 1."""
    known = {*encoding.names, *encoding.predictors}
    if unknown := [name for name in given if name not in known]:
        raise InputError(f"penalty_weights names {show_list(unknown)}, which X does not have.")
    predictors = encoding.predictors
    return [
        given.get(name, given.get(predictors[source], 1.0))
        for name, source in zip(encoding.names, encoding.sources, strict=True)
    ]


def _prior(options: Options, encoding: Encoding, rows: Rows) -> dict[str, Any] | None:
    prior = options.effective_prior
    if prior is None:
        return None
    parameters = {
        field.name.lower(): getattr(prior, field.name) for field in dataclasses.fields(prior)
    }
    switches = {"always_arm": True} if parameters.pop("always_arm", False) else {}
    arrays = {}
    if isinstance(prior, priors.Conjugate):
        names = (INTERCEPT, *encoding.names)
        arrays = {"m": _by_coef(prior.m, "m", names), "v": _by_coef(prior.V, "V", names)}
    elif isinstance(prior, priors.ChenIbrahim) and prior.alpha0 is not None:
        arrays = {"alpha0": rows.recycled(prior.alpha0, "alpha0")}
    elif isinstance(prior, priors.Hierarchical) and isinstance(encoding, FormulaEncoding):
        arrays = encoding.term_structure
    numbers = {k: float(v) for k, v in parameters.items() if v is not None and k not in arrays}
    return {"name": prior_name(prior), **numbers, **switches, **arrays}


def _by_coef(values: Any, name: str, names: tuple[Hashable, ...]) -> np.ndarray:
    array = float_array(name, values)
    if array.ndim == 0:
        return np.full(len(names), array)
    if set(array.shape) != {len(names)}:
        raise InputError(
            f"The prior's {name} has the shape {array.shape}, but the model has {len(names)} "
            "coefficients, counting the intercept."
        )
    for axis, index in enumerate(getattr(values, "axes", ())):
        if not index.equals(pd.RangeIndex(len(names))):
            if set(index) != set(names):
                raise InputError(f"The prior's {name} must be labelled {show_list(names)}.")
            array = array.take([list(index).index(label) for label in names], axis)
    return array
