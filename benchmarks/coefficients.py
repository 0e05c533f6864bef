"""How often the 90% intervals of selected coefficients hold their target.

./run python benchmarks/coefficients.py [REPLICATIONS [FIRST_SEED]]

The target is the true means' own projection onto the selected columns, at the observed rows.
"""

import sys
import warnings
from collections.abc import Callable
from typing import Any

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
# By column. The others have none.
EFFECTS = {0: "strong", 1: "strong", 2: "weak", 3: "weak"}
SETTINGS = [
    *(("gaussian", n, p) for n, p in ((200, 10), (200, 50), (60, 40), (60, 200), (90, 150))),
    *(("binomial", 400, 10), ("binomial", 400, 50), ("negbin", 200, 10)),
]


def replication(family: str, n: int, p: int, seed: int) -> list[dict]:
    """Two slopes are 7 standard errors from 0, two are 2, and the others are 0. In a second
    response a kept treatment is 2.5 standard errors from 0, and all else is noise.
    """
    warnings.simplefilter("ignore", pl.PlassoWarning)
    rng = np.random.default_rng([seed, n, p])
    X = np.sqrt(0.8) * rng.standard_normal((n, p)) + np.sqrt(0.2) * rng.standard_normal((n, 1))
    unit = NOISE[family] / np.sqrt(n)
    means, y = response(X[:, :4] @ [7, -7, 2, -2] * unit, family, rng)
    search: dict[str, Any] = {"family": family, "max_size": 4, "folds": 2, "progress": False}
    fits: dict[str, Any] = {"select": (pl.select(X, y, **search), means)}
    if family != "negbin":
        fits["refit"] = pl.fit(X, y, family=family, refit=True, folds=2, progress=False), means
    means, y = response(X[:, 0] * 2.5 * unit, family, rng)
    fits["keep"] = pl.select(X, y, keep="x0", **search), means
    rows = []
    for name, (fit, means) in fits.items():
        table = fit.at(size=4).summary(level=0.9).iloc[1:]
        table = table.reset_index(drop=True).dropna(subset="lower")
        target = projection(X[:, table.index], means, family)
        effects = {0: "kept"} if name == "keep" else EFFECTS
        for (column, row), truth in zip(table.iterrows(), target, strict=True):
            effect = effects.get(column, "none")
            about = {"family": family, "n": n, "p": p, "fit": name, "effect": effect}
            rows.append(about | {"covered": row["lower"] <= truth <= row["upper"]})
    return rows


def response(eta: np.ndarray, family: str, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    intercept = 1.5 if family == "negbin" else 0
    means = INVERSE_LINKS[family](eta + intercept)
    if family == "negbin":
        return means, rng.poisson(means * rng.gamma(2, 0.5, len(eta)))
    return means, rng.normal(means) if family == "gaussian" else rng.binomial(1, means)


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
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 1000
    jobs = (delayed(replication)(*setting, first + k) for setting in SETTINGS for k in range(count))
    intervals = pd.DataFrame([row for rows in Parallel(2)(jobs) for row in rows])
    groups = intervals.groupby(["family", "n", "p", "fit", "effect"], sort=False)["covered"]
    print(intervals.groupby(["family", "n", "p", "fit"], sort=False)["covered"].mean().round(2))
    print(groups.agg(["mean", "size"]).unstack(sort=False).round(2).to_string())
