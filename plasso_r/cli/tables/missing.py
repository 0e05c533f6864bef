"""Missing values: an error that names the place, or rows dropped and counted."""

from collections.abc import Sequence

from plasso_r._support.errors import InputError, show, show_some
from plasso_r.cli.messages import note
from plasso_r.cli.tables import numbers
from plasso_r.cli.tables.sheet import Sheet, tidy

MARKERS = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null")


def complete_rows(
    sheet: Sheet, used: Sequence[str], markers: Sequence[str] | None, *, drop: bool
) -> list[int]:
    """The positions of the rows that have a value in every column of `used`."""
    texts = {"", *map(tidy, MARKERS if markers is None else markers)}
    found = {name: _gaps(sheet.columns[name], texts) for name in used}
    gaps, count = {name: rows for name, rows in found.items() if rows}, len(sheet.row_numbers)
    for name, rows in gaps.items():
        if len(rows) == count:
            raise InputError(f"{sheet.source}: the column {show(name)} has no values.")
    lost = {row for rows in gaps.values() for row in rows}
    if lost and not drop:
        name = min(gaps, key=lambda name: gaps[name][0])
        cell = sheet.columns[name][gaps[name][0]]
        raise InputError(
            f"{sheet.source}: row {sheet.row_numbers[gaps[name][0]]} of column {show(name)} is "
            f"missing ({show(str(cell)) if cell else 'empty'}). --drop-missing leaves out the "
            f"{len(lost)} of {count} rows with a missing value"
            + (", and --missing says which texts count as one." if cell else ".")
        )
    if len(lost) == count:
        raise InputError(f"{sheet.source}: every row has a missing value, in {show_some(gaps)}.")
    if drop:
        where = f", in {show_some(gaps)}" * bool(gaps)
        note(f"dropped {len(lost)} of {count} rows for missing values{where}")
    return [row for row in range(count) if row not in lost]


def _gaps(cells: Sequence[str], texts: set[str]) -> list[int]:
    codes = {numbers.parse(text, ".") for text in texts} - {None}
    if codes:
        # The code -999 may be written -999.0 or -999,00.
        plain = (cell for cell in set(cells) if numbers.parse(cell.replace(",", "."), ".") in codes)
        texts = texts.union(plain)
    if texts.isdisjoint(cells):
        return []
    return [row for row, cell in enumerate(cells) if cell in texts]
