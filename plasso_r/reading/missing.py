"""Missing values: finding them, and the rows that have none."""

import dataclasses
import re
from collections.abc import Iterable, Sequence

from plasso_r._inputs.design import EMPTY_LEVEL
from plasso_r._support.errors import show
from plasso_r.reading import identifiers, numbers
from plasso_r.reading.sheet import Sheet, tidy

MARKERS = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null")
PLACEHOLDER = re.compile(r"[?.*_–—]{1,3}|-|n\.?[ad]\.?|missing|unknown|\\N", re.IGNORECASE)
"""Among numbers, these very likely mark a missing value. Among labels they may be one."""


def find_gaps(
    sheet: Sheet, used: Iterable[str], markers: Sequence[str] | None
) -> dict[str, list[int]]:
    """The positions of the missing values, for each column of `used` that has any."""
    gaps = {}
    for name in used:
        about = sheet.about(name)
        # A file with types has its own missing code, so there the text NA is a label.
        usual = () if about.is_text else MARKERS
        texts = {"", *map(tidy, usual if markers is None else markers)}
        rows = {*_gaps(sheet.columns[name], texts), *_gaps(about.codes or (), texts)}
        if rows and not about.unread:
            gaps[name] = sorted(rows)
    return gaps


def rows_without(sheet: Sheet, gaps: Iterable[Sequence[int]]) -> list[int]:
    lost = {row for rows in gaps for row in rows}
    return [row for row in range(len(sheet.row_numbers)) if row not in lost]


def describe(sheet: Sheet, name: str, rows: list[int], verb: str = "is") -> str:
    if len(rows) == len(sheet.row_numbers):
        return f"the column {show(name)} has no values."
    cell = sheet.columns[name][rows[0]]
    place = f"row {sheet.row_numbers[rows[0]]} of column {show(name)}"
    rest = f", with {len(rows) - 1} more" if len(rows) > 1 else ""
    return f"{place} {verb} missing ({show(str(cell)) if cell else 'empty'}){rest}."


def with_empty_level(sheet: Sheet, names: Sequence[str]) -> Sheet:
    for name, rows in find_gaps(sheet, names, sheet.source.options.missing).items():
        gaps = set(rows)
        cells = [EMPTY_LEVEL if r in gaps else c for r, c in enumerate(sheet.columns[name])]
        sheet = dataclasses.replace(sheet, columns=sheet.columns | {name: cells})
        if levels := sheet.about(name).levels:
            sheet = sheet.changed(name, levels=[EMPTY_LEVEL, *levels], codes=None)
    return sheet


def _gaps(cells: Sequence[str], texts: set[str]) -> list[int]:
    codes = {numbers.parse(text, ".") for text in texts} - {None}
    if codes:
        # The code -999 may be written -999.0 or -999,00. But among IDs, 01 is not 1.
        values = {cell: numbers.parse(cell.replace(",", "."), ".") for cell in set(cells) - {""}}
        alike = {cell: value for cell, value in values.items() if value in codes}
        if not (identifiers.merged([*alike], [*alike.values()]) and identifiers.have_shape(values)):
            texts = texts.union(alike)
    if texts.isdisjoint(cells):
        return []
    return [row for row, cell in enumerate(cells) if cell in texts]
