"""Spreadsheets: choosing the sheet, and its rows as text."""

import functools
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from plasso_r._support.errors import InputError, show, show_list
from plasso_r._support.extras import require
from plasso_r.reading.isolation import isolated
from plasso_r.reading.sheet import (
    HEADER_SEARCH_ROWS,
    Row,
    Sheet,
    build_sheet,
    cell_text,
    check_size,
    header_score,
    spelling,
)
from plasso_r.reading.source import Source

KINDS = ("xlsx", "xls", "xlsb", "ods")
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_ODS_ERROR = re.compile(rb'<table:table-cell [^<>]*calcext:value-type="error"[^<>]*>')

Pages = dict[str, Callable[[], Iterable[Sequence[Any]]]]
"""By title, a function that gives a sheet's rows of values."""


def read_workbook(kind: str, content: bytes, wanted: Sequence[str], source: Source) -> Sheet:
    if kind == "xlsx":
        # openpyxl streams, so the size limit holds before memory is spent.
        with warnings.catch_warnings():
            # It warns of every style and extension that it skips.
            warnings.filterwarnings("ignore", module="openpyxl")
            rows, chosen = _chosen_rows(_xlsx_pages, content, wanted, source)
    else:
        require("python_calamine", "excel", f"Reading {kind}")
        if kind == "xls":
            require("xlrd", "excel", "Reading xls")
        pages = functools.partial(_other_pages, kind)
        rows, chosen = isolated(_chosen_rows, pages, content, wanted, source)
    if chosen is not None:
        source.note(f"{source}: reading the sheet {show(chosen)}")
    return build_sheet(rows, wanted, source)


def _xlsx_pages(content: bytes, _source: Source) -> tuple[Pages, list[str]]:
    openpyxl = require("openpyxl", "excel", "Reading xlsx")
    # Strict xlsx differs in its namespaces, and openpyxl finds no sheets in it.
    content = _rewritten(content, "_rels/.rels", _STRICT, _as_transitional)
    pages = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
    for page in pages:
        # A wrong stated size would cut the table short without a word.
        page.reset_dimensions()
    rows: Pages = {p.title: functools.partial(p.iter_rows, values_only=True) for p in pages}
    return rows, [page.title for page in pages if page.sheet_state == "visible"]


def _other_pages(kind: str, content: bytes, source: Source) -> tuple[Pages, list[str]]:
    """calamine gives an error such as #DIV/0! as an empty cell, so errors need other means."""
    import python_calamine as calamine

    if kind == "ods":
        content = _rewritten(content, "content.xml", _ODS_ERROR, _as_text_cell)
    book = calamine.load_workbook(io.BytesIO(content))

    def values(title: str) -> list[list[Any]]:
        page = book.get_sheet_by_name(title)
        check_size(page.total_height * page.total_width, source)
        rows = page.to_python(skip_empty_area=False)
        if kind == "xls":
            for row, column, error in _xls_errors(content, title):
                rows[row][column] = error
        return rows

    pages = [page for page in book.sheets_metadata if page.typ == calamine.SheetTypeEnum.WorkSheet]
    rows: Pages = {page.name: functools.partial(values, page.name) for page in pages}
    return rows, [page.name for page in pages if page.visible == calamine.SheetVisibleEnum.Visible]


def _xls_errors(content: bytes, title: str) -> Iterator[tuple[int, int, str]]:
    import xlrd

    lenient = {"logfile": io.StringIO(), "ignore_workbook_corruption": True}
    page = xlrd.open_workbook(file_contents=content, on_demand=True, **lenient).sheet_by_name(title)
    for row in range(page.nrows):
        for column, kind in enumerate(page.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                yield row, column, xlrd.error_text_from_code[page.cell_value(row, column)]


def _rewritten(
    content: bytes, telling: str, pattern: re.Pattern[bytes], change: Callable[[Any], bytes]
) -> bytes:
    """The archive with `pattern` changed in every part, if the part named `telling` has it."""
    with zipfile.ZipFile(io.BytesIO(content)) as old:
        if telling not in old.namelist() or not pattern.search(old.read(telling)):
            return content
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as new:
            for name in old.namelist():
                new.writestr(name, pattern.sub(change, old.read(name)))
    return packed.getvalue()


def _as_transitional(namespace: re.Match[bytes]) -> bytes:
    return b"http://schemas.openxmlformats.org/%s/2006/" % namespace[1]


def _as_text_cell(tag: re.Match[bytes]) -> bytes:
    """Without its stated value, which is 0 or empty, a cell has the text that it shows."""
    bare = re.sub(rb' office:(string-)?value(-type)?="[^"]*"', b"", tag[0])
    return bare.replace(b'calcext:value-type="error"', b'office:value-type="string"')


def _chosen_rows(
    open_pages: Callable[[bytes, Source], tuple[Pages, list[str]]],
    content: bytes,
    wanted: Sequence[str],
    source: Source,
) -> tuple[list[Row], str | None]:
    """The rows, and the sheet's title if we chose it from several."""
    pages, visible = open_pages(content, source)
    if source.options.sheet is not None:
        name = spelling(source.options.sheet, pages)
        if name not in pages:
            raise InputError(f"{source} has no sheet {show(name)}. It has {show_list(pages)}.")
        return list(_rows(pages[name](), source)), None
    tops = {t: itertools.islice(_rows(pages[t](), source), HEADER_SEARCH_ROWS) for t in visible}
    scores = {title: header_score(list(top), wanted)[0][0] for title, top in tops.items()}
    best = [title for title in visible if scores[title] == max(scores.values())]
    if len(best) > 1:
        raise InputError(
            f"{source} has the sheets {show_list(best)}. Choose one with {source.option('sheet')}."
        )
    return list(_rows(pages[best[0]](), source)), best[0] if len(pages) > 1 else None


def _rows(page: Iterable[Sequence[Any]], source: Source) -> Iterator[Row]:
    widest = filled = 0
    for number, values in enumerate(page, start=1):
        cells = [cell_text(value) for value in values]
        if any(cells):
            while not cells[-1]:
                cells.pop()
            widest, filled = max(widest, len(cells)), filled + 1
            yield number, cells
        check_size(max(widest * filled, number), source)
