"""What `select` gains by `curves=True`, and loses to missing values with `impute=True`.

./run python benchmarks/curves_and_missing.py [curves straight blanks confounder mice]

docs/real-tables.md gives the R packages that this needs, and the results.
"""

import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from harness import call_r
from scipy import special
from small_models import SIZES, Split, by_path, geometric_mean, splits_of
from small_tables import TABLES, UNTUNED

import plasso_r as pl
from plasso_r._support.text import markdown_table


def selected_losses(split: Split, **options: Any) -> list[float]:
    """No model depends on the folds, so two will do."""
    X, y = split.X[split.train], split.y[split.train]
    folds = y.argsort(kind="stable").argsort() % 2
    selection = pl.select(X, y, split.family, folds=folds, max_size=5, progress=False, **options)
    models = (selection.at(size=size) for size in SIZES)
    return [split.loss_of(model.predict(known(split), scale="link")) for model in models]


def known(split: Split) -> pd.DataFrame:
    """Every row. A level that the training rows lack becomes their commonest."""
    X = split.X.copy()
    for name in X.select_dtypes("category"):
        seen = X[name][split.train]
        X[name] = X[name].where(X[name].isin(seen), seen.mode()[0])
    return X


def print_ratios(ratios_of: Callable[[list[Split]], dict[str, float]]) -> None:
    ratios, rows = {}, {}
    for name in (*TABLES, *UNTUNED):
        splits = splits_of(name)
        ratios[name], rows[name] = ratios_of(splits), int(splits[0].train.sum())
        rounded = {k: round(float(ratio), 3) for k, ratio in ratios[name].items()}
        print(name, rounded, file=sys.stderr)
    table = pd.DataFrame(ratios).T
    cells = table.map(lambda ratio: "" if pd.isna(ratio) else f"{ratio:.2f}")
    lines = [[name, str(rows[name]), *cells.loc[name]] for name in rows]
    for title, names in {"Tuned on": TABLES, "Untuned": UNTUNED, "All": rows}.items():
        for least in (100, 0):
            group = table.loc[[name for name in names if rows[name] >= least]]
            lines.append([title, f"{least} or more", *(geometric_mean(group[k]) for k in group)])
    print(markdown_table(["Table", "Training rows", *table], lines, 2), end="\n\n")


def curves_ratios(splits: list[Split]) -> dict[str, float]:
    straight, curved = (
        np.mean([selected_losses(split, curves=curves) for split in splits], axis=0)
        for curves in (False, True)
    )
    others = {"straight": straight}
    others["lasso"] = np.mean([s.loss(by_path(method="lasso")(s)["inf"]) for s in splits])
    # With more variables than this, gam takes minutes for each split.
    if splits[0].X.shape[1] <= min(15, splits[0].train.sum() / 5):
        fits = (
            call_r("curves_and_missing.R", "gam_predictor", s.x, s.y, s.family, s.train)
            for s in splits
        )
        others["gam"] = np.mean(
            [split.loss_of(eta) for split, eta in zip(splits, fits, strict=True)]
        )
    return {
        f"{name}, {size}": ratio
        for name, losses in others.items()
        for size, ratio in zip(SIZES, curved / losses, strict=True)
    }


def blanks_ratios(splits: list[Split]) -> dict[str, float]:
    """5% of the training rows' cells are blank."""
    whole, blank = [], []
    for number, split in enumerate(splits):
        is_blank = np.random.default_rng([number, 5]).random(split.X.shape) < 0.05
        gappy = replace(split, X=split.X.mask(is_blank & split.train[:, np.newaxis]))
        whole.append(selected_losses(split))
        blank.append(selected_losses(gappy, impute=True))
    return dict(zip(map(str, SIZES), np.mean(blank, 0) / np.mean(whole, 0), strict=True))


def straight() -> None:
    """The share of a five-variable model's variables that are curved, when none should be."""
    for family, n, p in (
        ("gaussian", 50, 10),
        ("gaussian", 500, 10),
        ("gaussian", 100, 200),
        ("binomial", 500, 10),
    ):
        counts = []
        for seed in range(200):
            rng = np.random.default_rng([seed, n, p])
            X = rng.standard_normal((n, p)) + 0.5 * rng.standard_normal((n, 1))
            eta = X[:, :5] @ [1, -1, 0.7, -0.7, 0.5]
            y = rng.normal(eta) if family == "gaussian" else rng.binomial(1, special.expit(eta))
            selection = pl.select(X, y, family, curves=True, max_size=5, folds=2, progress=False)
            counts.append(len(selection.at(size=5).curved))
        print(f"{family}, {n} × {p}: {np.mean(counts) / 5:.1%} of the variables are curved")


def confounded(seed: int, n: int, noise: int, strength: float, blanks: str) -> pd.Series:
    """The treatment's effect is 1. A confounder drives it, and has the effect `strength`."""
    rng = np.random.default_rng([seed, n, noise])
    X = pd.DataFrame(rng.standard_normal((n, noise + 1))).add_prefix("x")
    X["treated"] = rng.binomial(1, special.expit(1.5 * X["x0"]))
    y = X["treated"] + strength * X["x0"] + rng.standard_normal(n)
    blank_rate = 0.3 if blanks == "at random" else 0.1 + 0.4 * X["treated"]
    X["x0"] = X["x0"].mask(rng.random(n) < blank_rate)
    selection = pl.select(X, y, keep="treated", impute=True, max_size=2, folds=2, progress=False)
    return selection.at(size=2).summary(level=0.9).loc["treated"]


def confounder() -> None:
    for setting in (
        *((300, 8, 1, "at random"), (300, 8, 3, "at random"), (300, 8, 1, "more if treated")),
        *((100, 8, 1, "at random"), (200, 300, 1, "at random")),
    ):
        estimates = pd.DataFrame([confounded(seed, *setting) for seed in range(400)])
        covered = ((estimates["lower"] <= 1) & (estimates["upper"] >= 1)).mean()
        print(
            setting,
            f"effect {estimates['coef'].mean():.3f} ({estimates['coef'].sem():.3f}), {covered:.1%}",
        )


def mice() -> None:
    names = ["pregnant", "glucose", "pressure", "triceps", "insulin", "mass", "pedigree", "age"]
    table = pd.DataFrame(call_r("curves_and_missing.R", "whole_pima"), columns=[*names, "y"])
    X, y, kept = table[names], table["y"], ["glucose", "insulin", "mass", "age"]
    slopes = {}
    for name, rows in {"impute=True": table.index, "Complete rows": table.dropna().index}.items():
        selection = pl.select(
            X.loc[rows], y[rows], "binomial", keep=kept, impute=True, progress=False
        )
        summary = selection.at(size=4).summary(level=0.9)
        slopes[name] = summary.loc[kept, ["coef", "lower", "upper"]].to_numpy()
    columns = np.array([names.index(name) + 1 for name in kept])
    slopes["mice"] = call_r(
        "curves_and_missing.R", "mice_slopes", X.to_numpy(), y.to_numpy(), columns
    )
    sds = X[kept].std().to_numpy()[:, np.newaxis]
    rows = [
        [name, *(f"{coef:.2f} ({low:.2f} to {high:.2f})" for coef, low, high in estimates * sds)]
        for name, estimates in slopes.items()
    ]
    print(markdown_table(["Log odds for each sd", *kept], rows, 1))


PARTS = {
    "curves": lambda: print_ratios(curves_ratios),
    "straight": straight,
    "blanks": lambda: print_ratios(blanks_ratios),
    "confounder": confounder,
    "mice": mice,
}

if __name__ == "__main__":
    # Rare levels and wide data give warnings that no table here has room for.
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
