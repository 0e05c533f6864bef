"""Parquet, with what pandas and Polars record in it."""

import contextlib
import io
import re
from typing import Any

from plasso_r._support.errors import show
from plasso_r._support.extras import require
from plasso_r.reading.declared import Column
from plasso_r.reading.sheet import check_bytes, check_size
from plasso_r.reading.source import Source

_PLAIN = re.compile(
    r"null|bool|arrow\.uuid|u?int\d+|(half)?float|double|decimal.*|(large_)?string(_view)?"
)
_BINARY = re.compile(r"(large_|fixed_size_)?binary.*")
_TIME = re.compile(r"(date|time|duration).*|pandas\.period")


def read_parquet(content: bytes, source: Source) -> list[Column]:
    file = require("pyarrow.parquet", "parquet", "Reading Parquet").ParquetFile(io.BytesIO(content))
    facts = file.metadata
    check_size(facts.num_rows * facts.num_columns, source)
    groups = map(facts.row_group, range(facts.num_row_groups))
    check_bytes(sum(group.total_byte_size for group in groups), source)
    table = file.read()
    from_pandas = table.schema.pandas_metadata or {}
    # Parquet keeps the categories of text only. Of others, only pandas's own note tells.
    marked = {
        column_note.get("field_name")
        for column_note in from_pandas.get("columns", ())
        if column_note.get("pandas_type") == "categorical"
    }
    columns = []
    for about, stored in zip(table.schema, table.columns, strict=True):
        levels: list[Any] | None = [] if about.name in marked else None
        if str(about.type).startswith("dictionary"):
            # Other writers list the levels as they happen to meet them.
            is_ordered = from_pandas or about.type.ordered
            levels = stored.combine_chunks().dictionary.to_pylist() if is_ordered else []
        is_index = about.name in from_pandas.get("index_columns", ())
        values, said = _values(about, stored, source)
        columns.append(Column(about.name, values, levels, is_index=is_index, **said))
    return columns


def _values(about: Any, stored: Any, source: Source) -> tuple[list[Any], dict[str, Any]]:
    """And what the type says of them, as fields of a Column."""
    plain = about.type.value_type if str(about.type).startswith("dictionary") else about.type
    # pyarrow gives an extension's bare storage unless its package happens to be loaded.
    extension = (about.metadata or {}).get(b"ARROW:extension:name", b"").decode()
    kind = extension or getattr(plain, "extension_name", str(plain))
    try:
        values = stored.to_pylist()
    except (OverflowError, ValueError) as error:
        # Python has no dates beyond the year 9999.
        return ["?"] * len(stored), {"unread": f"cannot be read ({error}). Convert it"}
    if _PLAIN.fullmatch(kind):
        return values, {}
    if _TIME.fullmatch(kind):
        return values, {"is_time": True}
    if not _BINARY.fullmatch(kind):
        return values, {"unread": f"has the type {show(kind)}, which we do not read. Convert it"}
    # Some writers store text so.
    with contextlib.suppress(UnicodeError):
        encoding = source.options.encoding or "utf-8"
        texts = [None if value is None else value.decode(encoding) for value in values]
        if not re.search(r"[\x00-\x08\x0e-\x1f]", "".join(filter(None, texts))):
            return texts, {}
    advice = f"If they are text, name its code page with {source.option('encoding')}"
    return values, {"unread": f"holds bytes that are not UTF-8 text. {advice}"}
