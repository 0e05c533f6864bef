"""The columns that let a variable bend. R's io-curves.R learns them, and defines their parts."""

import dataclasses
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from plasso_r import bridge
from plasso_r._inputs.formula.computing import spline
from plasso_r._support.errors import show, warn


@dataclass(frozen=True)
class Curve:
    column: int
    """That of its line, from 1."""
    ends: list[float]
    breaks: list[float]
    taylor: list[float]
    quartiles: list[float]
    effect: list[float]

    def __post_init__(self) -> None:
        parts, width = (self.ends, self.quartiles, self.effect, self.taylor), self.width
        is_whole = list(map(len, parts)) == [2, 2, width + 1, 4 * (width + 3) * width]
        numbers = np.concatenate([self.breaks, *parts])
        if not (is_whole and np.isfinite(numbers).all() and self.column > 0):
            raise ValueError("one of its curves is unsound")

    @property
    def line(self) -> int:
        return self.column - 1

    @property
    def width(self) -> int:
        return len(self.breaks) - 2


def learn_curves(arguments: dict[str, Any]) -> tuple[tuple[Curve, ...], dict[str, Any]]:
    """The curves, and what they change of the arguments of a search."""
    names = ("x", "x_future", "groups", "prior", "weights", "normalize_weights")
    given = {name: arguments[name] for name in names if name in arguments}
    found = bridge.call("curved_arguments", given | {"needs": arguments["search"]["needs"]})
    if not found:
        return (), {}
    curves = tuple(
        Curve(int(one.pop("column")[0]), **{name: part.tolist() for name, part in one.items()})
        for one in found["curves"]
    )
    changes = found["arguments"]
    return curves, changes | {"search": arguments["search"] | {"needs": changes["prior"]["needs"]}}


def curve_columns(x: np.ndarray, curve: Curve, engine: str) -> np.ndarray:
    parts = dataclasses.asdict(curve)
    if engine == "numpy":
        return spline(x.clip(curve.ends[0], curve.ends[1]), parts)
    given = {name: np.array(parts[name]) for name in ("ends", "breaks", "taylor")}
    return bridge.call("curve_columns", {"x": x, "curve": given})


def warn_if_far(x: np.ndarray, curve: Curve, name: Hashable, index: pd.Index) -> None:
    """R's `warn_if_far` has the same rule."""
    low, high = curve.ends
    if (is_far := np.abs(x - (low + high) / 2) > 0.75 * (high - low)).any():
        first = int(is_far.argmax())
        warn(
            f"{show(name)} is {x[first]:g} in row {show(index[first])}, far outside the training "
            f"rows' {low:g} to {high:g}. Its curve is unknown there, so the prediction follows its "
            "overall slope."
        )
