"""The names that pickles refer to. This module, and the names in it, must never move."""

import importlib
import sys
from types import ModuleType
from typing import Any

# Release 0.1.0 pickled objects by their private names, and by their attributes.
_MOVED = {
    "plasso_r._design": "plasso_r._inputs.design",
    "plasso_r._errors": "plasso_r._support.errors",
    "plasso_r._full_model": "plasso_r._results.full_model",
    "plasso_r._request": "plasso_r._inputs.layout",
    "plasso_r._result": "plasso_r._results.fit",
}
_RESTORERS = {
    "restore_fit": "plasso_r._results.fit",
    "restore_selection": "plasso_r._results.selection",
    "restore_full_model": "plasso_r._results.full_model",
}


class _Forwarding(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(importlib.import_module(_MOVED[self.__name__]), name)


def forward_moved_modules() -> None:
    sys.modules.update({name: _Forwarding(name) for name in _MOVED})


def __getattr__(name: str) -> Any:
    """Pickles name these functions here, so that they are free to move."""
    if name not in _RESTORERS:
        raise AttributeError(name)
    return getattr(importlib.import_module(_RESTORERS[name]), name)
