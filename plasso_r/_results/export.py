"""A folder in which R alone computes a fit again. docs/formats.md describes it."""

import logging
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from plasso_r._results import plain
from plasso_r._results.recipe import recipe_of
from plasso_r._results.tables import FitTables
from plasso_r._support.errors import InputError
from plasso_r._support.files import PathLike, shipped, write_text
from plasso_r._support.text import printable

FORMAT, VERSION = "plasso-r export", 1
_COMPARED = ("coef", "lambda", "dispersion")
_NAMES = ("data.tsv", "data.bin", "reproduce.R", "plassor")
_PLAIN_NAMES = (plain.SCRIPT, plain.TABLE)


def export_r(fit: FitTables, folder: PathLike) -> Path:
    folder = Path(folder)
    arguments, moves = recipe_of(fit)
    check_export_folder(folder)
    _remove_earlier_plain(folder)
    reason = plain.why_not_covered(fit) or _why_no_room(folder)
    expected = {name: fit._state.get(name) for name in _COMPARED}
    content = {
        "format": FORMAT,
        "version": VERSION,
        "columns": tuple(printable(str(name)) for name in fit._layout.names),
        "arguments": arguments,
        "moves": moves,
        "expected": expected | {"predictive_mean": fit._state["predicted"]["mean"]},
        "plain": {"not_written": reason} if reason else {"files": _PLAIN_NAMES},
    }
    entries = list(_entries(content, []))
    scripts = shipped("r_scripts")
    folder.mkdir(parents=True, exist_ok=True)
    write_text(folder / "data.tsv", "".join(line for line, _ in entries))
    (folder / "data.bin").write_bytes(b"".join(values for _, values in entries))
    # Files of an earlier export would be loaded with these.
    shutil.rmtree(folder / "plassor", ignore_errors=True)
    shutil.copytree(scripts / "R", folder / "plassor/R")
    shutil.copyfile(scripts / "load.R", folder / "plassor/load.R")
    shutil.copyfile(scripts / "bin/reproduce.R", folder / "reproduce.R")
    if reason:
        # Not a warning: the export is whole, and many programs turn warnings into errors.
        logging.getLogger("plasso_r").warning("The export has no plain script, because %s.", reason)
    else:
        plain.write_plain(fit, folder)
    return folder


def _remove_earlier_plain(folder: Path) -> None:
    """Files with these names are an export's only if its index lists them."""
    index = folder / "data.tsv"
    if index.is_file() and b"\nplain/files\t" in index.read_bytes():
        for name in _PLAIN_NAMES:
            (folder / name).unlink(missing_ok=True)


def _why_no_room(folder: Path) -> str | None:
    for name in _PLAIN_NAMES:
        if (folder / name).exists() or (folder / name).is_symlink():
            return f"the folder has a {name} that no export wrote"
    return None


def check_export_folder(folder: Path) -> None:
    """Only an earlier export is ever replaced."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder.")
    index = folder / "data.tsv"
    is_export = index.is_file() and index.read_bytes().startswith(
        b"format\ttext\t\tplasso-r export"
    )
    if is_export:
        return
    if taken := [name for name in _NAMES if (folder / name).exists()]:
        raise InputError(f"{folder} is not an export, but has a {taken[0]} that one would replace.")


def _entries(value: Any, path: list[str]) -> Iterator[tuple[str, bytes]]:
    """For each value: its line of the index, and its doubles."""
    place = "/".join(path)
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value, start=1):
            if item is not None:
                yield from _entries(item, [*path, str(name)])
    elif isinstance(value, str | tuple):
        texts = (value,) if isinstance(value, str) else value
        yield "\t".join([place, "text", "", *texts]) + "\n", b""
    else:
        array = np.atleast_1d(value)
        kind = "flag" if array.dtype == bool else "number"
        shape = " ".join(map(str, array.shape))
        yield f"{place}\t{kind}\t{shape}\n", array.astype("<f8").tobytes(order="F")
