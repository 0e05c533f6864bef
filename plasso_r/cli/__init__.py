"""The `plasso-r` command. Results go to stdout, and all else to stderr."""

import gc
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from plasso_r._support.errors import PlassoError, PlassoWarning, REnvironmentError
from plasso_r.cli.messages import note
from plasso_r.cli.parser import build_parser
from plasso_r.cli.stopping import exit_soon_after_ctrl_c

BAD_INPUT, NO_R, INTERRUPTED, BROKEN_PIPE = 2, 3, 130, 141


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    options = build_parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", PlassoWarning)
            warnings.showwarning = _show_warning
            module, name = options.command
            if arguments is None and module == "modelling":
                exit_soon_after_ctrl_c(INTERRUPTED)
            status = getattr(importlib.import_module(f"{__name__}.{module}"), name)(options)
        sys.stdout.flush()
        if arguments is None:
            _exit_quickly()
        return int(status or 0)
    except BrokenPipeError:
        # As after `| head`. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except PlassoError as error:
        note(f"error: {error}")
        return NO_R if isinstance(error, REnvironmentError) else BAD_INPUT
    except OSError as error:
        note(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        return BAD_INPUT
    except KeyboardInterrupt:
        note("interrupted")
        return INTERRUPTED


def _exit_quickly() -> None:
    """Neither Python nor R need look for garbage before the process ends."""
    from plasso_r.bridge.session import exit_quickly

    gc.freeze()
    exit_quickly()


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    note(f"warning: {message}")
