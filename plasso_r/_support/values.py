"""One option's value, checked against its row of the rules."""

import math
from typing import Any

import numpy as np

from plasso_r._support.errors import InputError
from plasso_r._support.rules import VALUES
from plasso_r._support.validation import (
    check_choice,
    check_flag,
    check_integer,
    check_number,
    float_array,
)


def check_option(name: str, value: Any) -> Any:
    """`name` is R's. Returns the value as R takes it."""
    rule = VALUES[name]
    if rule.kind == "word":
        return check_choice(rule.python, value, rule.words)
    if rule.kind == "flag":
        return check_flag(rule.python, value)
    low, high = map(float, rule.allowed[1:-1].split(","))
    if rule.kind == "whole":
        return check_integer(rule.python, value, int(low), int(high))
    if rule.kind == "number":
        if rule.allowed.endswith("]") and np.isscalar(value) and value == high:
            return high
        if rule.allowed.startswith("["):
            return check_number(rule.python, value, at_least=low, below=high)
        return check_number(rule.python, value, above=low, below=high)
    array = float_array(rule.python, value)
    is_within = np.isfinite(array) & (array >= low) & (array <= high)
    if array.ndim != 1 or array.size == 0 or not is_within.all():
        limits = f"between {low:g} and {high:g}" if math.isfinite(high) else "none of them negative"
        raise InputError(f"{rule.python} must be a list of finite numbers, {limits}.")
    return array
