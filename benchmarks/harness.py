"""Timing ours and a baseline in one run, and reporting the ratio."""

import functools
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import plasso_r as pl
from plasso_r.bridge.session import session


@functools.cache
def baselines(file: str = "baselines.R") -> Any:
    """The functions of an R file here, in the same R process as ours."""
    session()
    from rpy2 import rinterface

    functions = rinterface.baseenv["new.env"](parent=rinterface.globalenv)
    rinterface.baseenv["sys.source"](str(Path(__file__).parent / file), envir=functions)
    return functions


def in_r(values: Any) -> Any:
    baselines()
    from plasso_r.bridge.convert import to_r

    return to_r(np.asarray(values, dtype=float), [])


def call_r(file: str, function: str, *arguments: Any) -> Any:
    found = baselines(file)[function]
    from plasso_r.bridge.convert import from_r, to_r

    return from_r(found(*(to_r(argument, []) for argument in arguments)))


def median_seconds(jobs: dict[str, Callable[[], Any]], repeats: int) -> dict[str, float]:
    """The jobs take turns, so that a busy moment hits them alike. The first round warms up."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(repeats + 1):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(seconds[1:]) for name, seconds in times.items()}


def report(what: str, ratio: float, target: float, detail: str, *, at_least: bool = False) -> None:
    met = ratio >= target if at_least else ratio <= target
    goal = f"{'>=' if at_least else '<='} {target:g}"
    print(
        f"{what}: {ratio:.2f} (target {goal}: {'met' if met else 'MISSED'}). {detail}", flush=True
    )


def listed(seconds: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:.3g} s" for name, value in seconds.items())


def simulated(n: int, p: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n, p))
    return X, X[:, :10].sum(axis=1) + rng.standard_normal(n)


def beside_lasso(
    what: str, X: Any, y: Any, repeats: int, target: float, family: str = "gaussian"
) -> float:
    """Reports the default fit's time over that of `method="lasso"`, and returns its seconds."""
    run = functools.partial(pl.fit, X, y, family=family, progress=False)
    seconds = median_seconds({"ours": run, "lasso": lambda: run(method="lasso")}, repeats)
    report(f"{what}, ours over lasso", seconds["ours"] / seconds["lasso"], target, listed(seconds))
    return seconds["ours"]
