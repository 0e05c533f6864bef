"""Files whose columns have names and types: Parquet, Stata, SPSS, SAS and R's rds."""

import io
from collections import Counter
from typing import Any

import numpy as np

from plasso_r._support.errors import InputError, show, show_some
from plasso_r._support.extras import require
from plasso_r.reading import sheet
from plasso_r.reading.isolation import isolated
from plasso_r.reading.rds import read_rds
from plasso_r.reading.sheet import Column, Sheet, cell_text, check_bytes, check_size, tidy
from plasso_r.reading.source import Source

_READSTAT = {
    "Stata": "read_dta",
    "SPSS": "read_sav",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}
WITH_CODE_PAGE = (*_READSTAT, "rds")
_MOST_CODES = 12
"""A column with more values than this, of which only some have labels, is a measurement."""


def read_typed(kind: str, content: bytes, source: Source) -> Sheet:
    encoding = source.options.encoding
    if kind == "Parquet":
        return _as_sheet(_parquet(content, source), source)
    if kind == "rds":
        require("rdata", "stats", "Reading rds")
        return _as_sheet(isolated(read_rds, content, source, encoding), source)
    require("pyreadstat", "stats", f"Reading {kind} files")
    return _as_sheet(isolated(_readstat, kind, content, source, encoding), source)


def _as_sheet(columns: list[Column], source: Source) -> Sheet:
    if not columns or not columns[0].values:
        raise InputError(f"{source} has no rows.")
    index = tuple(tidy(column.name) for column in columns if column.is_index)
    table = Sheet(source, {}, list(range(1, len(columns[0].values) + 1)), index=index)
    for column in columns:
        if (name := tidy(column.name)) in table.columns:
            raise InputError(f"{source} has two columns named {show(name)}.")
        table.columns[name] = [cell_text(value) for value in column.values]
        if column.levels is not None:
            table.categorical[name] = list(dict.fromkeys(map(cell_text, column.levels)))
        elif column.labels:
            _apply_labels(table, name, column)
    return table


def _apply_labels(table: Sheet, name: str, column: Column) -> None:
    """Value labels become levels, in the order of their codes."""
    cells = table.columns[name]
    codes = [cell_text(v) for v in sorted({v for v in column.values if cell_text(v)})]
    labels = {cell_text(code): tidy(label) for code, label in column.labels.items()}
    labels = {code: labels[code] for code in codes if labels.get(code)}
    is_partial = 0 < len(labels) < len(codes)
    if is_partial:
        listed = show_some(f"{code} = {label}" for code, label in labels.items())
        advice = f"If that marks a missing value, give {table.source.option('missing')}."
        table.cautions[name] = f"is read as numbers, though {listed} has a label. {advice}"
    if labels and not (is_partial and len(codes) > _MOST_CODES):
        uses = Counter(labels.get(code, code) for code in codes)
        levels = {code: labels.get(code, code) for code in codes}
        levels = {c: text if uses[text] == 1 else f"{text} ({c})" for c, text in levels.items()}
        table.codes[name], table.categorical[name] = cells, list(levels.values())
        table.columns[name] = [levels.get(cell, "") for cell in cells]


def _parquet(content: bytes, source: Source) -> list[Column]:
    file = require("pyarrow.parquet", "parquet", "Reading Parquet").ParquetFile(io.BytesIO(content))
    facts = file.metadata
    check_size(facts.num_rows * facts.num_columns, source)
    groups = map(facts.row_group, range(facts.num_row_groups))
    check_bytes(sum(group.total_byte_size for group in groups), source)
    table = file.read()
    from_pandas = table.schema.pandas_metadata or {}
    # Parquet keeps the categories of text only. Of others, only pandas's own note tells.
    marked = {
        one.get("field_name")
        for one in from_pandas.get("columns", ())
        if one.get("pandas_type") == "categorical"
    }
    columns = []
    for about, column in zip(table.schema, table.columns, strict=True):
        levels: list[Any] | None = [] if about.name in marked else None
        if str(about.type).startswith("dictionary"):
            # Other writers list the levels as they happen to meet them.
            is_ordered = from_pandas or about.type.ordered
            levels = column.combine_chunks().dictionary.to_pylist() if is_ordered else []
        is_index = about.name in from_pandas.get("index_columns", ())
        columns.append(Column(about.name, column.to_pylist(), levels, is_index=is_index))
    return columns


def _readstat(kind: str, content: bytes, source: Source, encoding: str | None) -> list[Column]:
    """The library gives the format's own missing codes as missing values."""
    import pyreadstat

    read = getattr(pyreadstat, _READSTAT[kind])
    about = read(io.BytesIO(content), metadataonly=True, encoding=encoding)[1]
    check_size((about.number_rows or 0) * about.number_columns, source)
    most_rows = sheet.MOST_CELLS // max(about.number_columns, 1) + 1
    data = read(io.BytesIO(content), encoding=encoding, row_limit=most_rows, output_format="dict")[
        0
    ]
    check_size(sum(map(len, data.values())), source)
    columns = []
    for name, stored in data.items():
        values = list(stored)
        if about.readstat_variable_types[name] == "float":
            # Stata's single precision: 3.4 is meant, and not 3.4000000953674316.
            values = [float(str(np.float32(v))) if isinstance(v, float) else v for v in values]
        columns.append(Column(name, values, labels=about.variable_value_labels.get(name, {})))
    return columns
