"""From a file and the roles of its columns to the data of a fit, or of a prediction."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from plasso_r._inputs.design import Encoding
from plasso_r._inputs.layout import label_index
from plasso_r._support.errors import InputError, show, show_some
from plasso_r.reading import missing
from plasso_r.reading.columns import ColumnFault, ColumnReader
from plasso_r.reading.faults import Read, survey
from plasso_r.reading.opening import read_sheet
from plasso_r.reading.sheet import Sheet
from plasso_r.reading.source import Source


@dataclass(frozen=True)
class Roles:
    """The columns that are not predictors, and what decides how the response is read."""

    response: str | None = None
    sample_weight: str | None = None
    offset: str | None = None
    exposure: str | None = None
    fold_column: str | None = None
    family: str = "gaussian"
    event: str | None = None


def training_data(source: Source, given: Roles) -> tuple[Any, Any, dict[str, Any]]:
    sheet, options = read_sheet(source, [*filter(None, [given.response])]), source.options
    named = {
        "y": given.response,
        "sample_weight": given.sample_weight,
        "offset": given.exposure or given.offset,
        "folds": given.fold_column,
    }
    roles = {role: sheet.find(name) for role, name in named.items() if name is not None}
    dropped, filled = sheet.find_all(options.drop), sheet.find_all(options.empty_level)
    special = [*roles.values(), *dropped]
    if repeated := next((name for name in special if special.count(name) > 1), None):
        raise InputError(f"The column {show(repeated)} is given two roles.")
    predictors = [name for name in sheet.columns if name not in (*special, *sheet.index)]
    labelled = [*predictors, roles.get("folds"), roles["y"] if given.family == "binomial" else None]
    categorical = sheet.find_all(options.categorical)
    for option, names in (("categorical", categorical), ("empty_level", filled)):
        if unused := [name for name in names if name not in labelled]:
            raise InputError(
                f"{source.option(option)} has no meaning for {show(unused[0])}: it is no predictor."
            )
    if not predictors:
        raise InputError(f"{sheet.source} has no column left to predict from.")
    by_role: dict[str, Read] = {
        "y": functools.partial(ColumnReader.response, is_binary=given.family == "binomial"),
        "sample_weight": ColumnReader.numbers,
        "offset": _offset_read(given),
        "folds": ColumnReader.labels,
    }
    reads: dict[str, Read] = dict.fromkeys(predictors, ColumnReader.predictor)
    reads |= {name: by_role[role] for role, name in roles.items()}
    categorical += [*filled, *sheet.categorical, roles.get("folds", "")]
    sheet = missing.with_empty_level(sheet, filled, sheet.source.options.missing)
    reader, columns = _read(sheet, reads, categorical, predictors)
    X = pd.DataFrame({name: columns[name] for name in predictors})
    by_row = {role: columns[name] for role, name in roles.items()}
    y = by_row.pop("y")
    if given.event is not None:
        by_row["event"] = reader.level_named(given.event, y.unique().tolist())
    _note_identifiers(X.assign(**{roles["y"]: y}), source)
    return X, y, by_row


def new_data(
    source: Source, given: Roles, encoding: Encoding, keep: list[str]
) -> tuple[pd.DataFrame, pd.Series | None, pd.DataFrame]:
    """The predictors, typed as the fit's were; the offset; and the columns to keep, as text."""
    offset = given.exposure or given.offset
    wanted = [*map(str, encoding.labels), *keep, *filter(None, [offset])]
    sheet = read_sheet(source, wanted)
    names = [sheet.find(str(label)) for label in encoding.labels]
    if len(set(names)) < len(names):
        raise InputError(
            f"{sheet.source} lacks a column whose name differs from another's in case."
        )
    levels = {names[position]: known for position, known in encoding.levels.items()}
    reads: dict[str, Read] = dict.fromkeys(names, ColumnReader.numbers)
    for name, known in levels.items():
        reads[name] = functools.partial(ColumnReader.known_labels, levels=known)
    if offset:
        offset = sheet.find(offset)
        reads.setdefault(offset, _offset_read(given))
    filled = [name for name, known in levels.items() if missing.EMPTY_LEVEL in known]
    sheet = missing.with_empty_level(sheet, filled, sheet.source.options.missing)
    reader, columns = _read(sheet, reads, list(levels), ())
    X = pd.DataFrame({name: columns[name] for name in names}, reader.index)
    X.columns = label_index(encoding.labels)
    kept = pd.DataFrame({name: reader.text(name) for name in sheet.find_all(keep)}, X.index)
    return X, _offset_read(given)(reader, offset) if offset else None, kept


def _offset_read(given: Roles) -> Read:
    return ColumnReader.log_exposures if given.exposure else ColumnReader.numbers


def _read(
    sheet: Sheet,
    reads: dict[str, Read],
    categorical: Sequence[str],
    predictors: Sequence[str],
) -> tuple[ColumnReader, dict[str, Any]]:
    """The complete rows of each column; or else one error, with all of the table's faults."""
    gaps = missing.find_gaps(sheet, reads, sheet.source.options.missing)
    rows, count = missing.rows_without(sheet, gaps.values()), len(sheet.row_numbers)
    usable = rows if sheet.source.options.drop_missing and rows else list(range(count))
    reader = ColumnReader(sheet, list(reads), categorical, usable)
    try:
        if usable != rows:
            raise ColumnFault(f"{sheet.source} has missing values, in {show_some(gaps)}.")
        columns = {name: read(reader, name) for name, read in reads.items()}
    except ColumnFault as first:
        raise survey(reader, reads, predictors) or first from None
    for name in sheet.cautions.keys() & columns.keys():
        if columns[name].dtype == float:
            sheet.source.note(f"{sheet.source}: the column {show(name)} {sheet.cautions[name]}")
    if sheet.source.options.drop_missing:
        where = f", in {show_some(gaps)}" * bool(gaps)
        sheet.source.note(f"dropped {count - len(rows)} of {count} rows for missing values{where}")
    return reader, columns


def _note_identifiers(X: pd.DataFrame, source: Source) -> None:
    advice = f"If it is an ID, give {source.option('drop')}."
    for name, column in X.select_dtypes(float).items():
        if len(column) >= 20 and (np.diff(column) == 1).all():
            source.note(f"the column {show(name)} counts the rows. {advice}")
        elif re.fullmatch(r"(?i)(.*[_. ])?id", str(name)):
            source.note(f"the column {show(name)} is used as a number. {advice}")
