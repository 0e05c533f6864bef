"""The commands fit, predict and compare."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

import plasso_r
from plasso_r import _display, plots
from plasso_r._design import Encoding, learn_encoding
from plasso_r._errors import InputError, show
from plasso_r._options import Options
from plasso_r._request import label_index
from plasso_r._tables import as_table
from plasso_r._text import csv_text, text_table
from plasso_r.cli.columns import ColumnReader
from plasso_r.cli.messages import note, print_json
from plasso_r.cli.model_flags import model_options
from plasso_r.cli.reading import read_sheet

JSON_VERSION = 1


def fit(flags: Namespace) -> None:
    if flags.plot:
        plots.sheet_format(flags.plot)
    _check_outputs([flags.save, flags.plot], [flags.data, flags.future])
    if flags.fold_column and flags.folds != Options.folds:
        raise InputError("Give --folds or --fold-column, not both.")
    options = model_options(flags)
    X, y, by_row = _training_data(flags, flags.fold_column)
    if flags.future:
        future, offset, _ = _new_data(flags.future, flags, learn_encoding(as_table(X, "X")), [])
        options |= {"X_future": future, "offset_future": offset}
    fitted = plasso_r.fit(X, y, flags.method, **options | by_row)
    if flags.save:
        fitted.save(flags.save)
    if flags.plot:
        plots.save_sheet(fitted, flags.plot)
    if not flags.json:
        print(_display.as_text(fitted, most=None))
        return
    facts = ("method", "family", "link", "event", "selected", "tau", "sigma2", "dispersion")
    print_json(
        {"version": JSON_VERSION, "coef": fitted.coef.to_dict(), "lambda": fitted.lambda_}
        | {name: getattr(fitted, name) for name in facts}
        | {"penalty": fitted.penalty.to_dict(), "rows": len(X), "provenance": fitted.provenance}
    )


def compare(flags: Namespace) -> None:
    options = model_options(flags)
    X, y, by_row = _training_data(flags, None)
    table = plasso_r.compare(X, y, flags.methods, splits=flags.splits, **options | by_row)
    if flags.json:
        print_json({"version": JSON_VERSION, "methods": table.to_dict("index")})
        return
    rows = [
        [method, *(f"{value:.{1 if name == 'size' else 4}f}" for name, value in row.items())]
        for method, row in table.iterrows()
    ]
    print(text_table(["method", *table.columns], rows))


def predict(flags: Namespace) -> None:
    fitted = plasso_r.load(flags.model)
    if fitted._layout.has_offset and not flags.offset:
        raise InputError("The fit has an offset, so --offset must name the new rows' column.")
    X, offset, kept = _new_data(flags.data, flags, fitted._layout.encoding, flags.keep)
    predicted = fitted.predict(X, offset=offset, scale=flags.scale, interval=flags.interval)
    table = pd.DataFrame(predicted).rename(columns={"mean": "prediction", "link": "prediction"})
    if flags.drop_missing:
        # The output no longer has a line for each line of the input.
        kept.insert(0, "row", kept.index, allow_duplicates=True)
    if fitted.event is not None and flags.scale == "response":
        note(f"each prediction is the probability of {show(fitted.event)}")
    sys.stdout.flush()
    sys.stdout.buffer.write(csv_text(pd.concat([kept, table], axis="columns")).encode("utf-8"))


def _check_outputs(outputs: list[str | None], inputs: list[str | None]) -> None:
    """Before the fit, which may be long."""
    taken = [Path(name).resolve() for name in inputs if name and name != "-"]
    for name in filter(None, outputs):
        path = Path(name).resolve()
        if path in taken or any(path.exists() and p.exists() and path.samefile(p) for p in taken):
            raise InputError(f"Writing {name} would overwrite another file of this command.")
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{name} cannot be written: it is a folder, or its folder is missing.")
        taken.append(path)


def _training_data(flags: Namespace, fold_column: str | None) -> tuple[Any, Any, dict[str, Any]]:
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


def _new_data(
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
