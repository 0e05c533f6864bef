"""Columns that R derives from the user's. method-derived.R learns them, and defines their parts."""

import dataclasses
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from plasso_r import bridge
from plasso_r._inputs.formula import computing
from plasso_r._support.errors import show, warn


@dataclass(frozen=True)
class Spline:
    """The columns that let a variable bend."""

    column: int
    """That of its source, from 1."""
    ends: list[float]
    breaks: list[float]
    taylor: list[float]
    quartiles: list[float]
    effect: list[float]

    def __post_init__(self) -> None:
        parts = self.ends, self.quartiles, self.effect, self.taylor
        lengths = [2, 2, self.width + 1, 4 * (self.width + 3) * self.width]
        is_whole = list(map(len, parts)) == lengths and self.column > 0
        if not (is_whole and np.isfinite(np.concatenate([self.breaks, *parts])).all()):
            raise ValueError("one of its curves is unsound")

    @property
    def source(self) -> int:
        """The position of the column that it is made from."""
        return self.column - 1

    @property
    def width(self) -> int:
        return len(self.breaks) - 2

    def names(self, source: Hashable) -> list[str]:
        return [f"curve({source}){k + 1}" for k in range(self.width)]

    def columns(self, values: np.ndarray, engine: str) -> np.ndarray:
        parts = dataclasses.asdict(self)
        if engine == "numpy":
            return computing.spline(values.clip(self.ends[0], self.ends[1]), parts)
        term = {name: np.array(parts[name]) for name in ("ends", "breaks", "taylor")}
        return bridge.call("derived_columns", {"values": values, "term": term})


def derived_term(parts: dict[str, Any]) -> Spline:
    """From R's answer, or from a saved fit."""
    numbers = {name: np.asarray(part, dtype=float).tolist() for name, part in parts.items()}
    return Spline(int(np.squeeze(numbers.pop("column"))), **numbers)


def warn_if_far(x: np.ndarray, spline: Spline, name: Hashable, index: pd.Index) -> None:
    """R's `warn_if_far` has the same rule."""
    low, high = spline.ends
    is_far = np.abs(x - (low + high) / 2) > 0.75 * (high - low)
    if is_far.any():
        first = int(is_far.argmax())
        warn(
            f"{show(name)} is {x[first]:g} in row {show(index[first])}, far outside the training "
            f"rows' {low:g} to {high:g}. Its curve is unknown there, so the prediction follows its "
            "overall slope."
        )
