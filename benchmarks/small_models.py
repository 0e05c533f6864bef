"""Small models on real tables: `select`, beside the lasso, our refit, relax, abess and projpred.

docs/real-tables.md gives the packages that this needs, and the results. FOLDER keeps finished
work, so that a run can resume. With METHOD names, only those are run, and nothing is printed.

./run python benchmarks/small_models.py FOLDER [METHOD ...]
"""

import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import call_r, listed, median_seconds, report
from scipy import special
from small_tables import NUMERIC, TABLES, WITH_CATEGORIES, dummies, load

import plasso_r as pl
from plasso_r._support.text import markdown_table

WITH_PROJPRED = ("UScrime", "Ozone", "Boston", "concrete", "penguins")
SIZES, BUDGETS, SPLITS = (3, 5), (20, 50, 120), 10

Models = dict[str, np.ndarray]
"""Coefficients, by the limit that they keep to: "3" variables, or a budget such as "$20"."""


@dataclass(frozen=True)
class Split:
    X: pd.DataFrame
    y: np.ndarray
    x: np.ndarray
    variables: np.ndarray
    train: np.ndarray
    folds: np.ndarray
    costs: np.ndarray

    @property
    def family(self) -> str:
        return "binomial" if len(set(self.y)) == 2 else "gaussian"

    @property
    def options(self) -> dict[str, Any]:
        """A row of weight 0 is as if absent, but its levels still get their columns."""
        weights = self.train.astype(float)
        return {"family": self.family, "sample_weight": weights, "progress": False}

    def loss(self, coef: np.ndarray) -> float:
        return self.loss_of(coef[0] + self.x @ coef[1:])

    def loss_of(self, linear_predictor: Any) -> float:
        y, eta = self.y[~self.train], np.asarray(linear_predictor)[~self.train]
        if self.family == "gaussian":
            return float(np.mean((y - eta) ** 2))
        likelihoods = special.expit(np.where(y == 1, eta, -eta))
        return float(-2 * np.log(likelihoods.clip(1e-5, 1 - 1e-5)).mean())

    def used(self, coef: np.ndarray) -> np.ndarray:
        return np.unique(self.variables[coef[1:] != 0])


def splits_of(name: str) -> list[Split]:
    X, y = load(name)
    encoded, splits = dummies(X), []
    for number in range(SPLITS):
        rng = np.random.default_rng(number)
        places = rng.permutation(len(y)).argsort()
        train, costs = places < round(0.7 * len(y)), rng.integers(1, 101, X.shape[1])
        splits.append(Split(X, y, *encoded, train, places % 5 + 1, costs))
    return splits


def best_within(split: Split, fit: pl.Fit, prices: np.ndarray, limit: float) -> np.ndarray:
    """The model of least cross-validated loss among those whose variables cost no more."""
    cv: Any = fit.cv
    path = fit.path.loc[cv.index].to_numpy()
    allowed = [prices[split.used(coef)].sum() <= limit for coef in path]
    return path[np.where(allowed, cv["mean"], np.inf).argmin()]


def by_path(**options: Any) -> Callable[[Split], Models]:
    def models(split: Split) -> Models:
        fit = pl.fit(split.X, split.y, folds=split.folds, **split.options, **options)
        ones = np.ones(len(split.costs))
        return {str(size): best_within(split, fit, ones, size) for size in (*SIZES, np.inf)}

    return models


def priced_lasso(split: Split) -> Models:
    options = {"folds": split.folds, "penalty_weights": split.costs, **split.options}
    fit = pl.fit(split.X, split.y, "lasso", **options)
    return {f"${budget}": best_within(split, fit, split.costs, budget) for budget in BUDGETS}


def select(split: Split, prior: Any = None) -> Models:
    """No model depends on the folds, so two will do."""
    folds = np.lexsort([split.y, split.train]).argsort() % 2
    selection = pl.select(
        split.X, split.y, costs=split.costs, folds=folds, prior=prior, **split.options
    )
    models = {str(size): selection.at(size=size) for size in SIZES}
    models |= {f"${budget}": selection.at(budget=budget) for budget in BUDGETS}
    return {limit: fit.coef.to_numpy() for limit, fit in models.items()}


def by_abess(split: Split) -> Models:
    import abess

    x, y = split.x[split.train], split.y[split.train]
    varies = np.ptp(x, axis=0) > 0
    groups = np.unique(split.variables[varies], return_inverse=True)[1]
    kind = abess.LinearRegression if split.family == "gaussian" else abess.LogisticRegression
    models = {}
    for size in SIZES:
        model = kind(support_size=[size], group=groups).fit(x[:, varies], y)
        models[str(size)] = coef = np.r_[model.intercept_, np.zeros(len(varies))]
        coef[1:][varies] = model.coef_
    return models


def by_r(function: str) -> Callable[[Split], Models]:
    def models(split: Split) -> Models:
        rows = split.x[split.train], split.y[split.train], split.family, split.folds[split.train]
        coefs = call_r("small_models.R", function, *rows, split.variables + 1, np.array(SIZES))
        return dict(zip(map(str, SIZES), coefs.T, strict=True))

    return models


METHODS = {
    "select": select,
    "shrinkage": lambda split: select(split, pl.Shrinkage()),
    "lasso": by_path(method="lasso"),
    "priced lasso": priced_lasso,
    "default": by_path(),
    "refit": by_path(prior=pl.Shrinkage(), refit=True),
    "abess": by_abess,
    "relax": by_r("relaxed_coef"),
    "projpred": by_r("projpred_coef"),
}


def run(name: str, method: str) -> pd.DataFrame:
    records = []
    for number, split in enumerate(splits_of(name)):
        start = time.process_time()
        models = METHODS[method](split)
        shared = {"table": name, "shape": "{} × {}".format(*split.X.shape), "split": number}
        shared |= {"method": method, "seconds": time.process_time() - start}
        for limit, coef in models.items():
            prices = split.costs if limit.startswith("$") else np.ones(len(split.costs))
            assert prices[split.used(coef)].sum() <= float(limit.lstrip("$")), (name, method)
            records.append(shared | {"limit": limit, "loss": split.loss(coef)})
    return pd.DataFrame(records)


def results(folder: Path, methods: list[str]) -> pd.DataFrame:
    folder.mkdir(parents=True, exist_ok=True)
    runs = []
    for method in methods:
        for name in WITH_PROJPRED if method == "projpred" else TABLES:
            path = folder / f"{method}, {name}.csv"
            if not path.exists():
                run(name, method).to_csv(path, index=False)
            runs.append(pd.read_csv(path, dtype={"limit": str}))
    return pd.concat(runs)


def geometric_mean(ratios: pd.Series) -> str:
    """Its standard error is over tables."""
    logs = np.log(ratios.dropna())
    mean = np.exp(logs.mean())
    return f"{mean:.2f} ({mean * logs.sem():.2f})" if len(logs) > 1 else f"{mean:.2f}"


def print_table(ratios: dict[str, pd.Series], shapes: pd.Series) -> None:
    table = pd.DataFrame(ratios).loc[list(TABLES)]
    cells = table.map(lambda ratio: "" if pd.isna(ratio) else f"{ratio:.2f}")
    rows = [[name, shapes[name], *cells.loc[name]] for name in TABLES]
    groups = {"All": TABLES, "Numbers only": NUMERIC, "With categories": WITH_CATEGORIES}
    groups["Without the spectra"] = tuple(set(TABLES) - {"meats", "yarn"})
    for title, names in groups.items():
        means = [geometric_mean(table.loc[list(names), column]) for column in table]
        rows.append([title, "", *means])
    print(markdown_table(["Table", "Size", *table], rows, 2), end="\n\n")


def print_times() -> None:
    X, y = pl.paper.load_bodyfat()
    seconds = median_seconds({"body fat": lambda: pl.select(X, y, progress=False)}, 9)
    report("body fat, seconds", seconds["body fat"], 1, "")
    for name in WITH_PROJPRED:
        split = splits_of(name)[0]
        seconds = {}
        for method, job in {
            "select": lambda s: pl.select(s.X, s.y, folds=s.folds, **s.options),
            "projpred": METHODS["projpred"],
        }.items():
            start = time.process_time()
            job(split)
            seconds[method] = time.process_time() - start
        ratio = seconds["select"] / seconds["projpred"]
        report(f"{name}, select's time over projpred's", ratio, 0.05, listed(seconds))


def main(folder: Path) -> None:
    runs = results(folder, list(METHODS))
    losses = runs.pivot_table("loss", "table", ["method", "limit"])
    shapes = runs.groupby("table")["shape"].first()
    others = ("shrinkage", "lasso", "refit", "relax", "abess", "projpred")
    sizes = list(map(str, SIZES))
    print_table(
        {f"{m}, {k}": losses["select", k] / losses[m, k] for k in sizes for m in others}, shapes
    )
    budgets = [f"${budget}" for budget in BUDGETS]
    print_table({k: losses["select", k] / losses["priced lasso", k] for k in budgets}, shapes)
    for method, limit in (("select", "3"), ("select", "5"), ("default", "inf"), ("refit", "inf")):
        ratios = losses[method, limit] / losses["lasso", "inf"]
        print(f"{method} ({limit}) over the lasso of any size: {geometric_mean(ratios)}")
    print_times()


if __name__ == "__main__":
    # Rare levels and wide data give warnings that no table here has room for.
    warnings.simplefilter("ignore")
    if sys.argv[2:]:
        results(Path(sys.argv[1]), sys.argv[2:])
    else:
        main(Path(sys.argv[1]))
