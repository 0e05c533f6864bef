"""Small models on real tables: Shrinkage with a refit, beside the lasso and others.

docs/small-models.md gives the R packages that this needs, and the results. FOLDER keeps finished
work, so that a run can resume.

./run python benchmarks/small_models.py FOLDER
"""

import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import call_r, report
from scipy import special
from sklearn.datasets import load_breast_cancer

import plasso_r as pl
from plasso_r._support.text import markdown_table

TABLES = (
    *("UScrime", "Ozone", "Boston", "concrete", "meats", "BloodBrain", "yarn"),
    *("Sonar", "Ionosphere", "GlaucomaM", "breast cancer", "golub", "ALL"),
)
WITH_PROJPRED = ("UScrime", "Ozone", "Boston")
SIZES, SPLITS = (3, 5, 10, np.inf), 10
OURS = "Shrinkage, refit"
OPTIONS: dict[str, dict[str, Any]] = {
    "lasso": {"method": "lasso"},
    "default": {},
    OURS: {"prior": pl.Shrinkage(), "refit": True},
}


def load(name: str) -> tuple[np.ndarray, np.ndarray]:
    if name == "breast cancer":
        return load_breast_cancer(return_X_y=True)
    table = call_r("small_models.R", "real_table", name)
    return table["x"], table["y"]


def at_most(fit: pl.Fit, size: float) -> np.ndarray:
    cv: Any = fit.cv
    return fit.path.loc[cv["mean"][cv["nonzero"] <= size].idxmin()].to_numpy()


def one_split(name: str, X: np.ndarray, y: np.ndarray, split: int) -> list[dict[str, Any]]:
    family = "binomial" if len(set(y)) == 2 else "gaussian"
    train, test = np.split(np.random.default_rng(split).permutation(len(y)), [round(0.7 * len(y))])
    x, response, folds = X[train], y[train].astype(float), np.arange(len(train)) % 5 + 1

    def models(method: str) -> Any:
        if method == "relax":
            return call_r(
                "small_models.R", "relaxed_coef", x, response, family, folds, np.array(SIZES)
            ).T
        if method == "projpred":
            return call_r(
                "small_models.R", "projpred_coef", x, response, family, np.array(SIZES[:2])
            ).T
        fit = pl.fit(x, response, family=family, folds=folds, progress=False, **OPTIONS[method])
        return [at_most(fit, size) for size in SIZES]

    def loss(coef: np.ndarray) -> float:
        eta = coef[0] + X[test] @ coef[1:]
        if family == "gaussian":
            return float(np.mean((y[test] - eta) ** 2))
        chances = special.expit(np.where(y[test] == 1, eta, -eta))
        return float(-2 * np.log(chances.clip(1e-5, 1 - 1e-5)).mean())

    records = []
    for method in (*OPTIONS, "relax", *["projpred"] * (name in WITH_PROJPRED)):
        start = time.process_time()
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always")
            found = models(method)
        shared = {"table": name, "shape": f"{X.shape[0]} × {X.shape[1]}", "split": split}
        shared |= {"method": method, "seconds": time.process_time() - start}
        shared["warnings"] = " | ".join(str(one.message) for one in raised)
        records += [
            shared | {"size": size, "loss": loss(coef), "kept": np.count_nonzero(coef[1:])}
            for size, coef in zip(SIZES, found, strict=False)
        ]
    return records


def results(folder: Path) -> pd.DataFrame:
    folder.mkdir(parents=True, exist_ok=True)
    for name in TABLES:
        if not (path := folder / f"{name}.csv").exists():
            X, y = load(name)
            records = [row for split in range(SPLITS) for row in one_split(name, X, y, split)]
            pd.DataFrame(records).to_csv(path, index=False)
    return pd.concat(pd.read_csv(folder / f"{name}.csv") for name in TABLES)


def ratios(losses: pd.DataFrame, method: str, size: int) -> pd.DataFrame:
    """By table: mean loss over the lasso's, with a standard error from the paired splits."""
    pairs = pd.DataFrame(
        {"ours": losses[method, size], "lasso": losses["lasso", size if size < 10 else np.inf]}
    ).dropna()
    means = pairs.groupby("table", sort=False).transform("mean")
    ratio = means["ours"] / means["lasso"]
    influence = (pairs["ours"] - ratio * pairs["lasso"]) / means["lasso"]
    by_table = pd.DataFrame({"ratio": ratio, "se": influence}).groupby("table", sort=False)
    return by_table.agg({"ratio": "first", "se": "sem"})


def geometric_mean(table: pd.DataFrame) -> tuple[float, float]:
    """Its standard error is over tables."""
    logs = np.log(table["ratio"])
    return float(np.exp(logs.mean())), float(np.exp(logs.mean()) * logs.sem())


def print_table(losses: pd.DataFrame, shapes: pd.Series, columns: list[tuple[str, int]]) -> None:
    found = [ratios(losses, method, size) for method, size in columns]
    names = [name for name in TABLES if all(name in one.index for one in found)]
    rows = [
        [name, shapes[name], *("{:.2f} ({:.2f})".format(*one.loc[name]) for one in found)]
        for name in names
    ]
    means = ("{:.2f} ({:.2f})".format(*geometric_mean(one.loc[names])) for one in found)
    header = ["Table", "Size", *(f"{method}, ≤ {size}" for method, size in columns)]
    print(markdown_table(header, [*rows, ["Geometric mean", "", *means]], 2), end="\n\n")


def main(folder: Path) -> None:
    runs = results(folder)
    losses = runs.pivot(index=["table", "split"], columns=["method", "size"], values="loss")
    shapes = runs.groupby("table")["shape"].first()
    for size in (3, 5, 10):
        print_table(losses, shapes, [(method, size) for method in (OURS, "relax", "default")])
    print_table(losses, shapes, [(one, size) for size in (3, 5) for one in (OURS, "projpred")])
    for size, target in ((3, 0.85), (5, 0.85), (10, 1.02)):
        report(f"at most {size}", geometric_mean(ratios(losses, OURS, size))[0], target, "")
    unlimited = runs[runs["size"] == np.inf].groupby(["method", "table"])[["loss", "kept"]].mean()
    for method in (*OPTIONS, "relax"):
        ratio = (unlimited["loss"][method] / unlimited["loss"]["lasso"]).to_frame("ratio")
        kept = unlimited["kept"][method].mean()
        print(
            "any size, {}: {:.2f} ({:.2f})".format(method, *geometric_mean(ratio)),
            f"{kept:.1f} kept",
        )
    print(runs[runs["table"].isin(WITH_PROJPRED)].groupby("method")["seconds"].mean())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
