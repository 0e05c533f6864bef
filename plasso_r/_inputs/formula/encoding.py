"""A formula's encoding: what it learnt from the training rows, and its matrix for any rows."""

import dataclasses
import functools
import itertools
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from plasso_r._inputs.design import (
    Encoding,
    aligned_frame,
    check_names,
    encode,
    learn_encoding,
    with_empty_level,
)
from plasso_r._inputs.formula import computing
from plasso_r._inputs.formula.expressions import Expression
from plasso_r._inputs.formula.parsing import Parsed, parse
from plasso_r._inputs.tables import Table, as_table
from plasso_r._support.errors import InputError, show


@dataclass(frozen=True)
class Variable:
    expression: Expression
    levels: tuple[Hashable, ...] | None = None
    width: int = 1
    is_flag: bool = False

    def names(self, with_baseline: bool) -> list[str]:
        label = self.expression.label
        if self.levels is None and not with_baseline:
            return [label] if self.width == 1 else [f"{label}{k + 1}" for k in range(self.width)]
        levels = self.levels or (False, True)
        return [
            f"{label}[{level}]" for level in (levels if with_baseline else levels[1:] or levels)
        ]

    def columns(self, frame: pd.DataFrame, name: str, engine: str, impute: bool) -> np.ndarray:
        expression = self.expression
        if self.levels is not None:
            missing = (0,) if impute else None
            encoding = Encoding((expression.column,), {0: self.levels}, True, missing=missing)
            return encode(encoding, Table(frame[[expression.column]], True, True), name)
        columns = np.full((len(frame), self.width), np.nan)
        seen = _seen(expression, frame, impute)
        if seen.any():
            seen_rows = frame.loc[seen, expression.columns]
            columns[seen], _ = computing.basis(expression, seen_rows, name, engine)
        return columns


def _seen(expression: Expression, frame: pd.DataFrame, impute: bool) -> np.ndarray:
    """The rows that must give a value."""
    if not impute:
        return np.ones(len(frame), dtype=bool)
    return frame[expression.columns].notna().all(axis="columns").to_numpy()


Term = tuple[tuple[int, bool], ...]
"""Each variable's position, and whether its baseline level has a column too."""


@dataclass(frozen=True)
class FormulaEncoding(Encoding):
    """`labels` and `levels` are those of the table's columns that the right side uses."""

    text: str
    response: Expression
    variables: tuple[Variable, ...]
    terms: tuple[Term, ...]
    offsets: tuple[Expression, ...]

    @functools.cached_property
    def _names_by_term(self) -> list[list[str]]:
        # As in R, the first variable's columns change fastest.
        by_term = []
        for term in self.terms:
            names = [self.variables[k].names(with_baseline) for k, with_baseline in term]
            combinations = itertools.product(*reversed(names))
            by_term.append([":".join(reversed(combination)) for combination in combinations])
        return by_term

    @functools.cached_property
    def names(self) -> tuple[Hashable, ...]:
        return tuple(itertools.chain(*self._names_by_term))

    @functools.cached_property
    def sources(self) -> list[int]:
        return [position for position, names in enumerate(self._names_by_term) for _ in names]

    @property
    def predictors(self) -> tuple[Hashable, ...]:
        labels = [variable.expression.label for variable in self.variables]
        return tuple(":".join(labels[k] for k, _ in term) for term in self.terms)

    @property
    def groups(self) -> np.ndarray | None:
        are_dummies = [
            len(term) == 1 and self.variables[term[0][0]].levels is not None for term in self.terms
        ]
        numbers = [
            position + 1 if are_dummies[position] else len(self.terms) + k + 1
            for k, position in enumerate(self.sources)
        ]
        return np.array(numbers) if any(are_dummies) else None

    @property
    def baselines(self) -> dict[int, Hashable]:
        alone = {k: self.variables[t[0][0]].levels for k, t in enumerate(self.terms) if len(t) == 1}
        return {position: levels[0] for position, levels in alone.items() if levels and levels[1:]}

    @property
    def term_structure(self) -> dict[str, np.ndarray]:
        """For R: what the Hierarchical prior must know of each column."""
        degrees = [sum(self.variables[k].expression.degree for k, _ in term) for term in self.terms]
        terms = np.array(self.sources)
        return {"terms": terms + 1, "degrees": np.array(degrees)[terms], "needs": self.needs}

    def columns_of(self, predictors: Iterable[int]) -> list[int]:
        used = {k for position in predictors for k, _ in self.terms[position]}
        names = {name for k in used for name in self.variables[k].expression.columns}
        return sorted(map(self._positions.__getitem__, names))

    @functools.cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {label: position for position, label in enumerate(self.labels)}

    def used_by(self, coef: np.ndarray) -> list[int]:
        in_offsets = {self._positions[name] for offset in self.offsets for name in offset.columns}
        return sorted({*super().used_by(coef), *in_offsets})

    def matrix(
        self, table: Table, name: str, coef: np.ndarray | None = None, engine: str = "r"
    ) -> np.ndarray:
        terms = range(len(self.terms)) if coef is None else self.selected_by(coef)
        frame = self.frame_of(table, self.columns_of(terms), name)
        needed = {k for position in terms for k, _ in self.terms[position]}
        impute = self.missing is not None
        blocks = {k: self.variables[k].columns(frame, name, engine, impute) for k in sorted(needed)}
        return self.products(blocks, terms, len(frame))

    def products(self, blocks: dict[int, np.ndarray], terms: Iterable[int], n: int) -> np.ndarray:
        """The matrix, from the variables' columns. Other terms than `terms` are zeros."""
        matrix = np.zeros((n, len(self.names)), order="F")
        starts = np.searchsorted(self.sources, range(len(self.terms)))
        for position in terms:
            product = np.ones((n, 1))
            for k, with_baseline in self.terms[position]:
                block = np.c_[1 - blocks[k].sum(axis=1), blocks[k]] if with_baseline else blocks[k]
                product = (block[:, :, np.newaxis] * product[:, np.newaxis]).reshape(n, -1)
            matrix[:, starts[position] : starts[position] + product.shape[1]] = product
        return matrix

    def offset(self, table: Table, name: str, engine: str = "r") -> np.ndarray | None:
        parts = [
            computing.values(offset, named_columns(table, offset.columns, name), name, engine)[0]
            for offset in self.offsets
        ]
        return functools.reduce(np.add, parts) if parts else None

    def frame_of(self, table: Table, positions: list[int], name: str) -> pd.DataFrame:
        return named_columns(table, [self.labels[position] for position in positions], name)

    def plain_matrix(self, table: Table) -> np.ndarray:
        """The matrix that there would be with no formula."""
        frame = named_columns(table, list(self.labels), "X")
        return encode(self.plain, Table(frame, True, True), "X")

    def sample(self, table: Table) -> np.ndarray:
        """For plots: 201 quantiles of each of the columns that there would be with no formula."""
        x = self.plain_matrix(table)
        # Missing values are sorted to the end. A column's quantiles are those of the others.
        last = np.maximum(np.sum(~np.isnan(x), axis=0) - 1, 0)
        ranks = np.floor(np.linspace(0, last, min(len(x), 201)) + 0.5).astype(int)
        ranks = np.where(last < len(ranks), np.arange(len(ranks))[:, np.newaxis], ranks)
        return np.take_along_axis(np.sort(x, axis=0), ranks, axis=0)

    def response_in(self, table: Table, name: str) -> Any:
        return response_of(self.response, table, name)


def learn_response(response: Expression, table: Table, name: str = "The table") -> Expression:
    return computing.with_scales(response, named_columns(table, response.columns, name))


def response_of(response: Expression, table: Table, name: str) -> pd.Series | pd.DataFrame:
    frame = named_columns(table, response.columns, name)
    if response.column is not None:
        return frame[response.column]
    computed = pd.DataFrame(np.column_stack(computing.values(response, frame, name)), frame.index)
    if response.is_comparison:
        return computed[0] == 1
    return computed if response.kind == "cbind" else computed[0]


def named_columns(table: Table, names: list[Any], name: str) -> pd.DataFrame:
    if not table.has_names:
        raise InputError(f"A formula finds columns by name, and those of {name} have none.")
    named = Table(table.frame.rename(columns=str), True, table.has_index)
    return aligned_frame(Encoding(tuple(names), {}, has_names=True), named, name)


def named_table(data: Any) -> Table:
    is_table = data is not None and not isinstance(data, pd.Series | np.ndarray | list | tuple)
    table = as_table(data, "The table") if is_table else None
    if table is None or not table.has_names:
        raise InputError(
            "A formula needs a table with named columns, as in fit('y ~ a + b', table)."
        )
    return table


def learn_formula(
    text: str, data: Any, *, impute: bool = False
) -> tuple[FormulaEncoding, Table, np.ndarray]:
    """The encoding, the table, and its matrix. poly's own rows differ in the last bit from new."""
    table = named_table(data)
    parsed = parse(text, [str(label) for label in table.frame.columns])
    frame = named_columns(table, parsed.columns, "The table")
    as_labels = [variable.column for variable in parsed.variables if variable.kind == "factor"]
    # factor() says that text is meant as labels, however much it looks like an ID.
    texts = {
        str(column): frame[column].astype("category")
        for column in as_labels
        if pd.api.types.is_string_dtype(frame[column])
    }
    raw = learn_encoding(Table(frame.assign(**texts), True, True), impute=impute)
    levels_of = {raw.labels[position]: levels for position, levels in raw.levels.items()}
    learnt = [_learn(expression, frame, levels_of, impute) for expression in parsed.variables]
    offsets = tuple(computing.with_scales(offset, frame) for offset in parsed.offsets)
    variables = tuple(variable for variable, _ in learnt)
    encoding = FormulaEncoding(
        labels=raw.labels,
        levels=raw.levels,
        has_names=True,
        text=text,
        response=learn_response(parsed.response, table),
        variables=variables,
        terms=_with_baselines(parsed, variables),
        offsets=offsets,
        missing=raw.missing,
    )
    check_names(encoding, len(frame))
    blocks = dict(enumerate(block for _, block in learnt))
    return encoding, table, encoding.products(blocks, range(len(encoding.terms)), len(frame))


def _learn(
    expression: Expression,
    whole: pd.DataFrame,
    levels_of: dict[Hashable, tuple[Hashable, ...]],
    impute: bool,
) -> tuple[Variable, np.ndarray]:
    seen = _seen(expression, whole, impute)
    if not seen.any():
        raise InputError(f"No row has all that {show(expression.label)} needs.")
    frame = whole if seen.all() else whole.loc[seen, expression.columns]
    levels = levels_of.get(expression.column)
    texts = [name for name in expression.columns if name in levels_of]
    if levels is None and texts:
        raise InputError(
            f"{show(expression.label)} needs numbers, but {show(texts[0])} holds labels."
        )
    if levels is None and expression.kind == "factor":
        computing.values(expression, frame, "X")
        distinct = sorted(set(frame[expression.column].tolist()))
        levels = tuple(int(x) if isinstance(x, float) and x.is_integer() else x for x in distinct)
        levels = with_empty_level(levels, whole[expression.column])
    if levels is not None:
        variable = Variable(expression, levels)
        return variable, variable.columns(whole, "X", "r", impute)
    expression = computing.with_scales(expression, frame)
    columns, settings = computing.basis(expression, frame, "X")
    is_flag = expression.is_comparison
    if expression.kind == "value" and expression.outermost[0] == "column":
        is_flag = pd.api.types.infer_dtype(frame[expression.outermost[1]]) == "boolean"
    learnt = dataclasses.replace(expression, settings=settings)
    variable = Variable(learnt, None, columns.shape[1], is_flag)
    return variable, columns if seen.all() else variable.columns(whole, "X", "r", impute)


def _with_baselines(parsed: Parsed, variables: tuple[Variable, ...]) -> tuple[Term, ...]:
    """R's rule: a factor keeps its baseline if no earlier term has the rest of its interaction."""

    def keeps_baseline(k: int, position: int) -> bool:
        rest = set(parsed.terms[position]) - {k}
        is_factor = variables[k].is_flag or len(variables[k].levels or ()) > 1
        earlier = itertools.islice(parsed.terms, position)
        return is_factor and bool(rest) and not any(map(rest.issubset, earlier))

    return tuple(
        tuple((k, keeps_baseline(k, position)) for k in term)
        for position, term in enumerate(parsed.terms)
    )
