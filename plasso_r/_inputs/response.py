"""The response, and the other vectors that go with each row."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from plasso_r import bridge
from plasso_r._inputs.tables import Rows, as_table, check_complete, finite_numbers, is_number
from plasso_r._support.errors import InputError, show, show_list

Classes = tuple[Hashable, Hashable]
"""A binary response's labels: the other one, then the event."""


def with_trials(y: Any, weights: Any, rows: Rows, family: str) -> tuple[Any, Any]:
    """A binomial y of two columns, the successes and the failures, as proportions and trials."""
    shape = np.array(y, dtype=object).shape if isinstance(y, list | tuple) else np.shape(y)
    if shape[1:] != (2,):
        return y, weights
    if family != "binomial":
        raise InputError(
            "y must have one value for each row. Two columns, of successes and failures, are for "
            "the binomial family."
        )
    if weights is not None:
        raise InputError("A y of two columns gives the trials, so sample_weight has no meaning.")
    frame, sides = as_table(y, "y").frame, []
    for position, name in enumerate(("y's successes", "y's failures")):
        column = frame.iloc[:, position]
        counts = rows.numbers(column if isinstance(y, pd.DataFrame) else column.to_numpy(), name)
        labels = bridge.Labels(rows=rows.index)
        bridge.call("check_counts", {"counts": counts, "side": position + 1}, labels)
        sides.append(counts)
    successes, failures = sides
    trials = successes + failures
    return successes / np.maximum(trials, 1), trials


def learn_classes(series: pd.Series, event: Hashable | None) -> Classes:
    """The event is the later label in sorted (or a Categorical's) order, as in R's glm."""
    check_complete(series, "y")
    if isinstance(series.dtype, pd.CategoricalDtype):
        labels = series.cat.remove_unused_categories().cat.categories.tolist()
    else:
        try:
            labels = sorted(pd.Series(series.unique()).tolist())
        except TypeError:
            raise InputError(f"y mixes kinds of label: {show_list(series.unique())}.") from None
    is_numeric = all(map(is_number, labels))
    if is_numeric and (len(labels) > 2 or any(0 < label < 1 for label in labels)):
        if event is not None:
            raise InputError("event has no meaning when y holds proportions.")
        return (0, 1)
    if len(labels) > 2:
        raise InputError(
            f"A binomial y needs two classes, but it has {len(labels)}: {show_list(labels)}."
        )
    if event is not None and event not in labels:
        raise InputError(f"event is {show(event)}, but y's classes are {show_list(labels)}.")
    # A lone class is both, and R refuses it.
    first, second = labels[0], labels[-1]
    return (second, first) if event is not None and event == first else (first, second)


def encode_response(y: Any, rows: Rows, classes: Classes | None) -> np.ndarray:
    series = rows.series(y, "y")
    if classes is not None and classes != (0, 1):
        check_complete(series, "y")
        code_of = {label: float(code) for code, label in enumerate(classes)}
        values = np.array([code_of.get(label, np.nan) for label in series.tolist()])
        if np.isnan(values).any():
            first = int(np.isnan(values).argmax())
            raise InputError(
                f"y is {show(series.iloc[first])} in row {show(rows.index[first])}, but the "
                f"fit's classes are {show_list(classes)}."
            )
        return values
    return finite_numbers(series, "y")


def row_weights(sample_weight: Any, rows: Rows) -> np.ndarray | None:
    return None if sample_weight is None else rows.numbers(sample_weight, "sample_weight")


def total_offset(
    from_formula: np.ndarray | None, given: Any, rows: Rows, name: str
) -> np.ndarray | None:
    """The sum of a formula's offset and the argument's."""
    if given is None:
        return from_formula
    offset = rows.numbers(given, name)
    return offset if from_formula is None else from_formula + offset
