"""The flags of vectors and verify."""

import argparse


def vectors(command: argparse.ArgumentParser) -> None:
    command.add_argument("folder", metavar="DIR")
    command.add_argument("--only", default="*", metavar="PATTERN", help="such as 'gaussian-*'")


def verify(command: argparse.ArgumentParser) -> None:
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
