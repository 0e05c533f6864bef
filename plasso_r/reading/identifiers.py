"""Numbers that may be names: IDs, postal codes, and labels such as 1.10."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from plasso_r._support.errors import show
from plasso_r.reading.source import Source

_SHAPES = (re.compile(r"-?\d+([eE]\d+)?"), re.compile(r"[1-9]\d*[.,][1-9]\d*"))
"""A measurement with decimals has a value such as 2, 2.0 or 2.05, so it fits neither throughout."""
_ID = re.compile(r"(?i)(.*[_. ])?id")
_CODE = re.compile(r"(?i:zip\d?|postal|plz|fips|code|number|(\b|_)(pid|parcel|no|nr))\.?$|I[dD]$")


def have_shape(texts: Collection[str]) -> bool:
    """Whether they are written as identifiers are, in which each character counts."""
    is_padded = any(re.match(r"0\d", text) for text in texts)
    return is_padded or any(all(map(shape.fullmatch, texts)) for shape in _SHAPES)


def merged(cells: Sequence[str], values: Sequence[object]) -> str:
    """Two texts that have one value, in words; or nothing."""
    if len(set(cells)) > len(set(values)):
        seen: dict[object, str] = {}
        for cell, value in zip(cells, values, strict=True):
            first = seen.setdefault(value, cell)
            if value is not None and first.lstrip("+-−") != cell.lstrip("+-−"):
                return f"{show(str(first))} and {show(str(cell))}"
    return ""


def are_ids(name: str, cells: Sequence[str]) -> bool:
    return bool(_ID.fullmatch(name)) or have_shape(set(cells))


def caution(name: str, column: pd.Series, cells: Sequence[str], pair: str, source: Source) -> str:
    """What to say of a predictor that may be no amount. `pair` is what `merged` found in it."""
    if column.dtype != float:
        if not pair:
            return ""
        doubt = f"taken for labels, since {pair} would be the same number"
    elif len(column) >= 20 and (np.diff(column) == 1).all():
        return f"counts the rows. If it is an ID, give {source.option('drop')}."
    elif pair:
        doubt = f"used as a number, so {pair} are the same"
    elif _ID.fullmatch(name) or _are_codes(name, column.to_numpy(), cells):
        doubt = "used as a number, but looks like a code"
    else:
        return ""
    return (
        f"is {doubt}. Give {source.option('categorical', [name])} if it holds labels, "
        f"{source.option('drop', [name])} if it is an ID, or "
        f"{source.option('numeric', [name])} if it is an amount."
    )


def _are_codes(name: str, values: np.ndarray, cells: Sequence[str]) -> bool:
    if not ((values >= 0) & (values == values.round())).all():
        return False
    texts = set(cells)
    if any(re.match(r"0\d\d", text) for text in texts):
        return True
    if _CODE.search(name) and np.median(values) >= 1000:
        return True
    # Amounts differ in length, or are rounded. Postal codes repeat, and serial numbers are long.
    width, *others = {len(text) for text in texts}
    is_round = 2 * sum(text.endswith("0") for text in texts) > len(texts)
    if others or is_round or len(texts) < 3 or not all(map(str.isdigit, texts)):
        return False
    return width >= 8 or (width == 5 and len(texts) <= min(0.8 * len(values), 500))
