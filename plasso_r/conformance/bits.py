"""Whether this set-up gives the reference bits, which are those of the stored cases.

    python -m plasso_r.conformance.bits [PATTERN ...]

replays the cases and prints the outcome as JSON. The exit status is 1 if any bit differs.
"""

import hashlib
import json
import sys
import tempfile
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from plasso_r import bridge
from plasso_r._support.errors import PlassoWarning
from plasso_r.conformance.case import Case, read_case, read_json
from plasso_r.conformance.checker import check_answer
from plasso_r.conformance.report import PASSED
from plasso_r.conformance.vectors import write_vectors

_LIBRARY_DIGESTS = {
    "blas": "0fce3e58aa3ba0d3",
    "lapack": "f0106f25ec0c8014",
    "libm": "19b7a009c530bdb7",
}
"""Of R's `library_samples`, with the plain BLAS, LAPACK 3.11, and glibc 2.36 on x86-64 with FMA."""


def replay(only: Sequence[str]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", PlassoWarning)
        answers = {case: _answer(case) for case in map(read_case, write_vectors(folder, only=only))}

    def failing(*, exact: bool) -> list[Case]:
        checked = {case: check_answer(case, answers[case], exact=exact) for case in answers}
        return [case for case, result in checked.items() if result.status != PASSED]

    return {
        "cases": len(answers),
        "gaps": {case.name: _gap(case, answers[case]) for case in failing(exact=True)},
        "failed": [case.name for case in failing(exact=False)],
        "unlike": unlike_libraries(),
        "here": bridge.environment(),
        "reference": {name: next(iter(answers)).provenance[name] for name in ("r", "packages")},
    }


def unlike_libraries() -> list[str]:
    """Those that round otherwise than the reference's did."""
    samples = bridge.call("library_samples", {})
    return [name for name, values in samples.items() if _digest(values) != _LIBRARY_DIGESTS[name]]


def _answer(case: Case) -> dict[str, np.ndarray]:
    options = bridge.call("from_json", {"value": read_json(case.folder / "case.json")["options"]})
    data = {name: value for name, value in case.data.items() if name != "test"}
    given = {"arguments": data | options, "test": case.data["test"]}
    return bridge.call("replay_case", {"case": given})


def _gap(case: Case, answer: dict[str, np.ndarray]) -> float:
    """The largest in any stage, as a share of that stage's largest value."""
    gaps = [0.0]
    for stage, stored in case.expected.items():
        theirs, ours = np.ravel(stored), np.ravel(answer.get(stage, []))
        is_finite = np.isfinite(theirs)
        if not np.array_equal(np.isfinite(ours), is_finite):
            return np.inf
        theirs, ours = theirs[is_finite], ours[is_finite]
        gaps.append(np.abs(ours - theirs).max(initial=0) / (np.abs(theirs).max(initial=0) or 1))
    return float(max(gaps))


def _digest(values: np.ndarray) -> str:
    return hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()[:16]


if __name__ == "__main__":
    outcome = replay(sys.argv[1:])
    print(json.dumps(outcome))
    sys.exit(bool(outcome["gaps"]))
