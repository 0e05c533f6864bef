"""Optional dependencies."""

import importlib
from types import ModuleType

from plasso_r._support.errors import MissingExtraError


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say how to install the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}, from the extra '{extra}'. Install it "
            f"with: pip install 'plasso-r[{extra}]' (or, in a checkout: pip install '.[{extra}]')"
        ) from error
