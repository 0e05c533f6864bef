"""Rows of data, and the weighted summaries that every stage needs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Rows:
    """Predictors, response, sample weights k, offsets and any clusters."""

    x: Array
    y: Array
    k: Array
    offset: Array
    clusters: Array | None = None
    blank: Mask | None = None  # where x was filled

    @classmethod
    def read(cls, data: dict) -> Rows:
        n = len(data["x"])
        # Future design points have no response.
        y = data.get("y", np.full(n, np.nan))
        parts = data["x"], y, data.get("weights", np.ones(n)), data.get("offset", np.zeros(n))
        x, y, k, offset = (np.array(part, dtype=float) for part in parts)
        return cls(x, y, k, offset, np.array(data["clusters"]) if "clusters" in data else None)

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, chosen: Mask) -> Rows:
        clusters = None if self.clusters is None else self.clusters[chosen]
        return Rows(self.x[chosen], self.y[chosen], self.k[chosen], self.offset[chosen], clusters)

    @property
    def design(self) -> Array:
        return np.column_stack([np.ones(len(self)), self.x])

    def eta(self, coef: Array) -> Array:
        """The linear predictor; one row of it for each row of `coef`, if that is a path."""
        return coef @ self.design.T + self.offset

    def mean(self, values: Array) -> Array:
        """The weighted mean over the last axis."""
        return values @ self.k / self.k.sum()

    def membership(self) -> Mask:
        """A column for each cluster, in order of appearance. With none, each row is one."""
        labels = np.arange(len(self)) if self.clusters is None else self.clusters
        return labels[:, None] == np.array(list(dict.fromkeys(labels)))

    def standard_error(self, values: Array) -> Array:
        """That of `mean(values)`."""
        centred = values - self.mean(values)[..., None]
        if self.clusters is None:
            return np.sqrt(self.mean(centred**2) / (len(self) - 1))
        sums = (self.k * centred) @ self.membership()
        return np.sqrt(sums.shape[-1] * sums.var(axis=-1, ddof=1)) / self.k.sum()

    def centres(self) -> Array:
        return self.mean(self.x.T)

    def sds(self) -> Array:
        return np.sqrt(self.mean((self.x - self.centres()).T ** 2))

    def varying(self) -> Mask:
        is_single = (self.x == self.x.astype(np.float32)).all(axis=0) & (self.x % 1).any(axis=0)
        rounding = np.where(is_single, 2.0**-19, 2.0**-46)
        return np.ptp(self.x, axis=0) > rounding * np.abs(self.x).max(axis=0)

    def standardised(self) -> Rows:
        return replace(self, x=(self.x - self.centres()) / self.sds())

    def unstandardise(self, coef: Array) -> Array:
        """Carry coefficients of `standardised()` back to the raw columns."""
        slopes = coef[..., 1:] / self.sds()
        return np.concatenate([(coef[..., 0] - slopes @ self.centres())[..., None], slopes], -1)

    def columns(self, kept: Mask) -> Rows:
        return replace(self, x=self.x[:, kept])

    def independent(self) -> Mask:
        """The columns that the intercept and earlier columns do not determine, as in R's lm."""
        basis = np.full((len(self), 1), len(self) ** -0.5)
        kept = np.zeros(self.x.shape[1], dtype=bool)
        for j, column in enumerate(self.x.T):
            rest = column - basis @ (basis.T @ column)
            if np.linalg.norm(rest) > 1e-7 * np.linalg.norm(column):
                kept[j] = True
                basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
        return kept


def quantiles_of_three(values: Array, k: Array, shares: Array) -> Array:
    """Each is the mean of three units of weight (curves-and-missing.md, "Curves")."""
    order = np.argsort(values)[: np.sum(~np.isnan(values))]
    edges = np.r_[0, np.cumsum(k[order])]
    width = min(3, edges[-1] / 2)
    starts = np.clip(shares * edges[-1] - width / 2, 0, edges[-1] - width)[:, None]
    return np.diff(edges.clip(starts, starts + width)) @ values[order] / width


def widen(coef: Array, kept: Mask) -> Array:
    """Give a slope of 0 to each column that was left out."""
    wide = np.zeros((*coef.shape[:-1], len(kept) + 1))
    wide[..., np.r_[True, kept]] = coef
    return wide
