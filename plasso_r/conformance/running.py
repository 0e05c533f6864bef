"""Getting the answers, from files, a command or a function, and checking them all."""

import contextlib
import os
import re
import shlex
import signal
import subprocess
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from plasso_r._support.errors import InputError, show
from plasso_r._support.files import PathLike
from plasso_r._support.progress import progress_bar
from plasso_r._support.validation import check_flag, check_number
from plasso_r.conformance.case import Case, find_cases, matching, read_case, read_json
from plasso_r.conformance.checker import check_answer, unanswered
from plasso_r.conformance.report import Report


class _NoAnswerError(Exception):
    """Fails one case, and leaves the others to be checked."""


def verify(
    cases: PathLike,
    answers: PathLike | None = None,
    *,
    run: str | Sequence[str] | Callable[[Path], Mapping[str, Any]] | None = None,
    exact: bool = False,
    complete: bool = False,
    only: str | Sequence[str] = "*",
    timeout: float = 300,
) -> Report:
    """Check another implementation against a case, or a folder of cases. This needs no R.

    Parameters
    ----------
    answers : path, optional
        A folder with a file `NAME.json` for each case.
    run : str, list of str, or function, optional
        A command, run without a shell, in which `{case}` stands for the case's folder and
        `{answer}` for the file to write; or a function from the folder to a dict of stages.
    exact : bool
        Demand equal bits.
    complete : bool
        Count a case that is skipped, or has stages left out, as a failure.
    only : str, or list of str
        Patterns for the names of the cases to check, such as "gaussian-*".
    timeout : float
        The command's time limit for each case, in seconds.

    Returns
    -------
    Report
        In a test, `assert verify(...)` fails with the report as its message.
    """
    exact, complete = check_flag("exact", exact), check_flag("complete", complete)
    answer_to = _answer_source(answers, run, check_number("timeout", timeout, above=0))
    all_folders = find_cases(cases)
    names = matching((path.resolve().name for path in all_folders), only, f"case in {cases}")
    folders = [path for path in all_folders if path.resolve().name in names]
    results = []
    with progress_bar("Checking", len(folders)) as tick:
        for case in map(read_case, folders):
            try:
                results.append(check_answer(case, answer_to(case), exact=exact))
            except _NoAnswerError as error:
                results.append(unanswered(case, str(error)))
            if tick:
                tick()
    return Report(tuple(results), exact, complete)


def _answer_source(answers: PathLike | None, run: Any, timeout: float) -> Callable[[Case], Any]:
    if (answers is None) == (run is None):
        raise InputError("Give either answers or run.")
    if answers is not None:
        folder = Path(answers)
        if not folder.is_dir():
            raise InputError(f"{folder} is not a folder of answers.")
        return lambda case: _read_answer(folder / f"{case.name}.json")
    if callable(run):
        return lambda case: run(case.folder)
    try:
        words = _words(run) if isinstance(run, str) else [os.fspath(word) for word in run]
    except ValueError as error:
        raise InputError(f"The command cannot be split into words: {error}.") from error
    if not all(any(mark in word for word in words) for mark in ("{case}", "{answer}")):
        raise InputError("The command must contain both {case} and {answer}.")
    return lambda case: _run_command(words, case, timeout)


def _words(command: str) -> list[str]:
    """As a POSIX shell splits it; but in a Windows path a backslash escapes nothing."""
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if os.name == "nt" or re.search(r"""(^|[\s"'=])([A-Za-z]:|\.\.?)\\\w""", command):
        lexer.escape = ""
    return list(lexer)


def _read_answer(path: Path) -> Any:
    try:
        return read_json(path)
    except FileNotFoundError:
        raise _NoAnswerError(f"There is no answer: {path.name} was not written.") from None
    except (OSError, ValueError) as error:
        raise _NoAnswerError(f"The answer is empty, or is not JSON: {error}") from error


def _run_command(words: list[str], case: Case, timeout: float) -> Any:
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile() as log:
        places = {"{case}": case.folder, "{answer}": Path(scratch) / f"{case.name}.json"}
        command = [re.sub(r"\{(case|answer)\}", lambda m: str(places[m[0]]), w) for w in words]
        try:
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )
        except OSError as error:
            raise InputError(
                f"The command {show(words[0])} cannot run: {error.strerror}."
            ) from error
        try:
            status = process.wait(timeout)
        except subprocess.TimeoutExpired:
            raise _NoAnswerError(f"The command ran past its time limit of {timeout:g} s.") from None
        finally:
            _stop(process)
        if status != 0:
            log.seek(max(0, log.seek(0, os.SEEK_END) - 600))
            tail = log.read().decode(errors="replace").strip()
            raise _NoAnswerError(f"The command ended with status {status}.\n{tail}".strip())
        return _read_answer(places["{answer}"])


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """End the command, and whatever it started."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        else:
            process.kill()
    process.wait()
