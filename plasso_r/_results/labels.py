"""Column names, levels and row labels as JSON, without pickle."""

import datetime
import decimal
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from plasso_r._support.errors import InputError, show


def label_to_json(label: Any) -> Any:
    """JSON's own values as they are, and others as `{"type": ..., "value": ...}`."""
    if isinstance(label, np.generic) and label.dtype.kind in "biufU":
        label = label.item()
    if label is None or isinstance(label, str | int):
        return label
    if isinstance(label, float) and math.isfinite(label):
        return label
    for name, (kind, write, _) in _TYPES.items():
        if isinstance(label, kind):
            return {"type": name, "value": write(label)}
    raise InputError(
        f"The label {show(label)}, of type {type(label).__name__}, cannot be saved. Use text or "
        "numbers for column names, levels and the index."
    )


def label_from_json(value: Any) -> Any:
    if isinstance(value, list):
        raise ValueError("a label cannot be a list")
    if not isinstance(value, dict):
        return value
    _, _, read = _TYPES[value["type"]]
    return read(value["value"])


def _zone_name(zone: Any) -> str | None:
    """As zoneinfo or pytz names it. A fixed offset has no name."""
    return getattr(zone, "key", None) or getattr(zone, "zone", None)


def _timestamp(value: list[str | None]) -> pd.Timestamp:
    moment, zone = pd.Timestamp(value[0]), value[1]
    return moment.tz_convert(zone) if zone else moment


_TYPES: dict[str, tuple[Any, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "float": (float, repr, float),
    "missing": (type(pd.NA), lambda _: None, lambda _: pd.NA),
    "tuple": (
        tuple,
        lambda label: [label_to_json(part) for part in label],
        lambda value: tuple(map(label_from_json, value)),
    ),
    "timestamp": (
        datetime.datetime,
        lambda label: [label.isoformat(), _zone_name(label.tzinfo)],
        _timestamp,
    ),
    "date": (datetime.date, datetime.date.isoformat, datetime.date.fromisoformat),
    "time": (datetime.time, datetime.time.isoformat, datetime.time.fromisoformat),
    "timedelta": (datetime.timedelta, lambda label: pd.Timedelta(label).isoformat(), pd.Timedelta),
    "period": (
        pd.Period,
        lambda label: [label.ordinal, label.freqstr],
        lambda value: pd.Period(ordinal=value[0], freq=value[1]),
    ),
    "interval": (
        pd.Interval,
        lambda label: [label_to_json(label.left), label_to_json(label.right), label.closed],
        lambda value: pd.Interval(label_from_json(value[0]), label_from_json(value[1]), value[2]),
    ),
    "decimal": (decimal.Decimal, str, decimal.Decimal),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
}


def index_to_json(index: pd.Index) -> dict[str, Any]:
    names = [label_to_json(name) for name in index.names]
    if isinstance(index, pd.RangeIndex):
        return {"names": names, "range": [index.start, index.stop, index.step]}
    return {"names": names, "labels": [label_to_json(label) for label in index]}


def index_from_json(value: dict[str, Any]) -> pd.Index:
    names = [label_from_json(name) for name in value["names"]]
    if "range" in value:
        return pd.RangeIndex(*value["range"], name=names[0])
    labels = [label_from_json(label) for label in value["labels"]]
    if len(names) > 1:
        return pd.MultiIndex.from_tuples(labels, names=names)
    return pd.Index(labels, name=names[0], tupleize_cols=False)
