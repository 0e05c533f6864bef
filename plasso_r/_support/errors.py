"""The package's errors and warnings."""

import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from types import FrameType
from typing import Any

SURVIVAL_FAMILIES = ("cox", "coxph", "survival")
NO_SURVIVAL = "Survival models are not offered: no family allows for censored times."


class PlassoError(Exception):
    """The base of every error that plasso-r raises."""


class InputError(PlassoError, ValueError):
    """Bad data or options. The message names the argument, column and row."""


class FormatError(InputError):
    """A saved fit or a case that is damaged, or newer than this release."""


class ConvergenceError(PlassoError):
    """glmnet or bayesglm did not reach a solution that the fit needs."""


class REnvironmentError(PlassoError):
    """R or one of its packages is missing or unusable. The message says how to fix it."""


class RError(PlassoError):
    """An error from R that plasso-r did not foresee."""


class MissingExtraError(PlassoError, ImportError):
    """An optional dependency is not installed. The message says how to install it."""


class PlassoWarning(UserWarning):
    """The base of every warning that plasso-r gives."""


class ConvergenceWarning(PlassoWarning):
    """A solver stopped short or MCMC mixed poorly, but there is a result."""


class RWarning(PlassoWarning):
    """A warning from R that plasso-r did not foresee."""


_PACKAGE = str(Path(__file__).parents[1] / "_")[:-1]


def warn(message: str, category: type[PlassoWarning] = PlassoWarning) -> None:
    """Warn at the first line of the stack that is the user's."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def show(value: Any) -> str:
    """A user's label or value, quoted so that it cannot pass for part of the message."""
    numpy = sys.modules.get("numpy")
    if numpy and isinstance(value, numpy.generic):
        value = value.item()
    text = repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


def show_list(values: Iterable[object], most: int = 8) -> str:
    listed = list(values)
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(map(show, listed[:most])) + rest
