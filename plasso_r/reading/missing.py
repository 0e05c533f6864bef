"""Missing values: finding them, and the rows that have none."""

import dataclasses
import re
from collections.abc import Collection, Iterable, Sequence

from plasso_r._inputs.design import EMPTY_LEVEL
from plasso_r._support.errors import show
from plasso_r.reading import identifiers, numbers
from plasso_r.reading.sheet import Sheet, folded, tidy

MARKERS = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null")
PLACEHOLDER = re.compile(r"[?.*_–—]{1,3}|-|n\.?[ad]\.?|missing|unknown|\\N", re.IGNORECASE)
"""Among numbers, these very likely mark a missing value. Among labels they may be one."""
_OTHER_NANS = frozenset(("NAN", "Nan", "-NAN", "-NaN", "-nan"))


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
        # COLUMN=TEXT marks a missing value in that column only.
        pairs = [text.partition("=") for text in texts]
        texts |= {text for column, _, text in pairs if folded(column) == folded(name)}
        rows = {*_gaps(sheet.columns[name], texts), *_gaps(about.codes or (), texts)}
        if rows and not about.unread:
            gaps[name] = sorted(rows)
    return gaps


def marker(sheet: Sheet, name: str, text: str, meant: Collection[str] = ()) -> str:
    """What marks `text` as missing in this column, and in no other but those `meant`."""
    others = sheet.columns.keys() - {name, *meant}
    is_shared = any(_gaps(sheet.columns[other], {text}) for other in others)
    return f"{name}={text}" if is_shared else text


def with_usual(sheet: Sheet, markers: list[str]) -> Sequence[str] | None:
    """The option replaces the usual markers, so advice must repeat those that the file needs."""
    usual = sheet.source.options.missing
    if not markers:
        return usual
    if usual is None:
        columns = [cells for name, cells in sheet.columns.items() if not sheet.about(name).is_text]
        usual = [text for text in MARKERS if any(text in cells for cells in columns)]
    return list(dict.fromkeys(map(str, [*usual, *markers])))


def with_one_nan(sheet: Sheet, names: Iterable[str]) -> Sheet:
    """Among numbers, NAN and -nan are NaN. Among labels, NAN and Nan are names."""
    markers = sheet.source.options.missing
    if markers is not None and "NaN" not in markers:
        return sheet
    for name in names:
        cells = sheet.columns[name]
        if sheet.about(name).is_text or _OTHER_NANS.isdisjoint(cells):
            continue
        others = set(cells) - {"", *_OTHER_NANS, *(markers or MARKERS)}
        if not others or numbers.are_quantities(others):
            cells = ["NaN" if cell in _OTHER_NANS else cell for cell in cells]
            sheet = dataclasses.replace(sheet, columns=sheet.columns | {name: cells})
    return sheet


def is_tick_box(sheet: Sheet, name: str, gaps: Sequence[int]) -> bool:
    """It has one value, such as 1 or x, or else none. Without its gaps it would be constant."""
    ticks = [sheet.columns[name][row] for row in rows_without(sheet, [gaps])]
    return len(ticks) > 1 and len(set(ticks)) == 1 and not sheet.about(name).is_numeric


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
