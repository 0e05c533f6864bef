"""Opening a table of any kind. Its content says which kind it is, whatever its name."""

import sys
from collections.abc import Sequence
from pathlib import Path

from plasso_r._support.errors import InputError, PlassoError, show
from plasso_r.reading import declared, parquet, rds, readstat, sheet, workbooks
from plasso_r.reading.delimited import read_delimited
from plasso_r.reading.kinds import TEXT, identify
from plasso_r.reading.source import Source


def read_sheet(source: Source, wanted: Sequence[str]) -> sheet.Sheet:
    """`wanted` are names that the header should have, which tell it from a title."""
    kind, content = identify(_content(source), source)
    serves = {
        "sheet": workbooks.KINDS,
        "encoding": (TEXT, "Parquet", "rds", *readstat.KINDS),
        "delimiter": (TEXT,),
    }
    for name, kinds in serves.items():
        if getattr(source.options, name) is not None and kind not in kinds:
            raise InputError(f"{source.option(name)} has no meaning for {source}, which is {kind}.")
    # The library for these formats has its own list of encodings.
    if kind not in readstat.KINDS:
        _check_encoding(source)
    if kind == TEXT:
        return read_delimited(content, wanted, source)
    try:
        if kind in workbooks.KINDS:
            return workbooks.read_workbook(kind, content, wanted, source)
        if kind in readstat.KINDS:
            return declared.as_sheet(readstat.read_statistical(kind, content, source), source)
        read = rds.read_rds if kind == "rds" else parquet.read_parquet
        return declared.as_sheet(read(content, source), source)
    except PlassoError:
        raise
    # Damage surfaces from these libraries as nearly any exception.
    except Exception as error:
        doubt = ", or it has a password" if kind == "xls" else ""
        raise InputError(f"{source} is not a readable {kind} file{doubt}: {error}") from error


def _check_encoding(source: Source) -> None:
    try:
        "".encode(source.options.encoding or "utf-8")
    except LookupError:
        given = show(source.options.encoding)
        raise InputError(
            f"{source.option('encoding')} must name a text encoding, not {given}."
        ) from None


def _content(source: Source) -> bytes:
    if source.path == "-":
        content = sys.stdin.buffer.read(sheet.MOST_BYTES + 1)
    else:
        sheet.check_bytes(Path(source.path).stat().st_size, source)
        with Path(source.path).open("rb") as file:
            content = file.read(sheet.MOST_BYTES + 1)
    sheet.check_bytes(len(content), source)
    return content
