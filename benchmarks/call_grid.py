"""The calls of same_bits.py: every family, link, prior and method, on tables of every shape."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from harness import simulated

import plasso_r as pl
from plasso_r._inputs.choices import LINKS

Options = dict[str, Any]
SHAPES = {"small": (70, 5), "wide": (30, 110), "long": (6000, 14), "many columns": (420, 210)}
PRIORS = {"gelman": pl.Gelman(), "chen-ibrahim": pl.ChenIbrahim(), "shrinkage": pl.Shrinkage()}
LINEAR_PRIORS = {"g": pl.GPrior(), "flat": pl.Flat(), "conjugate": pl.Conjugate(0, 4, 1, 3)}
FEW = {"lambdas": 0.3 * 0.6 ** np.arange(12)}


def table(shape: str, family: str) -> tuple[pd.DataFrame, np.ndarray]:
    """With unlike scales, and two categories."""
    x, y = simulated(*SHAPES[shape], family)
    X = pd.DataFrame(x * np.resize([1, 5, 0.3], x.shape[1]) + 2).add_prefix("x")
    X["kind"] = np.array(list("abcd"))[np.digitize(x[:, 0] + np.sin(y * 9 + x[:, 1]), [-1, 0, 1])]
    return X.assign(site=np.resize(list("uvw"), len(y))), y


def nearest(X: pd.DataFrame, y: Any, new: pd.DataFrame) -> np.ndarray:
    weights = np.exp(-(np.subtract.outer(new["x0"].to_numpy(), X["x0"].to_numpy()) ** 2)) + 0.01
    return weights @ np.asarray(y) / weights.sum(axis=1)


def variants(shape: str, family: str, link: str, X: pd.DataFrame) -> dict[str, Options]:
    """`max_size` asks for a search."""
    n, is_linear, is_small = len(X), family == "gaussian", shape == "small"
    rows = {"sample_weight": np.arange(n) % 4 + 0.5 * (np.arange(n) % 3 > 0)}
    rows["offset"] = (1 + np.sin(np.arange(n))) / 20
    clusters, future = {"clusters": np.arange(n) % 23}, {"X_future": X[X["x1"] > 0]}
    costs = {"costs": {"x0": 9, "kind": 4, ("x2", "x3"): 5, "site": 1}}
    found: dict[str, Options] = {
        "default": {} if is_linear or link == "logit" else FEW,
        "rows, refit": rows | FEW | {"refit": True},
        "hierarchical": rows | FEW | {"prior": pl.Hierarchical(), "penalty_weights": {"x1": 0}},
        "select": rows | {"max_size": 3, "keep": "x1"},
    }
    if link != LINKS[family][0]:
        return found
    found |= {
        "lasso": FEW | {"method": "lasso", "loss": "pps"},
        "alasso": {"method": "alasso"} | FEW,
    }
    found["select, costs"] = costs | clusters | {"max_size": 3, "loss": "pps"}
    if is_small or is_linear or link == "logit":
        found["shrinkage"] = FEW | clusters | {"prior": pl.Shrinkage(), "refit": True}
        found["select, future"] = future | {"max_size": 2, "costs": {"x0": 2, "site": 1}}
        found["clusters, tight"] = FEW | clusters | {"tol": 1e-12, "refit": True}
    if is_small:
        priors = PRIORS | (LINEAR_PRIORS if is_linear else {})
        found |= {name: FEW | rows | {"prior": prior} for name, prior in priors.items()}
        found["mcmc"] = {"prior": pl.Gelman(), "posterior": pl.MCMC(400, 100), "lambda_": 0.02}
        found["reference"] = FEW | {"reference": nearest}
        found["reference, future"] = FEW | future | {"reference": nearest}
        found["select, reference"] = {"reference": nearest, "max_size": 2}
        found["bound"] = {"tau": 0.4, "standardize": False} | FEW
        found["mode"] = FEW | {"method": "lasso", "penalty_weights": "mode", "rule": "1se"}
        found["survey"] = FEW | rows | {"normalize_weights": True, "refit": True}
        found["unpenalised"] = clusters | {"lambda_": 0}
        found["compare"] = FEW | rows | {"methods": ["plasso", "lasso", "select"]}
    if is_linear:
        found["wplasso"] = rows | {"method": "wplasso", "loss": "pps"}
        found["wplasso, refit"] = future | {"method": "wplasso", "refit": True}
        found["pps"] = future | {"loss": "pps", "penalty_weights": "mle"}
        found["gelman, wplasso"] = FEW | {"prior": pl.Gelman(), "method": "wplasso"}
        found["fractions"] = {"grid": "fraction", "fractions": np.arange(9) / 10}
        found["gcv"] = {"tuning": "gcv", "method": "wplasso", "as_published": True}
        found["published"] = {"method": "alasso", "as_published": True}
        found |= {f"printed {one}": {"printed": one} for one in ("plasso", "wplasso", "alasso")}
    return found


def attempt(job: Callable[[], Any]) -> Any:
    try:
        return job()
    except (pl.InputError, pl.ConvergenceError) as error:
        return str(error)


def answer(X: pd.DataFrame, y: np.ndarray, family: str, link: str, options: Options) -> Options:
    """All that R returned, and what follows from it."""
    shared: Options = {"family": family, "link": link, "progress": False}
    if not options.keys() & {"lambda_", "tau", "tuning"}:
        shared["folds"] = 3
    if "methods" in options:
        shared |= {"splits": 2, "metrics": True}
        return {"scores": attempt(lambda: pl.compare(X, y, **shared, **options))}
    if "printed" in options:
        return {"state": attempt(lambda: pl.paper.fit_as_printed(X, y, options["printed"])._state)}
    run: Any = pl.select if "max_size" in options else pl.fit
    if isinstance(found := attempt(lambda: run(X, y, **shared, **options)), str):
        return {"error": found}
    fit = getattr(found, "_fit", found)
    new = {"offset": options["offset"][:9]} if "offset" in options else {}
    jobs = {
        "moved": lambda: found.at(size=2)._state,
        "summary": lambda: fit.summary(level=0.9),
        "interval": lambda: fit.predict(X[:9], interval=0.8, **new),
        "calibrated": lambda: fit.predict(X[:9], interval=0.8, calibrated=True, **new),
        "pps": lambda: fit.pps(X[:9], y[:9], **new),
    }
    solvers = fit.provenance["solvers"]
    return {"state": fit._state, "solvers": solvers} | {k: attempt(job) for k, job in jobs.items()}


def calls() -> Iterator[tuple[str, Callable[[], Options]]]:
    for family, links in LINKS.items():
        for shape in SHAPES if family == "gaussian" else ("small", "wide", "long"):
            X, y = table(shape, family)
            for link in links if shape == "small" else links[:1]:
                for name, options in variants(shape, family, link, X).items():
                    call = functools.partial(answer, X, y, family, link, options)
                    yield f"{shape}, {family}, {link}: {name}", call
