"""Delimited text: from bytes to rows of text."""

import codecs
import contextlib
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from plasso_r._support.errors import InputError, show
from plasso_r.reading.sheet import (
    HEADER_SEARCH_ROWS,
    Row,
    Sheet,
    build_sheet,
    check_size,
    header_score,
    tidy,
)
from plasso_r.reading.source import Source

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19]")
# Text from another code page turns into odd symbols, or runs of accents, when read as cp1252.
_NOT_WESTERN = re.compile(r"[^\x00-\x7fÀ-ÿŒœ\xa0°µ²³€£§±–—‘’“”…«»ºª¿¡©®]|[^\x00-\x7f]{4}")


def read_delimited(content: bytes, wanted: Sequence[str], source: Source) -> Sheet:
    text, delimiter = _decoded(content, source).rstrip("\x1a"), source.options.delimiter
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(
            f"{source} has a NUL character in line {line}, so it is not plain text. If it is "
            f"UTF-16 or UTF-32, give {source.option('encoding')}."
        )
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter or "", delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise InputError(
            f"{source.option('delimiter')} must be one character, tab or space, not "
            f"{show(delimiter)}."
        )
    if hint := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        text, delimiter = text[hint.end() :], delimiter or hint[1]
    delimiter = delimiter or _likely_delimiter(text, wanted, source)
    check_size(text.count(delimiter) + max(text.count("\n"), text.count("\r")), source)
    return build_sheet(list(_rows(text, delimiter, source)), wanted, source, delimiter)


def _decoded(content: bytes, source: Source) -> str:
    encoding, option = source.options.encoding, source.option("encoding")
    chosen = encoding or next((name for m, name in _MARKS.items() if content.startswith(m)), None)
    start = content[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if chosen is None and even + odd > len(start) / 4 and min(even, odd) <= max(even, odd) / 10:
        chosen = "utf-16-le" if odd > even else "utf-16-be"
    if chosen is None and len(_CONTROLS.findall(start)) > 3:
        raise InputError(
            f"{source} is a binary file, of a kind that we do not read. Save it as CSV."
        )
    try:
        return content.decode(chosen or "utf-8").lstrip("\ufeff")
    except UnicodeError as error:
        first = getattr(error, "start", 0)
    line = content.count(b"\n", 0, first) + 1
    western = content.decode("cp1252", errors="replace")
    is_mixed = not content.decode("utf-8", errors="ignore").isascii() and "Ã" in western
    if chosen or is_mixed or _NOT_WESTERN.search(western):
        raise InputError(
            f"{source} is not {chosen or 'UTF-8'} at line {line}. Name its code page with "
            f"{option} (such as cp1250, cp1251, mac-roman or shift-jis), or save it as UTF-8."
        )
    sample = re.search(r"\w*[^\x00-\x7f]\w*", western[max(0, first - 40) :])
    source.note(
        f"{source} is not UTF-8, and is read as Windows-1252: line {line} has "
        f"{show(sample and sample[0])}. If that is wrong, give {option}."
    )
    return western


def _rows(text: str, delimiter: str, source: Source) -> Iterator[Row]:
    if delimiter == " ":
        # Any run of blanks parts two cells, and R's write.table escapes a quote with a backslash.
        text = re.sub(r"[ \t]+(?=[\r\n]|$)", "", text).replace("\t", " ").replace('\\"', '""')
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            # An open quote swallows the rows after it, which must not pass for one long cell.
            if reader.line_num > start and any(
                cell.count(delimiter) > len(cells) - 2 and re.search("[\r\n]", cell)
                for cell in cells
                if delimiter in cell or len(cells) == 1
            ):
                raise csv.Error("a quotation mark is never closed")
            tidied = [tidy(cell) for cell in cells]
            if any(tidied):
                yield start, tidied
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}: row {start} cannot be read: {error}.") from error


def _likely_delimiter(text: str, wanted: Sequence[str], source: Source) -> str:
    """The one that gives the best header. With none, the file has one column."""
    after_quotes = Counter(re.findall(r'^"[^"\n]*"([;\t,|])', text[:100_000], re.MULTILINE))
    if after_quotes.total() >= 2:
        return after_quotes.most_common(1)[0][0]

    def score(delimiter: str) -> tuple[int, ...]:
        rows: list[Row] = []
        with contextlib.suppress(InputError):
            rows.extend(
                itertools.islice(_rows(text[:5_000_000], delimiter, source), HEADER_SEARCH_ROWS)
            )
        if not rows:
            return (-1, 0, 0)
        (quality, width), position = header_score(rows, wanted)
        return quality, width, len(rows[position][1])

    # On a tie the semicolon wins, which leaves a lone column's decimal commas whole.
    best = max(";\t,|", key=score)
    (quality, _, cells), (spaced, _, words) = score(best), score(" ")
    # Titles and labels have spaces too, so spaces must find more of the names, or the only table.
    finds_more = spaced // 2 > quality // 2
    return " " if words > 1 and (finds_more or (cells == 1 and spaced >= quality > 1)) else best
