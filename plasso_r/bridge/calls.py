"""Calling a function of `r_scripts`, with R's errors and warnings as Python ones."""

import functools
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from plasso_r._support import errors
from plasso_r.bridge.advice import install_command
from plasso_r.bridge.session import session

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Labels:
    """The user's names, for R's messages. They stay in Python."""

    columns: Sequence[Hashable] = ()
    classes: Sequence[Hashable] = (0, 1)
    rows: "pd.Index | None" = None


def call(function: str, arguments: dict[str, Any], labels: Labels | None = None) -> Any:
    """Call `function`. An argument that is None takes R's default."""
    outcome = _guarded(function, arguments)
    labels = labels or Labels()
    raised = [(_category(warning), _message(warning, labels)) for warning in outcome["warnings"]]
    if "error" in outcome:
        raise _exception(outcome["error"], labels)
    if "interrupted" in outcome:
        raise KeyboardInterrupt
    for category, message in dict.fromkeys(raised):
        errors.warn(message, category)
    return outcome["value"]


def _guarded(function: str, arguments: dict[str, Any]) -> dict[str, Any]:
    current = session()
    with current.lock:
        from plasso_r.bridge.convert import from_r, to_r
        from plasso_r.bridge.signals import interruptible

    # Freeing an rpy2 object enters R too, so none may outlive the lock.
    functions: list[Any] = []
    with current.lock, interruptible():
        try:
            return from_r(current.call_guarded(function, to_r(arguments, functions)))
        finally:
            functions.clear()


def _message(condition: dict[str, Any], labels: Labels) -> str:
    if "plasso_error" not in condition["classes"] and "plasso_warning" not in condition["classes"]:
        return str(condition["template"]).strip()
    numbers = [] if condition["columns"] is None else condition["columns"].astype(int)
    names = [labels.columns[number - 1] if labels.columns else number for number in numbers]
    fillings = {
        "columns": ("column " if len(names) == 1 else "columns ") + errors.show_list(names),
        "non_event": errors.show(labels.classes[0]),
        "event": errors.show(labels.classes[1]),
        "weights": "sample_weight",
        "x": "X",
    }
    if condition["row"] is not None:
        row = int(condition["row"][0])
        fillings["row"] = "row " + errors.show(row if labels.rows is None else labels.rows[row - 1])
    return re.sub(r"\{(\w+)\}", lambda m: fillings.get(m[1], m[0]), condition["template"])


def _category(condition: dict[str, Any]) -> type[errors.PlassoWarning]:
    if "plasso_warning" not in condition["classes"]:
        return errors.RWarning
    converging = condition["kind"].startswith("convergence")
    return errors.ConvergenceWarning if converging else errors.PlassoWarning


def _exception(condition: dict[str, Any], labels: Labels) -> errors.PlassoError:
    message = _message(condition, labels)
    if "plasso_input" in condition["classes"]:
        return errors.InputError(message)
    if "plasso_convergence" in condition["classes"]:
        return errors.ConvergenceError(message)
    if "plasso_environment" in condition["classes"]:
        command = install_command([condition["kind"]], with_r=False)
        return errors.REnvironmentError(f"{message} Fix it with: {command}")
    return errors.RError(f"R stopped with: {message}")


def environment() -> dict[str, Any]:
    """The versions of R, its packages, BLAS and rpy2, and the BLAS's present thread count."""
    versions, pools = _installed()
    threads = pools[0].num_threads if pools else 1
    return {**versions, "packages": dict(versions["packages"]), "blas_threads": threads}


@functools.cache
def _installed() -> tuple[dict[str, Any], list[Any]]:
    from threadpoolctl import ThreadpoolController

    versions = {**call("r_versions", {}), "rpy2": metadata.version("rpy2")}
    # numpy brings a BLAS of its own, which R does not use.
    folder = Path(versions["blas"]).resolve().parent
    pools = ThreadpoolController().select(user_api="blas").lib_controllers
    return versions, [pool for pool in pools if Path(pool.filepath).resolve().parent == folder]
