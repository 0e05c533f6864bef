"""The bounds on a fill (curves-and-missing.md, "Bounds")."""

from dataclasses import dataclass

import numpy as np
from rows import Array, Mask

OPEN = np.array([[-np.inf], [np.inf]])


def held(filled: Array, left: Array, variances: Array | float, ends: Array) -> Array:
    """A value keeps to its ends, unless little of its variance is `left`. A seen one has none."""
    return np.where(left < variances / 10, filled, filled.clip(*ends))


@dataclass(frozen=True)
class Bounds:
    """For z, scaled so that each v is 1."""

    ends: Array  # a row of lower ones, and a row of upper
    mates: Mask  # for a column that is no line, all such columns of its term
    radius: Array  # squared
    is_shifted: Mask

    def applied(self, z: Array, left: Array) -> Array:
        z = held(z, left, 1, self.ends)
        is_unsure = left @ self.mates >= self.mates.sum(axis=0) / 10
        shares = np.fmin(self.radius / (z**2 @ self.mates), 1)
        return z * np.sqrt(np.where(is_unsure, shares, 1))


def reach(fills: Array, k: Array, seen_weight: float) -> Array:
    """How far the fills of one set of columns may go: empty, unless they are shifted."""
    count, width = k.sum(), fills.shape[1]
    if count < 10:
        return np.empty(0)
    mean, lengths = k @ fills / count, np.linalg.norm(fills, axis=1)
    s = np.sqrt(k @ np.sum((fills - mean) ** 2, axis=1) / count)
    margin = 3.3 * np.sqrt(s**2 / count + width / seen_weight)
    centre = mean[0] if width == 1 else np.linalg.norm(mean)
    if k @ lengths / count > np.sqrt(width) + margin:
        return centre + np.r_[-4, 4] * s
    return np.r_[centre + 4 * s * np.sign(centre)] if abs(centre) > margin else np.empty(0)


def learn_bounds(z: Array, filled: Array, k: Array, terms: Array, is_curve: Mask) -> Bounds:
    lost, same_term = np.isnan(z), terms[:, None] == terms
    is_line = ~is_curve & (same_term[~is_curve].sum(axis=0) == 1)
    mates = same_term & np.outer(~is_line, ~is_line)
    ends, radius = np.tile(OPEN, len(terms)), (np.nan_to_num(z) ** 2 @ mates).max(axis=0)
    is_shifted = np.zeros(len(terms), dtype=bool)
    for j, lacks in enumerate(lost.T):
        columns = [j] if is_line[j] else mates[j]
        reached = reach(filled[lacks][:, columns], k[lacks], k[~lacks].sum())
        is_shifted[j] = len(reached) > 0
        if is_line[j]:
            ends[:, j] = np.quantile(np.r_[z[~lacks, j], reached], [0, 1])
        else:
            radius[j] = np.r_[radius[j], reached**2].max()
    return Bounds(ends, mates, radius, is_shifted)
