"""How often the 90% intervals of selected coefficients hold their target.

./run python benchmarks/coefficients.py [REPLICATIONS [FIRST_SEED]]

The target is the true means' own projection onto the selected columns, at the observed rows.
"""

import sys
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import plasso_r as pl

INVERSE_LINKS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "gaussian": lambda eta: eta,
    "binomial": lambda eta: 1 / (1 + np.exp(-eta)),
    "negbin": np.exp,
}
# A slope's standard error, times the square root of the rows, is about this.
NOISE = {"gaussian": 1.0, "binomial": 2.4, "negbin": 0.85}
SETTINGS = [
    *(("gaussian", n, p) for n, p in ((200, 10), (200, 50), (60, 40), (60, 200))),
    *(("binomial", 400, 10), ("binomial", 400, 50), ("negbin", 200, 10)),
]


def replication(family: str, n: int, p: int, seed: int) -> list[dict]:
    """Two slopes are 7 standard errors from 0, two are 2, and the others are 0."""
    warnings.simplefilter("ignore", pl.PlassoWarning)
    rng = np.random.default_rng([seed, n, p])
    X = np.sqrt(0.8) * rng.standard_normal((n, p)) + np.sqrt(0.2) * rng.standard_normal((n, 1))
    slopes = np.r_[7, -7, 2, -2, np.zeros(p - 4)] * NOISE[family] / np.sqrt(n)
    means = INVERSE_LINKS[family](X @ slopes + 1.5 * (family == "negbin"))
    y: np.ndarray
    if family == "gaussian":
        y = rng.normal(means)
    elif family == "binomial":
        y = rng.binomial(1, means)
    else:
        y = rng.poisson(means * rng.gamma(2, 0.5, n))
    fits = {"select": pl.select(X, y, family, max_size=4, folds=2).at(size=4)}
    if family != "negbin":
        fits["refit"] = pl.fit(X, y, family=family, refit=True, folds=2, progress=False).at(size=4)
    rows = []
    for name, fit in fits.items():
        table = fit.summary(level=0.9).iloc[1:].reset_index(drop=True).dropna(subset="lower")
        target = projection(X[:, table.index], means, family)
        for (column, row), truth in zip(table.iterrows(), target, strict=True):
            effect = ("strong", "weak", "none")[min(column // 2, 2)]
            about = {"family": family, "n": n, "p": p, "fit": name, "effect": effect}
            rows.append(about | {"covered": row["lower"] <= truth <= row["upper"]})
    return rows


def projection(X: np.ndarray, means: np.ndarray, family: str) -> np.ndarray:
    design = np.column_stack([np.ones(len(X)), X])
    coef = np.r_[np.log(means.mean()) if family == "negbin" else 0, np.zeros(X.shape[1])]
    for _ in range(30):
        mu = INVERSE_LINKS[family](design @ coef)
        gain = 1 / (1 + mu / 2) if family == "negbin" else np.ones(len(mu))
        slope = {"gaussian": 1, "binomial": mu * (1 - mu), "negbin": mu}[family]
        coef += np.linalg.solve(
            design.T * (gain * slope) @ design, design.T @ (gain * (means - mu))
        )
    return coef[1:]


if __name__ == "__main__":
    count, first = [*map(int, sys.argv[1:]), *(200, 1000)[len(sys.argv) - 1 :]]
    jobs = (delayed(replication)(*one, first + k) for one in SETTINGS for k in range(count))
    found = pd.DataFrame([row for rows in Parallel(2)(jobs) for row in rows])
    groups = found.groupby(["family", "n", "p", "fit", "effect"], sort=False)["covered"]
    print(groups.agg(["mean", "size"]).unstack(sort=False).round(2).to_string())
