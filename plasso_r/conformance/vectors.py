"""The standard suite on disk: unpacked from the archive that ships, or computed afresh.

After a change to the suite or to any result, `pack()` makes the archive again.
"""

import io
import shutil
import tarfile
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from plasso_r._printed import fit_as_printed
from plasso_r._select import select
from plasso_r._support.errors import ConvergenceWarning, PlassoWarning
from plasso_r._support.files import PathLike, atomic_file
from plasso_r._support.progress import progress_bar
from plasso_r._support.validation import check_flag
from plasso_r.conformance.case import SCHEMA, matching
from plasso_r.conformance.suite import standard_cases
from plasso_r.conformance.writing import FILES, TIGHT_TOL, check_case_folder, store_case, write_case

ARCHIVE = Path(__file__).with_name("vectors.tar.xz")


def write_vectors(
    folder: PathLike, *, only: str | Sequence[str] = "*", recompute: bool = False
) -> list[Path]:
    """Write the cases whose names match `only`, and the JSON Schema, into `folder`.

    This needs R only with `recompute`, which gives this machine's own last bits.
    """
    folder, cases = Path(folder), standard_cases()
    names = matching(cases, only, "standard case")
    for name in names:
        check_case_folder(folder / name)
    if check_flag("recompute", recompute):
        with progress_bar("Writing cases", len(names)) as tick, warnings.catch_warnings():
            # The edge cases warn by design, but every case must converge.
            warnings.simplefilter("ignore", PlassoWarning)
            warnings.simplefilter("always", ConvergenceWarning)
            for name in names:
                _compute(folder / name, **cases[name])
                if tick:
                    tick()
    else:
        texts = _archived()
        for name in names:
            store_case(folder / name, [texts[f"{name}/{file}"] for file in FILES])
    shutil.copyfile(SCHEMA, folder / SCHEMA.name)
    return [folder / name for name in names]


def _compute(folder: Path, X: Any, y: Any, as_printed: str | None = None, **rest: Any) -> None:
    if as_printed:
        write_case(folder, fit_as_printed(X, y, as_printed), **rest)
    elif "max_size" in rest:
        for_writing = [name for name in rest if name.endswith(("_test", "description", "level"))]
        test = {name: rest.pop(name) for name in for_writing}
        where = rest.pop("at", None)
        selection = select(X, y, tol=TIGHT_TOL, progress=False, **rest)
        write_case(folder, selection.at(**where) if where else selection, **test)
    else:
        write_case(folder, X, y, progress=False, **rest)


def _archived() -> dict[str, str]:
    with tarfile.open(ARCHIVE) as archive:
        files = ((member.name, archive.extractfile(member)) for member in archive)
        return {name: file.read().decode() for name, file in files if file}


def pack() -> None:
    """With no dates or owners, so that the same cases give the same bytes."""
    with tempfile.TemporaryDirectory() as folder:
        write_vectors(folder, recompute=True)
        with atomic_file(ARCHIVE) as file, tarfile.open(fileobj=file, mode="w:xz") as archive:
            for path in sorted(Path(folder).rglob("*.json")):
                member = tarfile.TarInfo(path.relative_to(folder).as_posix())
                member.size = path.stat().st_size
                archive.addfile(member, io.BytesIO(path.read_bytes()))
