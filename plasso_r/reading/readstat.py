"""Stata, SPSS and SAS. The library gives each format's own missing codes as missing values."""

import functools
import io
import re

import numpy as np

from plasso_r._support.errors import InputError
from plasso_r._support.extras import require
from plasso_r.reading import sheet
from plasso_r.reading.declared import Column
from plasso_r.reading.isolation import isolated
from plasso_r.reading.source import Source

_SAS_TIMES = (
    r"(DATE(TIME|AMPM)?|(MMDDYY|DDMMYY|YYMMDD|YYMM|MMYY|YYQ)[BCDNPS]?|MONYY|YYMON|JULIAN|YEAR"
    r"|WEEKDAT[EX]|WORDDAT[EX]|(B|E|IS)8601\w\w|NLDAT\w+|MDYAMPM|TIME(AMPM)?|HHMM|MMSS|TOD)[\d.]*"
)
KINDS = {
    "Stata": ("read_dta", r"%-?(t[cCdwmqhb]|d).*"),
    "SPSS": ("read_sav", r"([AEJS]?DATE|DATETIME|YMDHMS|[DM]?TIME|QYR|MOYR|WKYR)[\d.]*"),
    "SAS": ("read_sas7bdat", _SAS_TIMES),
    "SAS transport": ("read_xport", _SAS_TIMES),
}
"""pyreadstat's function, and the display formats that alone tell a date from a number."""


def read_statistical(kind: str, content: bytes, source: Source) -> list[Column]:
    require("pyreadstat", "stats", f"Reading {kind} files")
    try:
        return isolated(_columns, kind, content, source)
    except Exception as error:
        if not isinstance(error, UnicodeError) and "invalid byte sequence" not in str(error):
            raise
        raise InputError(
            f"{source} has text that is not in the code page expected. Name the right one with "
            f"{source.option('encoding')}, such as cp1252."
        ) from error


def _columns(kind: str, content: bytes, source: Source) -> list[Column]:
    import pyreadstat

    function, times = KINDS[kind]
    read = functools.partial(getattr(pyreadstat, function), encoding=source.options.encoding)
    about = read(io.BytesIO(content), metadataonly=True)[1]
    sheet.check_size((about.number_rows or 0) * about.number_columns, source)
    most_rows = sheet.MOST_CELLS // max(about.number_columns, 1) + 1
    read = functools.partial(read, row_limit=most_rows, output_format="dict")
    try:
        data = read(io.BytesIO(content))[0]
    except (OverflowError, ValueError):
        # Python has no dates beyond the year 9999.
        data = read(io.BytesIO(content), disable_datetime_conversion=True)[0]
    sheet.check_size(sum(map(len, data.values())), source)
    columns = []
    for name, stored in data.items():
        values = list(stored)
        if about.readstat_variable_types[name] == "float":
            # Stata's single precision: 3.4 is meant, and not 3.4000000953674316.
            values = [float(str(np.float32(v))) if isinstance(v, float) else v for v in values]
        is_time = bool(re.fullmatch(times, about.original_variable_types.get(name) or ""))
        labels = about.variable_value_labels.get(name, {})
        columns.append(Column(name, values, labels=labels, is_time=is_time))
    return columns
