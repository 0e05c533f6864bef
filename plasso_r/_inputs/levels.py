"""Which of a fit's levels a new value is. R's `level_codes` has the same rules.

A file's other rows decide whether 2 comes as a number or as text, so its type must not matter.
"""

import functools
import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from plasso_r._support.errors import show, show_list

BOOLEANS = {"true": True, "false": False}
_NUMERAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_PLAIN = re.compile(r"(?i)true|false|-?(0|[1-9]\d*)(\.0|\.\d*[1-9])?(e[-+]\d+)?", re.ASCII)
"""As a program writes a value. 01, 1.10 and 1e3 may be other labels than 1, 1.1 and 1000."""


@functools.lru_cache(maxsize=2**14, typed=True)
def _meaning(value: Any) -> Any:
    """What is left of a value without its type, its spacing and its letter case."""
    if isinstance(value, str):
        value = " ".join(value.casefold().split())
        if not _NUMERAL.fullmatch(value):
            return BOOLEANS.get(value, value)
        value = int(value) if value.isdigit() and len(value) < 100 else float(value)
    if isinstance(value, float | np.floating) and abs(float(value)) < 2**23:
        # In single precision, 0.10000000149 stands for 0.1.
        return float(str(np.float32(value))) if float(np.float32(value)) == value else value
    return value


def _near(value: Any, levels: Sequence[Hashable]) -> list[Hashable]:
    meaning = _meaning(value)
    return [level for level in levels if _meaning(level) == meaning]


def _is_plain(value: Any) -> bool:
    if isinstance(value, str):
        return bool(_PLAIN.fullmatch(value))
    # A longer number may have been rounded from another.
    return not isinstance(value, float) or abs(value) < 2**53


def level_of(value: Any, levels: Sequence[Hashable]) -> Hashable:
    """The one level that `value` is, if there is no doubt. Otherwise `value` itself."""
    if value in levels or not _is_plain(value):
        return value
    near = _near(value, levels)
    if len(near) != 1:
        return value
    # A number cannot keep the zeros of 007.
    is_padded = not isinstance(value, str) and str(near[0]).isdigit()
    return near[0] if is_padded or _is_plain(near[0]) else value


def near_match(value: Any, levels: Sequence[Hashable]) -> str:
    """A sentence for an error, or nothing."""
    near = _near(value, levels)
    if not near:
        return ""
    advice = "spell it so" if isinstance(value, str) else "read the column as text"
    meant = f"one of {show_list(near)}" if len(near) > 1 else show(near[0])
    return f" If it means {meant}, {advice}."
