"""What both set-ups do: run a step, record that it ended, and install with pip."""

from __future__ import annotations

import contextlib
import hashlib
import importlib.util
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BIN = "Scripts" if os.name == "nt" else "bin"


class StepError(Exception):
    pass


def say(text: str) -> None:
    print(f"run: {text}", file=sys.stderr, flush=True)


def quietly(*command: str | Path, cwd: str | None = None, **variables: str) -> str:
    """The command's output, which the user sees only if it fails."""
    done = subprocess.run(
        list(map(str, command)),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        cwd=cwd,
        env={**os.environ, **variables},
        text=True,
        errors="replace",
    )
    if done.returncode:
        raise StepError(f"{' '.join(map(str, command[:4]))} failed:\n{done.stdout.strip()}")
    return done.stdout


@contextlib.contextmanager
def one_at_a_time() -> Iterator[None]:
    """Jobs that start together must not build in the same folder."""
    with contextlib.ExitStack() as held:
        # There is no lock on Windows, on some network file systems, or in a read-only checkout.
        with contextlib.suppress(ImportError, OSError):
            import fcntl

            (ROOT / "build").mkdir(exist_ok=True)
            fcntl.flock(held.enter_context((ROOT / "build/run.lock").open("a")), fcntl.LOCK_EX)
        yield


def stamped(stamp: Path) -> list[str]:
    """What a finished step recorded. An environment cannot move, so its place counts too."""
    lines = stamp.read_text(encoding="utf-8").splitlines() if stamp.exists() else []
    return lines[1:] if lines[:1] == [str(ROOT)] else []


def write_stamp(stamp: Path, lines: Sequence[str]) -> None:
    stamp.write_text("\n".join([str(ROOT), *lines]), encoding="utf-8")


def put_first_on_path(*folders: Path) -> None:
    os.environ["PATH"] = os.pathsep.join([*map(str, folders), *os.get_exec_path()])


def pip_install(python: Path, *words: str | Path) -> None:
    flags = ["-qq", "--disable-pip-version-check"]
    # ABI mode builds rpy2 with no compiler and no R headers.
    quietly(python, "-m", "pip", "install", *flags, *words, RPY2_CFFI_MODE="ABI")


def project_digest() -> str:
    return hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()


def make_venv(folder: Path) -> Path:
    """The Python of a virtual environment with pip. One that has pip already is kept."""
    python = folder / BIN / "python"
    with contextlib.suppress(StepError, OSError):
        quietly(python, "-m", "pip", "--version")
        return python
    if importlib.util.find_spec("ensurepip"):
        quietly(sys.executable, "-m", "venv", "--clear", folder)
        return python
    # Debian's Python has no pip. With lists of our own, apt downloads one for any user.
    say("this Python has no pip: fetching one with apt-get download (about 20 MB, with no root)")
    quietly(sys.executable, "-m", "venv", "--clear", "--without-pip", folder)
    with tempfile.TemporaryDirectory() as scratch:
        apt = ["apt-get", "-qq", f"-oDir::State::Lists={scratch}", f"-oDir::Cache={scratch}"]
        # One unreachable source makes the update fail, though the others may serve.
        with contextlib.suppress(StepError):
            quietly(*apt, "update")
        quietly(*apt, "download", "python3-pip-whl", cwd=scratch)
        quietly("dpkg-deb", "--extract", next(Path(scratch).glob("*.deb")), scratch)
        wheel = next(Path(scratch).rglob("pip-*.whl"))
        quietly(python, wheel / "pip", "install", "--no-index", wheel)
    return python
