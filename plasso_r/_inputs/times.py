"""Each row's time, for folds that train on the past and test on the future."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from plasso_r import bridge
from plasso_r._inputs.design import Encoding
from plasso_r._inputs.folds import Splits, ids_of
from plasso_r._inputs.tables import Rows, check_complete, is_number
from plasso_r._support.errors import InputError, show

_ADVICE = "Write every date with its year first, as in 2020-04-23."


def encode_time(time: Any, rows: Rows, encoding: Encoding) -> np.ndarray | None:
    """Ranks from 1, since only the order matters."""
    if time is None:
        return None
    if isinstance(time, str):
        raise InputError(f"time takes a date or a number for each row, as in table[{show(time)}].")
    if isinstance(time, pd.Series) and encoding.has_names and time.name in encoding.labels:
        raise InputError(
            f"The column {show(time.name)} gives the time, so it cannot be a predictor. Leave it "
            "out of the model. For a trend, add a copy under another name."
        )
    times = rows.series(time, "time")
    check_complete(times, "time")
    is_ordered = isinstance(times.dtype, pd.PeriodDtype) or getattr(times.dtype, "ordered", False)
    if times.dtype.kind == "O" and not is_ordered:
        times = times.astype(object)
        times = pd.to_numeric(times) if all(map(is_number, times)) else parsed_dates(times, "time")
    if times.dtype.kind in "iuf":
        bridge.call("check_numeric_times", {"time": times.to_numpy(float)})
    return ids_of(times, rows, "time", sort=True)


def parsed_dates(values: pd.Series, place: str) -> pd.Series:
    """One format must fit every row, and no other may give different dates."""
    texts = values.astype(str)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas remarks on a day that comes first.
        guesses = [guess_datetime_format(texts.iloc[0], dayfirst) for dayfirst in (False, True)]
    # Nobody writes the day between the year and the month.
    formats = [form for form in guesses if form and "%Y" in form and form[:2] + form[3:5] != "%Y%d"]
    readings = [
        pd.to_datetime(texts, format=form, errors="coerce", utc=True)
        for form in dict.fromkeys(["ISO8601", *formats])
    ]
    dates, *others = sorted(readings, key=pd.Series.count, reverse=True)

    def first(is_at_fault: pd.Series) -> str:
        row = is_at_fault.argmax()
        return f"{place} has {show(texts.iloc[row])} in row {show(texts.index[row])}"

    if dates.hasnans:
        raise InputError(f"{first(dates.isna())}, which we cannot read as a date. {_ADVICE}")
    # ISO's reading would put a bare year or month at its very start.
    is_vague = texts.str.fullmatch(r"\d{4}(-\d\d)?") & (texts.str.len() < texts.str.len().max())
    if is_vague.any():
        raise InputError(f"{first(is_vague)}, which is less exact than other dates. {_ADVICE}")
    for other in others:
        if not other.hasnans and (other != dates).any():
            raise InputError(
                f"{first(other != dates)}, which could be read in two ways: with the day first, "
                f"or the month. {_ADVICE}"
            )
    return dates


def time_splits(folds: Any, arguments: dict[str, Any], rows: Any, name: str) -> Splits:
    """Of these `rows` of a fit's arguments."""
    by_row = {
        key: arguments[key][rows] for key in ("time", "weights", "clusters") if key in arguments
    }
    splits: Splits = bridge.call("time_splits", by_row | {"folds": folds, "name": name})
    return splits
