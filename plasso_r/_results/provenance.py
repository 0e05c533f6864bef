"""What a fit was computed from, and with."""

import hashlib
import platform
from typing import Any

import numpy as np

from plasso_r import bridge
from plasso_r._support.version import __version__

ROW_ARGUMENTS = ("x", "y", "weights", "offset", "x_future", "offset_future", "clusters")


def row_data(arguments: dict[str, Any]) -> dict[str, np.ndarray]:
    return {name: arguments[name] for name in ROW_ARGUMENTS if name in arguments}


def software() -> dict[str, Any]:
    return {"plasso_r": __version__, "python": platform.python_version(), **bridge.environment()}


def provenance(
    arguments: dict[str, Any], notes: dict[str, str | tuple[str, ...]]
) -> dict[str, Any]:
    """Plain values only, so that it prints and saves as JSON."""
    data = row_data(arguments)
    options = {name: brief(value) for name, value in arguments.items() if name not in data}
    if "clusters" in data:
        options["clusters"] = int(data["clusters"].max())
    return software() | {
        "options": options,
        "seed": arguments.get("seed"),
        "data_hash": _hash(data),
        **{
            kind: [names] if isinstance(names, str) else list(names)
            for kind, names in notes.items()
        },
    }


def brief(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: brief(item) for name, item in value.items()}
    return _hash(value) if isinstance(value, np.ndarray | list) else value


def _hash(value: Any) -> str:
    digest = hashlib.sha256()

    def feed(item: Any) -> None:
        if isinstance(item, np.ndarray):
            digest.update(repr(item.shape).encode())
            digest.update(np.ravel(item.astype("<f8", copy=False), order="F").data)
        else:
            for name, part in item.items() if isinstance(item, dict) else enumerate(item):
                digest.update(str(name).encode())
                feed(part)

    feed(value)
    return "sha256:" + digest.hexdigest()
