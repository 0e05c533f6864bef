"""The commands' reader, for Python."""

import functools
import os
from collections.abc import Iterable
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from plasso_r._inputs.choices import LINKS
from plasso_r._support.errors import InputError, show, warn
from plasso_r._support.files import PathLike
from plasso_r._support.validation import check_choice, check_flag
from plasso_r.reading.roles import Roles, read_columns
from plasso_r.reading.source import Fixes, ReadOptions, Source

Names = str | Iterable[str]


def read_table(
    path: PathLike,
    *,
    response: str | None = None,
    family: str = "gaussian",
    columns: Names | None = None,
    drop: Names = (),
    categorical: Names = (),
    numeric: Names = (),
    empty_level: Names = (),
    drop_missing: bool = False,
    keep_missing: bool = False,
    missing: str | float | Iterable[str | float] | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a table as the commands do.

    Parameters
    ----------
    path : str or path
        Text, a spreadsheet, Parquet, Stata, SPSS, SAS or rds. Its content tells which.
    response : str, optional
        The column to predict. Its name helps to find the header and the sheet. It is read as
        numbers, so a column with value labels gives its codes.
    family : str, default "gaussian"
        With "binomial", the response may be two labels.
    columns : list of str, optional
        The columns to read, beside the response. By default, all.
    drop : list of str
        Columns to leave out.
    categorical : list of str
        Columns to read as labels, such as numeric codes.
    numeric : list of str
        Columns to read as numbers, though the file stores text or has value labels.
    empty_level : list of str
        Columns of labels in which a missing value is a label too, "(empty)".
    drop_missing : bool, default False
        Leave out the rows that have a missing value. Otherwise one is a fault.
    keep_missing : bool, default False
        Read a missing value as NaN instead, for `select(impute=True)`.
    missing : list of str or numbers, optional
        What marks a missing value, in place of NA, NaN, NULL and the like. "age=99" is for one
        column only.
    encoding : str, optional
        Such as "cp1250", for a file that is not Unicode.
    delimiter : str, optional
        A character, "tab" or "space".
    decimal : {".", ","}, optional
        The decimal mark.
    sheet : str, optional
        The title of a workbook's sheet.

    Returns
    -------
    DataFrame
        Numbers as doubles and labels as categories, indexed by the file's row numbers.

    Raises
    ------
    InputError
        With all of the table's faults, and the keywords that fix them.

    Examples
    --------
    >>> table = pl.read_table("homes.xlsx", response="price", drop=["id"])  # doctest: +SKIP
    >>> fit = pl.fit(table, "price")  # doctest: +SKIP
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file's name, not {show(path)}.")
    texts = {"response": response, "encoding": encoding, "delimiter": delimiter, "sheet": sheet}
    for name, text in texts.items():
        if not isinstance(text, str | None):
            raise InputError(f"{name} must be text, not {show(text)}.")
    if check_choice("family", family, LINKS) != "gaussian" and response is None:
        raise InputError("family has no meaning without response.")
    options = ReadOptions(
        drop=_texts("drop", drop),
        categorical=_texts("categorical", categorical),
        numeric=_texts("numeric", numeric),
        empty_level=_texts("empty_level", empty_level),
        drop_missing=check_flag("drop_missing", drop_missing),
        keep_missing=check_flag("keep_missing", keep_missing),
        missing=None if missing is None else _texts("missing", missing),
        encoding=encoding,
        delimiter=delimiter,
        decimal=None if decimal is None else check_choice("decimal", decimal, (".", ",")),
        sheet=sheet,
    )
    spell = functools.partial(_as_keywords, options)
    source = Source(str(Path(path).expanduser()), options, warn, spell)
    wanted = None if columns is None else _texts("columns", columns)
    return read_columns(source, Roles(response, family=family), wanted)


def _texts(name: str, given: Any) -> list[str]:
    """One may stand for a list, and a number for the way it is written."""
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if isinstance(given, bytes | bool) or not all(isinstance(text, str | Real) for text in values):
        raise InputError(f"{name} must be a list of texts, not {show(given)}.")
    return list(map(str, values))


def _as_keywords(options: ReadOptions, fixes: Fixes) -> str:
    def spelled(name: str, value: Any) -> str:
        given = getattr(options, name, None)
        if not value:
            return "[...]" if isinstance(given, list) or name == "missing" else "..."
        if isinstance(value, list):
            # A keyword cannot be repeated as a flag can, so the advice includes what was given.
            return repr(list(dict.fromkeys([*(given or ()), *value])))
        return repr(value)

    return ", ".join(f"{name}={spelled(name, value)}" for name, value in fixes.items())
