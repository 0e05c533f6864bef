"""New rows, checked and encoded for R's `plasso_predict` and `plasso_pps`."""

from typing import Any

import numpy as np

from plasso_r._inputs.design import encode
from plasso_r._inputs.layout import Layout
from plasso_r._inputs.reference import positive_variances
from plasso_r._inputs.response import optional_numbers
from plasso_r._inputs.tables import Rows, as_table
from plasso_r._support.errors import InputError


def new_rows(
    state: dict[str, Any], layout: Layout, X: Any, offset: Any, variance: Any, *, with_spread: bool
) -> tuple[dict[str, Any], Rows]:
    """`with_spread` says whether the answer depends on the predictive variance."""
    table = as_table(X, "X")
    rows = Rows.of(table, "X")
    if layout.has_offset != (offset is not None):
        raise InputError(
            "The fit has an offset, so new rows need offset too."
            if layout.has_offset
            else "offset has no meaning here, because the fit had none."
        )
    varies = with_spread and state["spec"]["method"] == "wplasso"
    needs_variance = varies and state["full_model"].get("covariance") is None
    if needs_variance != (variance is not None):
        raise InputError(
            "wplasso's variance follows the reference's. Pass variance: the reference's "
            "predictive variance at each of these rows."
            if needs_variance
            else "variance is only for the intervals and PPS of wplasso with a reference."
        )
    # The path and the draws can be large, and neither is needed.
    needed = ("spec", "coef", "dispersion", "proportions", "useless_intervals")
    fit = {name: state.get(name) for name in needed}
    if varies:
        fit["full_model"] = {name: state["full_model"].get(name) for name in ("s2", "covariance")}
    arguments = {
        "fit": fit,
        "x": encode(layout.encoding, table, "X"),
        "offset": optional_numbers(offset, rows, "offset"),
        "variance": positive_variances(variance, rows, "variance") if needs_variance else None,
    }
    return arguments, rows


def check_means_exist(predicted: dict[str, np.ndarray], rows: Rows) -> None:
    rule = "the link gives no finite mean there"
    rows.require(np.isfinite(predicted["mean"]), predicted["link"], "The linear predictor", rule)
