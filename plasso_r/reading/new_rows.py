"""Rows to predict, with each column typed as the fit's was."""

import dataclasses
import functools
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from plasso_r._inputs.design import Encoding
from plasso_r._inputs.layout import label_index
from plasso_r._support.errors import InputError, show, show_list
from plasso_r.reading import declared, missing, numbers
from plasso_r.reading.columns import ColumnReader
from plasso_r.reading.faults import Read
from plasso_r.reading.opening import read_sheet
from plasso_r.reading.roles import Roles, read_complete
from plasso_r.reading.sheet import Sheet, listed, tidy
from plasso_r.reading.source import Source


def new_data(
    source: Source,
    roles: Roles,
    encoding: Encoding,
    keep: Sequence[str],
    fitted_on: dict[Hashable, np.ndarray],
    response: Mapping[str, Sequence[Hashable] | None] | None = None,
) -> tuple[pd.DataFrame, dict[str, pd.Series], pd.DataFrame]:
    """The predictors and any `response`; the columns with a role; and those to keep, as text.

    `fitted_on` has the fit's own values of its numeric columns, by label, if it kept them.
    `response` has the columns that y comes from, each with its classes if it holds labels.
    """
    response = response or {}
    wanted = [*map(str, encoding.labels), *keep, *response, *roles.columns.values()]
    sheet = read_sheet(source, wanted)
    names = [sheet.find(str(label)) for label in encoding.labels]
    if len(set(names)) < len(names):
        raise InputError(f"{source} lacks a column whose name differs from another's in case.")
    levels = {names[position]: known for position, known in encoding.levels.items()}
    levels |= {sheet.find(label): tuple(known) for label, known in response.items() if known}
    labels = {sheet.find(str(label)): label for label in (*encoding.labels, *response)}
    reads: dict[str, Read] = dict.fromkeys(labels, ColumnReader.numbers)
    for name, known in levels.items():
        reads[name] = functools.partial(ColumnReader.known_labels, levels=known)
    with_role = {role: sheet.find(name) for role, name in roles.columns.items()}
    for role, name in with_role.items():
        reads.setdefault(name, roles.read(role))
    kept = {name: sheet.shown(name) for name in sheet.find_all(keep)}
    for name in kept:
        if unread := sheet.about(name).unread:
            raise InputError(f"{source}: the column {show(name)} {unread}.")
    for name, label in labels.items():
        if name in sheet.declared and name in levels:
            sheet = _with_the_fits_levels(sheet, name, levels[name])
        elif name in sheet.declared and label in fitted_on:
            sheet = _with_the_fits_numbers(sheet, name, set(fitted_on[label].tolist()))
    # A column that the fit called numeric need not be in this file.
    vouched = listed(source.options.numeric, sheet.columns)
    categorical = [*levels, *(name for role, name in with_role.items() if role == "clusters")]
    others = [name for name in reads if name not in categorical]
    sheet = declared.as_numbers(sheet, others, [name for name in vouched if name in others])
    filled = [name for name, known in levels.items() if missing.EMPTY_LEVEL in known]
    sheet = missing.with_empty_level(sheet, filled)
    is_filling = encoding.missing is not None and not source.options.drop_missing
    may_lack = [name for name in labels if is_filling and name not in with_role.values()]
    reader, columns = read_complete(sheet, reads, categorical, may_lack=may_lack)
    X = pd.DataFrame({name: columns[name] for name in labels}, reader.index)
    X.columns = label_index(list(labels.values()))
    copies = pd.DataFrame(kept, pd.Index(sheet.row_numbers, name="row"), dtype=object).loc[X.index]
    return X, {role: roles.read(role)(reader, name) for role, name in with_role.items()}, copies


def _with_the_fits_numbers(sheet: Sheet, name: str, values: set[float]) -> Sheet:
    """What the fit took for a number is no fault now, so it predicts from its own file."""
    about = sheet.declared[name]
    labels = {code: text for code, text in about.labels.items() if _value(code) not in values}
    is_same = bool(about.unread) and values <= set(map(_value, sheet.columns[name]))
    return sheet.changed(name, labels=labels, unread="" if is_same else about.unread)


def _value(cell: str) -> float | None:
    return numbers.parse(cell, ".")


def _with_the_fits_levels(sheet: Sheet, name: str, levels: Sequence[Hashable]) -> Sheet:
    """The fit's file may have had other value labels, and release 0.2.0 named levels otherwise."""
    about, cells = sheet.declared[name], sheet.columns[name]
    known = {tidy(str(level)) for level in levels}
    pairs = dict.fromkeys(zip(about.codes or cells, cells, strict=True))
    uses, names = Counter(about.labels.get(code, code) for code, _ in pairs), {}
    for code, cell in pairs:
        label = about.labels.get(code, code)
        spellings = [f"{label} ({code})", cell]
        if uses[label] == 1:
            spellings.append(label)
        if not numbers.is_number(label):
            spellings.append(code)
        spellings += [str(cell.encode(page, "replace")) for page in ("utf-8", "cp1252")]
        names[cell] = next((spelling for spelling in spellings if spelling in known), cell)
    if sheet.source.options.missing is None and about.is_text:
        if gaps := sorted(set(names.values()).intersection(missing.MARKERS) - known):
            sheet.source.note(
                f"{sheet.source}: in the column {show(name)}, {show_list(gaps)} is taken for a "
                "missing value, since the fit has no such level"
            )
        names |= dict.fromkeys(gaps, "")
    renamed = dataclasses.replace(sheet, columns=sheet.columns | {name: [names[c] for c in cells]})
    return renamed.changed(name, unread="" if known <= set(names.values()) else about.unread)
