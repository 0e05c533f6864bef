"""Text that would make a bad set of levels: dates, amounts, IDs, and slips of spelling."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence

from plasso_r._inputs.design import looks_like_identifier
from plasso_r._inputs.levels import BOOLEANS
from plasso_r._support.errors import show
from plasso_r.reading.sheet import folded
from plasso_r.reading.source import Source

MOST_LABELS = 10
"""With more different values than this, what looks like a number very likely is one."""
ERROR_CELL = re.compile(r"#(DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|SPILL!|CALC!)|Err:\d{3}")
LIMIT = re.compile(r"([<>]=?|[≤≥]) ?(-?[\d.,]+(e-?\d+)?|[a-z]{2,4})|b[dq]l|blq|l?lo[dq]", re.I)
"""As a laboratory reports what it could not measure: <0.5, >100, <LOD or BDL."""
_DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{1,4}([ T].*)?|(-?\d+ days?, )?\d+:\d\d(:[\d.]+)?")
_WITH_SYMBOL = re.compile(r"[-+(]?[$€£¥] ?[-+]?[\d., ]+\)?|[-+]?[\d., ]+[%$€£¥]")
_WITH_UNIT = re.compile(r"[-+<>~(']?\s?\d[\d., ]*\D{0,8}")

Doubt = tuple[int, str, bool]
"""A cell's position, or -1 for the whole column; what is wrong; and whether to advise a drop."""


def are_booleans(cells: Sequence[str]) -> bool:
    return all(cell.lower() in BOOLEANS for cell in cells)


def doubts(cells: Sequence[str], source: Source, *, is_time: bool) -> Iterator[Doubt]:
    distinct = set(cells)
    advice = (
        f"Leave it out with {source.option('drop')}, or give {source.option('categorical')} if it "
        "really is labels."
    )

    def mostly(pattern: re.Pattern[str]) -> int | None:
        fitting = {cell for cell in distinct if pattern.fullmatch(cell)}
        is_most = 2 * len(fitting) > len(distinct)
        return next(p for p, cell in enumerate(cells) if cell in fitting) if is_most else None

    first = 0 if is_time else mostly(_DATE)
    if first is not None:
        yield first, f"a date or a time. {advice}", True
    first = mostly(_WITH_SYMBOL)
    # Codes that a file stores as text are digits alone, with no unit.
    if first is None and len(distinct) > MOST_LABELS and not all(map(str.isdigit, distinct)):
        first = mostly(_WITH_UNIT)
    if first is not None:
        plain = "a number with a sign or unit. Save it as a plain number."
        yield first, f"{plain} Otherwise: {advice[0].lower()}{advice[1:]}", True
    if looks_like_identifier(len(distinct), len(cells)):
        count = f"{len(distinct)} different texts in {len(cells)} rows"
        yield -1, f"looks like an ID, with {count}. {advice}", True
    odd = [p for p, cell in enumerate(cells) if cell.lower() not in BOOLEANS]
    if {cell.lower() for cell in distinct} > BOOLEANS.keys() and 2 * len(odd) < len(cells):
        yield odd[0], f"among TRUE and FALSE. {advice}", False
    yield from misspellings(cells, source)


def misspellings(cells: Sequence[str], source: Source) -> Iterator[Doubt]:
    advice = f"Spell them alike, or give {source.option('categorical')} if they really differ."
    for position, usual in near_twins(cells):
        yield position, f"but other rows have {show(usual)}. {advice}", False


def near_twins(cells: Sequence[str]) -> Iterator[tuple[int, str]]:
    """The position of each text that is all but a more usual one, and that one."""
    seen: dict[str, str] = {}
    for label, _ in Counter(cells).most_common():
        essence = folded(unicodedata.normalize("NFKC", label)).rstrip(".")
        usual = seen.setdefault(essence, label)
        if usual != label:
            yield cells.index(label), usual
