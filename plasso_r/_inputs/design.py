"""From a user's table to the matrix that R sees. Text and names never leave Python."""

import functools
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from plasso_r._inputs.levels import level_of, near_match
from plasso_r._inputs.tables import (
    LARGEST_DENSE_BYTES,
    LARGEST_VALUE,
    Table,
    check_complete,
    finite_numbers,
    is_number,
)
from plasso_r._support.errors import InputError, show, show_list

INTERCEPT = "(Intercept)"
EMPTY_LEVEL = "(empty)"
"""The level of a category's missing values."""


@dataclass(frozen=True)
class Encoding:
    """A table's columns, and the levels of the categorical ones (by position), baseline first."""

    labels: tuple[Hashable, ...]
    levels: dict[int, tuple[Hashable, ...]]
    has_names: bool
    missing: tuple[float, ...] | None = field(default=None, kw_only=True)
    """If values may be missing: the share of each column's that were, in the training rows."""

    def dummies(self, position: int) -> tuple[Hashable, ...]:
        # A lone level keeps its column, so that it is reported as constant and not lost.
        return self.levels[position][1:] or self.levels[position]

    @functools.cached_property
    def sources(self) -> list[int]:
        """For each column of the matrix, the position of the table's column that it encodes."""
        counts = [
            len(self.dummies(position)) if position in self.levels else 1
            for position in range(len(self.labels))
        ]
        return np.repeat(np.arange(len(counts)), counts).tolist()

    @functools.cached_property
    def names(self) -> tuple[Hashable, ...]:
        """The names of the matrix's columns: `region[north]` for a dummy."""
        names: list[Hashable] = []
        for position, label in enumerate(self.labels):
            if position in self.levels:
                names.extend(f"{label}[{level}]" for level in self.dummies(position))
            else:
                names.append(label)
        return tuple(names)

    @property
    def predictors(self) -> tuple[Hashable, ...]:
        """What `sources` counts: the table's columns, or a formula's terms."""
        return self.labels

    @property
    def groups(self) -> np.ndarray | None:
        """For R: the dummies of one predictor share a number."""
        return np.array(self.sources) + 1 if self.levels else None

    @property
    def baselines(self) -> dict[int, Hashable]:
        """By the position of each categorical predictor, the level that its dummies are against."""
        return {position: levels[0] for position, levels in self.levels.items() if levels[1:]}

    @property
    def needs(self) -> np.ndarray:
        """For R: a row for each column of the matrix, with its table's columns from 1, then 0s."""
        by_term = [self.columns_of([term]) for term in range(len(self.predictors))]
        return (np.array(list(zip_longest(*by_term, fillvalue=-1))).T + 1)[self.sources]

    def selected_by(self, coef: np.ndarray) -> list[int]:
        """The positions of the predictors that have a non-zero coefficient."""
        return sorted({self.sources[column] for column in np.flatnonzero(coef[1:])})

    def columns_of(self, predictors: Iterable[int]) -> list[int]:
        """The positions of the table's columns that these predictors are made from."""
        return list(predictors)

    def used_by(self, coef: np.ndarray) -> list[int]:
        """The positions of the table's columns that a prediction needs."""
        return self.columns_of(self.selected_by(coef))

    def matrix(
        self, table: Table, name: str, coef: np.ndarray | None = None, engine: str = "r"
    ) -> np.ndarray:
        """With `coef`, columns that it does not need are zeros, and may be unsound or absent."""
        if coef is None:
            return encode(self, table, name)
        return _encode_columns(self, table, self.used_by(coef), name)

    def frame_of(self, table: Table, positions: list[int], name: str) -> pd.DataFrame:
        """The table's columns at these positions of `labels`."""
        if self.has_names and table.has_names:
            return aligned_frame(self.only(positions), table, name)
        return aligned_frame(self, table, name).iloc[:, positions]

    def offset(self, table: Table, name: str, engine: str = "r") -> np.ndarray | None:
        """Only a formula has one of its own."""
        return None

    @property
    def plain(self) -> "Encoding":
        """That of the same columns with no formula."""
        return self.only(list(range(len(self.labels))))

    def only(self, positions: list[int]) -> "Encoding":
        levels = {new: self.levels[old] for new, old in enumerate(positions) if old in self.levels}
        labels = tuple(self.labels[old] for old in positions)
        missing = None if self.missing is None else tuple(self.missing[old] for old in positions)
        return Encoding(labels, levels, self.has_names, missing=missing)


def learn_encoding(table: Table, *, impute: bool = False) -> Encoding:
    frame = table.frame
    if frame.columns.empty:
        raise InputError("X has no column left to predict from.")
    labels = tuple(frame.columns.tolist()) if table.has_names else _default_names(frame.shape[1])
    if any(isinstance(label, float) and label != label for label in labels):
        raise InputError("X has a column whose name is NaN. Give it a name.")
    missing = tuple(frame.isna().mean().tolist()) if impute else None
    if missing and 1 in missing:
        raise InputError(f"X column {show(labels[missing.index(1)])} has no values. Drop it.")
    levels = {}
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind not in "biuf" or isinstance(dtype, pd.CategoricalDtype):
            series = frame.iloc[:, position]
            seen = series.dropna() if impute else series
            seen_levels = _levels(seen, f"X column {show(labels[position])}")
            if seen_levels is not None:
                levels[position] = with_empty_level(seen_levels, series)
    encoding = Encoding(labels, levels, table.has_names, missing=missing)
    check_names(encoding, len(frame))
    return encoding


def with_empty_level(levels: tuple[Hashable, ...], series: pd.Series) -> tuple[Hashable, ...]:
    return (*levels, EMPTY_LEVEL) if EMPTY_LEVEL not in levels and series.isna().any() else levels


def check_distinct(names: tuple[Hashable, ...]) -> None:
    if len(set(names)) < len(names):
        repeated = [name for name, count in Counter(names).items() if count > 1]
        raise InputError(f"X would give two coefficients the name {show_list(repeated)}.")


def check_names(encoding: Encoding, rows: int) -> None:
    check_distinct(encoding.labels)
    check_distinct((INTERCEPT, *encoding.names))
    added = 8 * rows * (len(encoding.names) - len(encoding.labels))
    if added > 2 * LARGEST_DENSE_BYTES:
        widest, count = Counter(encoding.sources).most_common(1)[0]
        raise InputError(
            f"X column {show(encoding.predictors[widest])} has {count + 1} levels, and the dummies "
            f"would take {added / 2**30:.1f} GiB. Merge its rare levels, or drop it."
        )


def _default_names(count: int) -> tuple[str, ...]:
    return tuple(f"x{position}" for position in range(count))


def _levels(series: pd.Series, place: str) -> tuple[Hashable, ...] | None:
    """The levels in use, or None for a column of numbers."""
    check_complete(series, place)
    if isinstance(series.dtype, pd.CategoricalDtype):
        return tuple(series.cat.remove_unused_categories().cat.categories.tolist())
    values = series.tolist()
    is_text = np.array([isinstance(value, str) for value in values])
    if is_text.all():
        _check_really_categorical(series, place)
        # By code point, so that the baseline does not depend on the locale.
        return tuple(sorted(map(str, set(values))))
    if all(map(is_number, values)):
        return None
    odd = ~is_text if is_text.mean() > 0.5 else ~np.array([is_number(value) for value in values])
    first = int(odd.argmax())
    raise InputError(
        f"{place} has {show(values[first])} in row {show(series.index[first])}, but a column "
        "must be all real numbers, all text, or a pandas Categorical."
    )


def looks_like_identifier(distinct: int, rows: int) -> bool:
    """Most of its levels would have one row each. R's `check_categorical` has the same rule."""
    return distinct >= 8 and distinct > (0.8 if distinct < 50 else 0.5) * rows


def _check_really_categorical(series: pd.Series, place: str) -> None:
    distinct = pd.Series(series.unique(), dtype=object)
    numbers = pd.to_numeric(distinct, errors="coerce")
    hint = "If it really is categorical, convert it with .astype('category')."
    if numbers.count() > max(10, len(distinct) / 2):
        stray = series.isin(distinct[numbers.isna()]).to_numpy()
        if stray.any():
            raise InputError(
                f"{place} is numbers stored as text, but row {show(series.index[stray.argmax()])} "
                f"has {show(series.iloc[stray.argmax()])}. {hint}"
            )
        if (numbers % 1 != 0).any():
            raise InputError(f"{place} is numbers stored as text: use pd.to_numeric. {hint}")
    if looks_like_identifier(len(distinct), len(series)):
        raise InputError(
            f"{place} looks like an identifier: {len(distinct)} different texts in "
            f"{len(series)} rows. Drop it. {hint}"
        )


def encode(encoding: Encoding, table: Table, name: str) -> np.ndarray:
    """A matrix of doubles, which may share the table's memory. Columns are found by name."""
    frame = aligned_frame(encoding, table, name)
    if not encoding.levels and all(map(_is_plain, set(table.dtypes))):
        matrix = frame.to_numpy(dtype=np.float64)
        # Anything odd is found again, and named, column by column.
        if max(-matrix.min(), matrix.max()) < min(LARGEST_VALUE, 2**53):
            return matrix
    matrix = np.zeros((len(frame), len(encoding.names)), order="F")
    column = 0
    for position, label in enumerate(encoding.labels):
        series, place = frame.iloc[:, position], f"{name} column {show(label)}"
        levels = encoding.levels.get(position, ())
        width = len(encoding.dummies(position)) if levels else 1
        rows = np.arange(len(frame))
        if encoding.missing is not None and series.isna().any():
            is_blank = series.isna().to_numpy()
            if EMPTY_LEVEL in levels:
                series = series.astype(object).mask(is_blank, EMPTY_LEVEL)
            else:
                matrix[is_blank, column : column + width] = np.nan
                rows, series = rows[~is_blank], series[~is_blank]
        if len(rows) and levels:
            dummy = _level_codes(series, levels, place) - (len(levels) - width)
            matrix[rows[dummy >= 0], column + dummy[dummy >= 0]] = 1
        elif len(rows):
            matrix[rows, column] = finite_numbers(series, place)
        column += width
    return matrix


def _encode_columns(
    encoding: Encoding, table: Table, positions: list[int], name: str
) -> np.ndarray:
    frame = encoding.frame_of(table, positions, name)
    matrix = np.zeros((len(frame), len(encoding.names)), order="F")
    if positions:
        chosen = Table(frame, has_names=False, has_index=table.has_index)
        columns = np.isin(encoding.sources, positions)
        matrix[:, columns] = encode(encoding.only(positions), chosen, name)
    return matrix


def _is_plain(dtype: object) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind in "biuf"


def _level_codes(series: pd.Series, levels: tuple[Hashable, ...], place: str) -> np.ndarray:
    check_complete(series, place)
    code_of = {level: code for code, level in enumerate(levels)}
    values = series.tolist()
    for value in dict.fromkeys(value for value in values if value not in code_of):
        level = level_of(value, levels)
        if level not in code_of:
            row = series.index[values.index(value)]
            raise InputError(
                f"{place} has the level {show(value)} in row {show(row)}, which the fit never "
                f"saw. It knows {show_list(levels)}.{near_match(value, levels)}"
            )
        code_of[value] = code_of[level]
    return np.array([code_of[value] for value in values])


def aligned_frame(encoding: Encoding, table: Table, name: str) -> pd.DataFrame:
    frame, labels = table.frame, encoding.labels
    given_labels = tuple(frame.columns.tolist()) if table.has_names else ()
    if given_labels == labels:
        return frame
    if not (table.has_names and (encoding.has_names or set(labels) <= set(given_labels))):
        if frame.shape[1] != len(labels):
            raise InputError(f"{name} has {frame.shape[1]} columns, but the fit has {len(labels)}.")
        return frame
    counts = Counter(given_labels)
    if absent := [label for label in labels if counts[label] == 0]:
        raise InputError(f"{name} lacks the column {show_list(absent)}.")
    if repeated := [label for label in labels if counts[label] > 1]:
        raise InputError(f"{name} has more than one of the column {show_list(repeated)}.")
    position_of = {label: position for position, label in enumerate(given_labels)}
    return frame.iloc[:, [position_of[label] for label in labels]]


def split_response(table: Table, y: Any) -> tuple[Table, Any]:
    """`y` may be the name of a column, which is then no predictor."""
    if not isinstance(y, str):
        return table, y
    labels = table.frame.columns.tolist() if table.has_names else []
    if labels.count(y) != 1:
        raise InputError(
            f"y is {show(y)}, so X must have one column of that name. Its names are "
            f"{show_list(labels, 20) or 'missing'}."
        )
    return Table(table.frame.drop(columns=y), True, table.has_index), table.frame[y]
