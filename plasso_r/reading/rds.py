"""An R data frame from an rds file. A column's class says what its numbers mean."""

import dataclasses
import datetime
import re
from typing import Any

import numpy as np

from plasso_r._support.errors import InputError, show
from plasso_r.reading.declared import Column
from plasso_r.reading.r_objects import MERGED_TEXT, NA_INTEGER, RObject, plain_values, unserialize
from plasso_r.reading.sheet import check_size
from plasso_r.reading.source import Source

_ATOMIC = ("logical", "integer", "double", "character")
_PLAIN_CLASSES = {*_ATOMIC, "numeric", "AsIs", "matrix", "array", "table", "ts", "labelled", "glue"}
"""They do not change what a vector's values mean."""
_UNITS = {"Duration": "secs", "ITime": "secs", "yearmon": "years", "yearqtr": "years"}
_SECONDS = {"Date": 86400, "POSIXct": 1}
_UNDECODED = re.compile("[\udc80-\udcff]")


def read_rds(content: bytes, source: Source) -> list[Column]:
    frame = unserialize(content, source)
    if not isinstance(frame, RObject) or "data.frame" not in frame.attribute("class"):
        raise InputError(f"{source} holds an R object that is not a data frame.")
    row_names = frame.attribute("row.names")
    # R keeps only the count of rows that have no names.
    is_count = len(row_names) == 2 and row_names[0] == NA_INTEGER
    rows = abs(int(row_names[1])) if is_count else len(row_names)
    check_size(rows * len(frame.values), source)
    names = [name or "" for name in frame.attribute("names")]
    advice = f"Name its code page with {source.option('encoding')}, such as cp1252"
    if _UNDECODED.search("".join(names)):
        raise InputError(f"{source} has column names in a code page that we cannot tell. {advice}.")
    columns = []
    for name, vector in zip(names, frame.values, strict=True):
        column = _column(name, vector, rows)
        texts = (v for v in (*column.values, *column.labels.values()) if isinstance(v, str))
        if _UNDECODED.search("".join(texts)):
            unread = f"has text in a code page that we cannot tell. {advice}"
            column = dataclasses.replace(column, unread=unread)
        columns.append(column)
    return columns


def _column(name: str, vector: Any, rows: int) -> Column:
    vector = vector if isinstance(vector, RObject) else RObject("other")
    classes = list(vector.attribute("class"))
    if vector.type == MERGED_TEXT:
        unread = (
            "is as.character() of numbers too long for it. Convert them with sprintf('%.0f', x)"
        )
        return Column(name, ["?"] * rows, unread=unread)
    # scale() leaves a matrix of one column, which passes.
    if vector.type not in _ATOMIC or len(vector.values) != rows:
        kind = "matrix" if "dim" in vector.attributes else next(iter(classes), vector.type)
        unread = f"is of R's kind {show(kind)}, not a number or a label for each row. Convert it"
        return Column(name, ["?"] * rows, unread=unread)
    values = plain_values(vector)
    if "factor" in classes:
        # addNA() makes a level of NA.
        levels = ["<NA>" if level is None else level for level in vector.attribute("levels")]
        return Column(name, [levels[code - 1] if code else None for code in values], levels)
    if seconds := next((_SECONDS[r_class] for r_class in classes if r_class in _SECONDS), None):
        return Column(name, [_moment(value, seconds) for value in values], is_time=True)
    if "integer64" in classes:
        whole = np.asarray(vector.values, np.float64).view(np.int64).tolist()
        return Column(name, [None if value == -(2**63) else value for value in whole])
    if "difftime" in classes:
        return Column(name, values, unit=vector.attribute("units")[0])
    if unit := next((_UNITS[r_class] for r_class in classes if r_class in _UNITS), None):
        return Column(name, values, unit=unit)
    if "haven_labelled" in classes or _PLAIN_CLASSES.issuperset(classes):
        return _labelled(name, vector, values, is_measurement="haven_labelled" not in classes)
    convert = (
        "lubridate::period_to_seconds()" if "Period" in classes else "as.numeric() or factor()"
    )
    unread = f"has R's class {show(classes[0])}, which we do not read. Convert it with {convert}"
    return Column(name, values, unread=unread)


def _labelled(name: str, vector: RObject, values: list[Any], *, is_measurement: bool) -> Column:
    """As haven keeps a column of a Stata or SPSS file. Other packages keep it as plain numbers."""
    table = vector.attributes.get("labels") or vector.attributes.get("value.labels")
    labels = {}
    if table and table.type in _ATOMIC:
        pairs = zip(plain_values(table), table.attribute("names"), strict=False)
        labels = {code: label or "" for code, label in pairs}
    gaps = {None, *vector.attribute("na_values")}
    low, high = list(vector.attribute("na_range")) or (None, None)
    present = [None if v in gaps or (low is not None and low <= v <= high) else v for v in values]
    return Column(name, present, labels=labels, is_measurement=is_measurement)


def _moment(value: float | None, seconds: int) -> Any:
    if value is None or not abs(value * seconds) < 2**43:
        return value
    # Beyond the year 9999 Python has no dates, but numpy has.
    moment = np.datetime64(round(value * seconds * 10**6), "us")
    return moment.item() if isinstance(moment.item(), datetime.date) else moment.astype("M8[s]")
