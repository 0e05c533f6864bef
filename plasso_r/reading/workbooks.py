"""Spreadsheets: choosing the sheet, and its rows as text."""

import functools
import io
import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from plasso_r._support.errors import InputError, show, show_some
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
)
from plasso_r.reading.source import Source

KINDS = ("xlsx", "xls", "xlsb", "ods")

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
        rows, chosen = isolated(_chosen_rows, _other_pages, content, wanted, source)
    if chosen is not None:
        source.note(f"{source}: reading the sheet {show(chosen)}")
    return build_sheet(rows, wanted, source)


def _xlsx_pages(content: bytes, _source: Source) -> tuple[Pages, list[str]]:
    openpyxl = require("openpyxl", "excel", "Reading xlsx")
    pages = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
    for page in pages:
        # A wrong stated size would cut the table short without a word.
        page.reset_dimensions()
    rows: Pages = {p.title: functools.partial(p.iter_rows, values_only=True) for p in pages}
    return rows, [page.title for page in pages if page.sheet_state == "visible"]


def _other_pages(content: bytes, source: Source) -> tuple[Pages, list[str]]:
    import python_calamine as calamine

    book = calamine.load_workbook(io.BytesIO(content))

    def values(title: str) -> list[list[Any]]:
        page = book.get_sheet_by_name(title)
        check_size(page.total_height * page.total_width, source)
        return page.to_python(skip_empty_area=False)

    pages = [one for one in book.sheets_metadata if one.typ == calamine.SheetTypeEnum.WorkSheet]
    rows: Pages = {page.name: functools.partial(values, page.name) for page in pages}
    return rows, [page.name for page in pages if page.visible == calamine.SheetVisibleEnum.Visible]


def _chosen_rows(
    open_pages: Callable[[bytes, Source], tuple[Pages, list[str]]],
    content: bytes,
    wanted: Sequence[str],
    source: Source,
) -> tuple[list[Row], str | None]:
    """The rows, and the sheet's title if we chose it from several."""
    pages, visible = open_pages(content, source)
    if (name := source.options.sheet) is not None:
        if name not in pages:
            raise InputError(f"{source} has no sheet {show(name)}. It has {show_some(pages)}.")
        return list(_rows(pages[name](), source)), None
    tops = {t: itertools.islice(_rows(pages[t](), source), HEADER_SEARCH_ROWS) for t in visible}
    scores = {title: header_score(list(top), wanted)[0][0] for title, top in tops.items()}
    best = [title for title in visible if scores[title] == max(scores.values())]
    if len(best) > 1:
        raise InputError(
            f"{source} has the sheets {show_some(best)}. Choose one with {source.option('sheet')}."
        )
    return list(_rows(pages[best[0]](), source)), best[0] if len(pages) > 1 else None


def _rows(page: Iterable[Sequence[Any]], source: Source) -> Iterator[Row]:
    widest = filled = 0
    for number, values in enumerate(page, start=1):
        if any(cells := [cell_text(value) for value in values]):
            while not cells[-1]:
                cells.pop()
            widest, filled = max(widest, len(cells)), filled + 1
            yield number, cells
        check_size(max(widest * filled, number), source)
