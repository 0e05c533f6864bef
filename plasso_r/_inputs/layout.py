"""What a fit remembers of the user's table."""

import functools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from plasso_r import bridge
from plasso_r._inputs.derived import Derived
from plasso_r._inputs.design import INTERCEPT, Encoding
from plasso_r._inputs.formula.expressions import Expression
from plasso_r._inputs.response import Classes
from plasso_r._inputs.tables import Table

Range = tuple[float, float]
Kind = TypeVar("Kind", bound=Derived)


@dataclass(frozen=True)
class Layout:
    """What it takes to label R's numbers, and to encode new rows as the fit's were."""

    encoding: Encoding
    classes: Classes | None
    index: pd.Index
    design_index: pd.Index
    has_offset: bool
    """Whether new rows need the argument `offset`. A formula finds its own."""
    derived: tuple[Derived, ...] = ()
    """Terms that R derived from the encoding's columns. Their own columns follow those."""
    ranges: tuple[Range | None, ...] | None = None
    """From `select`: those of the table's numeric columns, where the model was fitted."""

    @functools.cached_property
    def names(self) -> tuple[Hashable, ...]:
        encoded = self.encoding.names
        added = [name for term in self.derived for name in term.names(encoded[term.source])]
        return (*encoded, *added)

    def derived_in(
        self, coef: np.ndarray | None, kind: type[Kind]
    ) -> list[tuple[Kind, np.ndarray]]:
        """Each term of this kind that the model has, with the positions of its columns; or all."""
        in_model, start = [], len(self.encoding.names)
        for term in self.derived:
            columns = np.arange(start, start + term.width)
            if isinstance(term, kind) and (coef is None or coef[columns + 1].any()):
                in_model.append((term, columns))
            start += term.width
        return in_model

    def encoded_coef(self, coef: np.ndarray) -> np.ndarray:
        """For the encoding's methods: not 0 where the model has a column, or one made from it."""
        is_used = coef[: len(self.encoding.names) + 1] != 0
        is_used[[term.column for term, _ in self.derived_in(coef, Derived)]] = True
        return is_used

    def variables_in(self, coef: np.ndarray) -> list[int]:
        """The positions of the table's columns that are in the model's terms."""
        return self.encoding.columns_of(self.encoding.selected_by(self.encoded_coef(coef)))

    def used_by(self, coef: np.ndarray) -> list[int]:
        return self.encoding.used_by(self.encoded_coef(coef))

    def matrix(
        self, table: Table, name: str, coef: np.ndarray | None = None, engine: str = "r"
    ) -> np.ndarray:
        """As the encoding's, with the derived columns."""
        used = None if coef is None else self.encoded_coef(coef)
        x = self.encoding.matrix(table, name, used, engine)
        if self.derived:
            x = np.c_[x, np.zeros((len(x), len(self.names) - x.shape[1]))]
        for term, columns in self.derived_in(coef, Derived):
            x[:, columns] = term.columns(x[:, term.source], engine)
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
