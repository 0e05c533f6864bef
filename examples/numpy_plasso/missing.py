"""Filling missing predictors (curves-and-missing.md, "Missing values")."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from bounds import OPEN, Bounds, held, learn_bounds
from hierarchical import new_directions
from rows import Array, Mask, Rows, quantiles_of_three
from scipy import stats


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
    seen, names, blocks = np.diag(together), np.unique(terms), terms.copy()
    v = np.diag(products) / seen
    squares = np.nan_to_num(products**2 / together / np.outer(v, v))
    member = 1.0 * (names[:, None] == terms)
    widths = member.sum(axis=1)
    log_p = stats.chi2.logsf(member @ squares @ member.T, np.outer(widths, widths))
    links = [(log_p[i, j], names[i], names[j]) for i, j in combinations(range(len(names)), 2)]
    ranks = dict.fromkeys(names, 0)
    for log_p_value, term, other in sorted(links):
        ranks[term], ranks[other] = ranks[term] + 1, ranks[other] + 1
        is_among_best = min(ranks[term], ranks[other]) <= max(3, 1e4 / len(names))
        is_linked = log_p_value < np.log(0.1 / len(names)) and is_among_best
        # A term is named by the position of its first column.
        joined = (blocks == blocks[term]) | (blocks == blocks[other])
        if is_linked and joined.sum() <= min(100, 3 + seen[joined].min() / 5):
            blocks[joined] = blocks[joined].min()
    return blocks


def by_em(z: Array, rows: Rows, is_current: bool, is_given: Mask) -> tuple[Array, Array]:
    """One block's mean and covariance."""
    lost, total = np.isnan(z), rows.k.sum()
    v = rows.k @ np.nan_to_num(z) ** 2 / (rows.k @ ~lost)
    mean, covariance, before = 0 * v, np.diag(v), v * np.inf
    if is_current and is_given.any() and not is_given.all():
        lines = by_em(z[:, is_given], rows, is_current, is_given[is_given])
        mean[is_given], covariance[np.ix_(is_given, is_given)] = lines
    for _ in range(99):
        filled, spreads = conditional(z, mean, covariance)
        scales = 1 / np.diag(np.linalg.inv(covariance)) if is_current else v
        if np.sum(rows.k @ (filled - before) ** 2 / scales) <= 1e-5 * np.sum(rows.k @ lost):
            break
        mean, before = rows.mean(filled.T), filled
        s = ((filled - mean).T * rows.k) @ (filled - mean) + spreads.T @ rows.k
        covariance = (s + np.diag(v) / 100) / (total + 1 / 100)
    return mean, covariance


@dataclass(frozen=True)
class Normal:
    """The normal model of the raw columns."""

    mean: Array
    covariance: Array
    centres: Array
    whitening: Array  # from about the centres to z, scaled so that each v is 1
    bounds: Bounds | None

    def filled(self, x: Array) -> tuple[Array, Array]:
        filled, spreads = conditional(x, self.mean, self.covariance)
        if self.bounds is None:
            return filled, spreads
        z = (filled - self.centres) @ self.whitening
        left = np.diagonal(self.whitening.T @ spreads @ self.whitening, axis1=1, axis2=2)
        bounded = self.bounds.applied(z, left)
        return filled + (bounded - z) @ np.linalg.inv(self.whitening), spreads


@dataclass(frozen=True)
class Fill:
    """The full model's fill, and the moments that a small model fills from."""

    modelled: Mask  # all but the columns for gaps. The other parts cover only these
    normal: Normal
    bounds: Array  # a row of lower bounds, and one of upper
    needs: Mask  # a row of variables for each column
    is_curve: Mask
    shifted: list[set]  # the variables of each column whose fills are unlike its values
    filled_mean: Array
    filled_covariance: Array

    def from_all(self, rows: Rows) -> Rows:
        x = rows.x.copy()
        x[:, self.modelled] = self.normal.filled(x[:, self.modelled])[0]
        return replace(rows, x=x, blank=np.isnan(rows.x))

    def from_selected(
        self, rows: Rows, columns: Mask, is_bounded: bool = True
    ) -> tuple[Rows, Array]:
        """The rows with these columns filled from one another, and their covariances."""
        assert rows.blank is not None
        columns, places = columns & self.modelled, columns[self.modelled]
        x, seen = rows.x.copy(), np.where(rows.blank, np.nan, rows.x)[:, columns]
        moments = self.filled_mean[places], self.filled_covariance[places][:, places]
        filled, spreads = conditional(seen, *moments)
        if is_bounded:
            is_free = self.needs @ (self.needs[places & ~self.is_curve].sum(axis=0) > 1)
            ends = np.where(is_free | self.is_curve, OPEN, self.bounds)[:, places]
            filled = held(filled, np.diagonal(spreads, axis1=1, axis2=2), np.diag(moments[1]), ends)
        x[:, columns] = filled
        return replace(rows, x=x), spreads

    def eta(self, rows: Rows, path: Array) -> Array:
        return np.array([self.from_selected(rows, coef[1:] != 0)[0].eta(coef) for coef in path])

    def variances(self, rows: Rows, coef: Array) -> Array:
        """f, for each row."""
        slopes = coef[1:][(coef[1:] != 0) & self.modelled]
        return self.from_selected(rows, coef[1:] != 0)[1] @ slopes @ slopes


def first_fill(rows: Rows, contains: Mask) -> Array:
    """Each column by its least-squares fit on the terms that it contains, the lowest first."""
    x = rows.x.copy()
    for j in np.argsort(contains.sum(axis=1)):
        design, lost = np.c_[np.ones(len(x)), x[:, contains[j]]], np.isnan(x[:, j])
        root = np.sqrt(rows.k[~lost])
        coef = np.linalg.lstsq(design[~lost] * root[:, None], x[~lost, j] * root)[0]
        x[lost, j] = design[lost] @ coef
    return x


def learn_fill(rows: Rows, search: dict, is_curve: Mask, is_gap: Mask) -> Fill:
    rows, is_curve = rows.columns(~is_gap), is_curve[~is_gap]
    needs = [set(row) - {0} for row in np.array(search["needs"])[~is_gap]]
    if max(map(needs.count, needs)) > 100:
        raise NotImplementedError("missing values beside a category of over 100 columns")
    terms, lost = np.array([needs.index(variables) for variables in needs]), np.isnan(rows.x)
    contains = np.array([[lower < variables for lower in needs] for variables in needs])
    first = replace(rows, x=first_fill(rows, contains))
    centres = first.centres()
    x, whitening = first.x - centres, np.zeros(contains.shape)
    for term in np.unique(terms):
        used = np.r_[np.flatnonzero(contains[term]), np.flatnonzero(terms == term)]
        recipes = new_directions(x[:, used] * np.sqrt(rows.k)[:, None], contains[term].sum())
        whitening[np.ix_(used, terms == term)] = recipes
    inverse_whitening = np.linalg.inv(whitening)
    z = np.where(lost, np.nan, x @ whitening)
    mean, covariance, blocks = 0 * centres, 0 * inverse_whitening, blocks_of(z, rows, terms)
    for block in np.unique(blocks):
        columns = blocks == block
        mean[columns], covariance[np.ix_(columns, columns)] = by_em(
            z[:, columns], rows, "rules" in search, ~is_curve[columns]
        )
    mean = centres + mean @ inverse_whitening
    covariance = inverse_whitening.T @ covariance @ inverse_whitening
    scales = np.sqrt(rows.k @ ~lost)
    normal = Normal(mean, covariance, centres, whitening * scales, None)
    shifted = []
    if "rules" in search:  # there were no bounds before version 5
        unbounded = (normal.filled(rows.x)[0] - centres) @ normal.whitening
        z_bounds = learn_bounds(z * scales, unbounded, rows.k, terms, is_curve)
        normal = replace(normal, bounds=z_bounds)
        shifted = [needs[j] for j in np.flatnonzero(z_bounds.is_shifted)]
    filled, spreads = normal.filled(rows.x)
    counted = np.where([variables in shifted for variables in needs], filled, rows.x)
    bounds = np.transpose([quantiles_of_three(column, rows.k, np.r_[0, 1]) for column in counted.T])
    if normal.bounds is None:
        bounds += OPEN
    moments = np.cov(filled.T, aweights=rows.k, bias=True) + rows.mean(spreads.T)
    marks = np.array([[v in variables for v in set().union(*needs)] for variables in needs])
    return Fill(~is_gap, normal, bounds, marks, is_curve, shifted, rows.mean(filled.T), moments)
