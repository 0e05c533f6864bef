"""Finding R, from a separate process: an embedded R that fails to start takes Python with it."""

import os
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass

from plasso_r._support.errors import REnvironmentError
from plasso_r._support.files import shipped
from plasso_r.bridge.advice import (
    R_PACKAGES,
    install_command,
    locate_rscript,
    new_environment,
    release,
)

OLDEST_R = (4, 2)
_WITHOUT_R = (
    'A saved fit predicts with no R: predict(engine="numpy"), or plasso-r predict --engine numpy.'
)


@dataclass(frozen=True)
class Installation:
    version: str
    home: str
    blas: str
    lapack: str
    libraries: tuple[str, ...]
    packages: dict[str, str]
    broken: dict[str, str]


def find_rscript() -> str:
    rscript, home = locate_rscript(), os.environ.get("R_HOME")
    if rscript is None and home:
        raise REnvironmentError(
            f"R_HOME is {home!r}, but there is no R there. Fix it with: unset R_HOME\n{_WITHOUT_R}"
        )
    if rscript is None:
        raise REnvironmentError(
            "R is not installed, or Rscript is not on the PATH. Fix it with: "
            f"{install_command(R_PACKAGES, with_r=True)}\n{_WITHOUT_R}"
        )
    return rscript


def probe(packages: Sequence[str] = (), *, load: bool = False) -> Installation:
    """Ask Rscript about itself and `packages`. With `load`, it also tries to load ours."""
    scripts = shipped("r_scripts")
    command = [find_rscript(), str(scripts / "bin" / "probe.R"), str(scripts), *packages]
    if load:
        command.append("--load")
    try:
        done = subprocess.run(
            command,
            capture_output=True,
            stdin=subprocess.DEVNULL,
            env={**os.environ, "R_DEFAULT_PACKAGES": "NULL"},
            timeout=300,
        )
        output = os.fsdecode(done.stdout) if done.returncode == 0 else ""
        complaint = done.stderr.decode(errors="replace").strip()[-500:]
    except (OSError, subprocess.TimeoutExpired) as error:
        output, complaint = "", str(error)
    # A profile may print what it likes, so only marked lines count.
    facts = [line.split("\t")[1:] for line in output.splitlines() if line.startswith("plasso-r\t")]
    single = {fact[0]: fact[1] for fact in facts}
    if "home" not in single:
        raise REnvironmentError(
            f"R does not start: {complaint}\nIf an .Rprofile is not the cause, fix it with: "
            + install_command(R_PACKAGES, with_r=True, reinstall=True)
        )
    if release(single["r"]) < OLDEST_R:
        raise REnvironmentError(
            f"R {single['r']} is too old: 4.2 or later is needed. Fix it with: " + new_environment()
        )
    return Installation(
        version=single["r"],
        home=single["home"],
        blas=single["blas"],
        lapack=single["lapack"],
        libraries=tuple(fact[1] for fact in facts if fact[0] == "library"),
        packages={fact[1]: fact[2] for fact in facts if fact[0] == "package"},
        broken={fact[1]: fact[2] for fact in facts if fact[0] == "broken"},
    )
