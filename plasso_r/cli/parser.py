"""The commands and their flags. A flag that is left out takes the default of `plasso_r.fit`."""

import argparse

from plasso_r._inputs.choices import EXPERIMENTS, LINKS, LOSSES, METHODS, PRIORS, RULES
from plasso_r._support.version import __version__
from plasso_r.cli.tables.flags import DATA_HELP, MANY, column_flags, file_flags, new_row_flags

# A conjugate prior needs a vector and a matrix.
_PRIORS = [name.replace("_", "-") for name in PRIORS if name != "conjugate"]


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="plasso-r", description="The predictive lasso of Tran, Nott and Leng."
    )
    parser.add_argument("--version", action="version", version=f"plasso-r {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(module: str, name: str, summary: str) -> argparse.ArgumentParser:
        # An abbreviation that works today would break when a flag is added.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(command=(module, name))
        return command

    _fit(add("modelling", "fit", "fit a sparse model to a table"))
    _predict(add("modelling", "predict", "predict new rows from a saved fit, as CSV"))
    _compare(add("modelling", "compare", "compare the methods' held-out PPS on shared splits"))
    _reproduce(add("validating", "reproduce", "reproduce the paper, beside its printed numbers"))
    _vectors(add("validating", "vectors", "write the standard test cases"))
    _verify(add("validating", "verify", "check another implementation against test cases"))
    add("doctor", "doctor", "check R, its packages and rpy2, and say how to mend each fault")
    return parser


def _fit(command: argparse.ArgumentParser) -> None:
    _training_flags(command)
    command.add_argument("--method", choices=METHODS, default="plasso")
    command.add_argument("--fold-column", metavar="COL", help="a column of fold ids")
    command.add_argument("--future", metavar="DATA", help="a table of design points")
    command.add_argument("--save", metavar="FILE", help="save the fit, for predict")
    command.add_argument("--plot", metavar="FILE", help="draw the fit: .png, .pdf, .svg or .jpg")


def _compare(command: argparse.ArgumentParser) -> None:
    _training_flags(command)
    command.add_argument("--methods", nargs="+", choices=METHODS, help="by default, all")
    command.add_argument("--splits", type=int, default=5, metavar="K", help="outer folds (5)")


def _training_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("data", metavar="DATA", help=DATA_HELP)
    command.add_argument("--json", action="store_true", help="print JSON, with exact doubles")
    column_flags(command)
    flag = command.add_argument_group("model").add_argument
    flag("--family", choices=LINKS, default="gaussian")
    flag("--link", choices=sorted({link for links in LINKS.values() for link in links}))
    flag("--prior", choices=_PRIORS, help="raftery if Gaussian, else gelman")
    flag("--prior-option", **MANY, metavar="NAME=X", help="such as kappa=2 or scale=1")
    flag("--posterior", choices=("plugin", "mcmc"))
    flag("--draws", type=int, metavar="N", help="for MCMC (10000)")
    flag("--burnin", type=int, metavar="N", help="for MCMC (1000)")
    flag("--as-published", action="store_true", help="follow the paper's tables, not its equations")
    flag("--normalize-weights", action="store_true", help="rescale sample weights to average 1")
    flag = command.add_argument_group("penalty").add_argument
    flag("--penalty-weights", nargs="+", metavar="W", help="equal, mle, mode, or COL=WEIGHT ...")
    flag("--no-standardize", action="store_true", help="penalise the raw coefficients")
    flag("--lambda", dest="lambda_", type=float, metavar="X", help="fix the penalty")
    flag("--tau", type=float, metavar="X", help="fix the bound on the weighted coefficients")
    flag("--lambdas", type=float, nargs="+", metavar="X", help="the grid")
    flag("--folds", type=int, metavar="K", help="for cross-validation (5)")
    flag("--loss", choices=LOSSES)
    flag("--rule", choices=RULES)
    flag("--seed", type=int, metavar="N", help="for folds and MCMC (0)")
    flag("--tol", type=float, metavar="X", help="glmnet's thresh (1e-7)")
    flag("--max-iter", type=int, metavar="N", help="glmnet's maxit")
    file_flags(command)


def _predict(command: argparse.ArgumentParser) -> None:
    flag = command.add_argument
    flag("model", metavar="MODEL", help="a file from fit --save")
    flag("data", metavar="DATA", help=DATA_HELP)
    flag("--interval", type=float, metavar="LEVEL", help="add a predictive interval, such as 0.95")
    flag("--scale", choices=("response", "link"), default="response")
    new_row_flags(command)
    file_flags(command)


def _reproduce(command: argparse.ArgumentParser) -> None:
    flag = command.add_argument
    flag("experiments", nargs="+", choices=(*EXPERIMENTS, "all"))
    flag("--replications", type=int, metavar="N", help="500 for a simulation, 50 for spambase")
    flag("--jobs", type=int, default=1, metavar="N", help="worker processes; -1 for all the cores")
    flag("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    flag("--seed", type=int, default=0, metavar="N")
    flag("--out", metavar="DIR", help="write CSV, Markdown and a picture here, and resume from it")
    flag("--published-only", action="store_true", help="skip recipes with no printed counterpart")


def _vectors(command: argparse.ArgumentParser) -> None:
    command.add_argument("folder", metavar="DIR")
    command.add_argument("--only", default="*", metavar="PATTERN", help="such as 'gaussian-*'")


def _verify(command: argparse.ArgumentParser) -> None:
    flag = command.add_argument
    flag("cases", metavar="CASES", help="a case, or a folder of them")
    source = command.add_mutually_exclusive_group(required=True)
    source.add_argument("--answers", metavar="DIR", help="a folder with NAME.json for each case")
    source.add_argument("--run", metavar="COMMAND", help="with {case} and {answer}; no shell")
    flag("--timeout", type=float, default=300, metavar="SECONDS", help="for each case (300)")
    flag("--exact", action="store_true", help="demand equal bits")
    flag("--complete", action="store_true", help="fail a case that has stages left out")
    flag("--only", default="*", metavar="PATTERN", help="such as 'gaussian-*'")
    flag("--json", action="store_true", help="print the report as JSON")
