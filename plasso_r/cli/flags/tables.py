"""The flags that say how to read a file, and what its columns are. This imports nothing slow."""

import argparse
from typing import Any

MANY: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
COLUMNS: dict[str, Any] = {**MANY, "metavar": "COL"}
DATA_HELP = "text, a spreadsheet, Parquet, Stata, SPSS, SAS or rds; or - for standard input"


def column_flags(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("columns")
    flag = group.add_argument
    model = group.add_mutually_exclusive_group(required=True).add_argument
    model("--response", metavar="COL", help="the column to predict, from all the others")
    model("--formula", metavar="TEXT", help="as in R, such as 'log(y) ~ ns(age, 3) + zone * sex'")
    flag("--drop", **COLUMNS, help="columns to leave out")
    flag("--categorical", **COLUMNS, help="columns to treat as labels, such as numeric codes")
    flag("--empty-level", **COLUMNS, help="columns of labels whose missing values are a label too")
    flag("--sample-weight", metavar="COL", help="how often each row counts, or its trials")
    _offset_flags(group)
    flag("--clusters", metavar="COL", help="labels rows that belong together, such as a patient's")
    flag("--time", metavar="COL", help="dates or numbers: train on the past, test on the future")
    flag("--event", metavar="LABEL", help="the class of a binary response that is modelled")


def file_flags(command: argparse.ArgumentParser) -> None:
    flag = command.add_argument_group("reading the file").add_argument
    flag("--drop-missing", action="store_true", help="leave out rows with a missing value")
    flag("--missing", nargs="*", metavar="TEXT", help="what marks a missing value, or COL=TEXT")
    flag("--numeric", **COLUMNS, help="columns of numbers, though stored as text or with labels")
    flag("--encoding", help="such as cp1250, for a file that is not Unicode")
    flag("--delimiter", metavar="CHAR", help="a character, tab or space")
    flag("--decimal", choices=(".", ","), metavar="CHAR", help="the decimal mark: . or ,")
    flag("--sheet", metavar="NAME", help="the sheet of a workbook")


def new_row_flags(command: argparse.ArgumentParser) -> None:
    _offset_flags(command)
    command.add_argument("--keep", **COLUMNS, help="columns to copy to the output, such as an ID")


def scored_row_flags(command: argparse.ArgumentParser) -> None:
    flag = command.add_argument
    flag("--response", metavar="COL", help="what happened. A fit with a formula finds it")
    flag("--sample-weight", metavar="COL", help="how often each row counts, or its trials")
    flag("--normalize-weights", action="store_true", default=None, help="they are a survey's")
    _offset_flags(command)
    flag("--clusters", metavar="COL", help="labels rows that belong together, such as a patient's")


def _offset_flags(group: Any) -> None:
    flag = group.add_mutually_exclusive_group().add_argument
    flag("--offset", metavar="COL", help="added to the linear predictor as it is")
    flag("--exposure", metavar="COL", help="time or size at risk: its logarithm is the offset")
