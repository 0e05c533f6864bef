"""The commands that install R and its packages on this platform.

It uses the standard library only, because ./run calls it before anything is installed.
"""

import platform
import shutil
import sys
from collections.abc import Sequence

_R_INSTALLERS = {
    "brew": "brew install r",
    "dnf": "sudo dnf install R",
    "pacman": "sudo pacman -S r gcc-fortran",
    "zypper": "sudo zypper install R-base R-base-devel",
    "apk": "sudo apk add R R-dev",
    "winget": "winget install RProject.R",
    "conda": "conda install -c conda-forge r-base",
}


def install_command(packages: Sequence[str], *, with_r: bool, reinstall: bool = False) -> str:
    """One shell line that installs `packages`, and R itself if `with_r`."""
    if shutil.which("apt-get"):
        names = ["r-base-core"] * with_r + [f"r-cran-{name.lower()}" for name in packages]
        return " ".join(["sudo apt-get install", *["--reinstall"] * reinstall, *names])
    quoted = ", ".join(f"'{name}'" for name in packages)
    from_cran = f"Rscript -e \"install.packages(c({quoted}), repos='https://cloud.r-project.org')\""
    if not with_r:
        return from_cran
    fallback = {"Darwin": "brew", "Windows": "winget"}.get(platform.system(), "conda")
    installer = next((name for name in _R_INSTALLERS if shutil.which(name)), fallback)
    return f"{_R_INSTALLERS[installer]} && {from_cran}"


if __name__ == "__main__":
    print(install_command(sys.argv[1:], with_r=shutil.which("Rscript") is None))
