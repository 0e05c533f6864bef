"""Optional dependencies, and the command that installs a package for this Python."""

import importlib
import importlib.util
import platform
import shlex
import sys
from pathlib import Path
from types import ModuleType

from plasso_r._support.errors import MissingExtraError


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say how to install the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}, from the extra '{extra}'. "
            f"Install it with: {pip_command(f'plasso-r[{extra}]')}"
        ) from error


def pip_command(*words: str) -> str:
    """`pip install` for this Python's environment, activated or not. uv's have no pip in them."""
    if importlib.util.find_spec("pip"):
        command = [sys.executable, "-m", "pip", "install"]
    else:
        command = ["uv", "pip", "install", "--python", sys.executable]
    return " ".join(map(shell_quoted, [*command, *words]))


def shell_quoted(word: Path | str) -> str:
    quoted = shlex.quote(str(word))
    if platform.system() == "Windows" and quoted != str(word):
        return f'"{word}"'
    return quoted
