"""Timing ours and a baseline in one run, and reporting the ratio."""

import functools
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from plasso_r.bridge.session import session


@functools.cache
def r_functions(file: str) -> Any:
    """The functions of an R file here, in the same R process as ours."""
    session()
    from rpy2 import rinterface

    functions = rinterface.baseenv["new.env"](parent=rinterface.globalenv)
    rinterface.baseenv["sys.source"](str(Path(__file__).parent / file), envir=functions)
    return functions


def call_r(file: str, function: str, *arguments: Any) -> Any:
    r_function = r_functions(file)[function]
    from plasso_r.bridge.convert import from_r, to_r

    return from_r(r_function(*(to_r(argument, []) for argument in arguments)))


def median_seconds(jobs: dict[str, Callable[[], Any]], repeats: int) -> dict[str, float]:
    """The jobs take turns, so that a busy moment hits them alike. The first round warms up."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(repeats + 1):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(seconds[1:]) for name, seconds in times.items()}


def report(
    what: str, ratio: float, target: float | None, detail: str, *, at_least: bool = False
) -> None:
    verdict = ""
    if target is not None:
        met = ratio >= target if at_least else ratio <= target
        sign = ">=" if at_least else "<="
        verdict = f" (target {sign} {target:g}: {'met' if met else 'MISSED'})"
    print(f"{what}: {ratio:.2f}{verdict}. {detail}", flush=True)


def listed(seconds: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:.3g} s" for name, value in seconds.items())


def simulated(n: int, p: int, family: str = "gaussian") -> tuple[np.ndarray, np.ndarray]:
    """Neighbouring columns have the correlation 0.5, and five columns matter."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n, p))
    for column in range(1, p):
        X[:, column] = 0.5 * X[:, column - 1] + np.sqrt(0.75) * X[:, column]
    eta = X[:, np.linspace(0, p - 1, 5).astype(int)] @ [1, -0.8, 0.6, 0.5, -0.4]
    if family == "binomial":
        return X, (rng.random(n) < 1 / (1 + np.exp(-eta))).astype(float)
    if family in ("poisson", "negbin", "gamma"):
        means = np.exp(1 + eta / 2) * (1 if family == "poisson" else rng.gamma(2, 0.5, n))
        return X, means if family == "gamma" else 1.0 * rng.poisson(means)
    return X, eta + rng.standard_normal(n)
