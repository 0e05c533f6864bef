"""Numbers as people write them: with a decimal point or comma, and thousands grouped or not."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from plasso_r.reading.sheet import Typed

_OTHER_MARK = {".": ",", ",": "."}
_EITHER_WAY = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_PLAIN = re.compile(r"[-+0-9.eE\n]*")


def _pattern(mark: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{_OTHER_MARK[mark]}]\d{{3}})+|\d{{1,3}}(?:[ '’]\d{{3}})+)"
    number = rf"(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+−]?\d+)?"
    return re.compile(rf"[-+−]?(?:{number}|[Ii]nf(?:inity)?)", re.ASCII)


_NUMBER = {mark: _pattern(mark) for mark in _OTHER_MARK}


def parse(cell: str, mark: str) -> float | None:
    if isinstance(cell, Typed):
        return float(cell)
    if not _NUMBER[mark].fullmatch(cell):
        return None
    return float(
        re.sub(rf"[{_OTHER_MARK[mark]} '’]", "", cell).replace(mark, ".").replace("−", "-")
    )


def as_code(cell: str, mark: str) -> Any:
    """A postcode's leading zero is part of it, and a long ID would lose its last digits."""
    value = parse(cell, mark)
    if value is None or abs(value) >= 2**53 or re.match(r"0\d", cell):
        return None
    return int(value) if value.is_integer() else value


def is_number(cell: str) -> bool:
    return any(parse(cell, mark) is not None for mark in _OTHER_MARK)


def are_quantities(texts: Collection[str]) -> bool:
    """Most are numbers, and none has the leading zero of a code."""
    is_coded = any(re.match(r"0\d", text) for text in texts)
    return not is_coded and 2 * sum(map(is_number, texts)) > len(texts)


def parse_all(cells: Sequence[str], mark: str) -> list[float | None]:
    if mark == "." and _PLAIN.fullmatch("\n".join(cells)):
        try:
            return list(map(float, cells))
        except ValueError:
            pass
    return [parse(cell, mark) for cell in cells]


def is_ambiguous(cell: str) -> bool:
    """1,234 is a number with either decimal mark, and not the same one."""
    return not isinstance(cell, Typed) and bool(_EITHER_WAY.fullmatch(cell))


def proven_marks(cells: Iterable[str]) -> list[str]:
    """The decimal mark of each cell that is a number with only one of the two."""
    marks = []
    for cell in cells:
        if not isinstance(cell, Typed):
            fitting = [mark for mark, number in _NUMBER.items() if number.fullmatch(cell)]
            if len(fitting) == 1:
                marks.append(fitting[0])
    return marks


def doubtful_grouping(cells: Sequence[str], mark: str, whole_numbers_pass: bool) -> int | None:
    """The position of a cell that would be read as thousands, though no other cell bears that out.

    With `whole_numbers_pass`, only one that stands among decimals is doubtful.
    """
    other = _OTHER_MARK[mark]
    if other not in "".join(cells):
        return None
    grouped = [cell for cell in cells if other in cell and not isinstance(cell, Typed)]
    if whole_numbers_pass and mark not in "".join(cells):
        return None
    return cells.index(grouped[0]) if grouped and all(map(is_ambiguous, grouped)) else None
