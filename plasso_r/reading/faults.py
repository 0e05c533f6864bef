"""All of a table's faults in one message, which ends with the options that would fix them."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import pandas as pd

from plasso_r._support.errors import InputError, show
from plasso_r.reading import missing, numbers, texts
from plasso_r.reading.columns import ColumnFault, ColumnReader
from plasso_r.reading.sheet import Sheet

Read = Callable[[ColumnReader, str], pd.Series]
"""How a column is read, in its role."""

STILL_NAMED = " To leave it out, first remove it from the formula or option that names it."
_MOST_SHOWN = 30
_EMPTY_MEANS_NONE = 0.2
"""A column of labels with more than this share of gaps probably means something by them."""


def survey(
    reader: ColumnReader,
    reads: dict[str, Read],
    predictors: Sequence[str],
    needed: Collection[str],
    may_lack: Collection[str],
) -> InputError | None:
    """Each column is read on its own complete rows.

    Only `predictors` may be filled or left out, and not left out if they are `needed`.
    """
    sheet, spare = reader.sheet, [name for name in predictors if name not in needed]
    faults: dict[str, list[str]] = {name: [] for name in reads}
    fixes: dict[str, Any] = {}
    markers = _placeholders(sheet, [n for n in reads if not reader.is_categorical(n)], faults)
    gaps, by_hand = missing.find_gaps(sheet, reads, missing.with_usual(sheet, markers)), False
    are_labels = set()
    for name, read in reads.items():
        rows = missing.rows_without(sheet, [gaps.get(name, ())])
        try:
            if rows and read(reader.on_rows(rows), name).dtype == "category":
                are_labels.add(name)
        except ColumnFault as fault:
            faults[name].append(str(fault).removeprefix(f"{sheet.source}: "))
            option, value = fault.fix or ("", "")
            eligible = spare if option == "drop" else predictors
            if option == "missing":
                markers += value
            elif option == "family" or (option and name in eligible):
                fixes[option] = fixes[option] + value if option in fixes else value
            else:
                by_hand = True
                if name in needed and sheet.source.option("drop").strip("[.]") in str(fault):
                    faults[name][-1] += STILL_NAMED
    are_labels.update(fixes.get("categorical", ()))
    spare = [name for name in spare if name not in fixes.get("numeric", ())]
    # Many values below a limit of detection are no reason to lose the column.
    spare = [name for name in spare if not any(map(texts.LIMIT.fullmatch, {*sheet.columns[name]}))]
    if markers:
        fixes = {"missing": missing.with_usual(sheet, markers)} | fixes
        gaps = missing.find_gaps(sheet, reads, fixes["missing"])
    gaps = {n: rows for n, rows in gaps.items() if n not in (*fixes.get("drop", ()), *may_lack)}
    can_keep = bool(gaps.keys() & set(predictors)) and not sheet.source.options.drop_missing
    if not (sheet.source.options.drop_missing and missing.rows_without(sheet, gaps.values())):
        for name, rows in gaps.items():
            faults[name] = faults[name] or [missing.describe(sheet, name, rows)]
        boxes = [n for n in predictors if n in gaps and missing.is_tick_box(sheet, n, gaps[n])]
        for name in boxes:
            faults[name][-1] += " It looks like a tick box, in which a blank means no."
            fixes.setdefault("empty_level", []).append(name)
            del gaps[name]
        if not _fix_gaps(sheet, gaps, are_labels & set(predictors), spare, fixes, len(predictors)):
            by_hand = True
    lines = [line for of_column in faults.values() for line in of_column]
    return InputError(_message(sheet, lines, fixes, gaps, by_hand, can_keep)) if lines else None


def _placeholders(sheet: Sheet, names: Sequence[str], faults: dict[str, list[str]]) -> list[str]:
    """Texts such as ? that stand among numbers."""
    given, placeholders = sheet.source.options.missing, []
    for name in names:
        about = sheet.about(name)
        if about.is_text or about.codes or about.is_time or about.unread:
            continue
        words = {cell for cell in set(sheet.columns[name]) if not numbers.is_number(cell)}
        stray = words - {"", *(missing.MARKERS if given is None else given)}
        has_numbers = len(words) < len(set(sheet.columns[name]))
        if stray and has_numbers and all(map(missing.PLACEHOLDER.fullmatch, stray)):
            rows = [row for row, cell in enumerate(sheet.columns[name]) if cell in stray]
            faults[name].append(missing.describe(sheet, name, rows, "seems to be"))
            placeholders += sorted(stray)
    return placeholders


def _fix_gaps(
    sheet: Sheet,
    gaps: dict[str, list[int]],
    are_labels: set[str],
    spare: Sequence[str],
    fixes: dict[str, Any],
    width: int,
) -> bool:
    """Spares half of the rows that can be, and one of the `width` predictors.

    `gaps` keeps the columns whose rows must go.
    """
    count, fixable = len(sheet.row_numbers), gaps.keys() & {*are_labels, *spare}
    most = len(missing.rows_without(sheet, [gaps[name] for name in gaps.keys() - fixable]))
    for name in sorted(fixable, key=lambda name: (-len(gaps[name]), name)):
        is_meant = name in are_labels and len(gaps[name]) > _EMPTY_MEANS_NONE * count
        is_last = name not in are_labels and len(fixes.get("drop", ())) + 1 == width
        is_costly = 2 * len(missing.rows_without(sheet, gaps.values())) < most
        if is_meant or (is_costly and not is_last):
            fixes.setdefault("empty_level" if name in are_labels else "drop", []).append(name)
            del gaps[name]
    if gaps and not missing.rows_without(sheet, gaps.values()):
        return False
    if gaps:
        fixes["drop_missing"] = True
    return True


def _message(
    sheet: Sheet,
    faults: list[str],
    fixes: dict[str, Any],
    gaps: dict[str, list[int]],
    by_hand: bool,
    can_keep: bool,
) -> str:
    lines = [f"{sheet.source}: {faults[0]}"]
    if len(faults) > 1:
        lines = [f"{sheet.source} has {len(faults)} faults:"]
        lines += [f"  {fault}" for fault in faults[:_MOST_SHOWN]]
        if len(faults) > _MOST_SHOWN:
            lines.append(f"  ... and {len(faults) - _MOST_SHOWN} more.")
    count, spell = len(sheet.row_numbers), sheet.source.spell
    if "empty_level" in fixes:
        lines.append(
            f"{spell({'empty_level': []})} makes a column's missing values a level, "
            f"{show(missing.EMPTY_LEVEL)}."
        )
    if "drop_missing" in fixes:
        lost = count - len(missing.rows_without(sheet, gaps.values()))
        lines.append(f"{spell({'drop_missing': True})} leaves out {lost} of {count} rows.")
    if can_keep:
        lines.append(
            f"{spell({'keep_missing': True})} keeps missing predictors, for select to fill."
        )
    if fixes:
        opening = "Correct the file where no option helps. For the rest, add" if by_hand else "Add"
        lines.append(f"{opening}: {spell(fixes)}")
    return "\n".join(lines)
