"""The case format. docs/formats.md and case.schema.json describe it."""

import fnmatch
import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from plasso_r._inputs.choices import LINKS, METHODS, RULES
from plasso_r._results.storage import check_format
from plasso_r._support.errors import FormatError, InputError, show
from plasso_r._support.files import PathLike

FORMAT, VERSION = "plasso-r case", 5
SCHEMA = Path(__file__).with_name("case.schema.json")
INTERVAL_STAGES = ("coef_lower", "coef_upper", "calibrated_lower", "calibrated_upper")
STAGES = (
    "knots",
    "derived_x",
    "filled_x",
    "steps",
    "overdispersion",
    "full_coef",
    "s2",
    "predictive_mean",
    "w",
    "size_variables",
    "size_path",
    "fold_coef",
    "fold_variables",
    "fold_loss",
    "size_loss",
    "full_loss",
    "suggested_size",
    "cost_variables",
    "cost_path",
    "cost_loss",
    "suggested_budget",
    "explained",
    "behind_best_se",
    "agreement",
    "unit_penalty",
    "lambdas",
    "lasso_path",
    "path",
    "gcv",
    "cp",
    "cv_mean",
    "cv_se",
    "excess_se",
    "ranking",
    "tradeoff",
    "lambda",
    "coef",
    "selected",
    "curve_effects",
    "dispersion",
    "predictions",
    "pps",
    *INTERVAL_STAGES,
    "metrics",
)
"""In the order of the computation. `selected` is in no file: it is read from the zeros."""
PATH_STAGES = ("lasso_path", "path")
SCALAR_STAGES = (
    *("overdispersion", "s2", "lambda", "dispersion", "pps"),
    *("full_loss", "suggested_size", "suggested_budget"),
)
OPTIONAL_STAGES = (
    *("steps", "fold_coef", "fold_variables", "fold_loss", "size_variables", "cost_variables"),
    *("full_loss", "suggested_size", "suggested_budget", "agreement"),
    *("explained", "behind_best_se", "ranking", "tradeoff", "curve_effects", "metrics"),
)
"""An answer is complete without these, as those that were written before them must stay."""
_AS_PRINTED = {
    **{"family": "gaussian", "link": "identity", "as_published": True},
    **{"loss": "deviance", "rule": "1sd", "tol": 1e-14},
}
"""The options that a case of `fit_as_printed` implies, as far as the checker needs them."""
_NOT_FINITE = {"Inf": math.inf, "-Inf": -math.inf, "NaN": math.nan}


@dataclass(frozen=True, eq=False)
class Case:
    folder: Path
    columns: list[str]
    options: dict[str, Any]
    data: dict[str, Any]
    expected: dict[str, np.ndarray]
    monte_carlo_se: dict[str, np.ndarray]
    along_path: dict[str, np.ndarray]
    """`dispersion`, `pps` and any intervals at each λ that tuning could choose."""
    provenance: dict[str, Any] = field(default_factory=dict)
    derived_rows: dict[str, np.ndarray] = field(default_factory=dict)
    """A small model's derived columns, at the design `points` and at the `test` rows."""
    description: str = ""
    variables: list[str] = field(default_factory=list)
    """The names of a search's variables. Cases before version 5 have none."""

    @property
    def points(self) -> np.ndarray:
        """The design points, with any derived columns."""
        return self._widened(self.data.get("x_future", self.data["x"]), "points")

    @property
    def test_x(self) -> np.ndarray:
        """The test rows, with any derived columns."""
        return self._widened(self.data["test"]["x"], "test")

    def _widened(self, x: np.ndarray, name: str) -> np.ndarray:
        return np.hstack([x, self.derived_rows[name]]) if self.derived_rows else x

    @property
    def lasso_path(self) -> np.ndarray:
        """The penalised coefficients, which with a refit are not `path`."""
        return self.expected.get("lasso_path", self.expected["path"])

    @property
    def stages(self) -> list[str]:
        return [stage for stage in STAGES if stage in self.expected or stage == "selected"]

    @property
    def optional_stages(self) -> tuple[str, ...]:
        if "search" in self.options:
            return (*OPTIONAL_STAGES, "calibrated_lower", "calibrated_upper")
        return OPTIONAL_STAGES

    @property
    def name(self) -> str:
        return self.folder.name


def to_json(value: Any) -> Any:
    """Python writes the shortest decimal that names a double exactly. JSON has no infinity."""
    if isinstance(value, dict):
        return {name: to_json(item) for name, item in value.items() if item is not None}
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else to_json(value.tolist())
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    if isinstance(value, float) and math.isnan(value):
        return "NaN"
    if isinstance(value, float) and math.isinf(value):
        return "Inf" if value > 0 else "-Inf"
    return value


def to_array(value: Any) -> np.ndarray:
    """Doubles from JSON, or from Python. null counts as NaN, and other text is an error."""

    def numbers(item: Any) -> Any:
        if hasattr(item, "to_numpy"):
            item = item.to_numpy()
        if isinstance(item, np.ndarray | np.generic):
            item = item.tolist()
        if isinstance(item, list | tuple):
            return [part if type(part) is float else numbers(part) for part in item]
        if item is None:
            return math.nan
        if isinstance(item, str) and item in _NOT_FINITE:
            return _NOT_FINITE[item]
        if isinstance(item, bool) or not isinstance(item, int | float):
            raise ValueError(f"{show(item)} is not a number")
        return float(item)

    try:
        return np.array(numbers(value), dtype=np.float64)
    except (OverflowError, RecursionError) as error:
        raise ValueError(str(error)) from error


def read_json(path: Path) -> Any:
    """Raises ValueError for anything that is not plain JSON, in any of JSON's encodings."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise ValueError("a key appears twice")
        return dict(pairs)

    try:
        # Other languages write negative zero as -0, which int() would turn into 0.
        return json.loads(
            path.read_bytes(),
            object_pairs_hook=without_repeats,
            parse_int=lambda text: -0.0 if text == "-0" else int(text),
        )
    except RecursionError as error:
        raise ValueError("it is nested too deeply") from error


def read_case(folder: PathLike) -> Case:
    """Read one case. This needs no R."""
    folder = Path(folder).resolve()
    try:
        header = read_json(folder / "case.json")
        check_format(header, FORMAT, VERSION, folder)
        expected = read_json(folder / "expected.json")
        columns = [str(name) for name in header["columns"]]
        options = header["options"]
        if options.get("as_printed"):
            options = _AS_PRINTED | options
        case = Case(
            folder=folder,
            columns=columns,
            options=options,
            data=_arrays(read_json(folder / "data.json")),
            expected={stage: to_array(expected[stage]) for stage in STAGES if stage in expected},
            monte_carlo_se=_arrays(header.get("monte_carlo_se", {})),
            along_path=_arrays(header.get("along_path", {})),
            provenance=dict(header.get("provenance", {})),
            derived_rows=_arrays(header.get("derived_rows", {})),
            description=str(header.get("description", "")),
            variables=[str(name) for name in header.get("variables", [])],
        )
        _check_consistent(case)
    except FormatError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise FormatError(f"{folder} is not a case, or is damaged: {error}") from error
    return case


def _arrays(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _arrays(item) for name, item in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return [_arrays(item) for item in value]
    return to_array(value)


def _check_consistent(case: Case) -> None:
    options, data, expected = case.options, case.data, case.expected
    if options["method"] not in METHODS or options["link"] not in LINKS[options["family"]]:
        raise ValueError("its method, family or link is unknown")
    if not 0 < options["tol"] < 1 or options["rule"] not in RULES:
        raise ValueError("its tol or its rule is impossible")
    if (options["family"] == "negbin") != ("overdispersion" in expected):
        raise ValueError("the negbin family, and no other, has an overdispersion")
    if case.test_x.shape[1:] != (len(case.columns),):
        raise ValueError("its test rows have the wrong number of columns")
    n, p, points = len(data["y"]), len(case.columns), len(case.points)
    derived = case.derived_rows["points"].shape[1] if case.derived_rows else 0
    shapes = {
        **dict.fromkeys(("y", "weights", "offset", "clusters"), (n,)),
        **dict.fromkeys(("predictive_mean", "w", "offset_future"), (points,)),
        **dict.fromkeys(("coef", "full_coef"), (p + 1,)),
        **dict.fromkeys(SCALAR_STAGES, ()),
        "x": (n, p - derived),
        "x_future": (points, p - derived),
        "derived_x": (n, derived),
        "filled_x": (n, p),
        "unit_penalty": (p,),
        **dict.fromkeys(PATH_STAGES, (len(expected["lambdas"]), p + 1)),
    }
    if lacking := {"unit_penalty", "path", "lambda", "coef"} - expected.keys():
        raise ValueError(f"it lacks {', '.join(sorted(lacking))}")
    for name, value in {**data, **expected}.items():
        if name in shapes and value.shape != shapes[name]:
            raise ValueError(f"{name} has the shape {value.shape}, not {shapes[name]}")


def find_cases(folder: PathLike) -> list[Path]:
    """`folder` itself if it is a case, and otherwise the cases directly inside it."""
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder.")

    def is_case(path: Path) -> bool:
        # One that has lost a file must be reported, not passed over.
        return any((path / f"{part}.json").exists() for part in ("case", "data", "expected"))

    if (folder / "case.json").exists():
        return [folder]
    cases = sorted(filter(is_case, folder.iterdir()))
    if not cases:
        raise InputError(f"{folder} holds no cases. `plasso-r vectors DIR` writes some.")
    return cases


def matching(names: Iterable[str], only: str | Sequence[str], what: str) -> list[str]:
    """The names that fit any pattern. A pattern that fits none is a mistake."""
    names, matched = list(names), set()
    patterns = [only] if isinstance(only, str) else list(only)
    for pattern in patterns or ["*"]:
        fitting = fnmatch.filter(names, pattern)
        if not fitting:
            raise InputError(f"No {what} has a name like {show(pattern)}.")
        matched.update(fitting)
    return [name for name in names if name in matched]
