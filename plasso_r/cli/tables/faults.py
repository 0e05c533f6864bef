"""All of a table's faults in one message, which ends with the flags that would mend them."""

import shlex
from argparse import Namespace
from collections.abc import Callable, Sequence

import pandas as pd

from plasso_r._support.errors import InputError, show
from plasso_r.cli.tables import missing, numbers
from plasso_r.cli.tables.columns import ColumnFault, ColumnReader
from plasso_r.cli.tables.sheet import Sheet

Read = Callable[[ColumnReader, str], pd.Series]
"""How a column is read, in its role."""

_MOST_SHOWN = 30
_EMPTY_MEANS_NONE = 0.2
"""A column of labels with more than this share of gaps probably means something by them."""


def survey(
    reader: ColumnReader, reads: dict[str, Read], predictors: Sequence[str], flags: Namespace
) -> InputError | None:
    """Each column is read on its own complete rows. Only `predictors` may be left out or filled."""
    sheet = reader.sheet
    faults: dict[str, list[str]] = {name: [] for name in reads}
    mends: dict[str, list[str]] = {}
    markers = _markers(sheet, [n for n in reads if not reader.is_categorical(n)], faults, flags)
    if any(faults.values()):
        mends["--missing"] = markers
    gaps, by_hand = missing.find_gaps(sheet, reads, markers), False
    are_labels = set()
    for name, read in reads.items():
        rows = missing.rows_without(sheet, [gaps.get(name, ())])
        try:
            if rows and read(reader.on_rows(rows), name).dtype == "category":
                are_labels.add(name)
        except ColumnFault as fault:
            faults[name].append(str(fault).removeprefix(f"{sheet.source}: "))
            if fault.mend and (name in predictors or fault.mend[0] == "--family"):
                mends.setdefault(fault.mend[0], []).append(fault.mend[1])
            else:
                by_hand = True
    gaps = {name: rows for name, rows in gaps.items() if name not in mends.get("--drop", ())}
    if not (flags.drop_missing and missing.rows_without(sheet, gaps.values())):
        for name, rows in gaps.items():
            faults[name] = faults[name] or [missing.describe(sheet, name, rows)]
        by_hand |= not _mend_gaps(sheet, gaps, are_labels, predictors, mends)
    lines = [line for found in faults.values() for line in found]
    return InputError(_message(sheet, lines, mends, gaps, by_hand)) if lines else None


def _markers(
    sheet: Sheet, names: Sequence[str], faults: dict[str, list[str]], flags: Namespace
) -> list[str]:
    """What marks a missing value: the usual texts, and any such as ? that stand among numbers."""
    usual = missing.MARKERS if flags.missing is None else flags.missing
    found = [
        text for text in usual if flags.missing or any(text in c for c in sheet.columns.values())
    ]
    for name in names:
        texts = {cell for cell in set(sheet.columns[name]) if not numbers.is_number(cell)}
        stray = texts - {"", *usual}
        has_numbers = len(texts) < len(set(sheet.columns[name]))
        if stray and has_numbers and all(map(missing.PLACEHOLDER.fullmatch, stray)):
            rows = [row for row, cell in enumerate(sheet.columns[name]) if cell in stray]
            faults[name].append(missing.describe(sheet, name, rows, "seems to be"))
            found += sorted(stray.difference(found))
    return found


def _mend_gaps(
    sheet: Sheet,
    gaps: dict[str, list[int]],
    are_labels: set[str],
    predictors: Sequence[str],
    mends: dict[str, list[str]],
) -> bool:
    """Spares at least half of the rows, if it can. `gaps` keeps those whose rows must go."""
    count = len(sheet.row_numbers)
    for name in sorted(set(gaps) & set(predictors), key=lambda name: (-len(gaps[name]), name)):
        is_meant = name in are_labels and len(gaps[name]) > _EMPTY_MEANS_NONE * count
        if is_meant or 2 * len(missing.rows_without(sheet, gaps.values())) < count:
            mends.setdefault("--empty-level" if name in are_labels else "--drop", []).append(name)
            del gaps[name]
    if gaps and not missing.rows_without(sheet, gaps.values()):
        return False
    if gaps:
        mends["--drop-missing"] = []
    return True


def _message(
    sheet: Sheet,
    faults: list[str],
    mends: dict[str, list[str]],
    gaps: dict[str, list[int]],
    by_hand: bool,
) -> str:
    lines = [f"{sheet.source}: {faults[0]}"]
    if len(faults) > 1:
        lines = [f"{sheet.source} has {len(faults)} faults:"]
        lines += [f"  {fault}" for fault in faults[:_MOST_SHOWN]]
        lines += [f"  ... and {len(faults) - _MOST_SHOWN} more."] * (len(faults) > _MOST_SHOWN)
    count = len(sheet.row_numbers)
    if "--empty-level" in mends:
        lines.append(f"--empty-level makes a column's gaps a level, {show(missing.EMPTY_LEVEL)}.")
    if "--drop-missing" in mends:
        lost = count - len(missing.rows_without(sheet, gaps.values()))
        lines.append(f"--drop-missing leaves out {lost} of {count} rows.")
    if mends:
        opening = "Correct the file where no flag helps. For the rest, add" if by_hand else "Add"
        lines.append(f"{opening}: {shlex.join(_words(mends))}")
    return "\n".join(lines)


def _words(mends: dict[str, list[str]]) -> list[str]:
    """A name that starts with a hyphen would be taken for a flag."""
    words = []
    for flag, values in mends.items():
        joined = [f"{flag}={name}" for name in values if flag != "--missing" and name[0] == "-"]
        plain = [value for value in values if f"{flag}={value}" not in joined]
        words += [flag, *plain] * bool(plain or not joined) + joined
    return words
