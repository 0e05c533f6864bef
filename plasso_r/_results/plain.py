"""Which fits the scripts in r_scripts/plain compute, and their files in an export.

The scripts have none of our guards, so they cover only a fit that needed none.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from plasso_r._results.recipe import RECIPE, recipe_of
from plasso_r._results.tables import FitTables
from plasso_r._support.files import atomic_file, shipped, write_text
from plasso_r._support.rules import VALUES
from plasso_r._support.text import csv_text, printable

SCRIPT, TABLE = "plain.R", "plain.csv"
_DEFAULTS: dict[str, Any] = {
    "standardize": True,
    "loss": "deviance",
    "rule": "min",
    "tol": 1e-7,
    "max_iter": 1_000_000,
    "as_published": False,
}
_COVERED: dict[str, dict[str, list[Any]]] = {
    "gaussian": {
        "method": ["plasso", "wplasso", "alasso"],
        "link": ["identity"],
        "prior": [{"name": "raftery", "kappa": 2.85, "a": 0.72, "d": 2.58}],
    },
    "binomial": {
        "method": ["plasso"],
        "link": ["logit"],
        "prior": [{"name": "gelman", "scale": 2.5, "intercept_scale": 10, "df": 1}],
    },
}


def why_not_covered(fit: FitTables) -> str | None:
    """None if a plain script gives this fit's λ and coefficients."""
    arguments, moves = recipe_of(fit)
    if "selection" in fit._state or "search" in arguments:
        return "this model came from select"
    if "as_printed" in arguments:
        return "this fit follows the paper's tables"
    if RECIPE not in fit._state:
        return "this fit was saved without its recipe, by an early release"
    if moves:
        return "at() moved this fit from the lambda that was chosen"
    if option := _uncovered_option(fit.family, arguments):
        name = VALUES[option].python if option in VALUES else option
        return f"the plain scripts do not cover this fit's {printable(name)}"
    return _reason_in_table(fit, arguments) or _reason_in_result(fit)


def _uncovered_option(family: str, arguments: dict[str, Any]) -> str | None:
    """Any option that is not known to be covered, so that a new one is safe."""
    if family not in _COVERED:
        return "family"
    covered = _COVERED[family] | {name: [value] for name, value in _DEFAULTS.items()}
    for name, value in arguments.items():
        if name in ("x", "y", "groups", "family"):
            continue
        if name in ("seed", "folds"):
            is_covered = isinstance(value, int)
        elif name == "prior":
            # Another prior may hold arrays, which == cannot compare.
            is_covered = value["name"] == covered[name][0]["name"] and value in covered[name]
        else:
            is_covered = name in covered and value in covered[name]
        if not is_covered:
            return name
    return None


def _reason_in_table(fit: FitTables, arguments: dict[str, Any]) -> str | None:
    x, y, groups = arguments["x"], arguments["y"], arguments.get("groups", ())
    if x.shape[1] < 2:
        return "glmnet needs two predictors"
    if fit.family == "gaussian" and fit.method != "alasso" and len(set(groups)) < len(groups):
        return "Raftery's prior has a block for the levels of a category"
    if fit.family == "binomial" and not np.isin(y, (0, 1)).all():
        return "the response has proportions"
    if fit.family == "binomial" and not 0.001 <= y.mean() <= 0.999:
        return "one class is very rare"
    folds = fit._state["cv"]["folds"]
    # No row is in fold 0, so that training set is the whole table.
    for fold in (0, *np.unique(folds)):
        train = folds != fold
        if reason := _reason_in_rows(fit, x[train], y[train]):
            return f"{reason} in a fold" if fold else reason
    return None


@np.errstate(all="ignore")
def _reason_in_rows(fit: FitTables, x: np.ndarray, y: np.ndarray) -> str | None:
    """The limits are stricter than the fit's own, so that rounding cannot matter."""
    if len(x) <= x.shape[1] + 1:
        return "there are too few rows for the columns"
    table = np.column_stack([x, y])
    sds = table.std(axis=0)
    relative_sds = sds / np.abs(table).max(axis=0)
    if not np.all(relative_sds > 1e-4):
        return "a column is constant, or nearly so"
    if not np.all((sds > 1e-12) & (sds < 1e12)):
        return "a column has extreme units"
    correlations = np.corrcoef(table, rowvar=False)
    of_x, with_y = correlations[:-1, :-1], correlations[:-1, -1]
    # The lasso then has many solutions, and rounding chooses among them.
    if np.linalg.eigvalsh(of_x)[0] < 1e-6:
        return "some columns are nearly collinear"
    if fit.family == "binomial":
        return None
    # The linear script does not centre the columns, and so loses digits where those lie far from 0.
    if np.linalg.eigvalsh(correlations * np.outer(relative_sds, relative_sds))[0] < 1e-6:
        return "some columns are nearly collinear, or far from 0 for their spread"
    # Below 1 - R² = 0.0016, Raftery's prior may leave the least-squares intercept.
    if fit.method != "alasso" and np.diag(np.linalg.cholesky(of_x)).min() ** 2 < 0.002:
        return "some columns are nearly collinear"
    # The adaptive weight of such a slope, or the whole path if all are so, is only rounding.
    if np.abs(np.linalg.solve(of_x, with_y)).min() < 1e-7:
        return "a least-squares slope is 0"
    return None


def _reason_in_result(fit: FitTables) -> str | None:
    losses = np.sort(fit._state["cv"]["mean"])
    solvers = set(fit.provenance.get("solvers", ()))
    if solvers - {"bayesglm", "gram", "warm"} or len(losses) < 100:
        return "bayesglm or glmnet did not converge unaided"
    # Rounding, or a warm start, can move the losses by about 1e-9.
    if not losses[1] - losses[0] > 1e-7 * losses[0]:
        return "two values of lambda all but tie in cross-validation"
    return None


def write_plain(fit: FitTables, folder: Path) -> None:
    """The script gets only two numbers and a fixed word. The user's names are in the table."""
    arguments, _ = recipe_of(fit)
    name = "linear.R" if fit.family == "gaussian" else "logistic.R"
    script = (shipped("r_scripts") / "plain" / name).read_text(encoding="utf-8")
    script = re.sub(r"(?m)^seed <- \d+", f"seed <- {arguments['seed']:d}", script)
    script = re.sub(r"(?m)^n_folds <- \d+", f"n_folds <- {arguments['folds']:d}", script)
    script = re.sub(r'(?m)^method <- "plasso"', f'method <- "{arguments["method"]}"', script)
    write_text(folder / SCRIPT, script)
    names = [printable(str(name)) for name in ("y", *fit._layout.names)]
    with atomic_file(folder / TABLE) as file:
        file.write(csv_text(pd.DataFrame(columns=names)).encode("utf-8"))
        # R misreads a few shortest-form decimals by one bit, but none that has 17 digits.
        np.savetxt(file, np.column_stack([arguments["y"], arguments["x"]]), "%.17g", ",")
