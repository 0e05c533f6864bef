"""The Gaussian plasso with 5-fold CV, beside a plain R script and six bare glmnet calls.

./run python benchmarks/linear.py
"""

import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from harness import baselines, beside_lasso, in_r, listed, median_seconds, report, simulated

import plasso_r as pl


def beside_script(what: str, X: Any, y: Any, repeats: int, target: float) -> None:
    """The script has an Rscript of its own, so that it shares no garbage collection with us."""
    fit = pl.fit(X, y)
    with tempfile.TemporaryDirectory() as folder:
        for name, values in {"x": X, "y": y, "lambdas": fit.path.index}.items():
            np.asarray(values, dtype=float).T.tofile(Path(folder, name))
        code = "source(commandArgs(TRUE)[1]); serve_script(commandArgs(TRUE)[2])"
        command = ["Rscript", "-e", code, str(Path(__file__).with_name("baselines.R")), folder]
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, **pipes) as process:

            def script() -> str:
                assert process.stdin and process.stdout
                print(file=process.stdin, flush=True)
                return process.stdout.readline()

            # The script is a fair baseline only if it computes the same thing.
            np.testing.assert_allclose(np.array(script().split(), float), fit.coef, atol=1e-6)
            jobs = {"ours": lambda: pl.fit(X, y, progress=False), "script": script}
            seconds = median_seconds(jobs, repeats)
    ratio = seconds["ours"] / seconds["script"]
    report(f"{what}, ours over script", ratio, target, listed(seconds))


def beside_floor(what: str, X: Any, y: Any, repeats: int, target: float) -> None:
    r, fit = baselines(), pl.fit(X, y)
    parts = r["six_parts"](in_r(X), in_r(fit.predictive_mean), in_r(fit.folds))
    lambdas = in_r(fit.path.index)
    jobs: dict[str, Callable[[], Any]] = {
        "ours": lambda: pl.fit(X, y, progress=False),
        "floor": lambda: r["bare_glmnet"](parts, lambdas),
    }
    seconds = median_seconds(jobs, repeats)
    report(f"{what}, ours over floor", seconds["ours"] / seconds["floor"], target, listed(seconds))


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def print_extra_memory(n: int, p: int) -> None:
    """Idle is a process with R and glmnet warm, and X in memory."""
    for _ in range(3):
        pl.fit(*simulated(50, 12))
    X, y = simulated(n, p)
    idle = peak_bytes()
    pl.fit(X, y, progress=False)
    print(peak_bytes() - idle)


def extra_memory(n: int, p: int) -> int:
    return int(subprocess.check_output([sys.executable, __file__, str(n), str(p)]))


def main() -> None:
    # First, because a child process starts with its parent's peak.
    tall, wide = extra_memory(100_000, 100), extra_memory(100, 10_000)
    report("100,000 x 100, peak memory over X", tall / 8e7, 8, f"{tall / 1e6:.0f} MB above idle")
    report("100 x 10,000, peak memory over p x p", wide / 8e8, 1, f"{wide / 1e6:.0f} MB above idle")
    beside_script("body fat", *pl.paper.load_bodyfat(), 300, 0.9)
    beside_floor("100 x 10,000", *simulated(100, 10_000), 9, 2.5)
    beside_lasso("2,000 x 1,000", *simulated(2000, 1000), 3, 3)
    beside_script("100,000 x 100", *simulated(100_000, 100), 3, 0.5)


if __name__ == "__main__":
    if len(sys.argv) == 3:
        print_extra_memory(int(sys.argv[1]), int(sys.argv[2]))
    else:
        main()
