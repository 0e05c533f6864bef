"""Making a case from data."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from plasso_r import bridge
from plasso_r._fit import fit_in_r, fit_with_options
from plasso_r._inputs.options import named_options
from plasso_r._inputs.prediction import new_rows, observed
from plasso_r._inputs.tables import as_table
from plasso_r._results.fit import Fit
from plasso_r._results.provenance import ROW_ARGUMENTS
from plasso_r._results.recipe import recipe_of, without_recipe
from plasso_r._results.selection import Selection
from plasso_r._results.storage import version_for
from plasso_r._support.errors import InputError, warn
from plasso_r._support.files import PathLike, write_text
from plasso_r._support.validation import check_number
from plasso_r.conformance.case import (
    FORMAT,
    INTERVAL_STAGES,
    OPTIONAL_STAGES,
    SCALAR_STAGES,
    to_json,
)

TIGHT_TOL = 1e-14
_DATA = (*ROW_ARGUMENTS, "groups", "folds", "reference")
FILES = ("data.json", "expected.json", "case.json")


def write_case(
    folder: PathLike,
    X: Any,
    y: Any = None,
    *,
    X_test: Any = None,
    y_test: Any = None,
    offset_test: Any = None,
    sample_weight_test: Any = None,
    level: float | None = None,
    description: str = "",
    **options: Any,
) -> Path:
    """Fit, and write the data, the options and every stage's value to `folder`.

    `options` are those of `fit`, except that `tol` defaults to 1e-14. In place of X and y you may
    give a finished `Fit`, which keeps its own options, and may be from `paper.fit_as_printed`;
    or a `Selection`.
    Predictions and PPS are for `X_test` and `y_test`, or else for the training rows. With `level`,
    the case also has the fit's intervals: those of its coefficients, and calibrated ones for the
    test rows. A case with MCMC is fitted nine times, to measure its Monte Carlo error. A case
    already in `folder` is replaced.
    """
    folder = Path(folder)
    check_case_folder(folder)
    has_extras = offset_test is not None or sample_weight_test is not None
    if (X_test is None) != (y_test is None) or (X_test is None and has_extras):
        raise InputError(
            "Give X_test and y_test together, and offset_test or sample_weight_test only with them."
        )
    fit = _fit_for_case(X._fit if isinstance(X, Selection) else X, y, options)
    arguments, state = recipe_of(fit)[0], without_recipe(fit._state)
    if arguments.get("tol", 0) > 1e-10:
        warn(f"With tol={arguments['tol']:g} the checker must be lenient. Use 1e-10 or less.")
    if fit.cv is not None or isinstance(X, Selection):
        folds = X.folds if isinstance(X, Selection) else fit.folds
        if folds is None:
            raise InputError("A case records one fold for each row, so folds must be a partition.")
        arguments["folds"] = folds.to_numpy()
    test = _test_rows(fit, arguments, X_test, y_test, offset_test, sample_weight_test)
    if level is not None:
        test["level"] = check_number("level", level, above=0, below=1)
        if X_test is None and "search" in arguments:
            test["clusters"] = arguments.get("clusters")
    rerun = {"fit": state, "arguments": arguments, "test": test}
    expected = bridge.call("case_stages", rerun)
    if level is not None and not expected.keys() & INTERVAL_STAGES:
        raise InputError("level has no meaning for this fit, which has no intervals.")
    if expected.keys() & OPTIONAL_STAGES:
        least_version = 5
    elif level is not None:
        least_version = 3
    else:
        least_version = 1
    header = {
        "format": FORMAT,
        "version": max(version_for(arguments), least_version),
        "description": str(description),
        "columns": [str(name) for name in fit.penalty.index],
        "options": {name: value for name, value in arguments.items() if name not in _DATA},
        "provenance": {k: v for k, v in fit.provenance.items() if k not in ("options", "seed")},
    }
    if "size_variables" in expected:
        header["variables"] = [str(name) for name in fit._layout.encoding.labels]
    if "derived_x" in expected:
        points = arguments.get("x_future", arguments["x"])
        header["derived_rows"] = {"points": _derived(fit, points), "test": _derived(fit, test["x"])}
    if (fit.cv is not None or fit.gcv is not None) and "as_printed" not in arguments:
        header["along_path"] = bridge.call("scores_along_path", rerun)
    if "mcmc" in arguments:
        header["monte_carlo_se"] = bridge.call("monte_carlo_errors", rerun)
    data = {name: arguments[name] for name in _DATA if name in arguments} | {"test": test}
    expected = {k: v.item() if k in SCALAR_STAGES else v for k, v in expected.items()}
    store_case(folder, [_json_text(content) for content in (data, expected, header)])
    return folder


def check_case_folder(folder: Path) -> None:
    if not (folder / "case.json").exists() and any((folder / name).exists() for name in FILES):
        raise InputError(f"{folder} is not a case, but has files that one would replace.")


def store_case(folder: Path, texts: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    # An interrupted rewrite must leave a case that is plainly damaged, not a mix of two.
    write_text(folder / "case.json", "")
    for name, text in zip(FILES, texts, strict=True):
        write_text(folder / name, text)


def _fit_for_case(X: Any, y: Any, options: dict[str, Any]) -> Fit:
    if not isinstance(X, Fit):
        if y is None:
            raise InputError("Give X and y, or a finished fit.")
        return fit_with_options(X, y, named_options({"tol": TIGHT_TOL, **options}))
    if y is not None or options:
        raise InputError("A finished fit has its own y and options.")
    arguments, moves = recipe_of(X)
    # A search's model has held-out residuals, which its case, with no folds, could not repeat.
    if not moves and "selected_at" not in X.provenance:
        return X
    # A case has no second step, so a fit from `at` becomes one with that λ fixed.
    fixed = {k: v for k, v in arguments.items() if k not in ("folds", "tau", "tuning")}
    return fit_in_r(fixed | {"lambda": X.lambda_}, X._layout)


def _test_rows(
    fit: Fit, arguments: dict[str, Any], X: Any, y: Any, offset: Any, weights: Any
) -> dict[str, Any]:
    if X is None:
        test = {name: arguments.get(name) for name in ("x", "y", "weights", "offset")}
        if fit.method == "wplasso" and "reference" in arguments and "x_future" not in arguments:
            test["variance"] = arguments["reference"][0]["variance"]
        return test
    encoded, rows = new_rows(fit._state, fit._layout, X, offset, None, with_spread=False)
    # Another λ may select other columns, so a case needs them all.
    x = fit._layout.matrix(as_table(X, "X_test"), "X_test")
    # Like the training rows, these lack the derived columns, unless release 0.4.0 made the fit.
    x = x[:, : arguments["x"].shape[1]]
    seen = observed(fit.family, fit._layout, X, y, weights, rows)
    labels = bridge.Labels(rows=rows.adopting("y", y).index)
    checked = seen if seen["weights"] is not None else seen | {"weights": 1}
    bridge.call("check_observed", {"rows": checked, "family": fit.family}, labels)
    return {"x": x, "offset": encoded["offset"]} | seen


def _derived(fit: Fit, x: np.ndarray) -> np.ndarray:
    columns = [term.columns(x[:, term.source], "r") for term in fit._layout.derived]
    return np.hstack(columns, dtype=float)


def _json_text(content: dict[str, Any]) -> str:
    """One line for each key."""
    lines = (
        f"{json.dumps(name)}: {json.dumps(value, allow_nan=False)}"
        for name, value in to_json(content).items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"
