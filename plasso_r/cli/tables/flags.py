"""The flags that say how to read a file, and what its columns are. This imports nothing slow."""

import argparse
from typing import Any

MANY: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
COLUMNS: dict[str, Any] = {**MANY, "metavar": "COL"}
DATA_HELP = "a CSV, TSV, xlsx or Parquet file, or - for standard input"


def column_flags(command: argparse.ArgumentParser) -> None:
    flag = command.add_argument_group("columns").add_argument
    flag("--response", required=True, metavar="COL", help="the column to predict")
    flag("--drop", **COLUMNS, help="columns to leave out")
    flag("--categorical", **COLUMNS, help="columns to treat as labels, such as numeric codes")
    flag("--sample-weight", metavar="COL", help="how often each row counts, or its trials")
    flag("--offset", metavar="COL", help="added to the linear predictor")
    flag("--event", metavar="LABEL", help="the class of a binary response that is modelled")


def file_flags(command: argparse.ArgumentParser) -> None:
    flag = command.add_argument_group("reading the file").add_argument
    flag("--drop-missing", action="store_true", help="leave out rows with a missing value")
    flag("--missing", nargs="*", metavar="TEXT", help="what marks a missing value (NA, NaN, ...)")
    flag("--encoding", help="such as cp1250, for a file that is not Unicode")
    flag("--delimiter", metavar="CHAR", help="a character, or tab")
    flag("--decimal", choices=(".", ","), metavar="CHAR", help="the decimal mark: . or ,")
    flag("--sheet", metavar="NAME", help="the sheet of an xlsx file")


def new_row_flags(command: argparse.ArgumentParser) -> None:
    flag = command.add_argument
    flag("--offset", metavar="COL", help="needed if the fit had one")
    flag("--keep", **COLUMNS, help="columns to copy to the output, such as an ID")
