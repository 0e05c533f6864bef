"""An R data frame from an rds file, with the classes of column that are not plain numbers."""

from typing import Any

import numpy as np
import pandas as pd

from plasso_r._support.errors import InputError, show
from plasso_r.reading.sheet import Column, check_size
from plasso_r.reading.source import Source


def read_rds(content: bytes, source: Source, encoding: str | None) -> list[Column]:
    """rdata only parses: nothing in the file is evaluated, as it could be by R's readRDS."""
    import rdata

    parsed = rdata.parser.parse_data(content, extension=".rds")
    found = rdata.conversion.convert(parsed, _R_CLASSES, default_encoding=encoding or "utf-8")
    if not isinstance(found, tuple):
        raise InputError(f"{source} holds an R object that is not a data frame.")
    check_size(sum(len(column.values) for column in found), source)
    return list(found)


def _r_values(vector: Any, name: str = "") -> list[Any]:
    values: Any = np.ma.asarray(None if isinstance(vector, dict | list | tuple) else vector)
    # scale() leaves a matrix of one column.
    if values.ndim == 0 or values.size != len(values):
        raise ValueError(f"the column {show(name)} is itself a matrix, a list or a table")
    return values.ravel().tolist()


def _r_frame(columns: dict[str, Any], attributes: Any) -> tuple[Column, ...]:
    if len(columns) < len(attributes["names"]):
        raise ValueError("two columns have one name")
    return tuple(
        Column(str(name), one.values, one.levels, one.labels)
        if isinstance(one, Column)
        else Column(str(name), _r_values(one, name))
        for name, one in columns.items()
    )


def _r_factor(codes: Any, attributes: Any) -> Column:
    levels = _r_values(attributes["levels"])
    return Column("", [code and levels[code - 1] for code in _r_values(codes)], levels)


def _r_labelled(values: Any, attributes: Any) -> Column:
    """As the package haven keeps a column of a Stata or SPSS file."""
    named = attributes.get("labels")
    labels = (
        {}
        if named is None
        else dict(zip(named.values.tolist(), map(str, named.to_series().index), strict=True))
    )
    codes = _r_values(attributes.get("na_values", np.array([])))
    low, high = attributes.get("na_range", (np.inf, -np.inf))
    present = [
        None
        if value in codes or (isinstance(value, int | float) and low <= value <= high)
        else value
        for value in _r_values(values)
    ]
    return Column("", present, labels=labels)


def _r_times(unit: str) -> Any:
    def converted(values: Any, _attributes: Any) -> Column:
        moments = pd.to_datetime(pd.Series(_r_values(values), dtype=float), unit=unit)
        return Column("", [None if pd.isna(moment) else moment for moment in moments])

    return converted


def _r_integer64(values: Any, _attributes: Any) -> Column:
    whole = np.asarray(values, dtype=np.float64).view(np.int64)
    return Column("", _r_values(np.ma.masked_equal(whole, np.iinfo(np.int64).min)))


_R_CLASSES: dict[Any, Any] = {
    "data.frame": _r_frame,
    "factor": _r_factor,
    "haven_labelled": _r_labelled,
    "Date": _r_times("D"),
    "POSIXct": _r_times("s"),
    "integer64": _r_integer64,
}
