"""The procedure behind the paper's linear tables, for any data."""

from typing import Any

from plasso_r import bridge
from plasso_r._fit import labelled_fit
from plasso_r._inputs.options import Options
from plasso_r._inputs.request import prepare
from plasso_r._results.fit import Fit
from plasso_r._support.validation import check_choice

LINEAR_METHODS = ("alasso", "plasso", "wplasso")


def fit_as_printed(X: Any, y: Any, method: str = "plasso") -> Fit:
    """Fit a linear model by the procedure that gives the numbers in the paper's Tables 1 to 4.

    The procedure is our inference from those numbers, and not what the paper's text says. It has
    no options and draws nothing at random. docs/as-printed.md defines it.

    Parameters
    ----------
    X, y
        As for `plasso_r.fit`, with a numeric y.
    method : {"plasso", "wplasso", "alasso"}
        plasso and the row-scaled wplasso take the least Mallows' Cp along the LAR path; or, if
        p ≥ n − 1, the least GCV along the lasso's. "alasso" is the ordinary lasso, tuned on five
        consecutive blocks of rows, so it depends on their order.

    Returns
    -------
    Fit
        It predicts, scores and saves like any other, but has no `cv`, and `at` cannot move it.
        The paper's PPS is `pps(X, y, drop_constant=True)`.
    """
    check_choice("method", method, LINEAR_METHODS)
    request = prepare(X, y, Options(tuning="gcv"))
    data = {k: v for k, v in request.arguments.items() if k in ("x", "y", "groups")}
    state = bridge.call("printed_fit", data | {"method": method}, request.layout.labels)
    return labelled_fit(state, data | {"method": method, "as_printed": True}, request.layout)
