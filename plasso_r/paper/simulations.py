"""Tables 1 to 3, and designs of the user's own."""

import dataclasses
import functools
import hashlib
import json
import math
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np
import pandas as pd

from plasso_r import bridge
from plasso_r._fit import fit
from plasso_r._inputs.options import named_options, scalar_arguments
from plasso_r._printed import LINEAR_METHODS, fit_as_printed
from plasso_r._support.errors import ConvergenceError, InputError
from plasso_r._support.validation import check_choice, check_integer, check_number, float_array
from plasso_r.paper.audit import mean_row, sd_row
from plasso_r.paper.study import EQUATIONS, PUBLISHED, USER, Record, Study

REPLICATIONS = 500

Recipes = dict[tuple[str, str], dict[str, Any]]
"""By recipe and method: the options of `fit`, or for the published one of `fit_as_printed`."""

PAPER_RECIPES: Recipes = {
    (recipe, method): {"method": method}
    for recipe in (PUBLISHED, EQUATIONS)
    for method in LINEAR_METHODS
}
_SET_BY_THE_DESIGN = ("family", "lambda_", "tau", "progress", "seed", "offset", "sample_weight")


@dataclass(frozen=True, eq=False)
class Design:
    """A simulation: y = intercept + x'β + σε, with n rows to train on and n more to test.

    `predictors` is "normal" or "t" (multivariate, with `df` degrees of freedom), with the scale
    matrix correlation^|i−j|. `methods` lists method names, or maps labels to options of `fit`.
    """

    n: int
    beta: Sequence[float]
    sigma: float = 1.0
    predictors: str = "normal"
    methods: Sequence[str] | Mapping[str, Mapping[str, Any]] = LINEAR_METHODS
    df: float = 1.5
    correlation: float = 0.5
    intercept: float = 2.0

    def __post_init__(self) -> None:
        check_integer("n", self.n, 10)
        beta = float_array("beta", self.beta)
        if beta.ndim != 1 or beta.size == 0 or not np.isfinite(beta).all():
            raise InputError("beta must be a list of finite numbers.")
        check_number("sigma", self.sigma, above=0)
        check_choice("predictors", self.predictors, ("normal", "t"))
        check_number("df", self.df, above=0)
        if self.predictors == "normal" and self.df != Design.df:
            raise InputError("df has no meaning for normal predictors.")
        check_number("correlation", self.correlation, above=-1, below=1)
        check_number("intercept", self.intercept)
        if not self.recipes:
            raise InputError("methods is empty.")
        for options in self.recipes.values():
            if fixed := [name for name in _SET_BY_THE_DESIGN if name in options]:
                raise InputError(f"A design's methods cannot set {fixed[0]}.")
            scalar_arguments(named_options(options))

    @property
    def recipes(self) -> Recipes:
        if isinstance(self.methods, Mapping):
            return {(USER, str(label)): dict(options) for label, options in self.methods.items()}
        methods = [self.methods] if isinstance(self.methods, str) else self.methods
        return {(USER, method): {"method": method} for method in methods}

    @property
    def law(self) -> dict[str, Any]:
        """The arguments of R's `simulate_linear`."""
        numbers = ("n", "sigma", "intercept", "correlation")
        return {name: float(getattr(self, name)) for name in numbers} | {
            "beta": float_array("beta", self.beta).tolist(),
            "df": float(self.df) if self.predictors == "t" else math.inf,
        }

    @property
    def label(self) -> str:
        return f"n={self.n} sigma={self.sigma:g}"


def paper_designs(table: str) -> list[Design]:
    beta: Sequence[float]
    beta, sigmas = [3, 2, 0, 0, 0.5, 0.5, 0, 0], [1, 2, 3]
    if table == "table3":
        beta, sigmas = ([0] * 9 + [5]) * 10, [1, 2]
    predictors = "t" if table == "table2" else "normal"
    return [Design(n, beta, sigma, predictors) for n in (50, 100, 200) for sigma in sigmas]


def paper_studies(table: str, replications: int | None, seed: int, extras: bool) -> list[Study]:
    recipes = {key: value for key, value in PAPER_RECIPES.items() if extras or key[0] == PUBLISHED}
    return [_study(table, design, recipes, replications, seed) for design in paper_designs(table)]


def user_studies(designs: Sequence[Design], replications: int | None, seed: int) -> list[Study]:
    studies = [_study("design", design, design.recipes, replications, seed) for design in designs]
    if len({study.setting for study in studies}) == len(studies):
        return studies
    return [
        dataclasses.replace(study, setting=f"{number}: {study.setting}")
        for number, study in enumerate(studies, start=1)
    ]


def _study(
    experiment: str, design: Design, recipes: Recipes, replications: int | None, seed: int
) -> Study:
    law = design.law
    # Settings get unrelated streams, and a setting's data do not depend on the methods.
    digest = hashlib.sha256(json.dumps([seed, law], sort_keys=True).encode()).digest()
    stream_seed = int.from_bytes(digest[:4], "big") >> 1
    return Study(
        experiment=experiment,
        setting=design.label,
        identity={"law": law, "seed": seed, "recipes": _recipes_digest(recipes)},
        replicate=functools.partial(_replicate, law, recipes, stream_seed),
        summarise=functools.partial(_summarise, law["df"] <= 2, recipes),
        replications=replications or REPLICATIONS,
        chunk=5 if len(law["beta"]) > 30 else 25,
    )


def _recipes_digest(recipes: Recipes) -> str:
    """A user's model can change unseen, so its work is never taken for an earlier run's."""
    if any(options.get("reference") is not None for options in recipes.values()):
        return uuid.uuid4().hex
    return joblib.hash(recipes)


def _replicate(law: dict[str, Any], recipes: Recipes, seed: int, replication: int) -> list[Record]:
    arguments = law | {"beta": np.array(law["beta"]), "seed": seed, "replication": replication}
    drawn = bridge.call("simulate_linear", arguments)
    train, test, records = drawn["train"], drawn["test"], []
    for (recipe, method), options in recipes.items():
        try:
            if recipe == PUBLISHED:
                fitted = fit_as_printed(train["x"], train["y"], **options)
            else:
                folds = {} if options.get("tuning") == "gcv" else {"folds": drawn["folds"]}
                fitted = fit(train["x"], train["y"], progress=False, **folds | options)
            pps = fitted.pps(test["x"], test["y"], drop_constant=True)
            zeros: float = len(law["beta"]) - len(fitted.selected)
        except ConvergenceError:
            # The summary counts the replications that it is left with.
            pps = zeros = math.nan
        records.append({"recipe": recipe, "method": method, "pps": pps, "zeros": zeros})
    return records


def _summarise(has_no_variance: bool, recipes: Recipes, records: pd.DataFrame) -> list[Record]:
    rows = []
    for (recipe, method), runs in records.groupby(["recipe", "method"], sort=False):
        # The squared error has no mean if x has no variance. Only wplasso divides it by w(x).
        unbounded = has_no_variance and recipes[recipe, method].get("method") != "wplasso"
        for statistic in ("pps", "zeros"):
            shared = {"recipe": recipe, "method": method, "printed_runs": REPLICATIONS}
            shared["infinite_mean"] = unbounded and statistic == "pps"
            values = runs[statistic].dropna()
            rows += [mean_row(statistic, values) | shared, sd_row(statistic, values) | shared]
    return rows
