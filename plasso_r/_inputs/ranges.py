"""Where a selected model has seen its variables, and warnings about new rows that are elsewhere.

R's user-ranges.R has the same rules. These let the numpy engine warn with no R.
"""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from plasso_r._inputs.derived import Spline
from plasso_r._inputs.design import EMPTY_LEVEL, Encoding
from plasso_r._inputs.layout import Layout, Range
from plasso_r._inputs.tables import Table
from plasso_r._support.errors import show, warn


def variable_ranges(
    plain: Encoding, x: np.ndarray, x_future: np.ndarray | None
) -> tuple[Range | None, ...]:
    """Of each numeric variable in the rows `x`; or the part of that which design points reach."""
    ends = np.stack([np.fmin.reduce(x), np.fmax.reduce(x)])
    if x_future is not None:
        reached = np.stack([np.fmin.reduce(x_future), np.fmax.reduce(x_future)]).clip(*ends)
        ends = np.where(np.isnan(reached), ends, reached)
    ranges: list[Range | None] = [None] * len(plain.labels)
    for position, (low, high) in zip(plain.sources, ends.T.tolist(), strict=True):
        if position not in plain.levels and low <= high:
            ranges[position] = low, high
    return tuple(ranges)


def warn_of_new_rows(layout: Layout, coef: np.ndarray, table: Table, x: np.ndarray) -> None:
    """`x` is the matrix of the `table`, which is therefore sound."""
    encoding, index = layout.encoding, table.frame.index
    if layout.ranges is None:
        # Release 0.4.0 saved only the ranges of its curves.
        for term, _ in layout.derived_in(coef, Spline):
            _warn_if_far(x[:, term.source], term.ends, layout.names[term.source], index)
    if layout.ranges is None and encoding.missing is None:
        return
    positions = layout.variables_in(coef)
    frame = encoding.frame_of(table, positions, "X")
    ranges = layout.ranges or [None] * len(encoding.labels)
    for k, position in enumerate(positions):
        if ends := ranges[position]:
            values = pd.to_numeric(frame.iloc[:, k]).to_numpy(dtype=float, na_value=np.nan)
            _warn_if_far(values, ends, encoding.labels[position], index)
    are_tick_boxes = all(_is_tick_box(encoding, k, ranges[k]) for k in positions)
    if encoding.missing is not None and not are_tick_boxes:
        is_blank = frame.isna().to_numpy().all(axis=1)
        if is_blank.any():
            warn(
                f"Row {show(index[is_blank.argmax()])} has none of the model's variables, so its "
                "prediction is only an average."
            )


def _is_tick_box(encoding: Encoding, position: int, ends: Range | None) -> bool:
    """It has one value or a blank, so a blank is an answer."""
    if ends is not None:
        return ends[0] == ends[1]
    return encoding.levels.get(position, ())[1:] == (EMPTY_LEVEL,)


def _warn_if_far(
    values: np.ndarray, ends: Range | list[float], name: Hashable, index: pd.Index
) -> None:
    """Outside the range by more than a quarter of it."""
    low, high = ends
    is_far = np.abs(values - (low + high) / 2) > 0.75 * (high - low)
    if is_far.any():
        first = int(is_far.argmax())
        warn(
            f"{show(name)} is {values[first]:g} in row {show(index[first])}, far outside the "
            f"{low:g} to {high:g} that the model was fitted on. Its effect there is a guess."
        )
