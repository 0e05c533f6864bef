"""Columns that R derives from the user's. stage-derived.R learns them, and defines their parts."""

import dataclasses
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from plasso_r import bridge
from plasso_r._inputs.formula import computing


@dataclass(frozen=True)
class Derived:
    """A kind gives its `width`, its columns' `names`, and the `columns` for a source's values."""

    kind: str
    column: int
    """That of its source, from 1."""

    @property
    def source(self) -> int:
        """The position of the column that it is made from."""
        return self.column - 1

    @property
    def width(self) -> int:
        raise NotImplementedError

    def names(self, source: Hashable) -> list[str]:
        raise NotImplementedError

    def columns(self, values: np.ndarray, engine: str) -> np.ndarray:
        raise NotImplementedError

    def for_r(self) -> dict[str, Any]:
        parts = dataclasses.asdict(self).items()
        return {name: np.array(part) if isinstance(part, list) else part for name, part in parts}


@dataclass(frozen=True)
class Gap(Derived):
    """The column that marks where a variable is missing."""

    @property
    def width(self) -> int:
        return 1

    def names(self, source: Hashable) -> list[str]:
        return [f"missing({source})"]

    def columns(self, values: np.ndarray, engine: str) -> np.ndarray:
        return np.isnan(values)[:, np.newaxis]


@dataclass(frozen=True)
class Spline(Derived):
    """The columns that let a variable bend."""

    ends: list[float]
    breaks: list[float]
    taylor: list[float]
    quartiles: list[float]
    effect: list[float]
    end_slopes: list[float] | None = None
    """For each column, at each end. Release 0.4.0 had none: its columns stay as they are there."""
    is_heaped: bool = False

    def __post_init__(self) -> None:
        slopes = self.end_slopes or [0.0, 0.0] * self.width
        parts = self.ends, self.quartiles, self.effect, self.taylor, slopes
        lengths = [2, 2, self.width + 1, 4 * (self.width + 3) * self.width, 2 * self.width]
        is_whole = list(map(len, parts)) == lengths
        if not (is_whole and np.isfinite(np.concatenate([self.breaks, *parts])).all()):
            raise ValueError("one of its curves is unsound")

    @property
    def width(self) -> int:
        return len(self.breaks) - 2

    def names(self, source: Hashable) -> list[str]:
        return [f"curve({source}){k + 1}" for k in range(self.width)]

    def columns(self, values: np.ndarray, engine: str) -> np.ndarray:
        if engine == "r":
            return bridge.call("derived_columns", {"values": values, "term": self.for_r()})
        inside = values.clip(self.ends[0], self.ends[1])
        columns = computing.spline(inside, dataclasses.asdict(self))
        if self.end_slopes is None:
            return columns
        below, above = np.reshape(self.end_slopes, (-1, 2)).T
        beyond = (values - inside)[:, np.newaxis]
        return columns + beyond * np.where(beyond < 0, below, above)


_KINDS: dict[str, type[Derived]] = {"spline": Spline, "gap": Gap}


def derived_term(saved: dict[str, Any]) -> Derived:
    """From R's answer, or from a saved fit. Release 0.4.0 had only splines, and saved no kind."""
    parts = {name: part for name, part in saved.items() if part is not None}
    kind, column = parts.pop("kind", "spline"), int(np.squeeze(parts.pop("column")))
    if column < 1:
        raise ValueError("one of its derived columns has no source")
    for name, part in parts.items():
        parts[name] = bool(part) if name.startswith("is_") else np.asarray(part, float).tolist()
    return _KINDS[kind](kind, column, **parts)
