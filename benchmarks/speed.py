"""Warm 5-fold fits from Python, over a yardstick that runs in a process of its own.

./run python benchmarks/speed.py [--sklearn] [--against COMMIT | --plain] [NAME ...]

The yardstick is cv.glmnet(nfolds = 5), or else the same fit under another commit.
--plain takes a script of r_scripts/plain instead, on the default fits that those cover.
--sklearn times scikit-learn's LassoCV too, on the Gaussian default fits.
"""

import argparse
import contextlib
import functools
import multiprocessing
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from checkouts import script_under
from harness import listed, median_seconds, report, simulated
from sklearn.linear_model import LassoCV

import plasso_r as pl
from plasso_r._support.files import shipped

FITS: dict[str, Callable[..., Any]] = {
    "default": pl.fit,
    "refit": functools.partial(pl.fit, prior=pl.Hierarchical(), refit=True),
    "select": pl.select,
    "curves": functools.partial(pl.select, curves=True),
}


@dataclass(frozen=True)
class Work:
    rows: int
    columns: int
    family: str
    kind: str
    repeats: int
    target: float | None
    over: str = "cv.glmnet"
    """The yardstick: that, "predict", or the name of other work."""

    def data(self) -> tuple[np.ndarray, np.ndarray]:
        X, y = simulated(self.rows, self.columns, self.family)
        if self.kind == "curves":  # Three of the five that matter are then seen through a curve.
            bent = np.linspace(0, self.columns - 1, 5).astype(int)[:3]
            X[:, bent] = np.exp(X[:, bent] / 2)
        return X, y

    def job(self) -> Callable[[], Any]:
        options: dict[str, Any] = {"family": self.family, "progress": False}
        X, y = self.data()
        if self.kind in FITS:
            return functools.partial(FITS[self.kind], X, y, **options)
        table = pd.DataFrame(X).add_prefix("v")
        model = pl.select(table[:2000], y[:2000], **options).at(size=self.columns)
        if self.kind == "predict":
            return functools.partial(model.predict, table)
        rng = np.random.default_rng(1)
        extras: dict[str, dict[str, Any]] = {
            "evaluate": {},
            "survey": {"sample_weight": rng.uniform(1, 4, self.rows), "normalize_weights": True},
            "clusters": {"clusters": rng.integers(self.rows // 20, size=self.rows)},
        }
        return functools.partial(model.evaluate, table, y, **extras[self.kind])


WORK = {
    "small": Work(249, 13, "gaussian", "default", 300, None),
    "tall": Work(100_000, 100, "gaussian", "default", 9, 0.8),
    "square": Work(2000, 1000, "gaussian", "default", 5, 2.2),
    "wide": Work(100, 10_000, "gaussian", "default", 7, None),
    "logistic": Work(20_000, 50, "binomial", "default", 9, 2.2),
    "logistic-wide": Work(62, 2000, "binomial", "default", 21, 4),
    "refit": Work(10_000, 100, "gaussian", "refit", 15, 1.2),
    "logistic-refit": Work(5000, 50, "binomial", "refit", 9, 3.5),
    "select": Work(10_000, 100, "gaussian", "select", 15, 1),
    "logistic-select": Work(5000, 50, "binomial", "select", 9, 3.5),
    "curves": Work(10_000, 100, "gaussian", "curves", 15, 6, "select"),
    "logistic-curves": Work(5000, 50, "binomial", "curves", 5, 6, "logistic-select"),
    "poisson-select": Work(100, 5, "poisson", "select", 15, None),
    "negbin-select": Work(100, 5, "negbin", "select", 15, 4, "poisson-select"),
    "gamma-select": Work(100, 5, "gamma", "select", 15, 4, "poisson-select"),
    "evaluate": Work(1_000_000, 5, "gaussian", "evaluate", 9, 5, "predict"),
    "logistic-evaluate": Work(1_000_000, 5, "binomial", "evaluate", 9, 5, "predict"),
    "survey-evaluate": Work(1_000_000, 5, "binomial", "survey", 9, None, "predict"),
    "clusters-evaluate": Work(1_000_000, 5, "binomial", "clusters", 9, None, "predict"),
    "narrow-evaluate": Work(1_000_000, 2, "binomial", "evaluate", 9, None, "predict"),
}
PLAIN = "plain script"
PLAIN_TARGETS = {"small": None, "tall": 0.8, "square": 0.8, "logistic": 0.8}


def asking(process: subprocess.Popen[str]) -> Callable[[], float]:
    """A job that the process does once for each line that it reads."""

    def run() -> float:
        assert process.stdin and process.stdout
        print(file=process.stdin, flush=True)
        return float(process.stdout.readline())

    return run


@contextlib.contextmanager
def yardstick(name: str, over: str) -> Iterator[Callable[[], Any]]:
    """Another program has a process of its own, and so shares no garbage collection with us."""
    if over in WORK:
        yield WORK[over].job()
    elif over == "predict":
        yield replace(WORK[name], kind="predict").job()
    elif over not in ("cv.glmnet", PLAIN):
        with script_under(over, __file__, "--serve", name) as process:
            yield asking(process)
    else:
        with tempfile.TemporaryDirectory() as folder:
            for file, values in zip("xy", WORK[name].data(), strict=True):
                np.asarray(values, dtype=float).T.tofile(Path(folder, file))
            script, pipe = str(Path(__file__).with_name("yardstick.R")), subprocess.PIPE
            command = ["Rscript", script, folder, WORK[name].family]
            if over == PLAIN:
                model = "linear" if WORK[name].family == "gaussian" else "logistic"
                command.append(str(shipped("r_scripts") / f"plain/{model}.R"))
            with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:
                yield asking(process)


def measure(name: str, against: str | None, with_sklearn: bool) -> None:
    warnings.simplefilter("ignore")
    work = WORK[name]
    over = against or work.over
    with yardstick(name, over) as other:
        jobs = {"ours": work.job(), over: other}
        if with_sklearn and (work.family, work.kind) == ("gaussian", "default"):
            X, y = work.data()
            standard = (X - X.mean(axis=0)) / X.std(axis=0)
            jobs["LassoCV"] = lambda: LassoCV(cv=5).fit(standard, y)
        seconds = median_seconds(jobs, work.repeats)
    what = f"{work.family} {work.rows:,} x {work.columns:,}, {work.kind}"
    target = None if against else work.target
    if over == PLAIN:
        target = PLAIN_TARGETS[name]
    report(what, seconds["ours"] / seconds[over], target, listed(seconds))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parser = argparse.ArgumentParser()
    parser.add_argument("names", nargs="*")
    parser.add_argument("--sklearn", action="store_true")
    others = parser.add_mutually_exclusive_group()
    others.add_argument("--against", metavar="COMMIT")
    others.add_argument("--plain", dest="against", action="store_const", const=PLAIN)
    parser.add_argument("--serve", metavar="NAME", help=argparse.SUPPRESS)
    given = parser.parse_args()
    offered = PLAIN_TARGETS if given.against == PLAIN else WORK
    if not set(given.names) <= set(offered):
        parser.error(f"The names are: {', '.join(offered)}")
    if given.serve:
        job = WORK[given.serve].job()
        for _ in sys.stdin:
            job()
            print(0, flush=True)
    else:
        print("R's BLAS:", pl.bridge.environment()["blas"], flush=True)
        for name in given.names or offered:
            # A fresh process, so that what one row leaves in R does not slow the next.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                pool.submit(measure, name, given.against, given.sklearn).result()
