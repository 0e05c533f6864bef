"""The command doctor. It embeds no R, so it works when R is missing or broken."""

import json
import platform
import re
import subprocess
import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from plasso_r._support.errors import REnvironmentError
from plasso_r._support.version import __version__
from plasso_r.bridge import advice
from plasso_r.bridge.probe import Installation, probe

OK, NOTE, FAULT = "ok", "note", "FAULT"
Finding = tuple[str, str, str]
"""A status, a subject, and what there is to say."""

CASES = (
    *("gaussian-plasso", "gaussian-shrinkage", "gaussian-wide", "binomial-plasso"),
    *("binomial-mcmc", "poisson-plasso", "negbin-lasso", "gamma-inverse"),
    *("select-gaussian", "select-binomial"),
)
"""Quick ones, which between them use every family, MCMC, glmnet, arm, the BLAS and LAPACK."""
_OPTIONAL = {"jsonlite": "replaying cases in R", "kernlab": "the spambase data"}
_LIBRARIES = {
    "blas": "the BLAS, which rounds otherwise than the plain one",
    "lapack": "the version of LAPACK, which rounds otherwise than 3.11",
}
_LOCKED = "in a checkout, use ./run --locked"


def doctor(_: Namespace) -> int:
    findings = list(_findings())
    for status, subject, text in findings:
        print(f"{status:6}{subject:17}" + text.replace("\n", "\n" + " " * 23))
    faults = sum(status == FAULT for status, _subject, _text in findings)
    print(f"\n{faults} to fix." if faults else "\nAll is well.")
    return 1 if faults else 0


def _findings() -> Iterator[Finding]:
    yield OK, "plasso-r", f"{__version__}, on Python {platform.python_version()}"
    try:
        installation = probe(advice.R_PACKAGES, load=True)
    except REnvironmentError as error:
        yield FAULT, "R", str(error).replace(" Fix it", "\nFix it")
        return
    yield OK, "R", f"{installation.version}, in {installation.home}"
    packages = list(_packages(installation))
    yield from packages
    if all(status != FAULT for status, _subject, _text in packages):
        yield from _trial(installation)


def _packages(installation: Installation) -> Iterator[Finding]:
    for name in advice.R_PACKAGES:
        if name in installation.packages and name not in installation.broken:
            yield OK, name, installation.packages[name]
            continue
        is_broken = name in installation.broken
        trouble = f"does not load: {installation.broken[name]}" if is_broken else "missing"
        if name in _OPTIONAL:
            trouble += f" (needed only for {_OPTIONAL[name]})"
        command = advice.install_command([name], with_r=False, reinstall=is_broken)
        yield NOTE if name in _OPTIONAL else FAULT, name, f"{trouble}.\nFix it with: {command}"


def _trial(installation: Installation) -> Iterator[Finding]:
    """What R does inside Python, which may have loaded other libraries than Rscript does."""
    command = [sys.executable, "-m", "plasso_r.conformance.bits", *CASES]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    try:
        outcome = json.loads(done.stdout.strip().rpartition("\n")[2])
    except ValueError:
        last = re.split(r"(?m)^[\w.]+Error: ", done.stderr)[-1]
        # The error may hold advice of its own, which would be given twice.
        last = re.split("Likely cause|Fix it", last)[0].strip()[-500:]
        last = last or f"status {done.returncode}"
        remedy = advice.rpy2_advice(installation.version, installation.home)
        yield FAULT, "embedded R", f"a trial fit fails: {last}\n{remedy}"
        return
    here = outcome["here"]
    yield OK, "embedded R", f"a trial fit works, with rpy2 {here['rpy2']}"
    if Path(here["blas"]).resolve() == Path(installation.blas).resolve():
        yield OK, "BLAS", here["blas"] or "built into R"
    else:
        yield NOTE, "BLAS", f"{here['blas']}, which Python loaded.\nRscript has {installation.blas}"
    yield OK, "LAPACK", here["lapack"] or "built into R"
    yield _bits(outcome)


def _bits(outcome: dict[str, Any]) -> Finding:
    count, gaps = outcome["cases"], outcome["gaps"]
    if not gaps:
        return OK, "bits", f"all {count} cases that were replayed have the reference bits"
    verdict = "All are within the checker's tolerances."
    if failed := outcome["failed"]:
        verdict = f"These are beyond the checker's tolerances: {', '.join(failed)}."
    size = f"by up to {max(gaps.values()):.0e} of a result's size"
    lines = [f"{len(gaps)} of {count} cases differ from the reference, {size}.", verdict]
    return FAULT if failed else NOTE, "bits", "\n".join([*lines, *_causes(outcome)])


def _causes(outcome: dict[str, Any]) -> Iterator[str]:
    # LAPACK calls the BLAS, so it differs whenever that does.
    library = next((name for name in _LIBRARIES if name in outcome["unlike"]), None)
    if library:
        yield f"Likely cause: {_LIBRARIES[library]}."
        prefix = advice.rs_environment()
        command = advice.conda_install(prefix, *advice.PLAIN_BLAS) if prefix else _LOCKED
        yield f"For the reference's: {command}"
    if "libm" in outcome["unlike"]:
        yield "Likely cause: the CPU or the C library, which rounds exp and the like otherwise."
        system = " ".join([*platform.libc_ver(), "on", platform.machine()]).strip()
        yield f"This is {system}. The reference is glibc 2.36, on x86_64 with FMA."
    if outcome["unlike"] and not outcome["failed"]:
        return
    sides = outcome["here"], outcome["reference"]
    here, there = ({"R": side["r"], **side["packages"]} for side in sides)
    others = [
        f"{name} is {here[name]}, not {version}"
        for name, version in there.items()
        if here[name] != version
    ]
    if others:
        yield f"Likely cause: a version. {'; '.join(others)}."
        yield f"For versions that give the reference bits: {_LOCKED}"
    else:
        yield "Likely cause: changed code, as R and its packages have the reference's versions."
