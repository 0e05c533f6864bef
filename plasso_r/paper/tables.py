"""The audit as tables for people: in a terminal, or in Markdown."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from plasso_r._support.text import markdown_table, text_table
from plasso_r.paper.audit import DIFFERS, NOT_COMPARABLE, RULE, VERDICTS, printed_text
from plasso_r.paper.study import PUBLISHED

TITLES = {
    "table1": "Table 1: normal predictors",
    "table2": "Table 2: long-tailed predictors",
    "table3": "Table 3: 100 predictors",
    "bodyfat": "Table 4: body fat",
    "chapman": "Table 5: Chapman",
    "spambase": "Example 4: spambase",
    "design": "Your design",
}
_SIMULATED = (
    "The recipes as published are inferred from the printed numbers, not stated by the authors. "
    "alasso* is the ordinary lasso at the largest λ within one sd of the CV minimum; plasso and "
    "the row-scaled wplasso choose λ by held-out PPS. Standard errors are in brackets."
)
_INFERRED = (
    "The paper gives no λ. Each λ here is inferred from the printed coefficients, not chosen by "
    "cross-validation, so the PPS is the independent check. Case III is a random split: ours is "
    "another one, with λ from our own CV, and is not comparable."
)
NOTES = {
    "table1": _SIMULATED,
    "table2": _SIMULATED + " These predictors have no variance, so the true mean PPS of alasso and "
    "plasso is infinite, and a mean of any number of runs is meaningless: read the median.",
    "table3": _SIMULATED,
    "bodyfat": _INFERRED + " alasso* is the ordinary lasso, on whose path the printed column lies.",
    "chapman": _INFERRED + " plasso is the mean over runs of MCMC, with its standard error.",
    "spambase": "The paper prints two single random halves, and each is set against the spread of "
    "ours. The recipe as published is inferred: plug-in means, weights 1/|MLE| for both methods, "
    "and the rule of one standard error. 'wins' is the share of halves in which plasso has the "
    "smaller PPS; the paper says almost always.",
}


@dataclass(frozen=True)
class Block:
    caption: str
    header: list[str]
    rows: list[list[str]]
    left: int


def _number(value: float, digits: int, error: float = float("nan")) -> str:
    if pd.isna(value):
        return ""
    if abs(value) >= 1e4:
        return f"{value:.2g}" + ("" if pd.isna(error) else f" ({error:.2g})")
    return f"{value:.{digits}f}" + ("" if pd.isna(error) else f" ({error:.{digits}f})")


def _digits(statistic: str) -> int:
    return 3 if statistic.startswith("pps") else 2


def _method(row: Any) -> str:
    is_inferred = row.recipe == PUBLISHED and row.experiment not in ("chapman", "spambase")
    return row.method + "*" * (is_inferred and row.method == "alasso")


def _printed(row: Any) -> str:
    return printed_text(row.experiment, row.setting, row.method, row.statistic) or ""


def _audit_block(table: pd.DataFrame) -> Block:
    rows = []
    for row in table[table["verdict"].notna()].itertuples():
        digits = _digits(row.statistic)
        printed = _printed(row)
        printed += "" if pd.isna(row.published_se) else f" ({row.published_se:.{digits}f})"
        numbers = [
            _number(row.ours, digits, row.ours_se),
            _number(row.median, digits),
            _number(row.difference, digits),
        ]
        rows.append([row.setting, _method(row), row.statistic, printed, *numbers, row.verdict])
    header = [
        "setting",
        "method",
        "statistic",
        "printed",
        "ours",
        "median",
        "difference",
        "verdict",
    ]
    return Block("As published", header, rows, 3)


def _other_recipes_block(table: pd.DataFrame) -> Block:
    others = table[table["verdict"].isna() & ~table["statistic"].str.endswith(" sd")]
    statistics = [s for s in ("pps", "zeros", "size", "wins") if s in set(others["statistic"])]
    rows = []
    for place, runs in others.groupby(["setting", "recipe", "method"], sort=False):
        found = {row.statistic: row for row in runs.itertuples()}
        cells = {s: _number(row.ours, _digits(s), row.ours_se) for s, row in found.items()}
        median = _number(found["pps"].median, 3) if "pps" in found else ""
        rows.append([*place, *(cells.get(name, "") for name in statistics), median])
    caption = "With no printed counterpart"
    if (others["recipe"] == "equations").any():
        caption = "As the equations define the methods: Zou's adaptive lasso, and the CV minimum"
    return Block(caption, ["setting", "recipe", "method", *statistics, "median pps"], rows, 3)


def _column_blocks(table: pd.DataFrame) -> Iterator[Block]:
    """Tables 4 and 5 as the paper lays them out: a column for each method."""
    published = table[(table["recipe"] == PUBLISHED) & (table["statistic"] != "size")]
    for setting, part in published.groupby("setting", sort=False):
        statistics = list(dict.fromkeys(part["statistic"]))
        header, columns = [""], [[*statistics, "verdict"]]
        for _, column in part.groupby("method", sort=False):
            rows = list(column.itertuples())
            header += [f"{_method(rows[0])} paper", "ours", "diff"]
            counts = column["verdict"].value_counts()
            verdict = "matches"
            if DIFFERS in counts:
                verdict = f"{counts[DIFFERS]} differing (!)"
            elif NOT_COMPARABLE in counts:
                verdict = (
                    NOT_COMPARABLE
                    if len(counts) == 1
                    else f"{counts[NOT_COMPARABLE]} too noisy (?)"
                )
            columns += [
                [*map(_printed, rows), verdict],
                [*(_ours_in_column(row) for row in rows), ""],
                [
                    *(_number(row.difference, 4) + _mark(row) for row in rows),
                    "",
                ],
            ]
        yield Block(str(setting), header, [list(row) for row in zip(*columns, strict=True)], 1)
    others = table[table["recipe"] != PUBLISHED]
    summaries = [
        [*place, *_choice_cells(runs.set_index("statistic")["ours"])]
        for place, runs in others.groupby(["recipe", "setting", "method"])
    ]
    header = ["recipe", "setting", "method", "selected", "lambda", "pps"]
    caption = "What our own cross-validation selects"
    if (others["recipe"] == "equations").any():
        caption += ": 'own CV' with the published estimators, 'equations' with the defined ones"
    yield Block(caption, header, summaries, 4)


def _mark(row: Any) -> str:
    is_noisy = row.verdict == NOT_COMPARABLE and row.setting != "case III"
    return "!" if row.verdict == DIFFERS else "?" if is_noisy else " "


def _ours_in_column(row: Any) -> str:
    if row.ours == 0:
        return "0"
    return _number(row.ours, 4 if row.statistic in ("pps", "lambda") else 3, row.ours_se)


def _choice_cells(values: pd.Series) -> list[str]:
    slopes = values.drop(["(Intercept)", "pps", "lambda", "size"], errors="ignore")
    # The paper numbers its predictors, and their names would not fit.
    chosen = " ".join(str(number) for number, slope in enumerate(slopes, start=1) if slope != 0)
    return [chosen or "none", f"{values['lambda']:.4g}", _number(values.get("pps"), 4)]


def totals_block(table: pd.DataFrame) -> Block:
    judged = table[table["verdict"].notna()]
    parts = [(TITLES[name], part) for name, part in judged.groupby("experiment", sort=False)]
    rows = [
        [title, *(str((part["verdict"] == verdict).sum()) for verdict in VERDICTS)]
        for title, part in parts + [("All", judged)] * (len(parts) > 1)
    ]
    return Block("Printed numbers", ["", *VERDICTS], rows, 1)


def render(table: pd.DataFrame, *, markdown: bool = False) -> str:
    def heading(text: str) -> str:
        return f"## {text}" if markdown else f"{text}\n{'=' * len(text)}"

    def prose(text: str) -> str:
        return textwrap.fill(
            text.replace("*", r"\*") if markdown else text, 100, break_on_hyphens=False
        )

    def drawn(block: Block) -> list[str]:
        if not block.rows:
            return []
        if markdown:
            return [f"### {block.caption}", markdown_table(block.header, block.rows, block.left)]
        return [f"{block.caption}\n{text_table(block.header, block.rows, block.left)}"]

    parts = []
    for name, part in table.groupby("experiment", sort=False):
        parts.append(heading(TITLES[name]))
        notes = [NOTES.get(name, "")]
        if name in ("bodyfat", "chapman"):
            blocks = list(_column_blocks(part))
        else:
            blocks = [_audit_block(part), _other_recipes_block(part)]
            fewest, most = part["replications"].min(), part["replications"].max()
            notes.append(f"Replications: {most}.")
            if fewest < most:
                notes.append(f"Fits that did not converge leave as few as {fewest} in a cell.")
        for experiment, kind, count in table.attrs.get("warnings", []):
            notes += [f"{count} warnings: {kind}."] * (experiment == name)
        parts += [prose(" ".join(notes).strip()), *(text for b in blocks for text in drawn(b))]
    if table["verdict"].notna().any():
        parts += [heading("Verdicts"), prose(RULE), *drawn(totals_block(table))]
    return "\n\n".join(parts) + "\n"
