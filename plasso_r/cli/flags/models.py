"""The flags of the commands for models. One that is left out takes Python's default."""

import argparse
from typing import Any

from plasso_r._inputs.choices import ENGINES, GRIDS, LINKS, LOSSES, METHODS, PRIORS, RULES, TUNINGS
from plasso_r._support.errors import NO_SURVIVAL, SURVIVAL_FAMILIES
from plasso_r.cli.flags.tables import (
    COLUMNS,
    DATA_HELP,
    MANY,
    column_flags,
    file_flags,
    new_row_flags,
    scored_row_flags,
)

# A conjugate prior needs a vector and a matrix.
_PRIORS = [name.replace("_", "-") for name in PRIORS if name != "conjugate"]


def fit(command: argparse.ArgumentParser) -> None:
    _training_flags(command)
    _lasso_flags(command)
    _fitting_flags(command, "the fit")
    command.add_argument("--method", choices=METHODS, default="plasso")
    command.add_argument("--size", type=int, metavar="K", help="the best model of K predictors")


def select(command: argparse.ArgumentParser) -> None:
    _training_flags(command)
    _choice_flags(_search_flags(command))
    _fitting_flags(command, "the model that you take, or else all the models")


def compare(command: argparse.ArgumentParser) -> None:
    _training_flags(command)
    _lasso_flags(command)
    _size_flags(_search_flags(command))
    flag = command.add_argument
    flag("--methods", nargs="+", choices=(*METHODS, "select", "full"), help="by default, fit's")
    splits = command.add_mutually_exclusive_group().add_argument
    splits("--splits", type=int, metavar="K", help="outer folds (5)")
    splits("--fold-column", metavar="COL", help="a column with each row's outer fold")
    flag("--metrics", action="store_true", help="add RMSE or AUC, R-squared, and calibration")
    flag("--plot", metavar="FILE", help="with --metrics, draw the calibration: .png, .pdf, ...")


def _fitting_flags(command: argparse.ArgumentParser, saved: str) -> None:
    command.add_argument("--fold-column", metavar="COL", help="a column of fold ids")
    command.add_argument("--future", metavar="DATA", help="a table of design points")
    command.add_argument("--level", type=float, help="add coefficients' intervals, such as 0.95")
    command.add_argument("--exponentiate", action="store_true", help="show effects as ratios")
    command.add_argument("--save", metavar="FILE", help=f"save {saved}, for predict")
    command.add_argument("--model-only", action="store_true", help="save no rows, to share it")
    command.add_argument("--export-r", metavar="FOLDER", help="write the data and reproduce.R")
    command.add_argument("--plot", metavar="FILE", help="draw the result: .png, .pdf, .svg or .jpg")


def _search_flags(command: argparse.ArgumentParser) -> Any:
    group = command.add_argument_group("choosing variables")
    flag = group.add_argument
    flag("--max-size", type=int, metavar="K", help="the most variables in a model (10)")
    flag("--keep", **COLUMNS, help="variables that every model has")
    flag("--costs", **MANY, metavar="COL=PRICE", help="such as mri=400, or ldl,hdl=25 for both")
    flag("--curves", action="store_true", help="let a numeric variable enter as a curve")
    flag("--impute", action="store_true", help="fill missing predictors, and keep their rows")
    return group


def _choice_flags(group: Any) -> None:
    flag = _size_flags(group)
    flag("--share", type=float, metavar="X", help="take the least size with this share of the best")
    flag("--variables", **COLUMNS, help="take the model of just these variables")


def _size_flags(group: Any) -> Any:
    """Returns the function that adds a flag in place of these."""
    flag = group.add_mutually_exclusive_group().add_argument
    flag("--size", type=int, metavar="K", help="take the best model of this size")
    flag("--budget", type=float, metavar="X", help="take the best model that costs no more")
    return flag


def _training_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("data", metavar="DATA", help=DATA_HELP)
    command.add_argument("--json", action="store_true", help="print JSON, with exact doubles")
    column_flags(command)
    flag = command.add_argument_group("model").add_argument
    flag("--family", type=_family, choices=LINKS, default="gaussian")
    flag("--link", choices=sorted({link for links in LINKS.values() for link in links}))
    flag("--prior", choices=_PRIORS, help="raftery or, for a GLM, gelman; select: hierarchical")
    flag("--prior-option", **MANY, metavar="NAME=X", help="such as kappa=2 or scale=1")
    flag("--always-arm", action="store_true", help="run arm's own bayesglm, even on wide data")
    flag("--posterior", choices=("plugin", "mcmc"))
    flag("--draws", type=int, metavar="N", help="for MCMC (10000)")
    flag("--burnin", type=int, metavar="N", help="for MCMC (1000)")
    flag("--normalize-weights", action="store_true", help="rescale sample weights to average 1")
    flag("--folds", type=int, metavar="K", help="for cross-validation (5)")
    flag("--loss", choices=LOSSES)
    flag("--seed", type=int, metavar="N", help="for folds and MCMC (0)")
    flag("--tol", type=float, metavar="X", help="glmnet's thresh (1e-7)")
    flag("--max-iter", type=int, metavar="N", help="glmnet's maxit")
    file_flags(command)


def _lasso_flags(command: argparse.ArgumentParser) -> None:
    flag = command.add_argument_group("penalty").add_argument
    flag("--as-published", action="store_true", help="follow the paper's tables, not its equations")
    flag("--penalty-weights", nargs="+", metavar="W", help="equal, mle, mode, or COL=WEIGHT ...")
    flag("--no-standardize", action="store_true", help="penalise the raw coefficients")
    flag("--lambda", dest="lambda_", type=float, metavar="X", help="fix the penalty")
    flag("--tau", type=float, metavar="X", help="fix the bound on the weighted coefficients")
    flag("--lambdas", type=float, nargs="+", metavar="X", help="the grid")
    flag("--grid", choices=GRIDS, help="fraction: of the L1 norm at the path's end")
    flag("--fractions", type=float, nargs="+", metavar="X", help="the grid of fractions")
    flag("--refit", action="store_true", help="fit the selected columns again, with no penalty")
    flag("--tuning", choices=TUNINGS, help="gcv: generalised cross-validation, with no folds")
    flag("--rule", choices=RULES)


def predict(command: argparse.ArgumentParser) -> None:
    flag = command.add_argument
    flag("model", metavar="MODEL", help="a file from fit --save or select --save")
    flag("data", metavar="DATA", help=DATA_HELP)
    flag("--interval", type=float, metavar="LEVEL", help="add a predictive interval, such as 0.95")
    flag("--calibrated", action="store_true", help="take that interval from held-out residuals")
    flag("--scale", choices=("response", "link"), default="response")
    flag("--engine", choices=ENGINES, default="r", help="numpy needs no R, and gives no interval")
    _choice_flags(command.add_argument_group("if MODEL has all the models of select"))
    new_row_flags(command)
    file_flags(command)


def evaluate(command: argparse.ArgumentParser) -> None:
    flag = command.add_argument
    flag("model", metavar="MODEL", help="a file from fit --save or select --save")
    flag("data", metavar="DATA", help=DATA_HELP)
    flag("--json", action="store_true", help="print JSON, with exact doubles")
    flag("--plot", metavar="FILE", help="draw the calibration: .png, .pdf, .svg or .jpg")
    _choice_flags(command.add_argument_group("if MODEL has all the models of select"))
    scored_row_flags(command)
    file_flags(command)


def _family(word: str) -> str:
    if word.lower() in SURVIVAL_FAMILIES:
        raise argparse.ArgumentTypeError(NO_SURVIVAL)
    return word


def export(command: argparse.ArgumentParser) -> None:
    command.add_argument("model", metavar="MODEL", help="a file from fit --save or select --save")
    command.add_argument(
        "file", metavar="FILE", help="the file to write: .txt, .sql, .xlsx, or .plasso with no rows"
    )
    _choice_flags(command.add_argument_group("if MODEL has all the models of select"))
