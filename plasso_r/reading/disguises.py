"""Cells that pass for data and are none: a second header, and codes such as -999."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from plasso_r._support.errors import show, show_list
from plasso_r.reading import missing, numbers, texts
from plasso_r.reading.sheet import Sheet

_MOST_HEADERS = 2
"""Below the first. A survey's export may have the questions, and then their IDs."""
_SAMPLE_ROWS = 200
_CODE = re.compile(r"-?(9+(\.9+)?|9+[678]|77+|88+|3276[78]|65535)|-10*")
_LEAST_OTHERS = 10


def second_header(sheet: Sheet) -> str:
    """What to say if the first rows hold units or questions; or nothing."""
    rows = []
    for position, number in enumerate(sheet.row_numbers[:_MOST_HEADERS]):
        words = _header_words(sheet, position)
        if not words:
            break
        rows.append((number, words))
    if not rows:
        return ""
    (first, words), (last, _) = rows[0], rows[-1]
    return (
        f"{sheet.source}: row {first} has {show_list(words, 3)}, so it looks like a second header "
        "or a row of units, and not an observation. "
        + ("Delete it." if first == last else f"Delete it, and row {last}.")
    )


def _header_words(sheet: Sheet, position: int) -> list[str]:
    """The row's texts, if none is like the numbers or the repeated labels below it."""
    blanks = {"", *missing.MARKERS, *(sheet.source.options.missing or ())}
    filled = [cells[position] for cells in sheet.columns.values() if cells[position] not in blanks]
    # Dashes alone say that there are no units, or underline the header.
    if len(filled) > 1 and not "".join(filled).strip("-–—="):
        return filled
    above_numbers, above_labels = [], []
    for cells in sheet.columns.values():
        cell = str(cells[position])
        below = Counter(text for text in cells[_MOST_HEADERS:_SAMPLE_ROWS] if text not in blanks)
        if cell in blanks or missing.PLACEHOLDER.fullmatch(cell) or not below:
            continue
        is_value = texts.LIMIT.fullmatch(cell) or texts.ERROR_CELL.fullmatch(cell)
        if cell in below or numbers.is_number(cell) or is_value:
            return []
        if 2 * sum(map(numbers.is_number, below)) > len(below):
            above_numbers.append(cell)
        elif below.total() >= 5 * len(below):
            above_labels.append(cell)
    # A lone word could be a typo or a rare label.
    is_lone_unit = len(above_numbers) == 1 and not re.search(r"^\W?\d", above_numbers[0])
    words = above_numbers + above_labels
    return words if len(words) > 1 or is_lone_unit else []


def note_codes(sheet: Sheet, columns: dict[str, pd.Series], may_lack: Collection[str]) -> None:
    """One note for all of the columns, so that its advice is followed at once."""
    source, sentences, markers = sheet.source, [], []
    codes = {
        name: far_codes(column.to_numpy())
        for name, column in columns.items()
        if column.dtype == float and not sheet.about(name).is_numeric
    }
    codes = {name: of_column for name, of_column in codes.items() if of_column}
    if not codes:
        return
    for name, of_column in codes.items():
        count = columns[name].isin(list(map(float, of_column))).sum()
        sentences.append(f"column {show(name)} has {' or '.join(of_column)} in {count} of its rows")
        for code in of_column:
            coded = [other for other in codes if code in codes[other]]
            markers.append(missing.marker(sheet, name, code, coded))
    fixes: dict[str, list[str] | bool] = {"missing": [*(missing.with_usual(sheet, markers) or ())]}
    if codes.keys() - set(may_lack) and not source.options.keep_missing:
        fixes["drop_missing"] = True
    source.note(
        f"{source}: {', and '.join(sentences)}, far outside the other values. If that is real, "
        f"{source.option('numeric', list(codes))} says so. If it is a code for a missing value, "
        f"add: {source.spell(fixes)}"
    )


def far_codes(values: np.ndarray) -> Sequence[str]:
    """Numbers that are written as codes are, and lie far outside the others.

    Distance alone would not do, since a skewed column's largest value is often far out too.
    """
    distinct, counts = np.unique(values, return_counts=True)
    # Only the outermost few can be outside the others.
    outermost = {*distinct[:3].tolist(), *distinct[-3:].tolist()}
    suspects = [value for value in sorted(outermost) if _CODE.fullmatch(f"{value:.15g}")]
    is_other = ~np.isin(distinct, suspects)
    others = distinct[is_other]
    are_prices = (others % 10 == 9).all()
    if not suspects or are_prices or len(others) < 2 or counts[is_other].sum() < _LEAST_OTHERS:
        return []
    low, high, codes = others[0], others[-1], []
    median = np.median(np.repeat(others, counts[is_other]))
    for value in suspects:
        edge = low if value < median else high
        gap = max(low - value, value - high)
        # On the long side of a skewed column, wide gaps are usual.
        is_far = gap >= max(high - low, 2 * abs(edge - median))
        # A scale may run through -1, and lack 0 by chance.
        is_only_negative = value < 0 <= low and gap > 2 and len(others) >= _LEAST_OTHERS
        # The fewer digits a code has, the more easily it comes by chance.
        is_repeated = (values == value).sum() >= 4 - len(str(int(abs(value))))
        if is_repeated and (is_far or is_only_negative):
            codes.append(f"{value:.15g}")
    return codes
