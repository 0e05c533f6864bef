"""Missing values: finding them, and the rows that have none."""

import dataclasses
import re
from collections.abc import Iterable, Sequence

from plasso_r._support.errors import show
from plasso_r.reading import numbers
from plasso_r.reading.sheet import Sheet, tidy

MARKERS = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null")
PLACEHOLDER = re.compile(r"[?.*_–—]{1,3}|-|n\.?[ad]\.?|missing|unknown|\\N", re.IGNORECASE)
"""Among numbers, these very likely mark a missing value. Among labels they may be one."""
EMPTY_LEVEL = "(empty)"


def find_gaps(
    sheet: Sheet, used: Iterable[str], markers: Sequence[str] | None
) -> dict[str, list[int]]:
    """The positions of the missing values, for each column of `used` that has any."""
    texts = {"", *map(tidy, MARKERS if markers is None else markers)}
    found = {name: _gaps(sheet.columns[name], texts) for name in used}
    for name in found.keys() & sheet.codes.keys():
        found[name] = sorted({*found[name], *_gaps(sheet.codes[name], texts)})
    return {name: rows for name, rows in found.items() if rows}


def rows_without(sheet: Sheet, gaps: Iterable[Sequence[int]]) -> list[int]:
    lost = {row for rows in gaps for row in rows}
    return [row for row in range(len(sheet.row_numbers)) if row not in lost]


def describe(sheet: Sheet, name: str, rows: list[int], verb: str = "is") -> str:
    if len(rows) == len(sheet.row_numbers):
        return f"the column {show(name)} has no values."
    cell = sheet.columns[name][rows[0]]
    place = f"row {sheet.row_numbers[rows[0]]} of column {show(name)}"
    rest = f", with {len(rows) - 1} more" * (len(rows) > 1)
    return f"{place} {verb} missing ({show(str(cell)) if cell else 'empty'}){rest}."


def with_empty_level(sheet: Sheet, names: Sequence[str], markers: Sequence[str] | None) -> Sheet:
    columns, categorical = dict(sheet.columns), dict(sheet.categorical)
    for name, rows in find_gaps(sheet, names, markers).items():
        gaps = set(rows)
        columns[name] = [EMPTY_LEVEL if r in gaps else c for r, c in enumerate(columns[name])]
        if categorical.get(name):
            categorical[name] = [EMPTY_LEVEL, *categorical[name]]
    codes = {name: cells for name, cells in sheet.codes.items() if name not in names}
    return dataclasses.replace(sheet, columns=columns, categorical=categorical, codes=codes)


def _gaps(cells: Sequence[str], texts: set[str]) -> list[int]:
    codes = {numbers.parse(text, ".") for text in texts} - {None}
    if codes:
        # The code -999 may be written -999.0 or -999,00.
        plain = (cell for cell in set(cells) if numbers.parse(cell.replace(",", "."), ".") in codes)
        texts = texts.union(plain)
    if texts.isdisjoint(cells):
        return []
    return [row for row, cell in enumerate(cells) if cell in texts]
