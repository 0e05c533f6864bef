"""New rows, checked and encoded for R's `plasso_predict` and `plasso_pps`."""

from typing import Any

import numpy as np
import pandas as pd

from plasso_r._inputs.design import Encoding, split_response
from plasso_r._inputs.formula.encoding import FormulaEncoding
from plasso_r._inputs.layout import Layout
from plasso_r._inputs.ranges import warn_of_new_rows
from plasso_r._inputs.response import encode_response, row_weights, total_offset, with_trials
from plasso_r._inputs.tables import Rows, Table, as_table
from plasso_r._support.errors import InputError

WHY_ALL_COLUMNS = (
    "wplasso's variance, which intervals and PPS use, needs every predictor and not just the "
    "selected ones."
)


def new_rows(
    state: dict[str, Any],
    layout: Layout,
    X: Any,
    offset: Any,
    variance: Any,
    *,
    with_spread: bool,
    engine: str = "r",
) -> tuple[dict[str, Any], Rows]:
    """`with_spread` says whether the answer depends on the predictive variance."""
    table = _new_table(X, layout.encoding)
    rows = Rows.of(table, "X")
    if layout.has_offset != (offset is not None):
        raise InputError(
            "The fit has an offset, so new rows need offset too."
            if layout.has_offset
            else "offset has no meaning here, because the fit had none, or has it in its formula."
        )
    varies = with_spread and state["spec"]["method"] == "wplasso"
    needs_variance = varies and state["full_model"].get("covariance") is None
    if needs_variance and "is_model_only" in state and "s2" not in state["full_model"]:
        raise InputError(
            "On wide data, wplasso's variance needs the rows, and this fit was saved with "
            "model_only."
        )
    if needs_variance != (variance is not None):
        raise InputError(
            "wplasso's variance follows the reference's. Pass variance: the reference's "
            "predictive variance at each of these rows."
            if needs_variance
            else "variance is only for the plain intervals and PPS of wplasso with a reference."
        )
    # The path and the draws can be large, and neither is needed.
    needed = ("spec", "coef", "dispersion", "proportions", "useless_intervals", "fill")
    fit = {name: state.get(name) for name in (*needed, "is_model_only")}
    if varies:
        fit["full_model"] = {name: state["full_model"].get(name) for name in ("s2", "covariance")}
    arguments = {
        "fit": fit,
        "x": _matrix(state, layout, table, with_spread, engine),
        "offset": total_offset(layout.encoding.offset(table, "X", engine), offset, rows, "offset"),
        "variance": rows.recycled(variance, "variance") if needs_variance else None,
    }
    return arguments, rows


def _new_table(X: Any, encoding: Encoding) -> Table:
    """A Series is a column, unless its index has the fit's names, as `table.iloc[0]` does."""
    if isinstance(X, pd.Series):
        labels, index = encoding.labels, X.index.tolist()
        is_named = X.name not in labels and any(isinstance(k, str) for k in {*index} & {*labels})
        if is_named or (len(labels) > 1 and tuple(index) == labels):
            X = X.to_frame().T.infer_objects()
    return as_table(X, "X", least_columns=0)


def observed(
    family: str, layout: Layout, X: Any, y: Any, weights: Any, rows: Rows
) -> dict[str, Any]:
    """The new rows' `y` and `weights`. A formula can find y in the table, and so can a name."""
    if y is None:
        if not isinstance(layout.encoding, FormulaEncoding):
            raise InputError("y must give the response of the new rows.")
        y = layout.encoding.response_in(_new_table(X, layout.encoding), "X")
    elif isinstance(y, str):
        y = split_response(_new_table(X, layout.encoding), y)[1]
    rows = rows.adopting("y", y)
    y, weights = with_trials(y, weights, rows, family)
    response = encode_response(y, rows, layout.classes)
    return {"y": response, "weights": row_weights(weights, rows)}


def needs_all_columns(state: dict[str, Any], *, with_spread: bool) -> bool:
    """w(x) is the full model's, and so takes every predictor."""
    is_weighted = with_spread and state["spec"]["method"] == "wplasso"
    return is_weighted and state["full_model"].get("covariance") is not None


def _matrix(
    state: dict[str, Any], layout: Layout, table: Table, with_spread: bool, engine: str
) -> np.ndarray:
    selected = layout.matrix(table, "X", state["coef"], engine)
    warn_of_new_rows(layout, state["coef"], table, selected)
    if not needs_all_columns(state, with_spread=with_spread):
        return selected
    try:
        return layout.matrix(table, "X")
    except InputError as error:
        raise InputError(f"{error} {WHY_ALL_COLUMNS}") from None


def check_means_exist(predicted: dict[str, np.ndarray], rows: Rows) -> None:
    rule = "the link gives no finite mean there"
    rows.require(np.isfinite(predicted["mean"]), predicted["link"], "The linear predictor", rule)
