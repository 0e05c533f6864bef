"""The predictive lasso of Tran, Nott and Leng, computed by R's glmnet and arm.

Importing this package starts no R: the first fit does. A name is imported when it is first used,
so that the command line can read its flags before pandas loads.
"""

import importlib
from typing import TYPE_CHECKING, Any

from plasso_r import _pickles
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

if TYPE_CHECKING:
    from plasso_r import conformance, paper
    from plasso_r._compare import compare
    from plasso_r._fit import fit
    from plasso_r._results.comparison import Comparison
    from plasso_r._results.fit import Fit
    from plasso_r._results.full_model import FullModel
    from plasso_r._results.selection import Selection, load
    from plasso_r._select import select
    from plasso_r.conformance import verify, write_case
    from plasso_r.priors import (
        MCMC,
        ChenIbrahim,
        Conjugate,
        Flat,
        Gelman,
        GPrior,
        Hierarchical,
        Raftery,
        Shrinkage,
    )
    from plasso_r.reading.table import read_table

__all__ = [
    "MCMC",
    "ChenIbrahim",
    "Comparison",
    "Conjugate",
    "ConvergenceError",
    "ConvergenceWarning",
    "Fit",
    "Flat",
    "FormatError",
    "FullModel",
    "GPrior",
    "Gelman",
    "Hierarchical",
    "InputError",
    "MissingExtraError",
    "PlassoError",
    "PlassoWarning",
    "REnvironmentError",
    "RError",
    "RWarning",
    "Raftery",
    "Selection",
    "Shrinkage",
    "__version__",
    "compare",
    "conformance",
    "fit",
    "load",
    "paper",
    "read_table",
    "select",
    "verify",
    "write_case",
]

_HOMES = {
    "compare": "_compare",
    "Comparison": "_results.comparison",
    "fit": "_fit",
    "read_table": "reading.table",
    "FullModel": "_results.full_model",
    "select": "_select",
    "Fit": "_results.fit",
    **dict.fromkeys(("Selection", "load"), "_results.selection"),
    **dict.fromkeys(("verify", "write_case"), "conformance"),
}
"""The other names of `__all__` are in `priors`."""
_SUBMODULES = ("bridge", "conformance", "paper", "plots", "priors")


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return importlib.import_module(f"{__name__}.{name}")
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES.get(name, 'priors')}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, *_SUBMODULES})


_pickles.forward_moved_modules()
