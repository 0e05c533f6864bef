"""The system's own R, from apt if need be, with a virtual environment in .venv."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from steps import (
    BIN,
    ROOT,
    StepError,
    make_venv,
    pip_install,
    project_digest,
    put_first_on_path,
    quietly,
    say,
    stamped,
    write_stamp,
)

if TYPE_CHECKING:
    from plasso_r.bridge.probe import Installation

VENV = ROOT / ".venv"
# plasso_r's code for finding R needs Python 3.10, so each function imports it when it runs.
sys.path.insert(0, str(ROOT))


def enter(packages: list[str], *, use_apt: bool) -> bool:
    """False if this R is not ready, and apt cannot make it so."""
    from plasso_r.bridge.advice import is_apts, locate_rscript

    # The stamp makes a repeat call cheap: it starts no R.
    stamp, rscript = VENV / "run.stamp", locate_rscript()
    recorded = stamped(stamp) if shutil.which("python", path=VENV / BIN) else []
    is_current = recorded[:2] == [project_digest(), rscript]
    have = {Path(folder).name for folder in recorded[2:] if Path(folder).is_dir()}
    if not (is_current and have >= set(packages)):
        installation = _ready_r(packages)
        if not installation and use_apt and is_apts(rscript) and _install_with_apt(packages):
            installation, rscript = _ready_r(packages), locate_rscript()
        if not installation:
            return False
        if not is_current:
            say(f"installing plasso-r and its tools into {VENV} (about 250 MB to fetch, with pip)")
            pip_install(make_venv(VENV), "-e", f"{ROOT}[dev]")
        names = {*packages, *have}
        folders = [Path(library, name) for library in installation.libraries for name in names]
        used = [str(folder) for folder in folders if folder.is_dir()]
        write_stamp(stamp, [project_digest(), str(rscript), *used])
    on_path = shutil.which("Rscript")
    if rscript and not (on_path and Path(on_path).samefile(rscript)):
        put_first_on_path(Path(rscript).parent)
    put_first_on_path(VENV / BIN)
    os.environ["VIRTUAL_ENV"] = str(VENV)
    return True


def _ready_r(packages: list[str]) -> Installation | None:
    from plasso_r._support.errors import REnvironmentError
    from plasso_r.bridge.advice import foreign_environment, has_shared_library
    from plasso_r.bridge.probe import probe

    try:
        installation = probe(packages)
    except REnvironmentError:
        return None
    is_whole = installation.packages.keys() >= set(packages)
    suits_rpy2 = has_shared_library(installation.home) and _can_install_rpy2()
    return installation if is_whole and suits_rpy2 and not foreign_environment() else None


def _can_install_rpy2() -> bool:
    """Windows gets a wheel. Elsewhere, rpy2's build asks R for flags through make."""
    if os.name == "nt":
        return True
    return bool(shutil.which("make") or shutil.which("make", path=Path(sys.base_prefix, "bin")))


def _install_with_apt(packages: list[str]) -> bool:
    names = ["r-base-core", "make", *(f"r-cran-{name.lower()}" for name in packages)]
    sudo = _way_to_root(names)
    if sudo is None:
        return False
    apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    install = [*apt, "install", "-y", "--no-install-recommends", *names]
    # The first ends an interrupted install. One unreachable source fails the second, harmlessly.
    for step in ([*apt[:-2], "dpkg", "--configure", "-a"], [*apt, "update"]):
        with contextlib.suppress(StepError):
            quietly(*step)
    try:
        sizes = re.findall(r"^'\S+' \S+ (\d+)", quietly(*install, "--print-uris"), re.M)
        size = f"{sum(map(int, sizes)) / 1e6:.0f} MB to fetch"
        tool = "sudo apt-get" if sudo else "apt-get"
        say(f"installing with {tool} ({size}): {' '.join(names)}")
        quietly(*install)
    except StepError as error:
        say(str(error))
        return False
    return True


def _way_to_root(names: list[str]) -> list[str] | None:
    """The words to put before a command, or None. Only an administrator is asked for a password."""
    if os.geteuid() == 0:
        return []
    with contextlib.suppress(StepError, OSError):
        quietly("sudo", "-n", "true")
        return ["sudo"]
    is_admin = {"sudo", "admin", "wheel"} & set(quietly("id", "-Gn").split())
    if not (is_admin and shutil.which("sudo") and sys.stdin.isatty()):
        return None
    say(f"sudo will ask for your password, so that apt-get can install: {' '.join(names)}")
    say("for a set-up that needs no password, press Ctrl-C and use ./run --locked")
    return None if subprocess.call(["sudo", "-v"]) else ["sudo"]
