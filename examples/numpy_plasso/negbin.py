"""Estimating 1 / theta (full-models.md, "The negative binomial's θ")."""

from dataclasses import replace

import numpy as np
from admission import with_admitted
from case import Case
from families import Family, count_surprise
from full_models import from_prior
from rows import Rows
from scipy import special
from shrinkage import ridges
from solvers import best_overdispersion, glm, least


def by_turns(case: Case, phi: float) -> float | None:
    """Fit the means and theta in turn. None if they do not come to agree."""
    rows = case.train
    for _ in range(100):
        family = replace(case.family, overdispersion=phi)
        if "prior" in case.options:  # plug-in means, even if the case has MCMC
            plug_in = {"prior": case.options["prior"]}
            mu = from_prior(family, plug_in, case.groups, rows, rows, rows).mean
        else:
            mu = family.mean(rows.eta(glm(family, rows)))
        previous, phi = phi, best_overdispersion(rows, mu)
        if abs(phi - previous) < 1e-6 * (phi + 1 / rows.mean(rows.y)):
            return phi
    return None


def by_evidence(family: Family, rows: Rows, null_phi: float) -> float:
    standard = rows.columns(rows.varying()).standardised()

    def loss(phi: float) -> float:
        scores, _ = ridges(replace(family, overdispersion=phi), standard)
        # The scores hold deviances, which leave out a part of the likelihood that theta changes.
        saturated = rows.k @ count_surprise(rows.y, rows.y, phi)
        return saturated - special.logsumexp(-scores / 2)

    low = 0.001 / max(float(rows.mean(rows.y)), 1)
    return least(loss, low, 4 * max(null_phi, 100 * low))


def with_theta(case: Case) -> Family:
    """The case's family, with the theta of its training rows if it has one."""
    family, rows = case.family, case.train
    if family.name != "negbin":
        return family
    if case.references and case.future is None:
        mu = np.array(case.references[0]["mean"])[: len(rows)]
        return replace(family, overdispersion=best_overdispersion(rows, mu))
    prior = case.options.get("prior", {})
    if prior.get("name") == "hierarchical":
        return replace(family, overdispersion=with_admitted(family, rows, prior, case.groups)[1])
    null = rows.columns(np.zeros(rows.x.shape[1], dtype=bool))
    null_phi = best_overdispersion(rows, family.mean(null.eta(glm(family, null))))
    is_shrinkage = prior.get("name") == "shrinkage"
    is_wide = len(rows) <= rows.varying().sum() + 1
    phi = None if is_shrinkage or is_wide else by_turns(case, null_phi)
    if phi is None:
        phi = by_evidence(family, rows, null_phi)
    return replace(family, overdispersion=phi)
