"""What a fit remembers of the user's table."""

import functools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from plasso_r import bridge
from plasso_r._inputs.curves import Curve, curve_columns
from plasso_r._inputs.design import INTERCEPT, Encoding
from plasso_r._inputs.formula.expressions import Expression
from plasso_r._inputs.response import Classes
from plasso_r._inputs.tables import Table


@dataclass(frozen=True)
class Layout:
    """What it takes to label R's numbers, and to encode new rows as the fit's were."""

    encoding: Encoding
    classes: Classes | None
    index: pd.Index
    design_index: pd.Index
    has_offset: bool
    """Whether new rows need the argument `offset`. A formula finds its own."""
    curves: tuple[Curve, ...] = ()
    """Their columns follow the encoding's."""

    @functools.cached_property
    def names(self) -> tuple[Hashable, ...]:
        plain = self.encoding.names
        return (
            *plain,
            *(f"curve({plain[one.line]}){k + 1}" for one in self.curves for k in range(one.width)),
        )

    @functools.cached_property
    def lines(self) -> np.ndarray:
        """For each column, the encoding's column that it is, or is the curve of."""
        bent = [one.line for one in self.curves for _ in range(one.width)]
        return np.array([*range(len(self.encoding.names)), *bent])

    def curves_in(self, coef: np.ndarray) -> list[tuple[Curve, np.ndarray]]:
        """Each curve that the model has, with the positions of its columns."""
        ends = len(self.encoding.names) + np.cumsum([one.width for one in self.curves], dtype=int)
        pairs = zip(self.curves, ends, strict=True)
        found = [(one, np.arange(end - one.width, end)) for one, end in pairs]
        return [(one, own) for one, own in found if coef[own + 1].any()]

    def as_lines(self, coef: np.ndarray) -> np.ndarray:
        """For the encoding's methods: not 0 where a column, or its curve, is in the model."""
        return np.r_[1, np.bincount(self.lines, coef[1:] != 0)]

    def used_by(self, coef: np.ndarray) -> list[int]:
        return self.encoding.used_by(self.as_lines(coef))

    def matrix(
        self, table: Table, name: str, coef: np.ndarray | None = None, engine: str = "r"
    ) -> np.ndarray:
        """As the encoding's, with the curves."""
        x = self.encoding.matrix(table, name, None if coef is None else self.as_lines(coef), engine)
        if self.curves:
            x = np.c_[x, np.zeros((len(x), len(self.names) - x.shape[1]))]
        for one, own in self.curves_in(np.ones(x.shape[1] + 1) if coef is None else coef):
            x[:, own] = curve_columns(x[:, one.line], one, engine)
        return x

    @property
    def labels(self) -> bridge.Labels:
        return bridge.Labels(self.names, self.classes or (0, 1), self.index)

    @property
    def log_response(self) -> Expression | None:
        """A formula's left side, if it is a logarithm."""
        response = getattr(self.encoding, "response", None)
        return response if response and response.outermost[0] in ("log", "log1p") else None

    @property
    def baselines(self) -> dict[Hashable, Hashable]:
        """By dummy."""
        levels, encoding = self.encoding.baselines, self.encoding
        pairs = zip(encoding.names, encoding.sources, strict=True)
        return {name: levels[source] for name, source in pairs if source in levels}

    @property
    def coef_index(self) -> pd.Index:
        return label_index((INTERCEPT, *self.names))


def label_index(labels: Sequence[Hashable]) -> pd.Index:
    return pd.Index(list(labels), tupleize_cols=False)
