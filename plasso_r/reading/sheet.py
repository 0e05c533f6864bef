"""From rows of text to named columns: finding the header, and checking the table's shape."""

import datetime
import decimal
import difflib
import itertools
import math
import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from plasso_r._support.errors import InputError, show, show_list
from plasso_r.reading.source import Source

MOST_CELLS = 30_000_000
MOST_BYTES = 512 * 2**20
"""For a file, and for what it unpacks to."""
HEADER_SEARCH_ROWS = 100

Row = tuple[int, list[str]]
"""A row's number, as an editor or a spreadsheet shows it, and its cells."""

_TOTALS = re.compile(r"(grand |sub)?totals?|sum|summe|gesamt|average|mean", re.IGNORECASE)
_TOO_LARGE = "the reader's limit. Read it with pandas, and pass the DataFrame to plasso_r.fit."
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


class Typed(str):
    """A number that its file stores as a number, so that its decimal mark is beyond doubt."""


def tidy(text: str) -> str:
    """Without stray spaces, and with one spelling for each accented letter."""
    if text.isascii():
        return text.strip()
    return re.sub(
        "[\u00a0\u202f]", " ", unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    ).strip()


def folded(name: str) -> str:
    return " ".join(tidy(name).casefold().split())


def matching(name: str, names: Collection[str]) -> list[str]:
    if exact := [candidate for candidate in (name, tidy(name)) if candidate in names]:
        return exact[:1]
    return [candidate for candidate in names if folded(candidate) == folded(name)]


def spelling(name: str, names: Collection[str]) -> str:
    """The rule for every name: any letter case that leaves no doubt. An unknown one stays."""
    matches = matching(name, names)
    if len(matches) > 1:
        raise InputError(f"{show(name)} could mean any of {show_list(matches)}.")
    return matches[0] if matches else name


def listed(words: Sequence[str], names: Collection[str]) -> list[str]:
    """Each word is a name, or a list of names with commas."""
    parts = []
    for word in words:
        parts += [word] if matching(word, names) else word.split(",")
    return list(dict.fromkeys(spelling(part, names) for part in parts))


def cell_text(value: Any) -> str:
    """A value that its file stores with a type."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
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


def check_bytes(size: int, source: Source) -> None:
    if size > MOST_BYTES:
        raise InputError(f"{source} holds more than {MOST_BYTES // 2**20} MiB, {_TOO_LARGE}")


def check_size(cells: int, source: Source) -> None:
    if cells > MOST_CELLS:
        raise InputError(f"{source} has more than {MOST_CELLS:,} cells, {_TOO_LARGE}")


@dataclass(frozen=True)
class Declared:
    """What a file with types says of a column. Text files and spreadsheets say none of it."""

    is_text: bool = False
    """Its cells are labels, even 007 and NA."""
    is_categorical: bool = False
    is_time: bool = False
    is_numeric: bool = False
    """The user says so, whatever the file says."""
    levels: Sequence[str] = ()
    """In the file's order, if it has one, and with those that no row has."""
    codes: Sequence[str] | None = None
    """The values that are stored, where the cells are their labels."""
    labels: dict[str, str] = field(default_factory=dict)
    """By code."""
    unit: str = ""
    unread: str = ""
    """Why it cannot be used, and how to mend that."""


@dataclass(frozen=True)
class Sheet:
    source: Source
    columns: dict[str, Sequence[str]]
    row_numbers: list[int]
    delimiter: str | None = None
    index: tuple[str, ...] = ()
    """Columns that the file marks as row labels."""
    declared: dict[str, Declared] = field(default_factory=dict)

    def about(self, name: str) -> Declared:
        return self.declared.get(name) or Declared()

    def changed(self, name: str, **facts: Any) -> "Sheet":
        return replace(self, declared=self.declared | {name: replace(self.about(name), **facts)})

    def shown(self, name: str) -> list[str]:
        """A column as plain text: its labels if it is categorical, and else its codes."""
        about = self.about(name)
        if about.codes and not about.is_categorical:
            return list(map(str, about.codes))
        return list(map(str, self.columns[name]))

    def find(self, name: str) -> str:
        spelled = spelling(name, self.columns)
        if spelled not in self.columns:
            near = difflib.get_close_matches(name, list(self.columns), n=1)
            raise InputError(
                f"{self.source} has no column {show(name)}. "
                + (f"Did you mean {show(near[0])}? " if near else "")
                + f"Its columns are {show_list(self.columns, 20)}."
            )
        return spelled

    def find_all(self, words: Sequence[str]) -> list[str]:
        return list(map(self.find, listed(words, self.columns)))


def _filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def header_score(rows: list[Row], wanted: Sequence[str]) -> tuple[tuple[int, int], int]:
    """How well the best candidate serves as a header, and its position.

    A title is narrower than the table below it, and a header has the names that are wanted.
    """
    top, names = rows[:HEADER_SEARCH_ROWS], set(map(folded, wanted))
    widths = [_filled(cells) for _, cells in top]
    best = ((-1, 0), 0)
    for position, (_, cells) in enumerate(top):
        below = sorted(widths[position + 1 :]) or [0]
        # Row names take a column that has no name.
        is_wide = widths[position] >= max(below[len(below) // 2] - 1, min(2, below[-1]))
        wanted_count = len(names & set(map(folded, cells)))
        score = (2 * wanted_count + is_wide, widths[position] if wanted_count else 0)
        if score > best[0]:
            best = (score, position)
    return best


def build_sheet(
    rows: list[Row], wanted: Sequence[str], source: Source, delimiter: str | None = None
) -> Sheet:
    """`rows` has no blank ones. Only a delimited file must have rows of equal length."""
    if not rows:
        raise InputError(f"{source} is empty.")
    position = header_score(rows, wanted)[1]
    (line, header), body = rows[position], rows[position + 1 :]
    if not body:
        raise InputError(f"{source} has a header but no rows.")
    _check_preamble(rows[:position], header, source)
    body = _with_blank_rows(body, _filled(header), source)
    if delimiter:
        header = _fitted_header(header, body, source, delimiter)
    columns: dict[str, Sequence[str]] = {}
    table = itertools.zip_longest(header, *(cells for _, cells in body), fillvalue="")
    used = [(number, cells) for number, cells in enumerate(table, start=1) if any(cells)]
    for number, column in used:
        name, cells = str(column[0]), column[1:]
        is_first = number == used[0][0]
        if is_first and name in ("", "Unnamed: 0") and len(set(cells)) == len(cells) and all(cells):
            source.note(f"{source}: column {number} has no name, and is taken for row names")
        elif not name:
            first_line, first_cells = next(
                row for row, cell in zip(body, cells, strict=True) if cell
            )
            raise InputError(
                f"{source}: column {number} has no name in row {line}, but has "
                f"{show(first_cells[number - 1])} in row {first_line}."
            )
        elif name in columns:
            raise InputError(f"{source} has two columns named {show(name)}, in row {line}.")
        else:
            columns[name] = cells
    _check_no_totals(body, source)
    return Sheet(source, columns, [number for number, _ in body], delimiter)


def _check_preamble(rows: list[Row], header: list[str], source: Source) -> None:
    for number, cells in rows:
        numeric = sum(bool(re.fullmatch(r"[-+]?[\d.,]+", cell)) for cell in cells)
        if numeric >= max(2, _filled(header) / 2) and _filled(cells) >= _filled(header):
            raise InputError(f"{source}: row {number} looks like data, but is above the header.")
    if rows:
        source.note(f"{source}: skipped the text above the header, to row {rows[-1][0]}")


def _has_row_names(header: list[str], body: list[Row], source: Source, delimiter: str) -> bool:
    """R's write.table leaves out the cell above them."""
    if not all(len(cells) == len(header) + 1 and cells[0] for _, cells in body):
        return False
    names = [cells[0] for _, cells in body]
    if not any(cells[-1] for _, cells in body):
        if len(set(names)) == len(names) and not re.fullmatch(r"-?\d*[.,]\d+", names[0]):
            source.note(
                f"{source}: every row has one more cell than the header, and it is taken to be the "
                "empty last one. If the first holds row names instead, give that column a name."
            )
        return False
    if delimiter == "," and all(name.lstrip("-").isdigit() for name in names):
        # They could be the halves of numbers with a decimal comma.
        return names == [str(count) for count in range(1, len(names) + 1)]
    return len(set(names)) == len(names) > 1 or names == ["1"]


def _fitted_header(header: list[str], body: list[Row], source: Source, delimiter: str) -> list[str]:
    if _has_row_names(header, body, source, delimiter):
        return ["", *header]
    least = max(position for position, name in enumerate(header) if name) + 1
    for number, cells in body:
        if len(cells) < least or any(cells[len(header) :]):
            raise InputError(
                f"{source}: row {number} has {len(cells)} cells, but the header has {least}. "
                f"It starts with {show(cells[0])}. Check it for a stray or unquoted delimiter."
            )
    return header


def _check_no_totals(body: list[Row], source: Source) -> None:
    for number, row in body[-5:]:
        for position, cell in enumerate(row):
            if _TOTALS.fullmatch(cell.rstrip(":")) and (
                sum(cells[position : position + 1] == [cell] for _, cells in body) == 1
            ):
                raise InputError(
                    f"{source}: row {number} is labelled {show(cell)}, so it looks like a summary "
                    "and not an observation. Delete it."
                )


def _with_blank_rows(body: list[Row], width: int, source: Source) -> list[Row]:
    """In a single column a blank row is a missing value. In a wider table it is skipped."""
    blanks = [
        number + 1
        for (number, cells), (following, _) in itertools.pairwise(body)
        if following > number + 1 and not any("\n" in cell or "\r" in cell for cell in cells)
    ]
    if width == 1:
        filler = [""] * len(body[0][1])
        return sorted([*body, *((number, filler) for number in blanks)])
    if blanks:
        source.note(f"{source}: skipped blank rows within the table, the first at row {blanks[0]}")
    return body
