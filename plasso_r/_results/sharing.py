"""A fit with no rows, for `model_only`. It is built from lists of what may be shared, so that
anything new in a fit stays out until it is listed here."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from plasso_r import bridge
from plasso_r._inputs.derived import Derived, Spline
from plasso_r._inputs.design import Encoding
from plasso_r._inputs.formula.encoding import FormulaEncoding, Variable
from plasso_r._inputs.layout import Layout, Range
from plasso_r._inputs.prediction import needs_all_columns
from plasso_r._results import effects
from plasso_r._results.storage import Parts
from plasso_r._results.tables import FitTables
from plasso_r._support.errors import InputError, show, warn

_RESULT = "coef estimable dispersion proportions useless_intervals selection lambda tau fraction"
_PENALTIES = "penalty bound_weights"
_SETTINGS = "method family link tuning refit as_published as_printed normalize_weights impute"
_FILL = "columns mean covariance bounds empty empty_variances"
_LAWS = "places centre posterior plain squared_bias fill_variance cautions"
_PROVENANCE = "plasso_r python r packages seed at selected_at response exposure missing numeric"
_OWN_KNOTS = r"(?=.*, knots =)(?=.*, Boundary.knots =)"


def _only(parts: dict[str, Any], *allowed: str) -> dict[str, Any]:
    return {name: parts[name] for name in " ".join(allowed).split() if name in parts}


def model_only(fit: FitTables) -> Parts:
    state = fit._state
    if "is_model_only" in state:
        return state, fit._layout, None, fit.provenance
    shared: dict[str, Any] = _only(state, _RESULT, _PENALTIES) | {
        "is_model_only": True,
        "spec": _only(state["spec"], _SETTINGS, "overdispersion needs"),
        "lambdas": state["lambda"],
        "path": state["coef"][:, np.newaxis],
        "predicted": {"mean": np.empty(0)},
        "laws": {"coef": _laws(fit, None)},
    }
    if fit.curved:
        shared["laws"]["curves"] = _laws(fit, effects.quartile_changes(fit))
    if fit.refit:
        shared["lasso_path"] = state["lasso_path"][:, [np.argmax(state["lambdas"] == fit.lambda_)]]
    if state.get("fill"):
        shared["fill"] = _only(state["fill"], _FILL)
    if fit.method == "wplasso":
        shared["full_model"] = _variance_model(state["full_model"])
    uses_all = needs_all_columns(shared, with_spread=True)
    if "fill" in shared or "covariance" in shared.get("full_model", {}):
        _check_no_row_is_alone(fit, (state["coef"][1:] != 0) | uses_all)
    layout = _layout(fit._layout, np.ones_like(state["coef"]) if uses_all else state["coef"])
    _warn_of_single_values(fit)
    if layout.derived:
        shared["derived"] = [term.for_r() for term in layout.derived]
    options = _only(fit.provenance["options"], _SETTINGS, "curves loss rule lambda tau")
    provenance = _only(fit.provenance, _PROVENANCE) | {"options": options | {"model_only": True}}
    return shared, layout, None, provenance


def _check_no_row_is_alone(fit: FitTables, is_used: np.ndarray) -> None:
    """The columns' covariances give away all the values of a row that has a level to itself."""
    if fit._data is None:
        raise InputError(
            "With impute or wplasso, model_only must check that no row has a level to itself, and "
            "this fit was saved without its data. Save the original fit with model_only."
        )
    x = pd.DataFrame(fit._data["x"])
    x = x.loc[:, is_used[: x.shape[1]]]
    weights = fit._data.get("weights")
    roots = np.ones(len(x)) if weights is None else np.sqrt(weights)
    design = np.c_[np.ones(len(x)), ((x - x.mean()) / x.std()).fillna(0)] * roots[:, np.newaxis]
    leverages = np.sum(design * np.linalg.pinv(design, 1e-10).T, axis=1)
    if leverages.max() > 1 - 1e-6:
        row = show(fit._layout.index[leverages.argmax()])
        raise InputError(
            f"Row {row} has a level or a flag to itself, so a model_only file would reveal its "
            "other values. Merge that level, or drop that row."
        )


def _warn_of_single_values(fit: FitTables) -> None:
    """Knots and bounds are means of three rows. But one heavy row counts as three, and the splines
    of a formula, or of release 0.4.0, have plain quantiles."""
    layout, coef, fill = fit._layout, fit._state["coef"], fit._state.get("fill") or {}
    curves = [term for term, _ in layout.derived_in(coef, Spline)]
    landmarks = [(term.source, [*term.breaks, *term.ends, *term.quartiles]) for term in curves]
    if fill.get("bounds") is not None:
        bounds = zip(fill["columns"].astype(int) - 1, fill["bounds"].T, strict=True)
        landmarks += [(j, ends) for j, ends in bounds if np.isfinite(ends).all()]
    if fit._data is None:
        columns = [term.source for term in curves if term.end_slopes is None]
    else:
        columns = [j for j, values in landmarks if _gives_away(fit._data, j, values)]
    names = [layout.names[j] for j in columns]
    if isinstance(layout.encoding, FormulaEncoding):
        used = _variables_in(layout.encoding, layout.encoded_coef(coef))
        calls = [layout.encoding.variables[k].expression for k in sorted(used)]
        splines = [call.label for call in calls if "knots" in call.settings]
        names += [label for label in splines if not re.search(_OWN_KNOTS, label)]
    if names:
        warn(
            f"The file holds a single row's value as a knot or a bound of {show(names[0])}. If "
            "that could identify someone, round the variable, or give ns and bs your own knots and "
            "Boundary.knots. Then fit again."
        )


def _gives_away(data: dict[str, Any], j: int, values: list[float]) -> bool:
    """Whether just one row has one of these `values` in column `j`."""
    column = data["x"][:, j]
    if data.get("weights") is None and data.get("x_future") is None:
        # A mean of three rounded values often equals the middle one, which nobody can tell.
        column = column[np.isin(column, [np.nanmin(column), np.nanmax(column)])]
    return any(np.isclose(column, value, rtol=1e-12, atol=0).sum() == 1 for value in values)


def _variables_in(encoding: FormulaEncoding, coef: np.ndarray) -> set[int]:
    return {k for term in encoding.selected_by(coef) for k, _ in encoding.terms[term]}


def _laws(fit: FitTables, changes: np.ndarray | None) -> dict[str, Any]:
    """The few numbers that give the intervals at any level, or why there are none."""
    try:
        laws = bridge.call("coef_laws", effects.interval_arguments(fit, changes))
    except InputError as error:
        return {
            "refusal": f"This fit was saved with model_only, and had no intervals then: {error}"
        }
    if "draws" in laws:
        return {"refusal": "Intervals need MCMC's draws, and this fit was saved with model_only."}
    return _only(laws, _LAWS)


def _variance_model(model: dict[str, Any]) -> dict[str, Any]:
    """What wplasso's w(x) needs. On wide data that is `z`, a rescaled X, which cannot be shared."""
    covariance = model.get("covariance")
    if covariance is None:
        return _only(model, "s2")
    if covariance.get("z") is not None:
        return {}
    # Below its diagonal, the root may hold the workings of QR.
    root = {"root": np.triu(covariance["root"])}
    return {
        "s2": model["s2"],
        "covariance": _only(covariance, "columns base centre prior_root") | root,
    }


def _layout(layout: Layout, coef: np.ndarray) -> Layout:
    """What the model does not use keeps its place among the columns, and none of its values."""
    used = layout.used_by(coef)
    in_model = [term for term, _ in layout.derived_in(coef, Derived)]
    ranges = layout.ranges and tuple(
        _rounded(ends) if ends and k in used else None for k, ends in enumerate(layout.ranges)
    )
    return Layout(
        encoding=_encoding(layout.encoding, used, layout.encoded_coef(coef)),
        classes=layout.classes,
        index=pd.RangeIndex(0),
        design_index=pd.RangeIndex(0),
        has_offset=layout.has_offset,
        derived=tuple(term if term in in_model else _blank_term(term) for term in layout.derived),
        ranges=ranges,
    )


def _rounded(ends: Range) -> Range:
    """Outwards, to a power of ten that is at most a third of the range."""
    low, high = ends
    if low == high:
        return ends
    digits = -math.floor(math.log10((high - low) / 3))
    step = 10.0**-digits
    return round(low // step * step, digits), round(-(-high // step) * step, digits)


def _encoding(encoding: Encoding, used: list[int], coef: np.ndarray) -> Encoding:
    levels = {k: names if k in used else _numbered(names) for k, names in encoding.levels.items()}
    if not isinstance(encoding, FormulaEncoding):
        return replace(encoding, levels=levels)
    in_terms = _variables_in(encoding, coef)
    variables = tuple(
        variable if k in in_terms else _blank_variable(variable)
        for k, variable in enumerate(encoding.variables)
    )
    return replace(encoding, levels=levels, variables=variables)


def _numbered(levels: tuple[Any, ...]) -> tuple[str, ...]:
    return tuple(f"level {k + 1}" for k in range(len(levels)))


def _blank_pieces(count: int, width: int) -> dict[str, Any]:
    """A spline that is 0, with `count` breaks."""
    return {"breaks": list(map(float, range(count))), "taylor": [0.0] * 4 * (count + 1) * width}


def _blank_variable(variable: Variable) -> Variable:
    settings = variable.expression.settings
    if "knots" in settings:
        pieces = _blank_pieces(len(settings["knots"]) + 2, variable.width)
        first, *knots, last = pieces["breaks"]
        settings = settings | pieces | {"knots": knots, "Boundary.knots": [first, last]}
    levels = variable.levels and _numbered(variable.levels)
    return Variable(replace(variable.expression, settings=settings), levels, variable.width)


def _blank_term(term: Derived) -> Derived:
    if not isinstance(term, Spline):
        return term
    pieces, effect = _blank_pieces(len(term.breaks), term.width), [0.0] * len(term.effect)
    return Spline(term.kind, term.column, [0.0, 1.0], quartiles=[0.0, 1.0], effect=effect, **pieces)
