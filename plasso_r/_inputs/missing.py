"""Rows with missing values: dropping those with no response, and advice about the others."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from plasso_r._inputs.design import split_response
from plasso_r._inputs.formula.encoding import named_columns, named_table
from plasso_r._inputs.formula.parsing import parse
from plasso_r._inputs.tables import MissingValueError, Rows, Table, as_table
from plasso_r._support.errors import InputError, show, warn


def _parts(X: Any, y: Any) -> tuple[Table, pd.DataFrame, Any]:
    """The whole table, its predictors, and the response or the columns that it is made from."""
    if not isinstance(X, str):
        table = as_table(X, "X")
        predictors, y = split_response(table, y)
        return table, predictors.frame, y
    table = named_table(y)
    parsed = parse(X, [str(label) for label in table.frame.columns])
    sides = parsed.columns, parsed.response.columns
    predictors, response = (named_columns(table, names, "The table") for names in sides)
    return table, predictors, response


@contextlib.contextmanager
def advising_impute(X: Any, y: Any, *, is_imputing: bool) -> Iterator[None]:
    try:
        yield
    except MissingValueError as error:
        is_lost = _parts(X, y)[1].isna().any(axis="columns")
        if is_imputing or not is_lost.any():
            raise
        raise MissingValueError(
            f"{error} Dropping every incomplete row would lose {is_lost.sum()} of {len(is_lost)}. "
            "select keeps them, with impute=True."
        ) from None


def with_responses(X: Any, y: Any, options: dict[str, Any]) -> tuple[Any, Any, dict[str, Any]]:
    """The data and the options, less the rows that have no response."""
    table, _, response = _parts(X, y)
    rows = Rows.of(table, "X").adopting("y", response)
    is_wide = np.ndim(response) == 2 and np.shape(response)[1] > 1
    values = as_table(response, "y").frame if is_wide else rows.series(response, "y").to_frame()
    kept = values.notna().all(axis="columns").to_numpy()
    if kept.all() or len(kept) != len(rows.index):
        return X, y, options
    if not kept.any():
        raise InputError("y is missing in every row.")
    first = show(rows.index[kept.argmin()])
    warn(f"Dropped {(~kept).sum()} of {len(kept)} rows for having no response, from row {first}.")

    def on_kept_rows(given: Any, name: str) -> Any:
        given = list(given.split()) if hasattr(given, "test_fold") else given
        if hasattr(given, "split") or not np.iterable(given):
            return given
        given = given if hasattr(given, "__len__") else list(given)
        if name in ("folds", "splits") and all(isinstance(pair, list | tuple) for pair in given):
            raise InputError(
                f"{name} lists row positions, so first drop the rows with no response."
            )
        return rows.series(given, name)[kept]

    by_row = {"sample_weight", "offset", "clusters", "time", "folds", "splits"} & options.keys()
    options = options | {name: on_kept_rows(options[name], name) for name in by_row}
    frame = table.frame.set_axis(rows.index)[kept]
    if isinstance(X, str):
        return X, frame, options
    if not isinstance(y, str):
        if not isinstance(response, pd.DataFrame):
            values = values.set_axis(rows.index)
        y = values[kept]
    return frame if table.has_names else frame.to_numpy(), y, options
