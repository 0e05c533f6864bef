"""From a file and the flags that name its columns to the data of a fit, or of a prediction."""

from argparse import Namespace
from typing import Any

import pandas as pd

from plasso_r._inputs.design import Encoding
from plasso_r._inputs.layout import label_index
from plasso_r._support.errors import InputError, show
from plasso_r.cli.tables.columns import ColumnReader
from plasso_r.cli.tables.reading import read_sheet


def training_data(flags: Namespace, fold_column: str | None) -> tuple[Any, Any, dict[str, Any]]:
    sheet = read_sheet(flags.data, [flags.response], flags)
    named = {
        "y": flags.response,
        "sample_weight": flags.sample_weight,
        "offset": flags.offset,
        "folds": fold_column,
    }
    roles = {role: sheet.find(name) for role, name in named.items() if name is not None}
    dropped, categorical = sheet.find_all(flags.drop), sheet.find_all(flags.categorical)
    special = [*roles.values(), *dropped]
    if repeated := next((name for name in special if special.count(name) > 1), None):
        raise InputError(f"The column {show(repeated)} is given two roles.")
    predictors = [name for name in sheet.columns if name not in (*special, *sheet.index)]
    labelled = [*predictors, roles.get("folds"), roles["y"] if flags.family == "binomial" else None]
    if unused := [name for name in categorical if name not in labelled]:
        raise InputError(f"--categorical has no meaning for {show(unused[0])}: it is no predictor.")
    if not predictors:
        raise InputError(f"{sheet.source} has no column left to predict from.")
    categorical = [*categorical, *sheet.categorical, roles.get("folds", "")]
    reader = ColumnReader(sheet, [*predictors, *roles.values()], categorical, flags)
    X = pd.DataFrame({name: reader.predictor(name) for name in predictors})
    by_row = {
        role: reader.labels(name) if role == "folds" else reader.numbers(name)
        for role, name in roles.items()
        if role != "y"
    }
    y = reader.response(roles["y"], is_binary=flags.family == "binomial")
    if flags.event is not None:
        by_row["event"] = reader.level_named(flags.event, y.unique().tolist())
    return X, y, by_row


def new_data(
    source: str, flags: Namespace, encoding: Encoding, keep: list[str]
) -> tuple[pd.DataFrame, pd.Series | None, pd.DataFrame]:
    """The predictors, typed as the fit's were; the offset; and the columns to keep, as text."""
    sheet = read_sheet(source, [str(label) for label in encoding.labels], flags)
    names = [sheet.find(str(label)) for label in encoding.labels]
    if len(set(names)) < len(names):
        raise InputError(
            f"{sheet.source} lacks a column whose name differs from another's in case."
        )
    offset = [sheet.find(flags.offset)] if flags.offset else []
    categorical = [names[position] for position in encoding.levels]
    reader = ColumnReader(sheet, names + offset, categorical, flags)
    columns = [
        reader.known_labels(name, encoding.levels[position])
        if position in encoding.levels
        else reader.numbers(name)
        for position, name in enumerate(names)
    ]
    X = pd.concat(columns, axis="columns")
    X.columns = label_index(encoding.labels)
    kept = pd.DataFrame({name: reader.text(name) for name in sheet.find_all(keep)}, X.index)
    return X, reader.numbers(offset[0]) if offset else None, kept
