"""Table 4 (body fat), Table 5 (Chapman) and Example 4 (spambase), through the public API."""

import functools
from collections.abc import Callable
from typing import Any

import joblib
import numpy as np
import pandas as pd

from plasso_r import bridge
from plasso_r._fit import fit
from plasso_r._printed import LINEAR_METHODS, fit_as_printed
from plasso_r._results.fit import Fit
from plasso_r.paper import datasets
from plasso_r.paper.audit import HALF_A_DIGIT, mean_row, printed_values
from plasso_r.paper.study import (
    EQUATIONS,
    INFERRED,
    OUR_CV,
    PREDICTED,
    PUBLISHED,
    TIGHT_TOL,
    Record,
    Study,
)

MCMC_RUNS, SPAMBASE_SPLITS = 10, 50
_HUGE_LAMBDA = 1e6
"""Fixes λ above the whole grid, where only the path is wanted."""

Data = tuple[pd.DataFrame, pd.Series]


def infer_lambda(fit_on: Callable[..., Fit], printed: pd.Series) -> float:
    """The λ whose coefficients are nearest the printed ones. The printed PPS plays no part."""
    grid = None
    for _ in range(3):
        path = fit_on(lambda_=_HUGE_LAMBDA, lambdas=grid).path.iloc[:0:-1]
        # The match can lie in a narrow dip between two grid points, so look between them too.
        steps = np.linspace(0, len(path) - 1, 200 * (len(path) - 1) + 1)
        dense = np.interp(steps, np.arange(len(path)), path.index)
        errors = np.array([np.interp(dense, path.index, path[n]) - printed[n] for n in path])
        # Least squares, but far heavier on an error that rounding cannot explain.
        beyond = np.maximum(np.abs(errors) - HALF_A_DIGIT, 0)
        best = int(np.sum(errors**2 + 100 * beyond**2, axis=0).argmin())
        grid = np.linspace(dense[max(best - 200, 0)], dense[min(best + 200, len(dense) - 1)], 21)
    return float(dense[best])


def _random_half(seed: int, replication: int, n: int) -> dict[str, Any]:
    half = bridge.call("random_half", {"seed": seed, "replication": replication, "n": n})
    return {"train": half["train"] - 1, "folds": half["folds"], "seed": int(half["seed"][0])}


def _split(data: Data, train: np.ndarray) -> tuple[Data, Data]:
    X, y = data
    test = np.setdiff1d(np.arange(len(y)), train)
    return (X.iloc[train], y.iloc[train]), (X.iloc[test], y.iloc[test])


def _record(recipe: str, fitted: Fit, test: Data) -> Record:
    record = {"recipe": recipe, "method": fitted.method, **fitted.coef.to_dict()}
    if len(test[1]):
        record["pps"] = fitted.pps(*test, drop_constant=fitted.family == "gaussian")
    return record | {"lambda": fitted.lambda_, "size": len(fitted.selected)}


def _training_rows(setting: str, n: int, seed: int) -> np.ndarray:
    half = (n + 1) // 2
    if setting == "case III":
        return _random_half(seed, 0, n)["train"]
    # With 249 rows, both halves train on row 125.
    bounds = {"full data": (0, n), "case I": (0, half), "case II": (n - half, n)}
    return np.arange(*bounds[setting])


def _bodyfat_split(setting: str, data: Data, seed: int, extras: bool, _: int) -> list[Record]:
    (X, y), test = _split(data, _training_rows(setting, len(data[1]), seed))
    fit_with = functools.partial(fit, X, y, tol=TIGHT_TOL, progress=False)
    records = []
    for method in LINEAR_METHODS:
        fitted = fit_as_printed(X, y, method)
        # In the fixed splits LAR's points are lasso solutions, so glmnet, which the paper names,
        # gives the numbers. Only a fit by GCV has the variance of the printed wplasso.
        if setting != "case III":
            fitted = fit_with(method, as_published=True, tuning="gcv").at(lambda_=fitted.lambda_)
        records.append(_record(PUBLISHED, fitted, test))
        if extras:
            records.append(_record(OUR_CV, fit_with(method, as_published=True, seed=seed), test))
            # The published plasso is the one that the equations define.
            if method != "plasso":
                records.append(_record(EQUATIONS, fit_with(method, seed=seed), test))
    return records


def _chapman_split(
    setting: str, data: Data, seed: int, extras: bool, replication: int
) -> list[Record]:
    """Replications differ only in the seed of MCMC."""
    (X, y), test = _split(data, _training_rows(setting, len(data[1]), seed))
    records = []
    for method, posterior in (("alasso", None), ("plasso", "mcmc")):
        if replication > 0 and posterior is None:
            continue
        fit_with = functools.partial(
            fit, X, y, method, "binomial", as_published=True, tol=TIGHT_TOL, progress=False
        )
        # Case III shows this fit twice, and with MCMC it is the slowest here.
        by_cv = functools.cache(functools.partial(fit_with, posterior=posterior, seed=seed))
        if setting == "case III":
            # Another split's coefficients say nothing of this one's λ.
            records.append(_record(PUBLISHED, by_cv(), test))
        else:
            if posterior:
                run_seed = _random_half(seed, replication, len(y))["seed"]
                sampled = fit_with(posterior=posterior, seed=run_seed, lambda_=_HUGE_LAMBDA)
                fit_with = functools.partial(fit_with, reference=sampled.predictive_mean)
            inferred = infer_lambda(fit_with, printed_values("chapman", setting, method))
            records.append(_record(PUBLISHED, fit_with(lambda_=inferred), test))
        if replication == 0 and extras:
            records.append(_record(OUR_CV, by_cv(), test))
    return records


def _summarise_column(source: str, setting: str, records: pd.DataFrame) -> list[Record]:
    rows = []
    for (recipe, method), runs in records.groupby(["recipe", "method"], sort=False):
        numbers = runs.drop(columns=["recipe", "method", "replication"]).dropna(axis="columns")
        shared = {"recipe": recipe, "method": method, "printed_runs": 1, "to_the_digit": True}
        if setting == "case III":
            shared["other_split"] = True
        elif recipe == PUBLISHED:
            shared["lambda_source"] = source
        rows += [mean_row(statistic, values) | shared for statistic, values in numbers.items()]
    return rows


def table_studies(
    experiment: str, replications: int | None, seed: int, extras: bool
) -> list[Study]:
    is_linear = experiment == "bodyfat"
    data = datasets.load_bodyfat() if is_linear else datasets.load_chapman()
    runs = 1 if is_linear else min(replications or MCMC_RUNS, MCMC_RUNS)
    run_split, source = (_bodyfat_split, PREDICTED) if is_linear else (_chapman_split, INFERRED)
    fingerprint = joblib.hash([part.to_numpy(float) for part in data])
    return [
        Study(
            experiment=experiment,
            setting=setting,
            identity={"setting": setting, "data": fingerprint, "seed": seed, "extras": extras},
            replicate=functools.partial(run_split, setting, data, seed, extras),
            summarise=functools.partial(_summarise_column, source, setting),
            replications=1 if setting == "case III" else runs,
        )
        for setting in ("full data", "case I", "case II", "case III")
    ]


def _at_1se(fitted: Fit) -> Fit:
    return fitted.at(lambda_=(fitted.cv_choices or {})["1se"])


def _spambase_split(seed: int, extras: bool, replication: int) -> list[Record]:
    data = datasets.load_spambase()
    half = _random_half(seed, replication, len(data[1]))
    train, test = _split(data, half["train"])
    fit_with = functools.partial(
        fit, *train, family="binomial", folds=half["folds"], progress=False
    )
    alasso, weighted = fit_with(method="alasso"), fit_with(penalty_weights="mle")
    # Inferred: of these recipes, only this one gives models as small as the paper's.
    pairs = {PUBLISHED: [_at_1se(alasso), _at_1se(weighted)]}
    if extras:
        equal = fit_with()
        pairs["MLE weights, minimum"] = [alasso, weighted]
        pairs["equal weights, minimum"] = [alasso, equal]
        pairs["equal weights, 1se"] = [pairs[PUBLISHED][0], _at_1se(equal)]
    records = []
    for recipe, pair in pairs.items():
        for fitted in pair:
            size, pps = len(fitted.selected), fitted.pps(*test)
            records.append({"recipe": recipe, "method": fitted.method, "size": size, "pps": pps})
    return records


def _summarise_spambase(records: pd.DataFrame) -> list[Record]:
    rows = []
    for recipe, runs in records.groupby("recipe", sort=False):
        wide = runs.pivot(index="replication", columns="method", values=["size", "pps"])
        # The paper prints two single splits, and each is set against all of ours.
        for setting in ("first try", "second try") if recipe == PUBLISHED else ("random halves",):
            for statistic, method in wide.columns:
                shared = {"setting": setting, "recipe": recipe, "method": method, "printed_runs": 1}
                shared["lambda_source"] = PREDICTED if recipe == PUBLISHED else None
                rows.append(mean_row(statistic, wide[statistic, method]) | shared)
        wins = (wide["pps", "plasso"] < wide["pps", "alasso"]).astype(float)
        rows.append(mean_row("wins", wins) | {"recipe": recipe, "method": "plasso"})
    return rows


def spambase_studies(replications: int | None, seed: int, extras: bool) -> list[Study]:
    study = Study(
        experiment="spambase",
        setting="random halves",
        identity={"seed": seed, "extras": extras},
        replicate=functools.partial(_spambase_split, seed, extras),
        summarise=_summarise_spambase,
        replications=replications or SPAMBASE_SPLITS,
    )
    return [study]
