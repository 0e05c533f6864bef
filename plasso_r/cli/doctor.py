"""The command doctor. It embeds no R, so it works when R is missing or broken."""

import json
import platform
import re
import shlex
import subprocess
import sys
from argparse import Namespace
from collections.abc import Iterator
from importlib import metadata

from plasso_r._support.errors import REnvironmentError
from plasso_r._support.files import shipped
from plasso_r._support.version import __version__
from plasso_r.bridge.advice import install_command
from plasso_r.bridge.probe import R_PACKAGES, RPY2_PINS, Installation, mend_rpy2, probe, release

OK, NOTE, FAULT = "ok", "note", "FAULT"
Finding = tuple[str, str, str]
"""A status, a subject, and what there is to say."""

_OPTIONAL = {"jsonlite": "replaying cases in R", "kernlab": "the spambase data"}
_TRIAL_FIT = "import plasso_r; plasso_r.fit([[1], [2], [4], [3]], [1, 2, 3, 4], lambda_=0.1)"


def doctor(_: Namespace) -> int:
    findings = list(_findings())
    for status, subject, text in findings:
        print(f"{status:6}{subject:17}" + text.replace("\n", "\n" + " " * 23))
    faults = sum(status == FAULT for status, _subject, _text in findings)
    print(f"\n{faults} to mend." if faults else "\nAll is well.")
    return 1 if faults else 0


def _findings() -> Iterator[Finding]:
    yield OK, "plasso-r", f"{__version__}, on Python {platform.python_version()}"
    lock = json.loads(shipped("renv.lock").read_text(encoding="utf-8"))
    try:
        found = probe(list(lock["Packages"]), load=True)
    except REnvironmentError as error:
        yield FAULT, "R", str(error).replace(" Mend it", "\nMend it")
        return
    yield OK, "R", f"{found.version}, in {found.home}"
    yield from _rpy2(found.version)
    yield _blas(found.blas)
    yield OK, "LAPACK", found.lapack or "built into R"
    yield from _packages(found)
    yield _against_lock(found, lock)
    if "glmnet" in found.packages and "glmnet" not in found.broken:
        yield _trial_fit(found.version)


def _blas(path: str) -> Finding:
    if not re.search(r"^$|/blas/libblas|libRblas\.(so|dll|0)", path):
        return OK, "BLAS", path
    advice = (
        "This is the plain BLAS. OpenBLAS can save about 40% with many columns, but it\n"
        "changes the last bits, and so does its number of threads.\n"
        "On Debian: sudo apt-get install libopenblas0-pthread"
    )
    return NOTE, "BLAS", f"{path or 'built into R'}\n{advice}"


def _rpy2(r_version: str) -> Iterator[Finding]:
    """Versions alone condemn nothing: the trial fit says whether they work."""
    for name in RPY2_PINS:
        try:
            version = metadata.version(name)
        except metadata.PackageNotFoundError:
            yield FAULT, name, f"missing.\nMend it with: {mend_rpy2(r_version)}"
            continue
        is_old, r = release(version) < (3, 6, 7), release(r_version)
        if is_old and r >= (4, 6):
            advice = f"For the one that its makers support on this R: {mend_rpy2(r_version)}"
            yield NOTE, name, f"{version}.\n{advice}"
        elif name == "rpy2-rinterface" and release(version) >= (3, 6, 6) and r < (4, 5):
            yield NOTE, name, f"{version}, which is made for R 4.5 and later"
        else:
            yield OK, name, version


def _packages(found: Installation) -> Iterator[Finding]:
    for name in R_PACKAGES:
        if name in found.packages and name not in found.broken:
            yield OK, name, found.packages[name]
            continue
        trouble = f"does not load: {found.broken[name]}" if name in found.broken else "missing"
        if name in _OPTIONAL:
            trouble += f" (needed only for {_OPTIONAL[name]})"
        mend = install_command([name], with_r=False, reinstall=name in found.broken)
        yield NOTE if name in _OPTIONAL else FAULT, name, f"{trouble}.\nMend it with: {mend}"


def _against_lock(found: Installation, lock: dict[str, dict]) -> Finding:
    locked = {"R": lock["R"]["Version"]} | {k: v["Version"] for k, v in lock["Packages"].items()}
    installed = {"R": found.version} | found.packages
    unlike = [
        f"{name} is {installed.get(name, 'missing')}, locked at {version}"
        for name, version in locked.items()
        if installed.get(name) != version
    ]
    if not unlike:
        return OK, "renv.lock", f"R and all {len(locked) - 1} packages are as locked"
    restore = "Rscript -e 'renv::restore(lockfile = commandArgs(TRUE))' "
    advice = [
        "Other versions work, but their last digits may differ from the documented ones.",
        "For the locked packages, install renv and run: "
        + restore
        + shlex.quote(str(shipped("renv.lock"))),
    ]
    return NOTE, "renv.lock", "\n".join(unlike + advice)


def _trial_fit(r_version: str) -> Finding:
    done = subprocess.run(
        [sys.executable, "-c", _TRIAL_FIT], capture_output=True, text=True, errors="replace"
    )
    if done.returncode == 0:
        return OK, "embedded R", "a trial fit works"
    last = done.stderr.strip().rpartition("\n")[2] or f"status {done.returncode}"
    mend = "" if "Mend it" in last else f"\nMend it with: {mend_rpy2(r_version)}"
    return FAULT, "embedded R", f"a trial fit fails: {last}{mend}"
