"""A formula beside scikit-learn's X and y, either of which may have the response."""

from typing import Any

import numpy as np
import pandas as pd

from plasso_r._inputs.formula.encoding import learn_response, named_table, response_of
from plasso_r._inputs.formula.parsing import sides
from plasso_r._inputs.tables import Rows
from plasso_r._support.errors import InputError, show


def with_response(formula: Any, X: Any, y: Any) -> tuple[str, pd.DataFrame, Any]:
    """The formula with its left side, the table with the response, and that response."""
    if not isinstance(formula, str):
        raise InputError(f"formula must be text, not {show(formula)}.")
    table, left = named_table(X), sides(formula)[0]
    names = set(map(str, table.frame.columns))
    given = None if y is None else Rows.of(table, "X").series(y, "y")
    if left is not None and (given is None or left.column in names or left.column is None):
        response = response_of(learn_response(left, table, "X"), table, "X")
        if given is not None and not _agree(response, given):
            raise InputError(f"y is not {show(left.label)}, which the formula makes the response.")
        return formula, table.frame, response
    if given is None:
        raise InputError("The formula has no left side, so y must give the response.")
    if left is not None:
        name = str(left.column)
    else:
        name = "y" + "_" * max(map(len, names))  # Longer than any column's name, so it is new.
        formula = f"{name} ~ {formula.strip().removeprefix('~')}"
    frame = table.frame.copy(deep=False)
    frame[name] = given
    return formula, frame, given


def _agree(response: Any, given: pd.Series) -> bool:
    if response.shape != given.shape:
        return False
    if all(map(pd.api.types.is_numeric_dtype, (response, given))):
        return np.allclose(response, given, rtol=1e-12, atol=0)
    return response.tolist() == given.tolist()
