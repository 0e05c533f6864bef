"""Starting the embedded R, or joining one that the user's own rpy2 code has started."""

import atexit
import importlib
import importlib.util
import locale
import logging
import os
import platform
import shutil
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from plasso_r._support.errors import REnvironmentError
from plasso_r._support.files import shipped
from plasso_r.bridge.advice import rpy2_advice
from plasso_r.bridge.probe import probe


@dataclass(frozen=True)
class Session:
    lock: Any
    """rpy2's own lock, so that the user's threads can share it."""
    call_guarded: Any


_starting = threading.Lock()
_session: Session | None = None


def session() -> Session:
    global _session
    with _starting:
        if _session is None:
            if not _is_running():
                _start_r()
            _session = _load_scripts()
        return _session


def _is_running() -> bool:
    embedded = sys.modules.get("rpy2.rinterface_lib.embedded")
    return embedded is not None and bool(embedded.isinitialized())


def exit_quickly() -> None:
    """For a process about to end: R need only remove its temporary folder, not collect garbage."""
    if _is_running():
        from rpy2 import rinterface
        from rpy2.rinterface_lib import openrlib

        atexit.unregister(rinterface.endr)
        atexit.register(openrlib.rlib.R_CleanTempDir)


def _start_r() -> None:
    installation = probe()
    with _host_left_as_it_was():
        # The probe ran the user's profile and found its libraries. Nothing else of it applies.
        os.environ.update(R_HOME=installation.home, R_PROFILE=os.devnull, R_PROFILE_USER=os.devnull)
        # From R's usual small heap, a third of loading glmnet goes on garbage collection,
        # and up to a third of a fit. With more, joblib takes its workers' growth for a leak.
        os.environ.setdefault("R_NSIZE", "2500k")
        os.environ.setdefault("R_VSIZE", "192M")
        # rpy2's compiled API mode can bring OpenBLAS in place of R's own BLAS, and may not load on
        # R 4.6. So take its ABI mode, unless it was built without that.
        if importlib.util.find_spec("_rinterface_cffi_abi"):
            os.environ.setdefault("RPY2_CFFI_MODE", "ABI")
        if platform.system() == "Windows" and not shutil.which("make"):
            os.environ["PATH"] = _path_without_sh()
        try:
            rinterface = _import_rpy2()
            from rpy2.rinterface_lib import embedded

            embedded.set_initoptions(("plasso-r", "--vanilla", "--quiet"))
            rinterface.initr(interactive=False)
        except Exception as error:
            raise REnvironmentError(
                f"rpy2 cannot start R {installation.version} ({error}).\n"
                + rpy2_advice(installation.version, installation.home)
            ) from error
        libraries = rinterface.baseenv["c"](*map(_r_path, installation.libraries))
        rinterface.baseenv[".libPaths"](libraries)


def _path_without_sh() -> str:
    """On Windows, importing rpy2 runs `R CMD config`, a shell script that calls make.

    rpy2 copes if there is no sh. It fails if there is sh but no make, as in Git Bash.
    """
    folders = [folder for folder in os.get_exec_path() if not shutil.which("sh", path=folder)]
    return os.pathsep.join(folders)


def _import_rpy2() -> Any:
    """Importing runs Rscript once more, which is quicker with none of R's default packages."""
    chosen = os.environ.get("R_DEFAULT_PACKAGES")
    os.environ["R_DEFAULT_PACKAGES"] = "NULL"
    try:
        return importlib.import_module("rpy2.rinterface")
    finally:
        del os.environ["R_DEFAULT_PACKAGES"]
        if chosen is not None:
            os.environ["R_DEFAULT_PACKAGES"] = chosen


def _r_path(path: str | os.PathLike[str]) -> Any:
    from rpy2 import rinterface

    from plasso_r.bridge.convert import to_r

    if platform.system() == "Windows":
        # Marked as UTF-8, or the embedded R would read it in the ANSI code page.
        return to_r(os.fspath(path), [])
    # The file system's own bytes: in the C locale, R cannot translate accents from UTF-8.
    return rinterface.baseenv["rawToChar"](rinterface.ByteSexpVector(os.fsencode(path)))


@contextmanager
def _host_left_as_it_was() -> Iterator[None]:
    """Undo what starting R does to the locale, SIGINT and the environment, and keep it quiet."""
    variables = dict(os.environ)
    host_locale = locale.setlocale(locale.LC_ALL)
    on_interrupt = signal.getsignal(signal.SIGINT)
    logger = logging.getLogger("rpy2")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "R is not initialized by the main thread")
            yield
    finally:
        logger.setLevel(level)
        locale.setlocale(locale.LC_ALL, host_locale)
        if on_interrupt is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, on_interrupt)
        # R reads these for as long as it runs.
        needed = {"R_HOME", "R_SHARE_DIR", "R_INCLUDE_DIR", "R_DOC_DIR", "R_ARCH"}
        for name in os.environ.keys() - variables.keys() - (needed if _is_running() else set()):
            del os.environ[name]
        os.environ.update(variables)


def _load_scripts() -> Session:
    from rpy2 import rinterface
    from rpy2.rinterface_lib import openrlib

    base, scripts = rinterface.baseenv, shipped("r_scripts")
    lock = openrlib.rlock
    with lock:
        loader = base["new.env"](parent=base)
        base["sys.source"](_r_path(scripts / "load.R"), envir=loader)
        call_guarded = loader["load_plasso"](_r_path(scripts))["call_guarded"]

    def in_child() -> None:
        # At its exit, a forked child would delete the temporary folder of its parent's R.
        atexit.unregister(rinterface.endr)
        lock.release()

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(
            before=lock.acquire, after_in_parent=lock.release, after_in_child=in_child
        )
    return Session(lock, call_guarded)
