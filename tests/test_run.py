"""How ./run chooses a set-up. Scripts stand in for the installers; .ci/locked runs a real one."""

import os
import re
import shutil
import subprocess
import sys
from itertools import chain

import pytest
from hatchling.metadata.core import ProjectMetadata
from packaging.requirements import Requirement
from support import ROOT, environment, program, run_python, without_r

PINS = re.findall(r"- (\S+=\S+=\S+)", (ROOT / "environment.yml").read_text())
APT_NAMES = "r-base-core make r-cran-glmnet r-cran-arm r-cran-jsonlite r-cran-kernlab"
CREATE = """
echo "$@" >>"$LOG"
[ ! -e "$5" ] || exit 9
mkdir -p "$5/bin"
[ -z "$FAIL" ] || { echo "no network"; exit 1; }
printf '#!/bin/sh\\necho python "$@"\\n' >"$5/bin/python"
chmod +x "$5/bin/python"
"""


@pytest.fixture
def run(tmp_path):
    """A copy of ./run, for an ordinary user who has conda, and no R."""
    if sys.platform == "win32":
        pytest.skip("the stand-ins are shell scripts")
    tools = tmp_path / "bin"
    program(tools / "conda", CREATE)
    program(tools / "id", "echo users")
    for name in ("dirname", "mkdir", "chmod"):
        (tools / name).symlink_to(shutil.which(name))
    for name in ("run", "pyproject.toml", "environment.yml"):
        shutil.copy(ROOT / name, tmp_path)
    shutil.copytree(ROOT / "bootstrap", tmp_path / "bootstrap")
    for name in ("plasso_r", "r_scripts"):
        (tmp_path / name).symlink_to(ROOT / name)
    (tools / "sitecustomize.py").write_text("import os; os.geteuid = lambda: 1000")
    usual = {"PYTHON": sys.executable, "PYTHONPATH": tools, "LOG": tmp_path / "log"}
    usual |= without_r(tools) | {"PLASSO_R_TOOLS": ""}

    def call(*words, stdin=subprocess.DEVNULL, **variables):
        command, given = [tmp_path / "run", *words], environment(**usual | variables)
        return subprocess.run(command, stdin=stdin, capture_output=True, text=True, env=given)

    return call


@pytest.mark.slow
def test_with_no_r_or_apt_the_lock_is_announced_resumed_and_built_once(run, tmp_path):
    done = run("python", "-V", FAIL=1)
    assert (done.returncode, done.stdout) == (1, "")
    assert re.match(
        r"(?s)run: [^\n]*conda-forge.*\d+ MB to fetch.*no network.*resumes", done.stderr
    )
    assert run("python", "-V").stdout == "python -V\n"
    again = run("python", "a b")
    assert (again.stdout, again.stderr) == ("python a b\n", "")
    asked = (tmp_path / "log").read_text().splitlines()
    assert len(asked) == 2 and asked[1].endswith(f"-channels -c conda-forge {' '.join(PINS)}")
    assert run("python", PLASSO_R_TOOLS="MCMCpack").returncode == 0
    assert (tmp_path / "log").read_text().endswith(" r-mcmcpack\n")
    assert run("no-such-command").returncode == 127


@pytest.mark.slow
def test_a_ready_r_is_used_unless_the_lock_is_asked_for(run, tmp_path):
    program(tmp_path / ".venv/bin/python", 'echo venv "$@"')
    ready = {"PATH": f"{tmp_path}/bin:{os.environ['PATH']}", "PYTHONHOME": ""}
    program(tmp_path / "bin/micromamba", CREATE)
    assert run("--locked", "python", **ready).stdout == "python\n"
    assert run("python", **ready).stdout == "venv\n"
    assert run("python", **ready).stderr == ""


@pytest.mark.parametrize("status", [0, 1])
@pytest.mark.slow
def test_apt_says_its_size_and_shows_its_output_only_if_it_fails(status, run, tmp_path):
    sudo = f"""case "$*" in
        *--print-uris) echo "'a' a.deb 5000000 sum"; echo "'b' b.deb 2000000 sum";;
        *install*) echo "sudo $*"; exit {status};;
    esac"""
    program(tmp_path / "bin/sudo", sudo)
    program(tmp_path / "bin/apt-get")
    assert "apt-get" not in run("--locked", "python").stderr
    done = run("python")
    assert done.stderr.startswith(f"run: installing with sudo apt-get (7 MB to fetch): {APT_NAMES}")
    assert (f"--no-install-recommends {APT_NAMES}" in done.stderr) == bool(status)
    # That apt brought no R, so the locked set-up took over, and apt is not tried again.
    assert (done.stdout, run("python").stderr) == ("python\n", "")


@pytest.mark.parametrize("groups", ["users", "users sudo"])
@pytest.mark.parametrize("at_terminal", [False, True])
def test_only_an_administrator_is_asked_for_a_password_and_is_told_why(
    groups, at_terminal, run, tmp_path
):
    program(tmp_path / "bin/sudo", '[ "$1" = -n ] || echo Password: >&2; exit 1')
    program(tmp_path / "bin/id", f"echo {groups}")
    program(tmp_path / "bin/apt-get")
    ends = os.openpty()
    done = run("python", stdin=ends[1] if at_terminal else subprocess.DEVNULL)
    for end in ends:
        os.close(end)
    before, asked, _ = done.stderr.partition("Password:")
    assert bool(asked) == (at_terminal and "sudo" in groups)
    assert (f"so that apt-get can install: {APT_NAMES}" in before) == bool(asked)
    assert done.stdout == "python\n"


@pytest.mark.parametrize("system", ["Darwin", "Windows"])
def test_other_systems_ask_for_loose_pins(system):
    code = f"""
        import locked, platform
        platform.system = lambda: {system!r}
        print(*locked.wanted(["glmnet"])[0])
    """
    asked = run_python(code, cwd=ROOT / "bootstrap").stdout.split()
    assert {"r-glmnet", "libblas=3.11.0=*netlib"} <= set(asked) and not {*asked} & {*PINS}
    # conda-forge has no current rpy2 for Windows, and cmd.exe would read these characters.
    assert not re.search(r"rpy2|[<>|&^]", " ".join(asked))


def test_the_lock_has_the_plain_blas_and_all_that_the_project_needs():
    """If this fails, run bootstrap/refresh_lock.py."""
    locked = {name: rest for name, *rest in (pin.split("=") for pin in PINS)}
    assert all(locked[name][1].endswith("netlib") for name in ("libblas", "liblapack"))
    renamed = {"build": "python-build", "dask": "dask-core", "matplotlib": "matplotlib-base"}
    project = ProjectMetadata(str(ROOT), None).core
    offered = project.optional_dependencies
    extras = (offered[name] for name in offered.keys() - {"docs"})
    from_pip = {"rpy2", "rpy2-rinterface", "mypy", "ruff", "ipykernel", "ipywidgets"}
    from_pip |= {"duckdb", "glum", "sqlglot"}
    assert not from_pip & locked.keys()
    for wanted in map(Requirement, chain(project.dependencies, *extras)):
        if wanted.name not in from_pip:
            assert locked[renamed.get(wanted.name, wanted.name)][0] in wanted.specifier, wanted
