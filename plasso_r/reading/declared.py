"""What a file with types says of its columns: text, levels, value labels and units."""

import itertools
import re
import statistics
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from plasso_r._support.errors import InputError, show, show_list
from plasso_r.reading import numbers
from plasso_r.reading.sheet import Declared, Sheet, cell_text, tidy
from plasso_r.reading.source import Source

_MOST_CODES = 12
"""A column with more values than this, of which only some have labels, is a measurement."""
_NO_ANSWER = re.compile(
    r"refus|declined|missing|unknown|\bdk\b|\bn/?a\b|(n.?t|not) know|no (answer|response)"
    r"|not (appl|answered|asked|stated)|inapplicable",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Column:
    """As a file that has types stores it. `Declared` explains the fields that it shares."""

    name: str
    values: Sequence[Any]
    levels: list[Any] | None = None
    """If the file marks it as categorical: their order, or an empty list if it gives none."""
    labels: dict[Any, str] = field(default_factory=dict)
    is_measurement: bool = False
    """Whatever labels its values have."""
    is_index: bool = False
    is_time: bool = False
    unit: str = ""
    unread: str = ""


def as_sheet(columns: list[Column], source: Source) -> Sheet:
    if not columns or not columns[0].values:
        raise InputError(f"{source} has no rows.")
    index = tuple(tidy(column.name) for column in columns if column.is_index)
    table = Sheet(source, {}, list(range(1, len(columns[0].values) + 1)), index=index)
    for number, column in enumerate(columns, start=1):
        name = tidy(column.name) or f"column {number}"
        if name in table.columns:
            raise InputError(f"{source} has two columns named {show(name)}.")
        table.columns[name], table.declared[name] = _declared(column)
    return table


def _declared(column: Column) -> tuple[list[str], Declared]:
    cells = [cell_text(value) for value in column.values]
    is_text = any(isinstance(value, str) for value in column.values)
    is_categorical, codes = column.levels is not None, None
    levels = list(dict.fromkeys(map(cell_text, column.levels or ())))
    labels = {cell_text(code): tidy(label) for code, label in column.labels.items() if tidy(label)}
    labels.pop("", None)
    if not labels.keys().isdisjoint(cells):
        present = [cell_text(v) for v in sorted({v for v in column.values if cell_text(v)})]
        is_scale = len(present) > _MOST_CODES and not labels.keys() >= set(present)
        is_categorical = is_text or not (is_scale or column.is_measurement)
        # The whole table of labels decides the names, so that they do not change with the rows.
        names = {code: code for code in present} | labels
        uses = Counter(names.values())
        names = {c: text if uses[text] == 1 else f"{text} ({c})" for c, text in names.items()}
        levels = list(dict.fromkeys(names[code] for code in (*present, *labels)))
        codes, cells = cells, [names.get(cell, "") for cell in cells]
    return cells, Declared(
        is_text=is_text or codes is not None,
        is_categorical=is_categorical,
        is_time=column.is_time,
        levels=levels,
        codes=codes,
        labels=labels,
        unit=column.unit,
        unread=column.unread,
    )


def as_numbers(sheet: Sheet, needed: Sequence[str], vouched: Sequence[str]) -> Sheet:
    """Text is read as a CSV's is where a role needs numbers, or the user vouches for them."""
    for name in sheet.declared.keys() & {*needed, *vouched}:
        sheet = sheet.changed(name, is_text=False, is_categorical=False, is_time=False)
    for name in vouched:
        sheet = sheet.changed(name, is_numeric=True)
    return sheet


def stray_codes(cells: Collection[str], labels: dict[str, str]) -> list[str]:
    """Labelled codes that very likely stand for no answer: they say so, or lie far outside."""
    parsed = {cell: numbers.parse(cell, ".") for cell in set(cells)}
    values = {cell: value for cell, value in parsed.items() if value is not None}
    scale = [cell for cell in values if not _NO_ANSWER.search(labels.get(cell, ""))]
    scale.sort(key=values.__getitem__)
    runs = _runs(scale, values, labels)
    # With a label on every value, the longest run is the scale.
    real = [run for run in runs if not labels.keys() >= set(run)] or sorted(runs, key=len)[-1:]
    low, high = (values[real[0][0]], values[real[-1][-1]]) if real else (0, 0)
    inside = {cell for cell in scale if low <= values[cell] <= high}
    return sorted(values.keys() - inside, key=values.__getitem__)


def _runs(scale: list[str], values: dict[str, float], labels: dict[str, str]) -> list[list[str]]:
    """The scale, cut wherever a step is over twice as wide as those between ordinary values."""
    steps = {(a, b): values[b] - values[a] for a, b in itertools.pairwise(scale)}
    plain = [step for pair, step in steps.items() if labels.keys().isdisjoint(pair)]
    usual = max(plain) if plain else statistics.median_low(steps.values() or [0])
    runs = [[cell] for cell in scale[:1]]
    for (_, cell), step in steps.items():
        if step > 2 * usual:
            runs.append([])
        runs[-1].append(cell)
    return runs


def caution(
    sheet: Sheet, name: str, column: pd.Series, cells: Sequence[str], *, is_categorical: bool
) -> str:
    """What to say of a column that has been read, if the user may expect something else."""
    about, option = sheet.about(name), sheet.source.option
    if column.dtype == float:
        odd = _odd_labels(cells, column, about) if about.codes and not about.is_numeric else []
        if odd:
            return (
                f"is read as numbers, though it has labels: {show_list(odd)}. If one marks a "
                f"missing value, give it to {option('missing')}."
            )
        return f"is read as numbers, in {show(about.unit)}" if about.unit else ""
    is_unasked = about.is_text and not is_categorical and column.dtype == "category"
    if is_unasked and column.nunique() > 2 and numbers.are_quantities(set(cells)):
        return (
            "is stored as text, so it is read as labels. If it holds numbers, give "
            f"{option('numeric', [name])}. If not, {option('categorical', [name])} says so."
        )
    return ""


def _odd_labels(cells: Sequence[str], column: pd.Series, about: Declared) -> list[str]:
    """None, for a scale of even steps with a label at each end."""
    scale = sorted(set(zip(column.tolist(), cells, strict=True)))
    steps = {high - low for (low, _), (high, _) in itertools.pairwise(scale)}
    if len(steps) <= 1 and {scale[0][1], scale[-1][1]} <= about.labels.keys():
        return []
    return [f"{code} = {about.labels[code]}" for _, code in scale if code in about.labels]
