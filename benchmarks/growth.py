"""What missing values cost `select`: its time and memory, over those for the complete table.

./run python benchmarks/growth.py [NAME ...]

Each row has a process of its own. The row `memory` needs Linux.
"""

import multiprocessing
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from harness import listed, median_seconds, report, simulated
from memory import status_bytes

import plasso_r as pl


@dataclass(frozen=True)
class Table:
    rows: int
    columns: int
    gappy: int
    """So many of the first columns are missing together."""
    share: float
    """In this share of the rows."""
    target: float
    curves: bool = False
    levels: int = 0
    """Those of one more column, a category."""

    def job(self, *, with_gaps: bool) -> Callable[[], Any]:
        x, y = simulated(self.rows, self.columns)
        rng = np.random.default_rng(1)
        if self.curves:
            x[:, 0] = np.exp(x[:, 0] / 2)
        if with_gaps:
            x[rng.permutation(self.rows)[: round(self.share * self.rows)], : self.gappy] = np.nan
        X = pd.DataFrame(x).add_prefix("x")
        if self.levels:
            X["site"] = pd.Categorical(rng.integers(self.levels, size=self.rows))
        return lambda: pl.select(X, y, curves=self.curves, impute=with_gaps, progress=False)


TABLES = {
    "none": Table(20_000, 30, 0, 0, 1.2),
    **{f"block-{k}": Table(1000, k + 5, k, 0.3, 4) for k in (10, 20, 40)},
    **{f"block-{k}-curves": Table(1000, k + 5, k, 0.3, 4, curves=True) for k in (10, 20, 40)},
    "one-cell": Table(2000, 8, 1, 1 / 2000, 2, levels=200),
    "seldom": Table(7700, 12, 1, 0.88, 10, curves=True),
}
LARGE = Table(100_000, 70, 60, 0.3, 3)


def print_time(name: str) -> None:
    warnings.simplefilter("ignore")
    table = TABLES[name]
    jobs = {"with gaps": table.job(with_gaps=True), "complete": table.job(with_gaps=False)}
    seconds = median_seconds(jobs, 5)
    report(name, seconds["with gaps"] / seconds["complete"], table.target, listed(seconds))


def peak_megabytes(with_gaps: bool) -> float:
    """Of the whole process."""
    warnings.simplefilter("ignore")
    LARGE.job(with_gaps=with_gaps)()
    return status_bytes("VmHWM") / 1e6


def in_new_process(function: Callable[[Any], Any], argument: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, argument).result()


if __name__ == "__main__":
    for name in sys.argv[1:] or [*TABLES, "memory"]:
        if name == "memory":
            gappy, complete = (in_new_process(peak_megabytes, flag) for flag in (True, False))
            detail = f"with gaps {gappy:.0f} MB, complete {complete:.0f} MB"
            report(name, gappy / complete, LARGE.target, detail)
        else:
            in_new_process(print_time, name)
