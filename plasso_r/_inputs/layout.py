"""What a fit remembers of the user's table."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import pandas as pd

from plasso_r import bridge
from plasso_r._inputs.design import INTERCEPT, Encoding
from plasso_r._inputs.formula.expressions import Expression
from plasso_r._inputs.response import Classes


@dataclass(frozen=True)
class Layout:
    """What it takes to label R's numbers, and to encode new rows as the fit's were."""

    encoding: Encoding
    classes: Classes | None
    index: pd.Index
    design_index: pd.Index
    has_offset: bool
    """Whether new rows need the argument `offset`. A formula finds its own."""

    @property
    def labels(self) -> bridge.Labels:
        return bridge.Labels(self.encoding.names, self.classes or (0, 1), self.index)

    @property
    def log_response(self) -> Expression | None:
        """A formula's left side, if it is a logarithm."""
        response = getattr(self.encoding, "response", None)
        return response if response and response.outermost[0] in ("log", "log1p") else None

    @property
    def coef_index(self) -> pd.Index:
        return label_index((INTERCEPT, *self.encoding.names))


def label_index(labels: Sequence[Hashable]) -> pd.Index:
    return pd.Index(list(labels), tupleize_cols=False)
