"""The calls of same_bits.py: every family, link, prior and method, on tables of every shape."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from harness import simulated
from matplotlib import pyplot

import plasso_r as pl
from plasso_r._inputs.choices import LINKS

Options = dict[str, Any]
SHAPES = {"small": (70, 5), "wide": (30, 110), "long": (6000, 14), "many columns": (420, 210)}
SHAPES["medium"] = (240, 6)
PRIORS = {"gelman": pl.Gelman(), "chen-ibrahim": pl.ChenIbrahim(), "shrinkage": pl.Shrinkage()}
LINEAR_PRIORS = {"g": pl.GPrior(), "flat": pl.Flat(), "conjugate": pl.Conjugate(0, 4, 1, 3)}
PRINTED = ("plasso", "wplasso", "alasso")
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
    settings: dict[str, Options] = {
        "default": {} if is_linear or link == "logit" else FEW,
        "rows, refit": rows | FEW | {"refit": True},
        "hierarchical": rows | FEW | {"prior": pl.Hierarchical(), "penalty_weights": {"x1": 0}},
        "select": rows | {"max_size": 3, "keep": "x1"},
    }
    if link != LINKS[family][0]:
        return settings
    settings |= {
        "lasso": FEW | {"method": "lasso", "loss": "pps"},
        "alasso": {"method": "alasso"} | FEW,
    }
    settings["select, costs"] = costs | clusters | {"max_size": 3, "loss": "pps"}
    if is_small or is_linear or link == "logit":
        settings["shrinkage"] = FEW | clusters | {"prior": pl.Shrinkage(), "refit": True}
        settings["select, future"] = future | {"max_size": 2, "costs": {"x0": 2, "site": 1}}
        settings["clusters, tight"] = FEW | clusters | {"tol": 1e-12, "refit": True}
    if is_small:
        priors = PRIORS | (LINEAR_PRIORS if is_linear else {})
        settings |= {name: FEW | rows | {"prior": prior} for name, prior in priors.items()}
        settings["mcmc"] = {"prior": pl.Gelman(), "posterior": pl.MCMC(400, 100), "lambda_": 0.02}
        settings["reference"] = FEW | {"reference": nearest}
        settings["reference, future"] = FEW | future | {"reference": nearest}
        settings["select, reference"] = {"reference": nearest, "max_size": 2}
        settings["bound"] = {"tau": 0.4, "standardize": False} | FEW
        settings["mode"] = FEW | {"method": "lasso", "penalty_weights": "mode", "rule": "1se"}
        settings["survey"] = FEW | rows | {"normalize_weights": True, "refit": True}
        settings["unpenalised"] = clusters | {"lambda_": 0}
        settings["compare"] = FEW | rows | {"methods": ["plasso", "lasso", "select"]}
    if is_linear:
        settings["wplasso"] = rows | {"method": "wplasso", "loss": "pps"}
        settings["wplasso, refit"] = future | {"method": "wplasso", "refit": True}
        settings["pps"] = future | {"loss": "pps", "penalty_weights": "mle"}
        settings["gelman, wplasso"] = FEW | {"prior": pl.Gelman(), "method": "wplasso"}
        settings["fractions"] = {"grid": "fraction", "fractions": np.arange(9) / 10}
        settings["gcv"] = {"tuning": "gcv", "method": "wplasso", "as_published": True}
        settings["published"] = {"method": "alasso", "as_published": True}
        settings |= {f"printed {name}": {"printed": name} for name in PRINTED}
    return settings


def rough_table(shape: str, family: str) -> tuple[pd.DataFrame, np.ndarray]:
    """x0 acts through a curve, and `bent` is skewed."""
    X, y = table(shape, family)
    return X.assign(x0=np.cbrt(X["x0"] - 2), bent=np.exp(X["x4"] / 4)), y


def with_gaps(X: pd.DataFrame) -> pd.DataFrame:
    """A column that is often missing, one that seldom is, a pair, and a category."""
    row = np.arange(len(X))
    gaps = {"x0": row % 4 == 1, "x1": row % 17 == 2, "x2": row % 9 == 3, "x3": row % 9 == 3}
    gaps["kind"] = row % 7 == 5
    return X.assign(**{name: X[name].mask(is_gap) for name, is_gap in gaps.items()})


def rough_variants(shape: str, X: pd.DataFrame) -> dict[str, Options]:
    """Searches, each of which runs with curves, with missing values, and with both."""
    n = len(X)
    searches: dict[str, Options] = {"plain": {"max_size": 3}}
    if shape != "medium":
        return searches
    rows = {"sample_weight": np.arange(n) % 4, "offset": (1 + np.sin(np.arange(n))) / 20}
    costs = {"costs": {"x0": 9, "kind": 4, ("x2", "x3"): 5}, "clusters": np.arange(n) % 23}
    formula = "y ~ x0 * x1 + kind + site:x2 + x2 + log(bent) + poly(x4, 2)"
    methods = {"methods": ["lasso", "select"], "size": 2}
    return searches | {
        "rows, keep": rows | {"max_size": 3, "keep": "x0", "loss": "pps"},
        "costs": costs | {"max_size": 3},
        "future": {"max_size": 2, "X_future": X[X["x4"] > 1.8]},
        "formula": {"max_size": 4, "formula": formula},
        "compare": methods | FEW,
    }


def drawn_effects(fit: Any) -> list[np.ndarray]:
    """To ten decimals: the points of a picture are not promised to the last bit."""
    axes = fit.plot_effects()
    pyplot.close("all")
    lines = [line.get_xydata() for ax in axes for line in ax.lines]
    bands = [path.vertices for ax in axes for band in ax.collections for path in band.get_paths()]
    return [np.round(points, 10) + 0 for points in (*lines, *bands)]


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
    data: tuple[Any, Any] = X, y
    if "formula" in options:
        options = dict(options)
        data = options.pop("formula"), X.assign(y=y)
    fitted = attempt(lambda: run(*data, **shared, **options))
    if isinstance(fitted, str):
        return {"error": fitted}
    fit = getattr(fitted, "_fit", fitted)
    new = {"offset": options["offset"][:9]} if "offset" in options else {}
    jobs = {
        "moved": lambda: fitted.at(size=2)._state,
        "summary": lambda: fit.summary(level=0.9),
        "interval": lambda: fit.predict(X[:9], interval=0.8, **new),
        "calibrated": lambda: fit.predict(X[:9], interval=0.8, calibrated=True, **new),
        "pps": lambda: fit.pps(X[:9], y[:9], **new),
    }
    if options.keys() & {"curves", "impute"}:
        jobs["data"] = lambda: fit._data
        jobs["printed"] = lambda: [repr(fitted), repr(fit)]
        jobs["numpy"] = lambda: fit.predict(X[:9], engine="numpy", **new)
        if fit.formula is None:
            jobs["effects"] = lambda: drawn_effects(fit)
    # A formula's `sample` only places those points.
    fit._state["recipe"].pop("sample", None)
    solvers = fit.provenance["solvers"]
    return {"state": fit._state, "solvers": solvers} | {k: attempt(job) for k, job in jobs.items()}


def calls() -> Iterator[tuple[str, Callable[[], Options]]]:
    for family, links in LINKS.items():
        shapes = ["small", "wide", "long"]
        for shape in [*shapes, "many columns"] if family == "gaussian" else shapes:
            X, y = table(shape, family)
            for link in links if shape == "small" else links[:1]:
                for name, options in variants(shape, family, link, X).items():
                    call = functools.partial(answer, X, y, family, link, options)
                    yield f"{shape}, {family}, {link}: {name}", call
        yield from rough_calls(family, links[0])


def rough_calls(family: str, link: str) -> Iterator[tuple[str, Callable[[], Options]]]:
    for shape in ("medium", "wide", "long") if family in ("gaussian", "binomial") else ("medium",):
        whole, y = rough_table(shape, family)
        for flags in (["curves"], ["impute"], ["curves", "impute"]):
            X = with_gaps(whole) if "impute" in flags else whole
            for name, options in rough_variants(shape, X).items():
                options = options | dict.fromkeys(flags, True)
                call = functools.partial(answer, X, y, family, link, options)
                yield f"rough {shape}, {family}, {' and '.join(flags)}: {name}", call
