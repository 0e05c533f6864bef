"""The saved-fit format: a zip of `fit.json` and raw arrays. docs/formats.md describes it."""

import dataclasses
import json
import math
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from plasso_r._inputs.choices import LINKS, METHODS
from plasso_r._inputs.derived import Derived, Spline, derived_term
from plasso_r._inputs.design import Encoding, check_names
from plasso_r._inputs.formula.encoding import FormulaEncoding
from plasso_r._inputs.formula.saving import (
    formula_from_json,
    formula_to_json,
    formula_version,
    levels_from_json,
    listed,
)
from plasso_r._inputs.layout import Layout
from plasso_r._results.labels import index_from_json, index_to_json, label_from_json, label_to_json
from plasso_r._support.errors import FormatError
from plasso_r._support.files import PathLike, atomic_file
from plasso_r._support.rules import VALUES

FORMAT, VERSION = "plasso-r fit", 5
_DTYPES = {"f": "<f8", "i": "<i8", "b": "|b1"}

Parts = tuple[dict[str, Any], Layout, dict[str, np.ndarray] | None, dict[str, Any]]
"""R's result, the layout, the data and the provenance."""
Converter = Callable[[Any], Any]
Restorer = Callable[[dict[str, Any]], Any]


def write(
    path: PathLike,
    state: dict[str, Any],
    layout: Layout,
    data: dict[str, np.ndarray] | None,
    provenance: dict[str, Any],
) -> None:
    with atomic_file(path) as file, zipfile.ZipFile(file, "w") as archive:

        def stored(value: Any) -> Any:
            if isinstance(value, dict):
                return {name: stored(item) for name, item in value.items()}
            if isinstance(value, list):
                return [stored(item) for item in value]
            if isinstance(value, float) and not math.isfinite(value):
                return {"number": repr(value)}
            if not isinstance(value, np.ndarray):
                return value
            name, dtype = f"arrays/{len(archive.filelist)}", _DTYPES[value.dtype.kind]
            archive.writestr(zipfile.ZipInfo(name), value.astype(dtype).tobytes(order="F"))
            return {"array": name, "dtype": dtype, "shape": list(value.shape)}

        manifest = _header(layout, provenance, label_to_json, index_to_json)
        manifest |= stored({"provenance": provenance, "result": state, "data": data})
        text = json.dumps(manifest, allow_nan=False)
        archive.writestr(zipfile.ZipInfo("fit.json"), text, zipfile.ZIP_DEFLATED)


def read(path: PathLike) -> Parts:
    with Path(path).open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                manifest = json.loads(archive.read("fit.json"))
                check_format(manifest, FORMAT, VERSION, path)
                state, data, provenance = (
                    _restored(manifest[name], archive) for name in ("result", "data", "provenance")
                )
            layout = _layout(manifest["layout"], label_from_json, index_from_json)
            _check_consistent(state, layout, provenance)
            _check_layout(state, layout, data or {})
        except FormatError:
            raise
        except (
            *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
            *(LookupError, TypeError, ValueError, AttributeError, ArithmeticError),
        ) as error:
            raise FormatError(f"{path} is not a saved fit, or is damaged: {error}") from error
    return state, layout, data, provenance


def to_pickled(parts: Parts) -> dict[str, Any]:
    """The same manifest, for pickle, which carries arrays and labels of any type as they are."""
    state, layout, data, provenance = parts
    header = _header(layout, provenance, _as_it_is, _as_it_is)
    return header | {"provenance": provenance, "result": state, "data": data}


def pickled_by_its_lasting_name(restore: Restorer) -> Restorer:
    """`_pickles` forwards that name to wherever the function is."""
    restore.__module__ = "plasso_r._pickles"
    return restore


def from_pickled(manifest: dict[str, Any]) -> Parts:
    check_format(manifest, FORMAT, VERSION, "The pickled fit")
    layout = _layout(manifest["layout"], _as_it_is, _as_it_is)
    return manifest["result"], layout, manifest["data"], manifest["provenance"]


def _as_it_is(value: Any) -> Any:
    return value


def check_format(manifest: Any, name: str, newest: int, path: PathLike) -> None:
    is_ours = isinstance(manifest, dict) and manifest.get("format") == name
    if not is_ours or type(manifest.get("version")) is not int or manifest["version"] < 1:
        raise FormatError(f"{path} is not in the format {name!r}, or is damaged.")
    if manifest["version"] > newest:
        raise FormatError(
            f"{path} has format version {manifest['version']}, which is newer than this "
            f"release's {newest}. Upgrade plasso-r to open it."
        )


def _restored(value: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(value, list):
        return [_restored(item, archive) for item in value]
    if not isinstance(value, dict):
        return value
    if "number" in value:
        return float(value["number"])
    if "array" not in value:
        return {name: _restored(item, archive) for name, item in value.items()}
    member = archive.getinfo(value["array"])
    # Arrays are not compressed, so a small file cannot ask for a great deal of memory.
    if value["dtype"] not in _DTYPES.values() or member.compress_type != zipfile.ZIP_STORED:
        raise ValueError(f"{value['array']} is not a plain array")
    return np.frombuffer(archive.read(member), value["dtype"]).reshape(value["shape"], order="F")


def version_for(options: dict[str, Any]) -> int:
    """The first version, of a saved fit or a case, whose readers cannot misread these options."""
    if "model_only" in options or "variables" in options.get("search", ()):
        return 5
    prior = {"shrinkage": 2, "hierarchical": 4}.get(options.get("prior", {}).get("name"), 1)
    if options.keys() & {"curves", "impute"} and "rules" in options["search"]:
        return options["search"]["rules"]
    names = [*options, f"link {options.get('family')}"]
    return max(prior, *(VALUES[name].version for name in names if name in VALUES), 1)


def _header(
    layout: Layout, provenance: dict[str, Any], label: Converter, index: Converter
) -> dict[str, Any]:
    def labels(values: tuple[Any, ...] | None) -> list[Any] | None:
        return None if values is None else list(map(label, values))

    encoding = layout.encoding
    described = {
        "columns": [
            {"name": label(name), "levels": labels(encoding.levels.get(position))}
            for position, name in enumerate(encoding.labels)
        ],
        "has_names": encoding.has_names,
        "has_offset": layout.has_offset,
        "classes": labels(layout.classes),
        "index": index(layout.index),
        "design_index": index(layout.design_index),
    }
    version = version_for(provenance.get("options", {}))
    if isinstance(encoding, FormulaEncoding):
        described["formula"] = formula_to_json(encoding, label)
        version = max(version, formula_version(encoding))
    if layout.derived:
        described["curves"] = list(map(_saved_term, layout.derived))
    if layout.ranges is not None:
        described["ranges"] = list(layout.ranges)
    if encoding.missing is not None:
        described["missing"] = list(encoding.missing)
    return {"format": FORMAT, "version": version, "layout": described}


def _saved_term(term: Derived) -> dict[str, Any]:
    """A spline of release 0.4.0 stays as that release wrote it."""
    parts = dataclasses.asdict(term)
    if isinstance(term, Spline) and term.end_slopes is None:
        del parts["kind"], parts["end_slopes"], parts["is_heaped"]
    return parts


def _layout(value: dict[str, Any], label: Converter, index: Converter) -> Layout:
    columns = listed(value["columns"])
    if not all(isinstance(value[name], bool) for name in ("has_names", "has_offset")):
        raise ValueError("has_names and has_offset must be true or false")
    labels = tuple(label(column["name"]) for column in columns)
    levels_by_column = [levels_from_json(column["levels"], label) for column in columns]
    encoding = Encoding(
        labels=labels,
        levels={position: levels for position, levels in enumerate(levels_by_column) if levels},
        has_names=value["has_names"],
        missing=tuple(map(float, listed(value["missing"]))) if "missing" in value else None,
    )
    if "formula" in value:
        encoding = formula_from_json(value["formula"], encoding, label)
    classes: Any = levels_from_json(value["classes"], label)
    indexes = index(value["index"]), index(value["design_index"])
    derived = tuple(map(derived_term, listed(value.get("curves", []))))
    ranges = None
    if "ranges" in value:
        saved = zip(listed(value["ranges"]), columns, strict=True)
        ranges = tuple(ends and (float(ends[0]), float(ends[1])) for ends, _ in saved)
    return Layout(encoding, classes, *indexes, value["has_offset"], derived, ranges)


def _check_consistent(state: dict[str, Any], layout: Layout, provenance: dict[str, Any]) -> None:
    p, spec = len(layout.names), state["spec"]
    shapes = {
        "coef": (p + 1,),
        "path": (p + 1, len(state["lambdas"])),
        "penalty": (p,),
        "bound_weights": (p,),
        "lambda": (1,),
        "tau": (1,),
    }
    if "lasso_path" in state:
        shapes["lasso_path"] = shapes["path"]
    if "estimable" in state:
        shapes["estimable"] = shapes["coef"]
    if "knots" in state:
        shapes |= {"fractions": state["lambdas"].shape, "fraction": (1,)}
    for name, shape in shapes.items():
        if state[name].shape != shape:
            raise ValueError(f"{name} has the shape {state[name].shape}, not {shape}")
    if state["predicted"]["mean"].shape != (len(layout.design_index),):
        raise ValueError("the predictive means do not match their index")
    if spec["method"] not in METHODS or spec["link"] not in LINKS[spec["family"]]:
        raise ValueError("its method, family or link is unknown")
    if provenance["options"]["method"] != spec["method"]:
        raise ValueError("its provenance is that of another fit")


def _check_layout(state: dict[str, Any], layout: Layout, data: dict[str, Any]) -> None:
    check_names(layout.encoding, 0)
    shares = layout.encoding.missing
    expected = len(layout.encoding.labels) if "impute" in state["spec"] else 0
    if len(shares or ()) != expected:
        raise ValueError("its shares of missing values do not match its columns")
    by_row = data.get("y"), (state.get("cv") or {}).get("folds")
    if any(values is not None and len(values) != len(layout.index) for values in by_row):
        raise ValueError("its rows do not match their index")
    if layout.classes and (len(layout.classes), state["spec"]["family"]) != (2, "binomial"):
        raise ValueError("its classes do not match its family")
    offsets = layout.has_offset or bool(getattr(layout.encoding, "offsets", ()))
    if data and offsets != (data.get("offset") is not None):
        raise ValueError("its offset does not match its data")
