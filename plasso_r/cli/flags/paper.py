"""The flags of reproduce."""

import argparse

from plasso_r._inputs.choices import EXPERIMENTS


def reproduce(command: argparse.ArgumentParser) -> None:
    flag = command.add_argument
    flag("experiments", nargs="+", choices=(*EXPERIMENTS, "all"))
    flag("--replications", type=int, metavar="N", help="500 for a simulation, 50 for spambase")
    flag("--jobs", type=int, default=1, metavar="N", help="worker processes; -1 for all the cores")
    flag("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    flag("--seed", type=int, default=0, metavar="N")
    flag("--out", metavar="DIR", help="write CSV, Markdown and a picture here, and resume from it")
    flag("--published-only", action="store_true", help="skip recipes with no printed counterpart")
    flag("--details", action="store_true", help="print everything")
