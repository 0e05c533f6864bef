"""Users' text on its way out: it stays text in a terminal, in Markdown and in a spreadsheet."""

import csv
import io
import re
import unicodedata
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def printable(text: str) -> str:
    """`text` with its control characters spelled out, so that none can steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(unicodedata.combining(c) > 0 for c in text)


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Aligned columns: the first `left` to the left, and the others to the right."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def padded(position: int, cell: str) -> str:
        gap = " " * (widths[position] - _width(cell))
        return cell + gap if position < left else gap + cell

    return "\n".join("  ".join(map(padded, range(len(row)), row)).rstrip() for row in cells)


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> str:
    def line(cells: Sequence[str]) -> str:
        escaped = (re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", printable(cell)) for cell in cells)
        return "| " + " | ".join(escaped) + " |"

    rule = "|" + "---|" * left + "--:|" * (len(header) - left)
    return "\n".join([line(header), rule, *map(line, rows)])


def csv_text(table: "pd.DataFrame") -> str:
    """CSV with exact doubles. Text that a spreadsheet would run gets a leading apostrophe."""
    import pandas as pd

    def cell(value: object) -> object:
        if isinstance(value, str):
            runs = value.lstrip()[:1] in tuple("=+-@＝＋－＠") or value[:1] in ("\t", "\r", "\n")
            return "'" + value if runs else value
        if pd.isna(value):
            return None
        return value if isinstance(value, int | float) else cell(str(value))

    text = io.StringIO()
    # Text is always quoted: a spreadsheet that splits at semicolons must not find a formula.
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(cell(str(name)) for name in table.columns)
    columns = (table.iloc[:, position].tolist() for position in range(table.shape[1]))
    writer.writerows(map(cell, row) for row in zip(*columns, strict=True))
    return text.getvalue()
