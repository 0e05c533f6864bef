"""Running this folder's scripts on the code of another commit."""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parents[1]


@contextlib.contextmanager
def script_under(commit: str | None, *arguments: object) -> Iterator[subprocess.Popen[str]]:
    """Python, with pipes, and with the `plasso_r` of `commit`; or with None, of the work tree."""
    with tempfile.TemporaryDirectory() as folder:
        if commit is not None:
            archive = ["git", "-C", str(ROOT), "archive", commit, "plasso_r", "r_scripts"]
            subprocess.run(
                ["tar", "-xC", folder], input=subprocess.check_output(archive), check=True
            )
        variables = os.environ | {"PYTHONPATH": folder if commit else str(ROOT)}
        command, pipe = [sys.executable, *map(str, arguments)], subprocess.PIPE
        with subprocess.Popen(command, env=variables, stdin=pipe, stdout=pipe, text=True) as python:
            yield python
