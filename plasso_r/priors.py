"""Priors for the full model, and the options of MCMC."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from plasso_r._support.errors import InputError
from plasso_r._support.rules import VALUES
from plasso_r._support.validation import float_array
from plasso_r._support.values import check_option

__all__ = [
    "MCMC",
    "ChenIbrahim",
    "Conjugate",
    "Flat",
    "GPrior",
    "Gelman",
    "Hierarchical",
    "Prior",
    "Raftery",
    "Shrinkage",
]


class _Checked:
    def __post_init__(self: Any) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name in VALUES and not (value is None and field.default is None):
                check_option(field.name, value)


@dataclass(frozen=True)
class Raftery(_Checked):
    """The prior of Raftery, Madigan and Hoeting: the default for the Gaussian family.

    V = diag(s_y², κ²/s_1², …, κ²/s_p²) and m = (OLS intercept, 0, …, 0), on the raw columns.
    σ² is inverse gamma with shape d/2 and scale a/2.
    """

    kappa: float = 2.85
    a: float = 0.72
    d: float = 2.58


@dataclass(frozen=True)
class GPrior(_Checked):
    """Zellner's prior: V = c·(X'X)⁻¹, with c = n by default, and m = (intercept_mean, 0, …, 0).

    `intercept_mean` defaults to the mean of y, so that the fit moves with a shift of y.
    """

    c: float | None = None
    a: float = 0.72
    d: float = 2.58
    intercept_mean: float | None = None


@dataclass(frozen=True, eq=False)
class Conjugate(_Checked):
    """β | σ² ~ N(m, σ²V), and σ² inverse gamma with shape d/2 and scale a/2.

    `m` and `V` follow `Fit.coef`, intercept first, or are labelled like it. `V` may be a matrix,
    or its diagonal; a single number for `m` or `V` stands for all its entries.
    """

    m: Any
    V: Any
    a: float
    d: float

    def __post_init__(self) -> None:
        super().__post_init__()
        m, V = float_array("m", self.m), float_array("V", self.V)
        if m.ndim > 1 or not np.isfinite(m).all():
            raise InputError("m must be a vector of finite numbers.")
        if not _is_positive_definite(V):
            raise InputError("V must be a symmetric, positive definite matrix, or its diagonal.")


def _is_positive_definite(V: np.ndarray) -> bool:
    if V.ndim > 2 or not np.isfinite(V).all():
        return False
    if V.ndim < 2:
        return bool((V > 0).all())
    try:
        np.linalg.cholesky(V)
    except np.linalg.LinAlgError:
        return False
    return bool((np.abs(V - V.T) <= 1e-8 * np.sqrt(np.outer(V.diagonal(), V.diagonal()))).all())


@dataclass(frozen=True)
class Flat:
    """p(β, σ²) ∝ 1/σ². At the observed design points, plasso is then the ordinary lasso."""


@dataclass(frozen=True)
class Gelman(_Checked):
    """The t priors of Gelman et al., as `arm::bayesglm` scales them: the default for GLMs.

    With the probit link both scales are multiplied by 1.6, as bayesglm does to its defaults.
    `df=math.inf` gives normal priors. Where there are many more columns than rows, bayesglm's
    iteration runs in a faster form of ours; `always_arm=True` has arm's own code run it.
    """

    scale: float = 2.5
    intercept_scale: float = 10
    df: float = 1
    always_arm: bool = False


@dataclass(frozen=True, eq=False)
class ChenIbrahim(_Checked):
    """The conjugate GLM prior of Chen and Ibrahim.

    `alpha0` is a guess at each row's mean (or one guess for all), and `gamma0` its weight beside
    the data's 1. They default to the MLE's fitted values and 1/n, both found again in each fold.
    """

    gamma0: float | None = None
    alpha0: Any = None


@dataclass(frozen=True)
class Hierarchical:
    """A full model that learns a variance for each term: the default for `select`.

    Units, origins and the names of levels do not move it, and it does not shrink a variable in
    `keep`, or one whose penalty weight is 0. docs/hierarchical.md defines it.
    """


@dataclass(frozen=True)
class Shrinkage:
    """The mean of a ridge and a lasso, which shrinks every standardised column alike.

    So it can lose a product, or a small effect beside a huge one, and it depends on each
    category's baseline. `Hierarchical` has none of these limits. docs/shrinkage.md defines it.
    """


@dataclass(frozen=True)
class MCMC(_Checked):
    """Four chains, which each discard `burnin` steps and together keep `draws`."""

    draws: int = 10_000
    burnin: int = 1_000


Prior = Raftery | GPrior | Conjugate | Flat | Gelman | ChenIbrahim | Hierarchical | Shrinkage
