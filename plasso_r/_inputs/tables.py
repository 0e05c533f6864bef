"""Users' tables and vectors as pandas objects, with their rows safely paired."""

import decimal
import functools
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from plasso_r._support.errors import InputError, show

LARGEST_VALUE = 1e100
"""Sums of squares overflow not far above this."""
LARGEST_DENSE_BYTES = 2**30


@dataclass(frozen=True)
class Table:
    """`frame` may share the caller's memory: it is only ever read."""

    frame: pd.DataFrame
    has_names: bool
    has_index: bool

    @functools.cached_property
    def dtypes(self) -> list[Any]:
        return self.frame.dtypes.tolist()


def _library(value: object) -> str:
    return type(value).__module__.partition(".")[0]


def _refuse_lazy(values: Any, name: str) -> None:
    if _library(values) == "polars" and hasattr(values, "collect"):
        raise InputError(f"{name} is a lazy query. Pass {name}.collect().")


def _unmasked(values: Any) -> Any:
    if not isinstance(values, np.ma.MaskedArray):
        return values
    return np.ma.filled(values.astype(float if values.dtype.kind in "biuf" else object), np.nan)


def as_table(X: Any, name: str, *, least_columns: int = 1) -> Table:
    _refuse_lazy(X, name)
    if _library(X) == "polars" and hasattr(X, "to_frame"):
        X = X.to_frame()
    if isinstance(X, pd.Series):
        table = Table(X.to_frame("x0" if X.name is None else X.name), True, True)
    elif isinstance(X, pd.DataFrame):
        table = Table(X, True, True)
    elif _library(X) == "polars" and hasattr(X, "get_columns"):
        columns = {column.name: _polars_series(column) for column in X.get_columns()}
        table = Table(pd.DataFrame(columns), True, False)
    elif _library(X) == "pyarrow" and hasattr(X, "column_names"):
        frame = X.to_pandas()
        table = Table(frame, True, not frame.index.equals(pd.RangeIndex(len(frame))))
    elif isinstance(X, Mapping) and _library(X) != "scipy":
        table = _table_from_columns(X, name)
    else:
        table = Table(_unnamed_frame(X, name), False, False)
    rows, width = table.frame.shape
    if rows == 0 or width < least_columns:
        raise InputError(f"{name} is empty: it has {rows} rows and {width} columns.")
    return table


def _table_from_columns(columns: Mapping[Any, Any], name: str) -> Table:
    # pandas would align Series by label, filling gaps without a word.
    series: dict[Any, pd.Series] = {}
    rows = None
    for label, given in columns.items():
        values = [given] if pd.api.types.is_scalar(given) else given
        place = f"{name}[{show(label)}]"
        rows = rows or Rows(pd.RangeIndex(len(as_series(values, place))), None, place)
        rows = rows.adopting(place, values)
        series[label] = rows.series(values, place).reset_index(drop=True)
    if rows is None:
        raise InputError(f"{name} is empty: it has no columns.")
    return Table(pd.DataFrame(series).set_axis(rows.index), True, rows.labelled_by is not None)


def _polars_series(column: Any) -> pd.Series:
    # Polars's own conversion needs pyarrow.
    if hasattr(column.dtype, "categories") and type(column.dtype).__name__ == "Enum":
        return pd.Series(pd.Categorical(column.to_list(), column.dtype.categories.to_list()))
    if column.dtype.is_float():
        return pd.Series(column.to_numpy())
    return pd.Series(column.to_list())


def _unnamed_frame(X: Any, name: str) -> pd.DataFrame:
    if _library(X) == "scipy" and hasattr(X, "toarray"):
        needed = 8 * int(np.prod(X.shape, dtype=object))
        if needed > LARGEST_DENSE_BYTES:
            raise InputError(
                f"{name} is a sparse matrix of shape {X.shape}. The full model needs it dense, "
                f"which takes {needed / 2**30:.1f} GiB of memory, and a fit several times that. "
                f"If you have the memory, pass {name}.toarray()."
            )
        X = X.toarray()
    X = _unmasked(X)
    # As objects, so that one text column does not turn the numbers beside it into text.
    array = np.array(X, dtype=object) if isinstance(X, list | tuple) else np.asarray(X)
    if array.ndim != 2:
        raise InputError(
            f"{name} must be a table with rows of equal length, but it has {array.ndim} "
            f"dimensions. For one predictor, pass {name}.reshape(-1, 1)."
        )
    if not array.dtype.isnative:
        array = array.astype(array.dtype.newbyteorder("="))
    return pd.DataFrame(array, copy=False)


def as_series(values: Any, name: str) -> pd.Series:
    if isinstance(values, pd.Series):
        return values
    if isinstance(values, pd.Categorical | pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(values)
    if _library(values) == "polars" and hasattr(values, "dtype"):
        return _polars_series(values)
    if _library(values) == "pyarrow" and not hasattr(values, "column_names"):
        return pd.Series(values.to_pandas())
    _refuse_lazy(values, name)
    values = _unmasked(values)
    if values is pd.NA or _library(values) not in ("pandas", "polars", "pyarrow"):
        is_list = isinstance(values, list | tuple)
        values = np.array(values, dtype=object) if is_list else np.asarray(values)
        if values.ndim == 1:
            values = values[:, np.newaxis]
    if len(values.shape) != 2 or values.shape[1] != 1:
        raise InputError(f"{name} must have one value for each row, not the shape {values.shape}.")
    return as_table(values, name).frame.iloc[:, 0]


@dataclass(frozen=True)
class Rows:
    """The rows that a vector must match. `labelled_by` names the argument whose index counts."""

    index: pd.Index
    labelled_by: str | None
    table_name: str = "X"

    @classmethod
    def of(cls, table: Table, name: str) -> "Rows":
        return cls(table.frame.index, name if table.has_index else None, name)

    def adopting(self, name: str, values: Any) -> "Rows":
        """If the table had no index, the first vector that has one labels the rows."""
        has_index = isinstance(values, pd.Series | pd.DataFrame)
        if self.labelled_by is None and has_index and len(values) == len(self.index):
            return Rows(values.index, name, self.table_name)
        return self

    def series(self, values: Any, name: str) -> pd.Series:
        is_lone = len(self.index) == 1 and is_number(values)
        series = as_series([values] if is_lone else values, name)
        if len(series) != len(self.index):
            raise InputError(
                f"{name} has {len(series)} values, but {self.table_name} has "
                f"{len(self.index)} rows."
            )
        has_index = isinstance(values, pd.Series | pd.DataFrame)
        if has_index and self.labelled_by and not series.index.equals(self.index):
            where, ours, theirs = _first_difference(self.index, series.index)
            raise InputError(
                f"{self.labelled_by} and {name} have different indexes: at position {where}, "
                f"{show(ours)} and {show(theirs)}. To pair rows by label, reindex {name}; to "
                f"pair them by position, pass {name}.to_numpy()."
            )
        return series if series.index is self.index else series.set_axis(self.index)

    def numbers(self, values: Any, name: str) -> np.ndarray:
        return finite_numbers(self.series(values, name), name)

    def recycled(self, values: Any, name: str) -> np.ndarray:
        """As `numbers`, but one number will do for all the rows."""
        return self.numbers([values] * len(self.index) if np.isscalar(values) else values, name)

    def require(self, holds: np.ndarray, values: np.ndarray, name: str, rule: str) -> None:
        if not holds.all():
            first = int(np.argmin(holds))
            raise InputError(
                f"{name} is {values[first]:g} in row {show(self.index[first])}, but {rule}."
            )


def _first_difference(index: pd.Index, other: pd.Index) -> tuple[int, Any, Any]:
    """Its position and its two labels; or the first row's, if all the labels print alike."""
    for position, (label, other_label) in enumerate(zip(index, other, strict=True)):
        if show(label) != show(other_label):
            return position, label, other_label
    return 0, index[0], other[0]


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real | decimal.Decimal | np.bool_)


class MissingValueError(InputError):
    """Raised so that a caller can add what it knows of the whole table."""


def check_complete(series: pd.Series, place: str) -> None:
    missing = series.isna().to_numpy()
    if missing.any():
        raise MissingValueError(
            f"{place} has a missing value (NaN) in row {show(series.index[missing.argmax()])}"
            + (f", and {missing.sum() - 1} more" if missing.sum() > 1 else "")
            + ". Drop or fill those rows first."
        )


def finite_numbers(series: pd.Series, place: str) -> np.ndarray:
    """A copy of `series` as doubles."""
    if series.dtype.kind == "f" and isinstance(series.dtype, np.dtype):
        values = np.array(series, dtype=np.float64)
        if np.abs(values).max() <= LARGEST_VALUE:
            return values
    check_complete(series, place)
    if series.dtype.kind not in "biuf":
        for label, value in series.items():
            if not is_number(value):
                raise InputError(
                    f"{place} must hold real numbers, but row {show(label)} has {show(value)}."
                )
    try:
        values = np.array(series.to_numpy(dtype=np.float64))
    except OverflowError:
        raise InputError(f"{place} has an integer too large for a double.") from None
    usable = np.abs(values) <= LARGEST_VALUE
    if not usable.all():
        first = int(np.argmin(usable))
        raise InputError(
            f"{place} is {values[first]} in row {show(series.index[first])}, but values must be "
            f"finite and at most {LARGEST_VALUE:g} in size."
        )
    rounded = series.dtype.kind != "f" and np.abs(values).max() >= 2**53
    if rounded and len(np.unique(values)) < series.nunique():
        raise InputError(
            f"{place} has integers so large that different ones round to the same double. "
            "Subtract a constant from it first."
        )
    return values
