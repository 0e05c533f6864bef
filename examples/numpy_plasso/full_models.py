"""From a prior, or a user's own model, to predictive means and variances (full-models.md)."""

from dataclasses import dataclass, replace

import numpy as np
from admission import with_admitted
from conjugate import Posterior, conjugate, fisher
from families import Family
from gelman import Gelman
from rows import Array, Rows, widen
from scipy import special, stats
from shrinkage import shrinkage
from solvers import glm, is_separated

RAFTERY = {"name": "raftery", "kappa": 2.85, "a": 0.72, "d": 2.58}
GELMAN = {"name": "gelman", "scale": 2.5, "intercept_scale": 10.0, "df": 1.0}
SEED = 1


@dataclass(frozen=True)
class FullModel:
    """The means and w(x) at the design points, and at the rows to be scored."""

    mean: Array
    scored_mean: Array
    coef: Array | None = None
    s2: float | None = None
    w: Array | None = None
    scored_w: Array | None = None
    posterior: Posterior | None = None  # with zeros for the columns that it leaves out


def from_reference(reference: dict, points: Rows) -> FullModel:
    """`reference` covers the design points, and then the rows to be scored."""
    mean, scored_mean = np.split(np.array(reference["mean"]), [len(points)])
    if "variance" not in reference:
        return FullModel(mean, scored_mean)
    variance, scored_variance = np.split(np.array(reference["variance"]), [len(points)])
    s2 = float(points.mean(variance))
    return FullModel(mean, scored_mean, None, s2, variance / s2, scored_variance / s2)


def with_guesses(family: Family, rows: Rows, prior: dict) -> Rows:
    """The rows whose likelihood is the Chen-Ibrahim posterior."""
    gamma = prior.get("gamma0", 1 / rows.k.sum())
    if "alpha0" in prior:
        guesses = np.array(prior["alpha0"])
    elif is_separated(family, rows):
        guesses = family.mean(rows.eta(Gelman(family, rows, GELMAN).fit().coef))
    else:
        guesses = family.mean(rows.eta(glm(family, rows)))
    return replace(rows, y=(rows.y + gamma * guesses) / (1 + gamma), k=(1 + gamma) * rows.k)


def fit_prior(family: Family, rows: Rows, prior: dict, groups: Array) -> Posterior:
    if prior["name"] == "gelman":
        return Gelman(family, rows, prior).fit()
    if prior["name"] == "hierarchical":
        return with_admitted(family, rows, prior, groups)[0]
    if prior["name"] == "shrinkage":
        return shrinkage(family, rows)
    if prior["name"] != "chen_ibrahim":
        return conjugate(rows, prior, groups)
    blended = with_guesses(family, rows, prior)
    coef = glm(family, blended)
    mu = family.mean(rows.eta(coef))
    pearson = rows.k @ ((rows.y - mu) ** 2 / family.variance(mu)[0]) / (rows.k.sum() - len(coef))
    v_hat = np.linalg.inv(fisher(family, blended, coef))
    return Posterior(coef, pearson if family.has_dispersion else 1, v_hat)


def posterior_means(
    family: Family, rows: Rows, prior: dict, centre: Array, parts: list[Rows], draws: int
) -> list[Array]:
    """Average the inverse link by importance sampling, from a t law with heavy tails."""
    if family.has_dispersion:
        raise NotImplementedError("posterior sampling covers binary responses and counts")
    if prior["name"] == "chen_ibrahim":
        rows = with_guesses(family, rows, prior)
    shape, generator = np.linalg.inv(fisher(family, rows, centre)), np.random.default_rng(SEED)
    for size in (draws, 4 * draws):  # the first round only fits the proposal to the posterior
        proposal = stats.multivariate_t(centre, shape, df=4, seed=generator)
        sample = proposal.rvs(size)
        log_density = -family.deviance(rows.y, family.mean(rows.eta(sample))) @ rows.k / 2
        if prior["name"] == "gelman":
            log_density += Gelman(family, rows, prior).log_prior(sample)
        weights = special.softmax(np.nan_to_num(log_density, nan=-np.inf) - proposal.logpdf(sample))
        centre, shape = weights @ sample, np.cov(sample.T, aweights=weights)
    return [weights[weights > 0] @ family.mean(points.eta(sample[weights > 0])) for points in parts]


def from_prior(
    family: Family, options: dict, groups: Array, rows: Rows, points: Rows, scored: Rows
) -> FullModel:
    prior = options["prior"]
    if prior["name"] == "raftery":
        prior = prior | {"as_published": options.get("as_published")}
    needs_full_rank = prior["name"] in ("g", "flat", "chen_ibrahim")
    kept = rows.independent() if needs_full_rank else rows.varying()
    if prior["name"] in ("conjugate", "hierarchical"):  # these keep a constant column
        kept[:] = True
    if prior["name"] == "raftery":
        for group in np.unique(groups):
            dummies = groups == group
            if dummies.sum() > 1:  # they are dependent if no row has the baseline level
                kept[dummies] &= rows.columns(dummies).independent()
    rows, points, scored = (part.columns(kept) for part in (rows, points, scored))
    fit = fit_prior(family, rows, prior, groups[kept])
    if "mcmc" in options:
        draws = options["mcmc"]["draws"]
        mean, scored_mean = posterior_means(family, rows, prior, fit.coef, [points, scored], draws)
    else:
        mean, scored_mean = (family.mean(part.eta(fit.coef)) for part in (points, scored))
    wide = replace(fit, coef=widen(fit.coef, kept), v_hat=widen(widen(fit.v_hat, kept).T, kept))
    if family.name != "gaussian":
        return FullModel(mean, scored_mean, wide.coef, posterior=wide)
    w, scored_w = (1 + np.sum(x @ fit.v_hat * x, axis=1) for x in (points.design, scored.design))
    return FullModel(mean, scored_mean, wide.coef, fit.s2, w, scored_w, wide)
