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
    if times.dtype.kind in "iuf" and _are_dates_out_of_order(times.to_numpy(float)):
        raise InputError(
            f"time has numbers such as {times.iloc[0]:.9g}, which look like dates that do not "
            f"sort as numbers. {_ADVICE}"
        )
    return ids_of(times, rows, "time", sort=True)


def _are_dates_out_of_order(values: np.ndarray) -> bool:
    """As 5012020 and 11.2019 are, which end in their year; and 2019.2 beside 2019.11."""

    def are_years(numbers: np.ndarray) -> bool:
        return bool(((numbers >= 1900) & (numbers <= 2100)).all())

    for digits in (values, np.round(values * 10_000, 6)):
        starts, ends = np.divmod(digits, 10_000)
        if (
            are_years(ends)
            and (ends % 1 == 0).all()
            and np.ptp(starts) > 0
            and starts.max() <= 3112
        ):
            return True
    months = set(np.round(values % 1 * 100, 6))
    is_unpadded = months <= {11, 12, *range(10, 100, 10)} and bool(months & {11, 12})
    return are_years(values) and is_unpadded and max(months) > 12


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
