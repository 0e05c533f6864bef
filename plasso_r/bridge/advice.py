"""Which R is in use, and the commands that install it and its packages.

It needs only the standard library, because ./run calls it before anything is installed.
"""

import os
import platform
import shlex
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

_R_INSTALLERS = {
    "brew": "brew install r",
    "dnf": "sudo dnf install R",
    "pacman": "sudo pacman -S r gcc-fortran",
    "zypper": "sudo zypper install R-base R-base-devel",
    "apk": "sudo apk add R R-dev",
    "winget": "winget install RProject.R",
}


def locate_rscript() -> str | None:
    """Where rpy2 looks: in R_HOME, then on the PATH, then in the Windows registry."""
    home = os.environ.get("R_HOME")
    if not home:
        r = shutil.which("R")
        beside_r = r and shutil.which("Rscript", path=Path(r).resolve().parent)
        if found := beside_r or shutil.which("Rscript"):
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


def _conda_prefix(place: Path) -> Path | None:
    return next((p for p in (place, *place.parents) if (p / "conda-meta").is_dir()), None)


def _is_apts(rscript: str | None) -> bool:
    """Whether apt's packages would reach this R, or may bring one."""
    folders = (Path("/usr/bin"), Path("/usr/lib/R/bin"))
    is_debians = rscript is None or Path(rscript).resolve().parent in folders
    return is_debians and shutil.which("apt-get") is not None


def _quoted(path: Path | str) -> str:
    return f'"{path}"' if platform.system() == "Windows" else shlex.quote(str(path))


def install_command(packages: Sequence[str], *, with_r: bool, reinstall: bool = False) -> str:
    """One shell line that installs `packages` for the R in use, and R itself if `with_r`."""
    rscript = locate_rscript()
    place = Path(rscript).resolve() if rscript else Path(sys.prefix)
    if prefix := _conda_prefix(place):
        names = ["r-base"] * with_r + [f"r-{name.lower()}" for name in packages]
        flags = ["-c conda-forge -p", _quoted(prefix), *["--force-reinstall"] * reinstall]
        return " ".join(["conda install", *flags, *names])
    if _is_apts(rscript):
        names = ["r-base-core", "make"] * with_r + [f"r-cran-{name.lower()}" for name in packages]
        return " ".join(["sudo apt-get install", *["--reinstall"] * reinstall, *names])
    on_path = shutil.which("Rscript")
    program = "Rscript"
    if rscript and not (on_path and Path(on_path).resolve() == place):
        program = _quoted(rscript)
    listed = ", ".join(f"'{name}'" for name in packages)
    code = f"install.packages(c({listed}), repos='https://cloud.r-project.org')"
    from_cran = f'{program} -e "{code}"'
    return f"{_r_installer(rscript, place)} {from_cran}" if with_r else from_cran


def _r_installer(rscript: str | None, place: Path) -> str:
    if rscript is None:
        name = next((name for name in _R_INSTALLERS if shutil.which(name)), None)
        if name:
            return f"{_R_INSTALLERS[name]} &&"
    elif "Cellar" in place.parts:
        return "brew reinstall r &&"
    return "a current R from https://cran.r-project.org, and then:"


if __name__ == "__main__":
    if sys.argv[1:] == ["--is-apts"]:
        sys.exit(not _is_apts(locate_rscript()))
    print(install_command(sys.argv[1:], with_r=locate_rscript() is None))
