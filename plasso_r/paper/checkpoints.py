"""Finished work on disk, so that a run can resume. docs/formats.md describes the files."""

import functools
import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from plasso_r._results.provenance import software
from plasso_r._support.files import shipped, write_text
from plasso_r.paper.study import Record, Study

FORMAT, VERSION = "plasso-r checkpoint", 1


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def source_files() -> dict[str, Path]:
    """Every Python and R file of the product, by its path within the package."""
    roots = {"*.py": Path(__file__).parents[1], "*.R": shipped("r_scripts")}
    return {
        file.relative_to(root).as_posix(): file
        for pattern, root in roots.items()
        for file in root.rglob(pattern)
    }


@functools.cache
def _source_digest() -> str:
    """Between releases the version number stands still while the code moves."""
    return _digest({name: file.read_text("utf-8") for name, file in source_files().items()})


def fingerprint() -> dict[str, Any]:
    """The software that the numbers depend on. Replications always use one BLAS thread."""
    installed = software()
    names = ("plasso_r", "r", "platform", "packages", "blas", "lapack")
    return {name: installed[name] for name in names} | {"source": _source_digest()}


@dataclass(frozen=True)
class Checkpoints:
    """Each study has a folder named for its settings and software, so that none are mixed."""

    folder: Path
    software: dict[str, Any]

    def _place(self, study: Study, replications: range) -> tuple[Path, dict[str, Any]]:
        key = _digest([study.experiment, study.identity, self.software])
        span = [replications.start, replications.stop]
        path = self.folder / f"{study.experiment}-{key[:16]}" / f"{span[0]}-{span[1]}.json"
        return path, {"format": FORMAT, "version": VERSION, "key": key, "replications": span}

    def read(self, study: Study, replications: range) -> dict[str, Any] | None:
        """None if the work is not there, or not intact: it is then simply done again."""
        path, header = self._place(study, replications)
        try:
            saved = json.loads(path.read_bytes())
            result = saved.pop("result")
            return result if saved == header | {"digest": _digest(result)} else None
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return None

    def write(self, study: Study, replications: range, result: dict[str, list[Record]]) -> None:
        path, header = self._place(study, replications)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path, json.dumps(header | {"digest": _digest(result), "result": result}))
