"""The commands."""

import argparse

from plasso_r._support.version import __version__
from plasso_r.cli.flags import cases, models, paper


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

    models.fit(add("modelling", "fit", "fit a sparse model to a table"))
    models.select(
        add("modelling", "select", "find the best few variables, or those within a budget")
    )
    models.predict(add("modelling", "predict", "predict new rows from a saved fit, as CSV"))
    models.export(add("modelling", "export", "write a saved fit as text, SQL or a workbook"))
    models.evaluate(add("modelling", "evaluate", "score a saved fit on new rows"))
    models.compare(
        add("modelling", "compare", "compare the methods' held-out PPS on shared splits")
    )
    paper.reproduce(add("reproducing", "reproduce", "reproduce the paper's printed numbers"))
    cases.vectors(add("validating", "vectors", "write the standard test cases"))
    cases.verify(add("validating", "verify", "check another implementation against test cases"))
    add("doctor", "doctor", "check R, its packages and rpy2, and say how to fix each fault")
    return parser
