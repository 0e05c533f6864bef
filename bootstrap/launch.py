"""What ./run does: choose a set-up, finish it, and run the command there.

This folder needs only the standard library of Python 3.9, as nothing is installed yet.
"""

import os
import shutil
import signal
import subprocess
import sys

if sys.version_info < (3, 9):  # noqa: UP036
    sys.exit("run: Python 3.9 or later is needed. Name one with PYTHON=/path/to/python.")

import locked
import native
from steps import StepError, one_at_a_time, say

R_PACKAGES = ["glmnet", "arm", "jsonlite", "kernlab"]
APT_DID_NOT_SERVE = locked.FOLDER / "no-apt"
"""So that apt is not tried, nor a password asked for, before every command."""


def set_up(is_locked: bool) -> None:
    """Leaves the chosen set-up's variables in `os.environ`."""
    packages = R_PACKAGES + os.environ.get("PLASSO_R_TOOLS", "").split()
    if is_locked or sys.version_info < (3, 10):
        # It brings its own Python, so an older one is enough to fetch it.
        locked.enter(packages)
    elif not native.enter(packages, use_apt=not APT_DID_NOT_SERVE.exists()):
        locked.enter(packages)
        if not APT_DID_NOT_SERVE.exists():
            APT_DID_NOT_SERVE.touch()


def main(words: list[str]) -> int:
    is_locked = words[:1] == ["--locked"]
    command = words[1:] if is_locked else words
    if not command or command[0].startswith("-"):
        say("usage: ./run [--locked] COMMAND [ARGUMENT ...]")
        return 2
    try:
        with one_at_a_time():
            set_up(is_locked)
    except (StepError, OSError) as error:
        say(f"{error}\nrun: the set-up is not finished. The same command resumes it.")
        return 1
    except KeyboardInterrupt:
        say("interrupted. The same command resumes the set-up.")
        return 130
    program = shutil.which(command[0])
    if program is None:
        say(f"{command[0]}: command not found")
        return 127
    if os.name != "nt":
        # Python ignores these, and the command would inherit that.
        for number in (signal.SIGPIPE, signal.SIGXFSZ):
            signal.signal(number, signal.SIG_DFL)
        os.execv(program, [program, *command[1:]])
    return subprocess.call([program, *command[1:]])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
