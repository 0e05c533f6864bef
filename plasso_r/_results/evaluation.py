"""One fit, scored on new rows."""

from typing import Any

import pandas as pd

from plasso_r import bridge
from plasso_r._inputs.folds import encode_clusters
from plasso_r._inputs.formula.encoding import FormulaEncoding, named_columns
from plasso_r._inputs.missing import with_responses
from plasso_r._inputs.prediction import new_rows, observed
from plasso_r._inputs.tables import as_table
from plasso_r._results.comparison import Comparison, with_held_out
from plasso_r._results.tables import FitTables
from plasso_r._support.errors import InputError
from plasso_r._support.validation import check_flag


def evaluate(fit: FitTables, X: Any, y: Any, options: dict[str, Any]) -> Comparison:
    """`options` are the keywords of `Fit.evaluate`."""
    layout, encoding = fit._layout, fit._layout.encoding
    response = encoding.response if isinstance(encoding, FormulaEncoding) else None
    # Otherwise prices could be scored against their logarithms.
    if y is not None and response is not None and response.column is None:
        raise InputError("The fit's formula computes the response from the table, so leave out y.")
    if encoding.missing is not None and y is not None:
        X, y, options = with_responses(X, y, options)
    elif encoding.missing is not None and response is not None:
        sources = named_columns(as_table(X, "X"), response.columns, "X")
        X, _, options = with_responses(X, sources, options)
    arguments, rows = new_rows(
        fit._state, layout, X, options["offset"], options["variance"], with_spread=True
    )
    arguments |= observed(fit.family, layout, X, y, options["sample_weight"], rows)
    rows = rows.adopting("y", y).adopting("sample_weight", options["sample_weight"])
    arguments["clusters"] = encode_clusters(options["clusters"], rows)
    if options["normalize_weights"] is not None:
        arguments["normalize_weights"] = check_flag(
            "normalize_weights", options["normalize_weights"]
        )
    scores = bridge.call("plasso_evaluate", arguments, bridge.Labels(rows=rows.index))
    held_out = scores.pop("held_out")
    table = pd.DataFrame(scores, index=pd.Index(["model"], name="method"))
    if layout.log_response:
        table.columns.name = layout.log_response.label
    return with_held_out(table, held_out, rows.index)
