"""Opening a table of any kind. Its content says which kind it is, whatever its name."""

import datetime
import decimal
import io
import itertools
import sys
import warnings
import zipfile
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from plasso_r._support.errors import InputError, PlassoError, show, show_some
from plasso_r._support.extras import require
from plasso_r.cli.messages import note
from plasso_r.cli.tables.delimited import read_delimited
from plasso_r.cli.tables.sheet import (
    HEADER_SEARCH_ROWS,
    Row,
    Sheet,
    Typed,
    build_sheet,
    check_size,
    header_score,
    tidy,
)

MOST_BYTES = 512 * 2**20
"""For a file, and for what an xlsx or Parquet file unpacks to."""

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or has a password. Save it as plain xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it, or pipe it in: zcat FILE | plasso-r ... -",
}


def read_sheet(path: str, wanted: Sequence[str], flags: Namespace) -> Sheet:
    """`wanted` are names that the header should have, which tell it from a title."""
    source = "standard input" if path == "-" else path
    content = _content(path, source)
    for magic, problem in _UNSUPPORTED.items():
        if content.startswith(magic):
            raise InputError(f"{source} is {problem}.")
    kind = {b"PK\x03\x04": "xlsx", b"PAR1": "Parquet"}.get(content[:4], "text")
    for flag, needs in (("sheet", "xlsx"), ("encoding", "text"), ("delimiter", "text")):
        if getattr(flags, flag) is not None and kind != needs:
            raise InputError(f"--{flag} has no meaning for {source}, which is {kind}.")
    if kind == "text":
        return read_delimited(content, wanted, source, flags.encoding, flags.delimiter)
    with _any_damage_reported(source, kind):
        if kind == "xlsx":
            return _read_workbook(content, wanted, source, flags.sheet)
        return _read_parquet(content, source)


def _content(path: str, source: str) -> bytes:
    if path == "-":
        content = sys.stdin.buffer.read(MOST_BYTES + 1)
    else:
        _check_bytes(Path(path).stat().st_size, source)
        with Path(path).open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    _check_bytes(len(content), source)
    return content


def _check_bytes(size: int, source: str) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{source} holds more than {MOST_BYTES // 2**20} MiB, the command line's limit. Use "
            "the Python interface for a larger table."
        )


@contextmanager
def _any_damage_reported(source: str, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # openpyxl warns of every style and extension that it skips.
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except PlassoError:
        raise
    # Damage surfaces from the zip, XML and Arrow libraries as nearly any exception.
    except Exception as error:
        raise InputError(f"{source} is not a readable {kind} file: {error}") from error


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, int | float | decimal.Decimal):
        return Typed(str(value).removesuffix(".0"))
    return str(value)


def _read_workbook(content: bytes, wanted: Sequence[str], source: str, name: str | None) -> Sheet:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_bytes(sum(member.file_size for member in archive.infolist()), source)
    openpyxl = require("openpyxl", "excel", "Reading xlsx")
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    pages = {page.title: page for page in book.worksheets}
    if name is None:
        visible = [title for title, page in pages.items() if page.sheet_state == "visible"]
        tops = {
            t: list(itertools.islice(_page_rows(pages[t], source), HEADER_SEARCH_ROWS))
            for t in visible
        }
        scores = {t: header_score(top, wanted)[0][0] for t, top in tops.items()}
        best = [title for title in visible if scores[title] == max(scores.values())]
        if len(best) > 1:
            raise InputError(f"{source} has the sheets {show_some(best)}. Choose one with --sheet.")
        name = best[0]
        if len(pages) > 1:
            note(f"{source}: reading the sheet {show(name)}")
    elif name not in pages:
        raise InputError(f"{source} has no sheet {show(name)}. It has {show_some(pages)}.")
    return build_sheet(list(_page_rows(pages[name], source)), wanted, source)


def _page_rows(page: Any, source: str) -> Iterator[Row]:
    # A wrong stated size would cut the table short without a word.
    page.reset_dimensions()
    widest = filled = 0
    for number, values in enumerate(page.iter_rows(values_only=True), start=1):
        if any(cells := [_cell(value) for value in values]):
            while not cells[-1]:
                cells.pop()
            widest, filled = max(widest, len(cells)), filled + 1
            yield number, cells
        check_size(max(widest * filled, number), source)


def _read_parquet(content: bytes, source: str) -> Sheet:
    parquet = require("pyarrow.parquet", "parquet", "Reading Parquet")
    file = parquet.ParquetFile(io.BytesIO(content))
    facts = file.metadata
    check_size(facts.num_rows * facts.num_columns, source)
    groups = map(facts.row_group, range(facts.num_row_groups))
    _check_bytes(sum(group.total_byte_size for group in groups), source)
    table = file.read()
    if table.num_rows == 0:
        raise InputError(f"{source} has no rows.")
    from_pandas = table.schema.pandas_metadata
    columns: dict[str, Sequence[str]] = {}
    categorical = {}
    for field, column in zip(table.schema, table.columns, strict=True):
        name = tidy(field.name)
        if name in columns:
            raise InputError(f"{source} has two columns named {show(name)}.")
        columns[name] = [_cell(value) for value in column.to_pylist()]
        if str(field.type).startswith("dictionary"):
            # Other writers list the levels as they happen to meet them.
            is_ordered = from_pandas or field.type.ordered
            levels = column.combine_chunks().dictionary.to_pylist() if is_ordered else []
            categorical[name] = list(dict.fromkeys(map(_cell, levels)))
    index = [tidy(n) for n in (from_pandas or {}).get("index_columns", ()) if isinstance(n, str)]
    return Sheet(
        source, columns, list(range(1, table.num_rows + 1)), None, categorical, tuple(index)
    )
