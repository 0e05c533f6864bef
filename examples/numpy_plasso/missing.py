"""Filling missing predictors (curves-and-missing.md, "Missing values").

This covers terms that contain no others, and so leaves out products.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from rows import Array, Mask, Rows
from scipy import linalg, stats


def conditional(x: Array, mean: Array, covariance: Array) -> tuple[Array, Array]:
    """The filled rows, and each row's conditional covariance."""
    filled, spreads = x.copy(), np.zeros((len(x), *covariance.shape))
    for row, spread in zip(filled, spreads, strict=True):
        lost = np.isnan(row)
        across = covariance[~lost][:, lost]
        slopes = np.linalg.solve(covariance[~lost][:, ~lost], across)
        row[lost] = mean[lost] + (row - mean)[~lost] @ slopes
        spread[np.ix_(lost, lost)] = covariance[lost][:, lost] - across.T @ slopes
    return filled, spreads


def blocks_of(z: Array, rows: Rows, terms: Array) -> Array:
    """A number for each column, which those of one block share."""
    together = (~np.isnan(z).T * rows.k) @ ~np.isnan(z)
    products = (np.nan_to_num(z).T * rows.k) @ np.nan_to_num(z)
    seen, names, links, blocks = np.diag(together), np.unique(terms), [], terms.copy()
    v = np.diag(products) / seen
    squares = np.nan_to_num(products**2 / together / np.outer(v, v))
    for one, other in combinations(names, 2):
        pairs = squares[terms == one][:, terms == other]
        links.append((stats.chi2.logsf(pairs.sum(), pairs.size), one, other))
    for log_chance, one, other in sorted(links):
        joined = np.isin(blocks, blocks[np.isin(terms, [one, other])])
        if log_chance < np.log(0.1 / len(names)) and joined.sum() <= 3 + seen[joined].min() / 5:
            blocks[joined] = blocks[joined].min()
    return blocks


def by_em(z: Array, rows: Rows) -> tuple[Array, Array]:
    """One block's mean and covariance."""
    lost, total = np.isnan(z), rows.k.sum()
    v = rows.k @ np.nan_to_num(z) ** 2 / (rows.k @ ~lost)
    mean, covariance, before = 0 * v, np.diag(v), v * np.inf
    for _ in range(99):
        filled, spreads = conditional(z, mean, covariance)
        if np.sum(rows.k @ (filled - before) ** 2 / v) <= 1e-5 * np.sum(rows.k @ lost):
            break
        mean, before = rows.mean(filled.T), filled
        s = ((filled - mean).T * rows.k) @ (filled - mean) + spreads.T @ rows.k
        covariance = (s + np.diag(v) / 100) / (total + 1 / 100)
    return mean, covariance


@dataclass(frozen=True)
class Fill:
    """The normal model of the raw columns, and the moments that a small model fills from."""

    mean: Array
    covariance: Array
    own_mean: Array
    own_covariance: Array

    def from_all(self, rows: Rows) -> Rows:
        filled = conditional(rows.x, self.mean, self.covariance)[0]
        return replace(rows, x=filled, blank=np.isnan(rows.x))

    def from_own(self, rows: Rows, columns: Mask) -> tuple[Rows, Array]:
        """The rows with these columns filled from one another, and their covariances."""
        assert rows.blank is not None
        x, own = rows.x.copy(), np.where(rows.blank, np.nan, rows.x)[:, columns]
        moments = self.own_mean[columns], self.own_covariance[columns][:, columns]
        x[:, columns], spreads = conditional(own, *moments)
        return replace(rows, x=x), spreads

    def eta(self, rows: Rows, path: Array) -> Array:
        return np.array([self.from_own(rows, coef[1:] != 0)[0].eta(coef) for coef in path])

    def variances(self, rows: Rows, coef: Array) -> Array:
        """f, for each row."""
        slopes = coef[1:][coef[1:] != 0]
        return self.from_own(rows, coef[1:] != 0)[1] @ slopes @ slopes


def learn_fill(rows: Rows, needs: Array) -> Fill:
    if needs.shape[1] > 1 or needs.max() > 100:
        raise NotImplementedError("missing values with products, or among very many variables")
    terms, lost = needs[:, 0], np.isnan(rows.x)
    centres = rows.k @ np.nan_to_num(rows.x) / (rows.k @ ~lost)
    x = np.nan_to_num(rows.x - centres)
    back = linalg.cholesky((x.T * rows.k) @ x * (terms[:, None] == terms))  # x = z @ back
    z = np.where(lost, np.nan, x @ np.linalg.inv(back))
    mean, covariance, blocks = 0 * centres, 0 * back, blocks_of(z, rows, terms)
    for own in blocks == np.unique(blocks)[:, None]:
        mean[own], covariance[np.ix_(own, own)] = by_em(z[:, own], rows)
    mean, covariance = centres + mean @ back, back.T @ covariance @ back
    filled, spreads = conditional(rows.x, mean, covariance)
    moments = np.cov(filled.T, aweights=rows.k, bias=True) + rows.mean(spreads.T)
    return Fill(mean, covariance, rows.mean(filled.T), moments)
