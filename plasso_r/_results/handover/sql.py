"""The model as one SQL expression, which SQLite, PostgreSQL and DuckDB all read.

It is a subquery that names each step once, so its size is that of the form. PostgreSQL and DuckDB
stop a whole query at one bad logarithm, so each such operation has a guard.
"""

from collections.abc import Hashable
from typing import Any

from plasso_r._inputs.design import EMPTY_LEVEL
from plasso_r._results.handover.form import (
    ARITHMETIC,
    READINGS,
    Form,
    Tree,
    check_told_apart,
    spelled,
)
from plasso_r._support.errors import InputError, show
from plasso_r._support.extras import require

_MOST_NAMES = 1600
"""PostgreSQL selects 1,664 columns at most."""
_EXP = "CASE WHEN {0} < -700 THEN 0 WHEN {0} < 709.78 THEN EXP({0}) END"


def _log_to(base: int) -> str:
    """Exact at a power of the base, as in R, since a comparison would notice."""
    ratio = f"LN({{0}}) / LN(CAST({base} AS DOUBLE PRECISION))"
    return (
        f"CASE WHEN {{0}} <= 0 THEN NULL WHEN POWER({base}, ROUND({ratio})) = {{0}} "
        f"THEN ROUND({ratio}) ELSE {ratio} END"
    )


_TEMPLATES = ARITHMETIC | {
    "sum": " ",
    "cases": "WHEN {0} THEN {1} {2}",
    "otherwise": "ELSE {0}",
    "all cases": "CASE {0} END",
    "indicator": "CASE WHEN {0} THEN 1e0 WHEN NOT ({0}) THEN 0e0 END",
    "/": "{0} / NULLIF({1}, 0)",
    "abs": "ABS({0})",
    "power": "POWER({0}, {1})",
    "^": "CASE WHEN {0} = 0 THEN CASE WHEN {1} > 0 THEN 0 WHEN {1} = 0 THEN 1 END "
    "WHEN {0} < 0 AND {1} <> ROUND({1}) THEN NULL WHEN {1} * LN(ABS({0})) < -700 THEN 0 "
    "WHEN {1} * LN(ABS({0})) < 709.78 THEN POWER({0}, {1}) END",
    "sqrt": "CASE WHEN {0} >= 0 THEN SQRT({0}) END",
    "exp": _EXP,
    "log": "CASE WHEN {0} > 0 THEN LN({0}) END",
    "log10": _log_to(10),
    "log2": _log_to(2),
    "log1p": "CASE WHEN ABS({0}) < 1e-4 THEN {0} * (1 - {0} * (0.5 - {0} / 3)) "
    "WHEN {0} > -1 THEN LN(1 + {0}) END",
    "log link": _EXP,
    "logit link": "CASE WHEN {0} < -700 THEN 0 WHEN {0} > 700 THEN 1 ELSE 1 / (1 + EXP(-{0})) END",
    "cloglog link": "CASE WHEN {0} < -700 THEN 0 WHEN {0} > 6 THEN 1 ELSE 1 - EXP(-EXP({0})) END",
    "inverse link": "CASE WHEN {0} > 0 THEN 1 / {0} END",
}


def _double(value: float) -> str:
    """With no exponent, DuckDB would read a decimal of limited size."""
    text = repr(float(value))
    return text if "e" in text else f"{text}e0"


def _spellings(level: Any) -> list[str]:
    """What a database may make of a level, as text."""
    if isinstance(level, bool):
        return [str(level), str(level).lower(), str(int(level))]
    if isinstance(level, int | float) and level % 1 == 0:
        return [str(int(level)), f"{int(level)}.0"]
    return [str(level)]


def _reading(form: Form, tree: Tree) -> str:
    expressions = require("sqlglot.expressions", "sql", "An equation in SQL")
    operation, label, *position = tree
    levels: tuple[Any, ...] = form.inputs[label].levels
    if any("\0" in str(text) for text in (label, *levels)):
        raise InputError(f"SQL cannot hold the NUL character that is in the column {show(label)}.")
    column = expressions.to_identifier(str(label), quoted=True).sql("sqlite")
    # SQLite casts any text to a number. But once out of its column, text is above all numbers.
    is_number = f"COALESCE({column}, 0) < 1e300"
    as_number = f"CASE WHEN {is_number} THEN CAST({column} AS DOUBLE PRECISION) END"
    if operation in ("column", "blank"):
        return as_number if operation == "column" else f"{column} IS NULL"
    wanted = [levels[position[0]]] if position else levels
    if all(type(k) in (int, float) and abs(k) < 2**53 for k in levels if k != EMPTY_LEVEL):
        numbers = [_double(level) for level in wanted if level != EMPTY_LEVEL]
        return f"COALESCE({as_number} IN ({', '.join(numbers) or 'NULL'}), FALSE)"
    texts = [text for level in wanted for text in _spellings(level)]
    literals = ", ".join(expressions.Literal.string(text).sql("sqlite") for text in texts)
    # Joining it to nothing sheds a collation that would ignore letter case.
    return f"COALESCE(CAST({column} AS TEXT) || '' IN ({literals}), FALSE)"


def as_sql(form: Form) -> str:
    if form.steps["prediction"][0] not in _TEMPLATES:
        raise InputError(
            "SQL has no normal distribution function, which the probit link needs. Use "
            "equation() or export_xlsx(), or fit with the logit link."
        )
    check_told_apart(form.labels, lambda label: str(label).lower(), "SQL")
    for given in form.inputs.values():
        spellings = [(text, level) for level in given.levels for text in _spellings(level)]
        check_told_apart(spellings, lambda pair: pair[0], "SQL")
    prefix = "x"
    while any(str(label).lower().startswith(prefix) for label in form.inputs):
        prefix += "_"
    readings: dict[Tree, str] = {}
    stage_of: dict[Hashable, int] = {}
    stages: dict[int, list[str]] = {}
    needs: list[int] = []

    def leaf(tree: Tree) -> str:
        if tree[0] in READINGS:
            return readings.setdefault(tree, f"{prefix}{len(readings) + 1}")
        if tree[0] == "number":
            return _double(tree[1])
        needs.append(stage_of[tree[1]])
        return tree[1]

    for name, tree in form.steps.items():
        needs.clear()
        text = spelled(tree, _TEMPLATES, leaf)
        stage_of[name] = max(needs, default=0) + 1
        stages.setdefault(stage_of[name], []).append(f"CAST({text} AS DOUBLE PRECISION) AS {name}")
    checks = [f"{spelled(check, _TEMPLATES, leaf)} = 1" for check in form.checks]
    if len(readings) + len(form.steps) > _MOST_NAMES:
        raise InputError(
            "This model has too many terms for one SQL expression. Take a smaller one."
        )
    columns = [f"{_reading(form, tree)} AS {name}" for tree, name in readings.items()] or ["1"]
    # LIMIT stops a planner from pasting each step into all that use it.
    lines = ["(WITH stage0 AS (SELECT\n  " + ",\n  ".join(columns) + "\n  LIMIT 1)"]
    for k, steps in sorted(stages.items()):
        selected = ",\n  ".join(["*", *steps])
        lines.append(f", stage{k} AS (SELECT {selected}\n  FROM stage{k - 1} LIMIT 1)")
    lines.append(f"SELECT prediction FROM stage{len(stages)}")
    if checks:
        lines.append("WHERE " + "\n  AND ".join(checks))
    return "\n".join(lines) + ")"
