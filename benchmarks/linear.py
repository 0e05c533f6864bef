"""The Gaussian plasso with 5-fold CV, beside a plain R script and six bare glmnet calls.

./run python benchmarks/linear.py
"""

import resource
import subprocess
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from harness import baselines, in_r, listed, median_seconds, report

import plasso_r as pl


def simulated(n: int, p: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n, p))
    return X, X[:, :10].sum(axis=1) + rng.standard_normal(n)


def timings(X: Any, y: Any, repeats: int, *, with_script: bool) -> dict[str, float]:
    r, fit = baselines(), pl.fit(X, y)
    x, response, lambdas = in_r(X), in_r(y), in_r(fit.path.index)
    parts = r["six_parts"](x, in_r(fit.predictive_mean), in_r(fit.folds))
    jobs: dict[str, Callable[[], Any]] = {
        "ours": lambda: pl.fit(X, y, progress=False),
        "floor": lambda: r["bare_glmnet"](parts, lambdas),
    }
    if with_script:
        # The script is a fair baseline only if it computes the same thing.
        np.testing.assert_allclose(list(r["plain_script"](x, response)), fit.coef, atol=1e-6)
        jobs["script"] = lambda: r["plain_script"](x, response)
    return median_seconds(jobs, repeats)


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
    seconds = timings(*pl.paper.load_bodyfat(), 300, with_script=True)
    report("body fat, ours over script", seconds["ours"] / seconds["script"], 0.9, listed(seconds))
    seconds = timings(*simulated(100, 10_000), 9, with_script=False)
    report("100 x 10,000, ours over floor", seconds["ours"] / seconds["floor"], 3, listed(seconds))
    seconds = timings(*simulated(100_000, 100), 3, with_script=True)
    ratio = seconds["ours"] / seconds["script"]
    report("100,000 x 100, ours over script", ratio, 0.5, listed(seconds))


if __name__ == "__main__":
    if len(sys.argv) == 3:
        print_extra_memory(int(sys.argv[1]), int(sys.argv[2]))
    else:
        main()
