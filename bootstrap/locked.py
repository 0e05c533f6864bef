"""Python, R and their packages from conda-forge, in .locked. It needs no root."""

from __future__ import annotations

import asyncio
import os
import platform
import re
import shutil
import sys
from typing import Any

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

LOCK = ROOT / "environment.yml"
FOLDER = ROOT / ".locked"
PREFIX = FOLDER / "env"
LOOSE = [
    *("python=3.13", "pip", "r-base", "numpy", "pandas"),
    *("libblas=3.11.0=*netlib", "liblapack=3.11.0=*netlib"),
]
"""With the R packages, all that another system than the lock's gets from conda-forge.

rpy2 comes from pip. No spec may hold < or >, which conda.bat on Windows takes for a redirection.
"""
RATTLER = "py-rattler>=0.25,<0.29"


def wanted(r_packages: list[str]) -> tuple[list[str], str]:
    """What to ask conda-forge for, and that in words."""
    specs, words = LOOSE, "the newest Python 3.13, R and packages (roughly 500 MB to fetch)"
    if (platform.system(), platform.machine()) == ("Linux", "x86_64"):
        text = LOCK.read_text(encoding="utf-8")
        specs = re.findall(r"^  - (\S+=\S+=\S+)$", text, re.M)
        size = re.findall(r"\d+ MB to fetch", text)[0]
        words = f"Python, R and the packages of {LOCK.name} ({size})"
    pinned = {spec.partition("=")[0] for spec in specs}
    names = [f"r-{name.lower()}" for name in r_packages]
    return specs + [name for name in names if name not in pinned], words


def enter(r_packages: list[str]) -> None:
    # These would bring in packages that were built for another R or Python.
    for name in ("R_HOME", "R_LIBS", "R_LIBS_USER", "R_LIBS_SITE", "PYTHONHOME", "VIRTUAL_ENV"):
        os.environ.pop(name, None)
    # In its other mode, rpy2 loads any OpenBLAS that the system has.
    os.environ.update(PYTHONNOUSERSITE="1", RPY2_CFFI_MODE="ABI")
    specs, words = wanted(r_packages)
    conda_stamp, pip_stamp = PREFIX / "conda.stamp", PREFIX / "pip.stamp"
    if not set(specs) <= set(stamped(conda_stamp)):
        say(f"installing from conda-forge into {FOLDER}, with no root: {words}")
        say("pip will then add plasso-r and its tools (about 50 MB)")
        _create(specs)
        write_stamp(conda_stamp, specs)
    python = PREFIX / BIN / "python"
    put_first_on_path(PREFIX / BIN)
    if os.name == "nt":
        python = PREFIX / "python"
        put_first_on_path(PREFIX, PREFIX / "Library/bin", PREFIX / "lib/R/bin/x64")
    if stamped(pip_stamp) != [project_digest()]:
        say(f"installing plasso-r and its tools into {PREFIX}")
        pip_install(python, "-e", f"{ROOT}[dev]")
        write_stamp(pip_stamp, [project_digest()])


def _create(specs: list[str]) -> None:
    """Always afresh, so that nothing half done is trusted. Finished downloads are in a cache."""
    FOLDER.mkdir(exist_ok=True)
    if PREFIX.exists():
        (PREFIX / "conda.stamp").unlink(missing_ok=True)
        shutil.rmtree(PREFIX)
    tool = shutil.which("micromamba") or shutil.which("mamba") or shutil.which("conda")
    if tool:
        channel = ["--override-channels", "-c", "conda-forge"]
        quietly(tool, "create", "--yes", "--quiet", "-p", PREFIX, *channel, *specs)
        return
    rattler = import_rattler()

    async def create() -> None:
        system = rattler.VirtualPackage.detect()
        gateway = rattler.Gateway(cache_dir=FOLDER / "cache/index")
        records = await rattler.solve(
            ["conda-forge"], spaced(specs), gateway, virtual_packages=system
        )
        cache, is_seen = FOLDER / "cache/packages", sys.stderr.isatty()
        await rattler.install(
            records, PREFIX, cache, execute_link_scripts=True, show_progress=is_seen
        )

    try:
        asyncio.run(create())
    except Exception as error:
        raise StepError(f"py-rattler failed: {error}") from error


def spaced(specs: list[str]) -> list[str]:
    """py-rattler reads `name ==version build`, but not `name=version=build`."""
    return [re.sub(r"=(.+)=", r" ==\1 ", spec) for spec in specs]


def import_rattler() -> Any:
    """The conda project's own installer, as a library."""
    folder = FOLDER / "rattler"
    if stamped(folder / "stamp") != [RATTLER]:
        say("fetching py-rattler with pip, to do conda's work (25 MB)")
        pip_install(make_venv(FOLDER / "pip"), "--upgrade", "--target", folder, RATTLER)
        write_stamp(folder / "stamp", [RATTLER])
    sys.path.insert(0, str(folder))
    import rattler

    return rattler
