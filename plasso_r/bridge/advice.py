"""Which R is in use, and the commands that install it, its packages and rpy2."""

import contextlib
import importlib
import os
import platform
import re
import shutil
import sys
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

from plasso_r._support.extras import pip_command, shell_quoted

R_PACKAGES = ("glmnet", "arm", "jsonlite", "kernlab")
RPY2_PINS = ("rpy2==3.6.6", "rpy2-rinterface==3.6.5")
"""As in pyproject.toml. Later releases of rpy2-rinterface need R 4.5."""
PLAIN_BLAS = ("libblas=3.11.0=*netlib", "liblapack=3.11.0=*netlib")


def release(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:3]))


def locate_rscript() -> str | None:
    """In R_HOME, then in Python's conda environment, on the PATH, and in the Windows registry."""
    home = os.environ.get("R_HOME")
    if not home:
        folders = []
        if prefix := _pythons_environment():
            folders += [prefix / "bin", prefix / "Scripts"]
        if r_program := shutil.which("R"):
            folders.append(Path(r_program).resolve().parent)
        path = os.pathsep.join([*map(str, folders), *os.get_exec_path()])
        if rscript := shutil.which("Rscript", path=path):
            return rscript
        home = _home_in_registry()
    return shutil.which("Rscript", path=Path(home, "bin")) if home else None


def _home_in_registry() -> str | None:
    """Where R's installer recorded it, for this user or else for all users."""
    if platform.system() != "Windows":
        return None
    winreg = importlib.import_module("winreg")
    for hive in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
        with contextlib.suppress(OSError), winreg.OpenKey(hive, r"Software\R-core\R") as key:
            return winreg.QueryValueEx(key, "InstallPath")[0]
    return None


def _pythons_environment() -> Path | None:
    prefix = Path(sys.base_prefix).resolve()
    return prefix if (prefix / "conda-meta").is_dir() else None


def rs_environment() -> Path | None:
    """The conda environment that holds R; or with no R, the one that should."""
    rscript = locate_rscript()
    if rscript is None:
        return _pythons_environment()
    return next((p for p in Path(rscript).resolve().parents if (p / "conda-meta").is_dir()), None)


def foreign_environment() -> Path | None:
    """R's conda environment, if it is not Python's. Their C++ libraries can then clash."""
    prefix = rs_environment()
    return None if prefix == _pythons_environment() else prefix


def is_apts(rscript: str | None) -> bool:
    """Whether apt's packages would reach this R, or may bring one."""
    folders = (Path("/usr/bin"), Path("/usr/lib/R/bin"))
    is_debians = rscript is None or Path(rscript).resolve().parent in folders
    return is_debians and shutil.which("apt-get") is not None


def has_shared_library(r_home: str) -> bool:
    """rpy2 loads R as a library, which R always is on Windows."""
    return platform.system() == "Windows" or any(Path(r_home).glob("lib/libR.*"))


def _conda(action: str, *words: Path | str) -> str:
    tool = next(filter(shutil.which, ("micromamba", "mamba")), "conda")
    return " ".join([tool, action, "--override-channels -c conda-forge", *map(shell_quoted, words)])


def conda_install(prefix: Path, *words: str) -> str:
    return _conda("install", "-p", prefix, *words)


def new_environment() -> str:
    """The way that is open on any system, and with no root."""
    names = ["python", "pip", *(f"r-{name}" for name in R_PACKAGES), *PLAIN_BLAS]
    return (
        _conda("create", "-n", "plasso-r", *names)
        + "\nThen activate it, and install plasso-r with pip."
        + " In a checkout, ./run --locked needs no conda."
    )


def install_command(packages: Sequence[str], *, with_r: bool, reinstall: bool = False) -> str:
    """How to install `packages` for the R in use, and R itself if `with_r`."""
    rscript = locate_rscript()
    if prefix := rs_environment():
        names = ["r-base"] if with_r else []
        names += [f"r-{name.lower()}" for name in packages]
        if (prefix / "conda.stamp").exists():
            return f"delete {prefix.parent}, so that ./run installs {' '.join(names)} afresh"
        flags = ["--force-reinstall"] if reinstall else []
        return conda_install(prefix, *flags, *names)
    if is_apts(rscript):
        apt = "apt-get" if os.geteuid() == 0 else "sudo apt-get"
        names = ["r-base-core", "make"] if with_r else []
        names += [f"r-cran-{name.lower()}" for name in packages]
        flags = ["--reinstall"] if reinstall else []
        line = " ".join([apt, "update &&", apt, "install", *flags, *names])
        return f"{line}\nOr, with no root: {new_environment()}" if with_r else line
    if with_r or rscript is None:
        return new_environment()
    listed = ", ".join(f"'{name}'" for name in packages)
    code = f"install.packages(c({listed}), repos='https://cloud.r-project.org')"
    return f'{shell_quoted(rscript)} -e "{code}"'


def rpy2_advice(r_version: str, r_home: str) -> str:
    """Why rpy2 cannot load this R, and the command that puts it right."""
    mode = os.environ.get("RPY2_CFFI_MODE", "ABI")
    interface = _interface_version()
    command = _reinstall_rpy2()
    if not has_shared_library(r_home):
        cause = "this R was built without its shared library, which rpy2 loads"
        command = new_environment()
    elif release(interface) >= (3, 6, 6) and release(r_version) < (4, 5):
        cause = f"rpy2-rinterface {interface} needs R 4.5 or later"
    elif mode.upper() not in ("ABI", "ANY", ""):
        cause = f"RPY2_CFFI_MODE is {mode}, and this rpy2 cannot load this R in that mode"
        command = f"unset RPY2_CFFI_MODE; {command}"
    elif prefix := foreign_environment():
        cause = f"R is from the conda environment {prefix} and Python is not, so libraries clash"
        command = conda_install(prefix, "python", "pip")
        command += "\nThen activate that environment, and install plasso-r with its pip."
    else:
        cause = "rpy2 was built for another R, or lacks files, as when pip has upgraded it from 3.5"
    return f"Likely cause: {cause}.\nFix it with: {command}"


def _interface_version() -> str:
    """Empty if there is no rpy2, or one from before it was split into parts."""
    try:
        return metadata.version("rpy2-rinterface")
    except metadata.PackageNotFoundError:
        return ""


def _reinstall_rpy2() -> str:
    # A cache may hold the very build that fails.
    command = pip_command("--force-reinstall", "--no-cache-dir", *RPY2_PINS)
    # Windows gets a wheel. Elsewhere, ABI mode builds with no compiler, for any R.
    return command if platform.system() == "Windows" else f"RPY2_CFFI_MODE=ABI {command}"
