"""The Hierarchical prior: a variance is learnt for each term (hierarchical.md)."""

from dataclasses import dataclass, replace

import numpy as np
from conjugate import Posterior
from derived import derived_kinds
from families import Family
from rows import Array, Rows
from scipy import linalg, stats
from solvers import best_overdispersion, glm, is_separated

NU = 2


def new_directions(columns: Array, earlier: int) -> Array:
    """Gram-Schmidt: the recipes of unit columns, for what those after the `earlier` ones add."""
    recipes = np.zeros((columns.shape[1], 0))
    for recipe in np.eye(columns.shape[1]):
        length = np.linalg.norm(columns @ recipe)
        for _ in range(2):  # once more, for the digits that a power far from 0 loses
            recipe = recipe - recipes @ ((columns @ recipes).T @ (columns @ recipe))
        new = np.linalg.norm(columns @ recipe)
        recipes = np.column_stack([recipes, recipe / new if new > 1e-7 * length else 0 * recipe])
    return recipes[:, earlier:][:, recipes[:, earlier:].any(axis=0)]


def basis(rows: Rows, prior: dict, groups: Array) -> tuple[Array, Array, Array]:
    """T, for which [1 Z] = [1 X] T; which of Z's columns each term has; and the kept terms."""
    p = len(groups)
    terms, degrees = np.array(prior.get("terms", groups)), np.array(prior.get("degrees", [1] * p))
    needs = [set(row) - {0} for row in prior.get("needs", terms[:, None])]
    x = (rows.x - rows.centres()) * rows.varying() * np.sqrt(rows.k / rows.k.sum())[:, None]
    blocks, kept, in_table = [], [], np.flatnonzero(~np.logical_or(*derived_kinds(prior, p)))
    for term in np.unique(terms):
        columns = np.flatnonzero(terms == term)
        first, m = columns[0], len(columns)
        if m > 1 and np.all(groups[columns] == groups[first]):
            block = np.eye(p)[:, columns] @ np.linalg.cholesky(np.eye(m) + 1)
        else:
            lower = [
                j for j in in_table if degrees[j] < degrees[first] and needs[j] <= needs[first]
            ]
            with_lower = [*lower, *columns]
            block = np.eye(p)[:, with_lower] @ new_directions(x[:, with_lower], len(lower))
        if size := np.linalg.norm(x @ block):
            blocks.append(block / size)
            kept.append(np.array(prior["kept"])[columns].any())
    slopes = np.hstack(blocks)
    member = linalg.block_diag(*(np.ones(block.shape[1]) for block in blocks))
    first_column = np.eye(p + 1)[:, :1]
    return (
        np.c_[first_column, np.vstack([-rows.centres() @ slopes, slopes])],
        member,
        np.array(kept),
    )


def leaps(family: Family, b: Array, d: Array, v: Array, widths: Array, may: Array, g: int) -> Array:
    a = d / widths
    significance = (4 if family.name == "binomial" else 0.2) / max(g, 400)
    chi_squared = b / (v * a * (1 - a))
    excess = np.where(may & (a < 0.5), chi_squared - stats.chi2.isf(significance, widths), 0)
    return (excess > 0) & (excess >= excess.max() * (1 - 1e-6))


@dataclass(frozen=True)
class Stop:
    """Where the steps end, in the coordinates Z. The family has the last theta."""

    family: Family
    coef: Array
    v_hat: Array
    weights: Array
    d: Array
    phi: float
    r: float
    history: Array  # a row for each step: every d, phi, t, and every v


def steps(
    family: Family, z: Rows, member: Array, kept: Array, widths: Array, least_v: Array | float
) -> Stop:
    """From the start, where no variance is below `least_v`."""
    total = z.k.sum()
    family, coef = replace(family, overdispersion=0), np.zeros(z.x.shape[1] + 1)
    null = z.columns(np.zeros(len(coef) - 1, dtype=bool))
    if family.name == "negbin":
        means = family.mean(null.eta(glm(family, null)))
        family = replace(family, overdispersion=best_overdispersion(z, means))
    coef[:1] = glm(family, null)
    information = z.mean(family.information(z.eta(coef)))
    learned, may_leap, count = ~kept, ~kept, max(int(np.sum(~kept)), 1)
    phi, t, kappa, f, used = 1.0, 1.0, 1.0, np.inf, np.zeros(len(z))
    s = t / (count * information)
    v = np.where(kept, np.inf, np.maximum(s, least_v))

    def objective(b: Array) -> float:
        return z.k @ family.deviance(z.y, family.mean(z.eta(b))) + member @ b[1:] ** 2 @ (1 / v)

    history, null_deviance = [], objective(coef)
    for number in range(1, 201):
        slope, w = z.k * np.array(family.derivatives(z.y, z.eta(coef)))
        used = w if np.any(np.abs(w - used) > 0.02 * used) else used
        precision = np.r_[0, 1 / np.minimum(v, 1e10 / (total * information)) @ member]
        v_hat = np.linalg.inv((z.design.T * used) @ z.design + np.diag(precision))
        step = -v_hat @ (z.design.T @ slope + np.r_[0, 1 / v @ member] * coef)
        moved, before = w @ (z.design @ step) ** 2, objective(coef)
        q = objective(coef + step)
        while not q <= before:
            step /= 2
            q = objective(coef + step)
        coef = coef + step

        d, old_phi, old_t = member @ (1 - np.diag(v_hat) * precision)[1:], phi, t
        r = total - 1 - d[kept].sum()
        phi = q / r if family.has_dispersion else 1
        b = member @ coef[1:] ** 2 / phi
        is_settled = number > 1 and moved < 0.001 * phi * (1 + d.sum())
        if number <= 50:
            u = learned * NU / (NU + b / s)
            old_f, f = f, np.log((u @ b / s + 1 / (1 + t)) / (u @ d + 2 * t / (1 + t)))
            kappa = max(1, kappa / max(1 - f / old_f, 0.5))
            t = min(t * np.clip(np.exp(kappa * f), 0.1, 10), 1e10)
            s = t / (count * information)
            leapt = leaps(family, b, d, v, widths, may_leap, count)
            v = np.where(kept, np.inf, (b + NU * s) / (d + NU))
            v = np.where(leapt, np.maximum(v, widths * b / d**2), v)
            may_leap = may_leap & ~leapt
            if family.name == "negbin":
                best = best_overdispersion(z, family.mean(z.eta(coef)), (1 + d.sum()) / total)
                family = replace(family, overdispersion=best)
            is_settled &= abs(np.log(phi / old_phi)) < 0.01 and abs(np.log(t / old_t)) < 0.1
            is_settled &= not leapt.any()
        history.append(np.r_[d, phi, t, v])
        if is_settled:
            break
    if not (is_settled or moved < 1e-8 * null_deviance):
        raise ArithmeticError("the variances did not settle")
    return Stop(family, coef, v_hat, used, d, phi, r, np.array(history))


def missed_variances(z: Rows, first: Stop, member: Array, p: int) -> Array:
    """The variance that each missed term starts again with, and 0 for the others."""
    w = first.weights
    if z.k.sum() < p + 20 or p > len(z):
        return np.zeros(len(member))
    centred = z.x - w @ z.x / w.sum()
    inverse = np.linalg.inv((centred.T * w) @ centred + 1e-10 * w.sum() * np.eye(len(centred.T)))
    step = inverse @ centred.T @ (-z.k * first.family.derivatives(z.y, z.eta(first.coef))[0])
    is_missed = stats.chi2.sf(step**2 / (first.phi * np.diag(inverse)), 1) < 0.01 / p
    variances = member @ (is_missed * (first.coef[1:] + step) ** 2) / first.phi
    return np.where(member.sum(axis=1) == 1, variances, 0)


def is_better(z: Rows, first: Stop, second: Stop) -> bool:
    family = first.family
    before, after = (
        z.k @ family.deviance(z.y, family.mean(z.eta(s.coef))) for s in (first, second)
    )
    return before - after > second.phi * stats.chi2.ppf(0.999, max(1, np.sum(second.d - first.d)))


def with_finite_fit(family: Family, z: Rows, member: Array, kept: Array) -> Array:
    """The terms that stay kept."""

    def has_fit(terms: Array) -> bool:
        rows = z.columns(terms @ member > 0)
        rank = rows.independent().sum()
        return rank < min(z.k.sum() - 3, len(z) - 1) and not is_separated(family, rows)

    if not kept.any() or has_fit(kept):
        return kept
    kept = kept & [has_fit(alone) for alone in np.eye(len(kept))]
    return kept & has_fit(kept)


def hierarchical(
    family: Family, rows: Rows, prior: dict, groups: Array
) -> tuple[Posterior, float, Array]:
    """The posterior, 1 / theta, and the last W. The family's own theta is not used."""
    carry, member, kept = basis(rows, prior, groups)
    z = replace(rows, x=rows.design @ carry[:, 1:])
    widths = np.array([np.linalg.matrix_rank(z.x[:, in_term > 0], 1e-9) for in_term in member])
    kept = with_finite_fit(family, z, member, kept)
    stop = first = steps(family, z, member, kept, widths, 0)
    if (variances := missed_variances(z, stop, member, len(groups))).any():
        second = steps(family, z, member, kept, widths, variances)
        stop = second if is_better(z, stop, second) else stop
    fit, d, r = Posterior(carry @ stop.coef, 1, carry @ stop.v_hat @ carry.T), stop.d, stop.r
    fit = replace(fit, steps=first.history)
    if family.has_dispersion:
        s2 = stop.phi * r / (r - 2) / (1 - min(0.9, d @ (1 - d / widths) / r))
        fit = replace(fit, s2=s2, df=r)
    return fit, stop.family.overdispersion, stop.weights
