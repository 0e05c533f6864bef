"""Warm 5-fold fits from Python, over cv.glmnet(nfolds = 5) in its own Rscript.

./run python benchmarks/speed.py [--sklearn] [NAME ...]

--sklearn times scikit-learn's LassoCV too, on the Gaussian default fits.
"""

import contextlib
import functools
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from harness import listed, median_seconds, report, simulated
from sklearn.linear_model import LassoCV

import plasso_r as pl

FITS: dict[str, Callable[..., Any]] = {
    "default": pl.fit,
    "refit": functools.partial(pl.fit, prior=pl.Shrinkage(), refit=True),
    "select": functools.partial(pl.select, max_size=10),
}
# By name: the rows, columns, family and fit; the repeats, and the target.
WORK = {
    "small": (249, 13, "gaussian", "default", 300, 0.5),
    "tall": (100_000, 100, "gaussian", "default", 9, 0.7),
    "square": (2000, 1000, "gaussian", "default", 5, 1.3),
    "wide": (100, 10_000, "gaussian", "default", 7, None),
    "logistic": (20_000, 50, "binomial", "default", 9, 1.4),
    "logistic-wide": (62, 2000, "binomial", "default", 21, 4),
    "refit": (10_000, 100, "gaussian", "refit", 15, 1.2),
    "logistic-refit": (5000, 50, "binomial", "refit", 9, 6),
    "select": (10_000, 100, "gaussian", "select", 15, 1.5),
    "logistic-select": (5000, 50, "binomial", "select", 9, 6),
}


@contextlib.contextmanager
def yardstick(X: Any, y: Any, family: str) -> Iterator[Callable[[], float]]:
    """In a process of its own, so that it shares no garbage collection with us."""
    with tempfile.TemporaryDirectory() as folder:
        for name, values in {"x": X, "y": y}.items():
            np.asarray(values, dtype=float).T.tofile(Path(folder, name))
        command = ["Rscript", str(Path(__file__).with_name("yardstick.R")), folder, family]
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, **pipes) as process:

            def run() -> float:
                assert process.stdin and process.stdout
                print(file=process.stdin, flush=True)
                return float(process.stdout.readline())

            yield run


def measure(name: str, with_sklearn: bool) -> None:
    n, p, family, kind, repeats, target = WORK[name]
    X, y = simulated(n, p, family)
    with yardstick(X, y, family) as cv_glmnet:
        jobs = {"ours": lambda: FITS[kind](X, y, family=family, progress=False)}
        jobs["cv.glmnet"] = cv_glmnet
        if with_sklearn and (family, kind) == ("gaussian", "default"):
            standard = (X - X.mean(axis=0)) / X.std(axis=0)
            jobs["LassoCV"] = lambda: LassoCV(cv=5).fit(standard, y)
        seconds = median_seconds(jobs, repeats)
    ratio = seconds["ours"] / seconds["cv.glmnet"]
    report(f"{family} {n:,} x {p:,}, {kind}", ratio, target, listed(seconds))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("R's BLAS:", pl.bridge.environment()["blas"])
    for name in [word for word in sys.argv[1:] if word != "--sklearn"] or WORK:
        measure(name, "--sklearn" in sys.argv)
