"""The standard suite of cases."""

import fnmatch
import shutil
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from plasso_r._support.errors import ConvergenceWarning, InputError, PlassoWarning, show
from plasso_r._support.files import PathLike
from plasso_r._support.progress import progress_bar
from plasso_r.conformance.case import SCHEMA
from plasso_r.conformance.writing import write_case
from plasso_r.priors import MCMC, ChenIbrahim, Conjugate, Flat, Gelman, GPrior

_TEST_ROWS = 10


def write_vectors(folder: PathLike, *, only: str = "*") -> list[Path]:
    """Write the cases whose names match `only`, and the JSON Schema, into `folder`."""
    chosen = {name: case for name, case in _cases() if fnmatch.fnmatch(name, only)}
    if not chosen:
        raise InputError(f"No standard case has a name like {show(only)}.")
    written = []
    with progress_bar("Writing cases", len(chosen)) as tick, warnings.catch_warnings():
        # The edge cases warn by design, but every case must converge.
        warnings.simplefilter("ignore", PlassoWarning)
        warnings.simplefilter("always", ConvergenceWarning)
        for name, case in chosen.items():
            written.append(write_case(Path(folder) / name, progress=False, **case))
            if tick:
                tick()
    shutil.copyfile(SCHEMA, Path(folder) / SCHEMA.name)
    return written


def _data(family: str, n: int = 60, p: int = 6, edge: str | None = None) -> dict[str, Any]:
    """Correlated columns with unlike means and scales, so that no slip in scaling is hidden."""
    # numpy promises that RandomState's streams will never change.
    random = np.random.RandomState(n + p)
    rows = n + _TEST_ROWS
    z = random.standard_normal((rows, p)) + 0.6 * random.standard_normal((rows, 1))
    signal = z[:, :4] @ np.array([1.0, -0.7, 0.0, 0.4])[:p]
    columns = np.round(z * np.resize([1, 5, 0.4, 12, 2], p) + np.resize([0, 10, -1, 50], p), 3)
    X = pd.DataFrame(columns).add_prefix("x")
    y = {
        "gaussian": np.round(3 + 1.5 * signal + random.standard_normal(rows), 3),
        "binomial": random.binomial(1, 1 / (1 + np.exp(-1.2 * signal))),
        "poisson": random.poisson(np.exp(1 + 0.4 * signal)),
        "gamma": np.round(random.gamma(4, np.exp(0.5 + 0.25 * signal) / 4), 3),
    }[family]
    if edge == "collinear":
        X["copy"], X["sum"] = X["x0"], X["x1"] + X["x3"]
    elif edge == "categorical":
        X["group"] = np.array(["a", "b", "c", "d"])[np.digitize(signal + z[:, 4], [-1, 0, 1])]
    elif edge == "constant":
        X["x2"] = 7.0
    elif edge == "separated":
        y = (X["x0"] > 0).to_numpy()
    return {"X": X[:n], "y": y[:n], "X_test": X[n:], "y_test": y[n:], "family": family}


def _cases() -> Iterator[tuple[str, dict[str, Any]]]:
    for family, cases in (("gaussian", _gaussian()), *_glms().items()):
        for name, (description, options) in cases.items():
            yield f"{family}-{name}", _data(family) | options | {"description": description}


def _gaussian() -> dict[str, tuple[str, dict[str, Any]]]:
    X = _data("gaussian")["X"]
    weights, offsets = np.resize([1.0, 2, 3, 0.5], 60), np.round(np.sin(np.arange(70)), 3)
    rows = {"sample_weight": weights, "offset": offsets[:60], "offset_test": offsets[60:]}
    conjugate = Conjugate(m=[1, 0.5, 0, 0, 0, 0, 0], V=np.eye(7) + 0.25, a=2, d=4)
    own = 3 + np.round(X["x0"] + np.tanh(X["x0"]) - X["x1"] / 5, 3)
    return {
        "plasso": ("The defaults.", {}),
        "wplasso": ("The weighted fit of the paper's equation.", {"method": "wplasso"}),
        "wplasso-published": ("Row-scaled.", {"method": "wplasso", "as_published": True}),
        "alasso": ("Zou's adaptive lasso.", {"method": "alasso"}),
        "alasso-published": (
            "Equal weights, and the rule of one standard deviation.",
            {"method": "alasso", "as_published": True, "rule": "1sd"},
        ),
        "lasso": ("The ordinary lasso, at one standard error.", {"method": "lasso", "rule": "1se"}),
        "g-prior": ("Zellner's prior.", {"prior": GPrior()}),
        "conjugate": ("A prior with a mean and a full V.", {"prior": conjugate}),
        "flat": ("The path is the ordinary lasso's.", {"prior": Flat()}),
        "gelman": ("bayesglm as the full model.", {"prior": Gelman()}),
        "chen-ibrahim": ("One guess for all the rows.", {"prior": ChenIbrahim(0.2, 3.0)}),
        "reference": ("Means from outside.", {"reference": own, "lambda_": 0.1}),
        "fixed-lambda": ("A λ that is off the grid.", {"lambda_": 0.123}),
        "bound": ("The bound in place of λ.", {"tau": 2.0}),
        "unstandardised": ("The penalty on the raw coefficients.", {"standardize": False}),
        "mode-weights": ("Weights from the posterior mode.", {"penalty_weights": "mode"}),
        "custom-weights": (
            "One column free, and one kept out.",
            {"penalty_weights": [1, 0, 2, 0.5, np.inf, 1]},
        ),
        "pps-loss": ("Cross-validation by PPS.", {"method": "wplasso", "loss": "pps"}),
        "weights-offset": ("Sample weights and an offset.", rows),
        "future": ("Design points in a sub-population.", {"X_future": X[X["x0"] > 0]}),
        "categorical": ("Raftery's block for dummies.", _data("gaussian", edge="categorical")),
        "constant": ("A constant column.", _data("gaussian", edge="constant")),
        "one-predictor": ("glmnet alone refuses this.", _data("gaussian", p=1)),
        "wide": ("p > n.", _data("gaussian", n=30, p=45)),
        "collinear": ("The coefficients are not unique.", _data("gaussian", edge="collinear")),
    }


def _glms() -> dict[str, dict[str, tuple[str, dict[str, Any]]]]:
    X = _data("binomial")["X"]
    trials = np.resize([4.0, 7, 10], 60)
    shares = np.round(trials / (1 + np.exp(-X["x0"] - np.cos(np.arange(60))))) / trials
    exposure = np.round(np.log(np.resize([1, 2, 0.5], 70)), 3)
    separated = _data("binomial", p=3, edge="separated")
    mcmc = {"posterior": MCMC(), "lambda_": 0.02}
    return {
        "binomial": {
            "plasso": ("Plug-in means under the Gelman prior.", {}),
            "probit": ("The probit link.", {"link": "probit"}),
            "cloglog": ("The cloglog link.", {"link": "cloglog", "loss": "pps"}),
            "alasso": ("Weights from the MLE.", {"method": "alasso"}),
            "lasso": ("The ordinary lasso.", {"method": "lasso"}),
            "chen-ibrahim": ("The default guess and weight.", {"prior": ChenIbrahim()}),
            "proportions": ("Trials as weights.", {"y": shares, "sample_weight": trials}),
            "separated": (
                "No MLE: the mode gives weights.",
                separated | {"penalty_weights": "mle"},
            ),
            "wide": ("p > n.", _data("binomial", n=30, p=35) | {"lambda_": 0.05}),
            "future": ("Design points in a sub-population.", {"X_future": X[X["x1"] > 9]}),
            "mcmc": (
                "MCMC in every fold.",
                _data("binomial", p=2) | {"posterior": MCMC(4000, 250)},
            ),
        },
        "poisson": {
            "plasso": ("With exposure.", {"offset": exposure[:60], "offset_test": exposure[60:]}),
            "alasso": ("Weights from the MLE.", {"method": "alasso"}),
            "lasso": ("The ordinary lasso.", {"method": "lasso"}),
            "mcmc": ("MCMC with a guess.", {"prior": ChenIbrahim(0.1, 3.0), **mcmc}),
        },
        "gamma": {
            "plasso": ("The log link.", {}),
            "inverse": ("The inverse link.", {"link": "inverse", "lambda_": 0.05}),
            "alasso": ("Weights from the MLE.", {"method": "alasso", "lambda_": 0.05}),
            "lasso": ("The ordinary lasso.", {"method": "lasso", "lambda_": 0.05}),
        },
    }
