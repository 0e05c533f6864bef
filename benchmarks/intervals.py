"""How many new responses the 90% prediction intervals cover, plain and calibrated.

./run python benchmarks/intervals.py [REPLICATIONS [FIRST_SEED]]

A real table is split at random, three quarters to fit. small_models.R names their R packages.
"""

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from small_tables import load

import plasso_r as pl

REAL = {
    **dict.fromkeys(("body fat", "Boston", "UScrime", "Cars93", "meats", "gasoline"), "gaussian"),
    **{"Ozone": "gamma", "quine": "negbin", "quine, as Poisson": "poisson"},
}
SIMULATED = {
    "200 x 10": ("gaussian", 200, 10),
    "60 x 40": ("gaussian", 60, 40),
    "60 x 500": ("gaussian", 60, 500),
    "200 x 10, skewed": ("gaussian", 200, 10),
    "counts, 100 x 150": ("poisson", 100, 150),
}


def data(name: str, rng: np.random.Generator) -> tuple[str, pd.DataFrame, np.ndarray, int]:
    """The family, the rows, and how many of the first are for fitting."""
    if name in REAL:
        X, y = load(name.partition(",")[0])
        order = rng.permutation(len(y))
        return REAL[name], X.iloc[order], y[order], len(y) * 3 // 4
    family, n, p = SIMULATED[name]
    z = rng.standard_normal((n + 1000, p)) + 0.5 * rng.standard_normal((n + 1000, 1))
    signal = z[:, :5] @ [1.5, -1, 1, 0.5, -0.5]
    noise = rng.exponential(1, len(z)) if "skewed" in name else rng.standard_normal(len(z))
    y = rng.poisson(np.exp(2 + 0.25 * signal)) if family == "poisson" else signal + noise
    return family, pd.DataFrame(z), y, n


def replication(name: str, seed: int) -> list[dict[str, Any]]:
    family, X, y, n = data(name, np.random.default_rng(seed))
    # Training rows may lack a rare level.
    X = X.astype(dict.fromkeys(X.select_dtypes("category"), str))
    seen = np.all([X[k].isin(X[k][:n]) | (X[k].dtype.kind == "f") for k in X], axis=0)
    new, truth = X[n:][seen[n:]], y[n:][seen[n:]]
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        options: dict[str, Any] = {"family": family, "seed": seed, "progress": False}
        fits = {"fit": pl.fit(X[:n], y[:n], **options)}
        fits["select"] = pl.select(X[:n], y[:n], max_size=3, **options).at(size=3)
        rows = []
        for kind, fit in fits.items():
            raised.clear()
            row: dict[str, Any] = {"data": name, "kind": kind}
            for label in ("plain", "calibrated"):
                ends = fit.predict(new, interval=0.9, calibrated=label == "calibrated")
                row[label] = np.mean((ends["lower"] <= truth) & (truth <= ends["upper"]))
            row["warned"] = any("too narrow" in str(warning.message) for warning in raised)
            rows.append(row)
    return rows


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 40
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 1000
    jobs = (
        delayed(replication)(name, first + k) for name in REAL | SIMULATED for k in range(count)
    )
    coverage = pd.DataFrame([row for rows in Parallel(2)(jobs) for row in rows])
    means = coverage.groupby(["data", "kind"], sort=False).mean()
    means["se"] = coverage.groupby(["data", "kind"], sort=False)["calibrated"].sem()
    print(means.unstack(sort=False).round(3).to_string())
