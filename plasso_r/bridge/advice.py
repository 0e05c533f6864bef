"""Which R is in use, and the commands that install it, its packages and rpy2."""

import os
import platform
import re
import shlex
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

R_PACKAGES = ("glmnet", "arm", "jsonlite", "kernlab")
OLD_R_PINS = ("rpy2==3.6.6", "rpy2-rinterface==3.6.5")
"""The extra `old-r`. Later releases of rpy2-rinterface need R 4.5."""
PLAIN_BLAS = ("libblas=3.11.0=*netlib", "liblapack=3.11.0=*netlib")


def release(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:3]))


def is_old_r(version: str) -> bool:
    return release(version) < (4, 5)


def locate_rscript() -> str | None:
    """In R_HOME, then in Python's conda environment, on the PATH, and in the Windows registry."""
    home = os.environ.get("R_HOME")
    if not home:
        own, r = _pythons_environment(), shutil.which("R")
        folders = [own / "bin", own / "Scripts"] if own else []
        folders += [Path(r).resolve().parent] if r else []
        path = os.pathsep.join([*map(str, folders), *os.get_exec_path()])
        if found := shutil.which("Rscript", path=path):
            return found
        home = _home_in_registry()
    return shutil.which("Rscript", path=Path(home, "bin")) if home else None


def _home_in_registry() -> str | None:
    if platform.system() != "Windows":
        return None
    try:
        from rpy2.situation import r_home_from_registry
    except ImportError:
        return None
    return r_home_from_registry()


def _pythons_environment() -> Path | None:
    prefix = Path(sys.base_prefix).resolve()
    return prefix if (prefix / "conda-meta").is_dir() else None


def rs_environment() -> Path | None:
    """The conda environment that holds R; or with no R, the one that should."""
    if (rscript := locate_rscript()) is None:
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


def _quoted(word: Path | str) -> str:
    return f'"{word}"' if platform.system() == "Windows" else shlex.quote(str(word))


def _conda(*words: Path | str) -> str:
    tool = next(filter(shutil.which, ("micromamba", "mamba")), "conda")
    action, *rest = words
    return " ".join([tool, str(action), "--override-channels -c conda-forge", *map(_quoted, rest)])


def conda_install(prefix: Path, *words: str) -> str:
    return _conda("install", "-p", prefix, *words)


def new_environment() -> str:
    """The way that is open on any system, and with no root."""
    names = ["python", "pip", "rpy2", *(f"r-{name}" for name in R_PACKAGES), *PLAIN_BLAS]
    return (
        _conda("create", "-n", "plasso-r", *names)
        + "\nThen install plasso-r there with pip. In a checkout, ./run --locked needs no conda."
    )


def install_command(packages: Sequence[str], *, with_r: bool, reinstall: bool = False) -> str:
    """How to install `packages` for the R in use, and R itself if `with_r`."""
    rscript = locate_rscript()
    if prefix := rs_environment():
        names = ["r-base"] * with_r + [f"r-{name.lower()}" for name in packages]
        if (prefix / "conda.stamp").exists():
            return f"delete {prefix.parent}, so that ./run installs {' '.join(names)} afresh"
        return conda_install(prefix, *["--force-reinstall"] * reinstall, *names)
    if is_apts(rscript):
        apt = "apt-get" if os.geteuid() == 0 else "sudo apt-get"
        names = ["r-base-core", "make"] * with_r + [f"r-cran-{name.lower()}" for name in packages]
        line = " ".join([apt, "update &&", apt, "install", *["--reinstall"] * reinstall, *names])
        return f"{line}\nOr, with no root: {new_environment()}" if with_r else line
    if with_r or rscript is None:
        return new_environment()
    listed = ", ".join(f"'{name}'" for name in packages)
    code = f"install.packages(c({listed}), repos='https://cloud.r-project.org')"
    return f'{_quoted(rscript)} -e "{code}"'


def mend_rpy2(r_version: str) -> str:
    """How to get an rpy2 that can load this R."""
    if prefix := foreign_environment():
        return (
            conda_install(prefix, "python", "pip", "rpy2")
            + f"\nThen install plasso-r with the Python of {prefix}, where this R is."
        )
    wanted = OLD_R_PINS if is_old_r(r_version) else ["rpy2>=3.6.7,<3.7"]
    words = [sys.executable, "-m", "pip", "install", "--force-reinstall", "--no-cache-dir", *wanted]
    return "RPY2_CFFI_MODE=ABI " * (platform.system() != "Windows") + " ".join(map(_quoted, words))
