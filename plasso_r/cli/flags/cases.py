"""The flags of vectors and verify."""

import argparse
from typing import Any

_PATTERNS: dict[str, Any] = {
    "action": "append",
    "default": [],
    "metavar": "PATTERN",
    "help": "such as 'gaussian-*'; may repeat",
}


def vectors(command: argparse.ArgumentParser) -> None:
    command.add_argument("folder", metavar="DIR")
    command.add_argument("--only", **_PATTERNS)
    command.add_argument("--recompute", action="store_true", help="compute them here, with R")


def verify(command: argparse.ArgumentParser) -> None:
    flag = command.add_argument
    flag("cases", metavar="CASES", help="a case, or a folder of them")
    source = command.add_mutually_exclusive_group(required=True)
    source.add_argument("--answers", metavar="DIR", help="a folder with NAME.json for each case")
    source.add_argument("--run", metavar="COMMAND", help="with {case} and {answer}; no shell")
    flag("--timeout", type=float, default=300, metavar="SECONDS", help="for each case (300)")
    flag("--exact", action="store_true", help="demand equal bits")
    flag("--complete", action="store_true", help="fail a case that is skipped, or lacks stages")
    flag("--only", **_PATTERNS)
    flag("--json", action="store_true", help="print the report as JSON")
    flag("--junit", metavar="FILE", help="also write the report as JUnit XML")
