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


def learn_bounds(z: Array, filled: Array, k: Array, terms: Array, is_curve: Mask) -> Bounds:
    lost, same_term = np.isnan(z), terms[:, None] == terms
    is_line = ~is_curve & (same_term[~is_curve].sum(axis=0) == 1)
    mates = same_term & np.outer(~is_line, ~is_line)
    count = k @ lost
    mean = k @ (filled * lost) / count
    variance = k @ ((filled - mean) ** 2 * lost) / count
    is_far = abs(mean) > 3.3 * np.sqrt(variance / count + 1 / (k @ ~lost))
    is_shifted = is_line & (count >= 10) & is_far
    reached = np.vstack([z, np.where(is_shifted, mean + 4 * np.sign(mean) * variance**0.5, np.nan)])
    ends = np.where(is_line, [np.nanmin(reached, axis=0), np.nanmax(reached, axis=0)], OPEN)
    return Bounds(ends, mates, (np.nan_to_num(z) ** 2 @ mates).max(axis=0), is_shifted)
