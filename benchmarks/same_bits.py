"""Runs a grid of calls under two commits, and names each result that differs in any bit.

./run python benchmarks/same_bits.py OLD [NEW] [--only PATTERN]

NEW is the work tree by default. Warnings and errors count as results. The exit status is 1 if any
differs. A commit's results are kept in build/same-bits, so a second run takes half the time.
"""

import argparse
import fnmatch
import hashlib
import pickle
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from checkouts import ROOT, script_under

Results = dict[str, dict[str, Any]]
"""By call, and then by the place in its answer."""


def leaves(value: Any, place: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, f"{place}/{name}")
    elif value is not None:
        yield place, value.to_numpy() if hasattr(value, "to_numpy") else value


def run_grid(pattern: str) -> Results:
    from call_grid import calls

    results = {}
    for name, call in calls():
        if fnmatch.fnmatch(name, pattern):
            with warnings.catch_warnings(record=True) as raised:
                warnings.simplefilter("always")
                answer = call()
            results[name] = dict(leaves(answer | {"warnings": [str(w.message) for w in raised]}))
    return results


def results_under(commit: str | None, pattern: str) -> Results:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "results")
        if commit is not None:
            key = subprocess.check_output(["git", "-C", ROOT, "rev-parse", commit])
            key += pattern.encode() + Path(__file__).with_name("call_grid.py").read_bytes()
            path = ROOT / "build/same-bits" / hashlib.sha256(key).hexdigest()
            path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            with script_under(commit, __file__, "", "--only", pattern, "--write", path) as python:
                if python.wait():
                    sys.exit(f"The grid failed under {commit or 'the work tree'}.")
        return pickle.loads(path.read_bytes())


def difference(old: Any, new: Any) -> str | None:
    """In words; or None, if they are the same."""
    if not (isinstance(old, np.ndarray) and isinstance(new, np.ndarray)):
        return None if type(old) is type(new) and old == new else f"{old!r:.90} -> {new!r:.90}"
    if old.shape != new.shape:
        return f"shape {old.shape} -> {new.shape}"
    if old.tobytes() == new.tobytes():
        return None
    with np.errstate(all="ignore"):
        gaps = np.nan_to_num(np.abs(1.0 * new - old), posinf=0)
        sizes = np.nan_to_num(np.abs(old), posinf=0)
        return f"by {gaps.max() / sizes.max():.1g} of its largest value"


def differences(old: Results, new: Results) -> dict[str, list[str]]:
    changed = {}
    for name in old | new:
        ours, theirs = old.get(name, {}), new.get(name, {})
        gaps = {place: difference(ours.get(place), theirs.get(place)) for place in ours | theirs}
        if lines := [f"{place}: {gap}" for place, gap in gaps.items() if gap]:
            changed[name] = lines
    return changed


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("old")
    parser.add_argument("new", nargs="?")
    parser.add_argument("--only", default="*", metavar="PATTERN")
    parser.add_argument("--write", type=Path, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.write:
        given.write.write_bytes(pickle.dumps(run_grid(given.only)))
        sys.exit()
    before, after = (results_under(commit, given.only) for commit in (given.old, given.new))
    changed = differences(before, after)
    for name, lines in changed.items():
        print(name, *lines, sep="\n  ")
    print(f"{len(changed)} of {len(before)} calls differ.")
    sys.exit(bool(changed) or not before)
