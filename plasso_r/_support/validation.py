"""Checks of single options."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from plasso_r._support.errors import NO_SURVIVAL, SURVIVAL_FAMILIES, InputError, show, show_list

LARGEST_SEED = 2**31 - 1


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    if name == "family" and str(value).lower() in SURVIVAL_FAMILIES:
        raise InputError(NO_SURVIVAL)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {show_list(choices)}, not {show(value)}.")
    return value


def check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {show(value)}.")
    return bool(value)


def check_number(
    name: str,
    value: Any,
    *,
    above: float = -math.inf,
    at_least: float = -math.inf,
    below: float = math.inf,
) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and above < float(value) < below and float(value) >= at_least):
        limits = {"above": above, "of at least": at_least, "below": below}
        wanted = " and".join(f" {word} {x:g}" for word, x in limits.items() if math.isfinite(x))
        raise InputError(f"{name} must be a finite number{wanted}, not {show(value)}.")
    return float(value)


def check_integer(name: str, value: Any, least: int, most: int = LARGEST_SEED) -> int:
    is_integer = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (is_integer and least <= int(value) <= most):
        raise InputError(
            f"{name} must be a whole number from {least} to {most}, not {show(value)}."
        )
    return int(value)


def check_seed(seed: Any) -> int:
    return check_integer("seed", seed, -LARGEST_SEED)


def float_array(name: str, values: Any) -> np.ndarray:
    """A copy of `values` as doubles. Text is refused, even where it spells a number."""
    try:
        array = np.asarray(values)
        has_text = array.dtype == object and any(isinstance(item, str) for item in array.flat)
        if array.dtype.kind not in "biufO" or has_text:
            raise TypeError
        return np.array(array, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers only.") from None
