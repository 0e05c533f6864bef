"""From a file and the roles of its columns to the data of a fit."""

import dataclasses
import functools
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from plasso_r._inputs.design import looks_like_identifier
from plasso_r._inputs.formula.parsing import mentioned, parse
from plasso_r._support.errors import InputError, show, show_list
from plasso_r.reading import declared, disguises, identifiers, missing
from plasso_r.reading.columns import ColumnFault, ColumnReader
from plasso_r.reading.faults import STILL_NAMED, Read, survey
from plasso_r.reading.opening import read_sheet
from plasso_r.reading.sheet import Sheet, listed, spelling
from plasso_r.reading.source import Source

_LABELS = ("folds", "clusters")


@dataclass(frozen=True)
class Roles:
    """The columns that are not predictors, and what decides how the response is read."""

    response: str | None = None
    formula: str | None = None
    sample_weight: str | None = None
    offset: str | None = None
    exposure: str | None = None
    fold_column: str | None = None
    clusters: str | None = None
    time: str | None = None
    family: str = "gaussian"
    event: str | None = None
    needed: Sequence[str] = ()
    """Words of other options that name predictors, so that no advice leaves those out."""

    @property
    def columns(self) -> dict[str, str]:
        """By the argument of `plasso_r.fit` that each one becomes."""
        named = {
            "y": self.response,
            "sample_weight": self.sample_weight,
            "offset": self.exposure or self.offset,
            "folds": self.fold_column,
            "clusters": self.clusters,
            "time": self.time,
        }
        return {role: name for role, name in named.items() if name is not None}

    def read(self, role: str) -> Read:
        if role == "y":
            return functools.partial(ColumnReader.response, is_binary=self.family == "binomial")
        if role == "offset" and self.exposure:
            return ColumnReader.log_exposures
        if role == "time":
            return ColumnReader.times
        if role == "folds":
            return ColumnReader.folds
        return ColumnReader.labels if role == "clusters" else ColumnReader.numbers


def training_data(source: Source, roles: Roles) -> tuple[Any, Any, dict[str, Any]]:
    """X and y, or a formula and its table; and the arguments of `plasso_r.fit` for each row."""
    if roles.formula is not None:
        return _formula_data(source, roles, roles.formula)
    table, reader = _table(_sheet(source, roles, None), roles, None)
    by_row: dict[str, Any] = {role: table.pop(name) for role, name in roles.columns.items()}
    y = by_row.pop("y")
    if table.columns.empty:
        raise InputError(f"{source} has no column left to predict from.")
    if roles.event is not None:
        by_row["event"] = reader.level_named(roles.event, y.dropna().unique().tolist())
    return table, y, by_row


def read_columns(source: Source, roles: Roles, names: Sequence[str] | None = None) -> pd.DataFrame:
    """The predictors in `names`, or else all, and the columns that have a role.

    Nothing in another column can be a fault. A column that is asked for is spelled as it was
    asked for, whatever its letter case in the file. They come in the file's order.
    """
    roles = dataclasses.replace(roles, needed=names or ())
    return _table(_sheet(source, roles, names), roles, names, is_fitted=False)[0]


def _formula_data(source: Source, roles: Roles, text: str) -> tuple[Any, Any, dict[str, Any]]:
    """Only the columns that the formula uses are read. Its dot leaves out those with a role."""
    sheet = read_sheet(source, mentioned(text))
    text = _respelled(text, sheet)
    named = mentioned(text)
    dropped = sheet.find_all(source.options.drop)
    with_role = {role: sheet.find(name) for role, name in roles.columns.items()}
    hidden = {*dropped, *sheet.index, *with_role.values()}
    offered = [name for name in sheet.columns if name in named or name not in hidden]
    parsed = parse(text, offered)
    used = [*parsed.columns, *parsed.response.columns]
    barred = {*dropped, with_role["offset"]} if roles.exposure else set(dropped)
    if clash := barred.intersection(used):
        raise InputError(f"The column {show(clash.pop())} is in the formula, and has another role.")
    parts = (*parsed.variables, *parsed.offsets, parsed.response)
    as_numbers = {
        name for expression in parts if expression.kind != "factor" for name in expression.columns
    }
    factors = [
        expression.columns[0]
        for expression in parsed.variables
        if expression.columns[0] not in as_numbers
    ]
    roles = dataclasses.replace(
        roles, response=parsed.response.column, needed=[*roles.needed, *named]
    )
    table, reader = _table(sheet, roles, used, factors)
    by_row: dict[str, Any] = {role: table[name] for role, name in roles.columns.items()}
    y = by_row.pop("y", None)
    if y is not None and roles.event is not None:
        by_row["event"] = reader.level_named(roles.event, y.dropna().unique().tolist())
    elif roles.event is not None:
        by_row["event"] = roles.event
    # What the formula only subtracts must be there, though it is never looked at.
    return text, table.rename(columns=sheet.find).reindex(columns=offered), by_row


def _respelled(formula: str, sheet: Sheet) -> str:
    """With each name in the file's letter case."""
    named = mentioned(formula)

    def respell(word: re.Match[str]) -> str:
        name = word[0].strip("`")
        if name not in named:
            return word[0]
        return word[0].replace(name, spelling(name, sheet.columns))

    # A function's name, an argument's, and the T of raw = T are matched with their signs.
    words = r"`[^`]+`|[\w.]+\s*=(?!=)(\s*(T|F|TRUE|FALSE)\b)?|[\w.]+(\s*\()?"
    return re.sub(words, respell, formula)


def _sheet(source: Source, roles: Roles, names: Sequence[str] | None) -> Sheet:
    wanted = [*filter(None, [roles.response]), *(names or ())]
    return read_sheet(source, wanted or [*source.options.drop, *source.options.categorical])


def _table(
    sheet: Sheet,
    roles: Roles,
    names: Sequence[str] | None,
    factors: Sequence[str] = (),
    *,
    is_fitted: bool = True,
) -> tuple[pd.DataFrame, ColumnReader]:
    source, options = sheet.source, sheet.source.options
    with_role = {role: sheet.find(name) for role, name in roles.columns.items()}
    special = [*with_role.values(), *sheet.find_all(options.drop)]
    if repeated := next((name for name in special if special.count(name) > 1), None):
        raise InputError(f"The column {show(repeated)} is given two roles.")
    asked = {sheet.find(name): name for name in (*(names or ()), *roles.columns.values())}
    candidates = asked.keys() if names is not None else sheet.columns.keys() - set(sheet.index)
    predictors = [name for name in sheet.columns if name in candidates and name not in special]
    reads: dict[str, Read] = dict.fromkeys(predictors, ColumnReader.predictor)
    reads |= {name: roles.read(role) for role, name in with_role.items()}
    if not reads:
        raise InputError(f"{source} has no column left to read.")
    ids = [with_role[role] for role in _LABELS if role in with_role]
    labelled = {*predictors, *ids}
    if roles.family == "binomial" and "y" in with_role:
        labelled.add(with_role["y"])
    categorical, filled, numeric = _chosen(sheet, labelled, reads)
    sheet = declared.as_numbers(sheet, [name for name in reads if name not in labelled], numeric)
    sheet = missing.with_empty_level(sheet, filled)
    needed = {*listed(roles.needed, sheet.columns), *categorical, *filled, *numeric}
    categorical += [*filled, *factors, *ids]
    categorical += [name for name, about in sheet.declared.items() if about.is_categorical]
    if options.keep_missing and options.drop_missing:
        both = map(source.spell, ({"keep_missing": True}, {"drop_missing": True}))
        raise InputError("Give {} or {}, not both.".format(*both))
    may_lack = [*predictors, with_role.get("y", "")] if options.keep_missing else []
    reader, columns = read_complete(sheet, reads, categorical, predictors, needed, may_lack)
    # Among labels alone, a second header is no fault of any column.
    if sheet.row_numbers[0] in reader.index and (header := disguises.second_header(sheet)):
        source.note(header)
    named = {asked.get(name, name): columns[name] for name in sheet.columns if name in columns}
    table = pd.DataFrame(named, reader.index)
    for name in predictors:
        column, pair = columns[name], reader.twins.get(name, "")
        if column.empty or sheet.about(name).is_numeric:
            continue
        if caution := identifiers.caution(name, column, reader.of(name).codes(name), pair, source):
            caution = f"the column {show(name)} {caution}"
            if name in needed:
                caution += STILL_NAMED
            # A dummy for nearly every row would make a bad model.
            is_dummies = is_fitted and column.dtype == "category"
            if is_dummies and looks_like_identifier(column.nunique(), len(column)):
                raise InputError(f"{source}: {caution}")
            source.note(caution)
    return table, reader


def _chosen(sheet: Sheet, labelled: Collection[Any], used: Collection[str]) -> list[list[str]]:
    """The columns that the user calls categorical, gives an empty level, and calls numeric."""
    source, chosen = sheet.source, []
    for option, fitting in (
        ("categorical", labelled),
        ("empty_level", labelled),
        ("numeric", used),
    ):
        chosen.append(sheet.find_all(getattr(source.options, option)))
        if unused := [name for name in chosen[-1] if name not in fitting]:
            raise InputError(
                f"{source.option(option)} has no meaning for {show(unused[0])}: it is no predictor."
            )
    categorical, filled, numeric = chosen
    if both := [name for name in numeric if name in (*categorical, *filled)]:
        raise InputError(f"The column {show(both[0])} cannot be both numbers and labels.")
    return chosen


def read_complete(
    sheet: Sheet,
    reads: dict[str, Read],
    categorical: Sequence[str],
    predictors: Sequence[str] = (),
    needed: Collection[str] = (),
    may_lack: Collection[str] = (),
) -> tuple[ColumnReader, dict[str, Any]]:
    """The complete rows of each column; or else one error, with all of the table's faults.

    A column that `may_lack` values loses only its own rows.
    """
    source, options = sheet.source, sheet.source.options
    sheet = missing.with_one_nan(sheet, [name for name in reads if name not in categorical])
    gaps = missing.find_gaps(sheet, reads, options.missing)
    kept_gaps = {name: gaps.pop(name) for name in may_lack if name in gaps}
    rows, count = missing.rows_without(sheet, gaps.values()), len(sheet.row_numbers)
    usable = rows if options.drop_missing and rows else list(range(count))
    reader = ColumnReader(sheet, list(reads), categorical, usable)
    reader.kept_gaps = kept_gaps
    try:
        if usable != rows:
            raise ColumnFault(f"{source} has missing values, in {show_list(gaps)}.")
        columns = {}
        for name, read in reads.items():
            present = reader.of(name)
            columns[name] = read(present, name) if len(present.index) else pd.Series(dtype=float)
    except ColumnFault as first:
        if header := disguises.second_header(sheet):
            raise InputError(header) from None
        raise survey(reader, reads, predictors, needed, may_lack) or first from None
    for name in sheet.declared:
        if name not in columns or columns[name].empty:
            continue
        cells, is_labels = reader.of(name).codes(name), reader.is_categorical(name)
        if caution := declared.caution(sheet, name, columns[name], cells, is_categorical=is_labels):
            source.note(f"{source}: the column {show(name)} {caution}")
    if gaps:
        lost = count - len(rows)
        source.note(f"dropped {lost} of {count} rows for missing values, in {show_list(gaps)}")
    if boxes := [n for n in predictors if n in gaps and missing.is_tick_box(sheet, n, gaps[n])]:
        source.note(
            f"{source}: a blank may mean no in {show_list(boxes)}, as in a tick box. To keep those "
            f"rows, add: {source.option('empty_level', boxes)}"
        )
    disguises.note_codes(sheet, columns, may_lack)
    return reader, columns
