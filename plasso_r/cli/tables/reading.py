"""Opening a table of any kind. Its content says which kind it is, whatever its name."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from plasso_r._support.errors import InputError, PlassoError
from plasso_r.cli.tables import sheet, typed, workbooks
from plasso_r.cli.tables.delimited import read_delimited
from plasso_r.cli.tables.kinds import TEXT, identify


def read_sheet(path: str, wanted: Sequence[str], flags: Namespace) -> sheet.Sheet:
    """`wanted` are names that the header should have, which tell it from a title."""
    source = "standard input" if path == "-" else path
    kind, content = identify(_content(path, source), source)
    serves = {
        "sheet": workbooks.KINDS,
        "encoding": (TEXT, *typed.WITH_CODE_PAGE),
        "delimiter": (TEXT,),
    }
    for flag, kinds in serves.items():
        if getattr(flags, flag) is not None and kind not in kinds:
            raise InputError(f"--{flag} has no meaning for {source}, which is {kind}.")
    if kind == TEXT:
        return read_delimited(content, wanted, source, flags.encoding, flags.delimiter)
    try:
        if kind in workbooks.KINDS:
            return workbooks.read_workbook(kind, content, wanted, source, flags.sheet)
        return typed.read_typed(kind, content, source, flags.encoding)
    except PlassoError:
        raise
    # Damage surfaces from these libraries as nearly any exception.
    except Exception as error:
        doubt = ", or it has a password" * (kind == "xls")
        raise InputError(f"{source} is not a readable {kind} file{doubt}: {error}") from error


def _content(path: str, source: str) -> bytes:
    if path == "-":
        content = sys.stdin.buffer.read(sheet.MOST_BYTES + 1)
    else:
        sheet.check_bytes(Path(path).stat().st_size, source)
        with Path(path).open("rb") as file:
            content = file.read(sheet.MOST_BYTES + 1)
    sheet.check_bytes(len(content), source)
    return content
