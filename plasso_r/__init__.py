"""The predictive lasso of Tran, Nott and Leng, computed by R's glmnet and arm.

Importing this package starts no R: the first fit does.
"""

from plasso_r import _pickles, conformance, paper
from plasso_r._compare import compare
from plasso_r._fit import fit
from plasso_r._results.fit import Fit, load
from plasso_r._results.full_model import FullModel
from plasso_r._support.errors import (
    ConvergenceError,
    ConvergenceWarning,
    FormatError,
    InputError,
    MissingExtraError,
    PlassoError,
    PlassoWarning,
    REnvironmentError,
    RError,
    RWarning,
)
from plasso_r._support.version import __version__
from plasso_r.conformance import verify, write_case
from plasso_r.priors import MCMC, ChenIbrahim, Conjugate, Flat, Gelman, GPrior, Raftery

_pickles.forward_moved_modules()

__all__ = [
    "MCMC",
    "ChenIbrahim",
    "Conjugate",
    "ConvergenceError",
    "ConvergenceWarning",
    "Fit",
    "Flat",
    "FormatError",
    "FullModel",
    "GPrior",
    "Gelman",
    "InputError",
    "MissingExtraError",
    "PlassoError",
    "PlassoWarning",
    "REnvironmentError",
    "RError",
    "RWarning",
    "Raftery",
    "__version__",
    "compare",
    "conformance",
    "fit",
    "load",
    "paper",
    "verify",
    "write_case",
]
