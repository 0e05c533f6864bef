"""The audit, laid out as tables of text."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from plasso_r.paper.audit import DIFFERS, NOT_COMPARABLE, VERDICTS, printed_text
from plasso_r.paper.study import INFERRED, PREDICTED, PUBLISHED

TITLES = {
    "table1": "Table 1: normal predictors",
    "table2": "Table 2: long-tailed predictors",
    "table3": "Table 3: 100 predictors",
    "bodyfat": "Table 4: body fat",
    "chapman": "Table 5: Chapman",
    "spambase": "Example 4: spambase",
    "design": "Your design",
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
    return "alasso*" if is_inferred and row.method == "alasso" else row.method


def _printed(row: Any) -> str:
    return printed_text(row.experiment, row.setting, row.method, row.statistic) or ""


def audit_block(table: pd.DataFrame) -> Block:
    """As the paper lays a simulation out: a column for each method, and sds in brackets."""
    judged = table[table["verdict"].notna()]
    row_of = {(row.setting, row.statistic, _method(row)): row for row in judged.itertuples()}
    methods = list(dict.fromkeys(method for _, _, method in row_of))
    rows = []
    places = dict.fromkeys((setting, statistic) for setting, statistic, _ in row_of)
    for setting, statistic in places:
        if statistic.endswith(" sd"):
            continue
        line, medians = [setting, statistic], [setting, "pps median"]
        for method in methods:
            mean = row_of.get((setting, statistic, method))
            sd = row_of.get((setting, f"{statistic} sd", method))
            if mean is None:
                line += ["", ""]
            elif sd is None:
                line += [_printed(mean), _marked(mean)]
            else:
                line += [f"{_printed(mean)} ({_printed(sd)})", f"{_marked(mean)} ({_marked(sd)})"]
            medians += ["", _number(mean.median, 3) if mean else ""]
        rows.append(line)
        # Where the true mean is infinite, only the median says anything.
        if statistic == "pps" and table["experiment"].iloc[0] == "table2":
            rows.append(medians)
    header = [name for method in methods for name in (f"{method} paper", "ours")]
    return Block("", ["setting", "statistic", *header], rows, 2)


def _marked(row: Any) -> str:
    mark = {DIFFERS: "!", NOT_COMPARABLE: "?"}.get(row.verdict, "")
    return _number(row.ours, _digits(row.statistic)) + mark


def other_recipes_block(table: pd.DataFrame) -> Block:
    others = table[table["verdict"].isna() & ~table["statistic"].str.endswith(" sd")]
    statistics = [s for s in ("pps", "zeros", "size", "wins") if s in set(others["statistic"])]
    rows = []
    for place, runs in others.groupby(["setting", "recipe", "method"], sort=False):
        row_of = {row.statistic: row for row in runs.itertuples()}
        cells = {s: _number(row.ours, _digits(s), row.ours_se) for s, row in row_of.items()}
        median = _number(row_of["pps"].median, 3) if "pps" in row_of else ""
        rows.append([*place, *(cells.get(name, "") for name in statistics), median])
    caption = "With no printed counterpart"
    if (others["recipe"] == "equations").any():
        caption = "As the equations define the methods: Zou's adaptive lasso, and the CV minimum"
    return Block(caption, ["setting", "recipe", "method", *statistics, "median pps"], rows, 3)


def column_blocks(table: pd.DataFrame, *, details: bool) -> Iterator[Block]:
    """Tables 4 and 5 as the paper lays them out: a column for each method."""
    published = table[(table["recipe"] == PUBLISHED) & (table["statistic"] != "size")]
    for setting, part in published.groupby("setting", sort=False):
        if setting == "case III" and not details:
            continue
        # The short form has no line to spare for a caption.
        header, columns = ["" if details else setting], [list(dict.fromkeys(part["statistic"]))]
        for _, column in part.groupby("method", sort=False):
            rows = list(column.itertuples())
            header += [f"{_method(rows[0])} paper", "ours"]
            columns += [list(map(_paper_in_column, rows)), list(map(_ours_in_column, rows))]
        lines = [list(line) for line in zip(*columns, strict=True)]
        yield Block(str(setting) if details else "", header, lines, 1)


def cv_choice_block(table: pd.DataFrame) -> Block:
    others = table[table["recipe"] != PUBLISHED]
    summaries = [
        [*place, *_choice_cells(runs.set_index("statistic")["ours"])]
        for place, runs in others.groupby(["recipe", "setting", "method"])
    ]
    header = ["recipe", "setting", "method", "selected", "lambda", "pps"]
    caption = "What our own cross-validation selects"
    if (others["recipe"] == "equations").any():
        caption += ": 'own CV' with the published estimators, 'equations' with the defined ones"
    return Block(caption, header, summaries, 4)


def _paper_in_column(row: Any) -> str:
    """The paper prints no λ, so its place says where ours comes from."""
    if row.statistic == "lambda":
        return "(our split)" if pd.isna(row.lambda_source) else f"({row.lambda_source})"
    return _printed(row)


def _ours_in_column(row: Any) -> str:
    mark = ""
    if row.verdict == DIFFERS:
        mark = "! "
    elif row.verdict == NOT_COMPARABLE and row.setting != "case III":
        mark = "? "
    digits = 4 if row.statistic in ("pps", "lambda") else 3
    return mark + ("0" if row.ours == 0 else _number(row.ours, digits, row.ours_se))


def _choice_cells(values: pd.Series) -> list[str]:
    slopes = values.drop(["(Intercept)", "pps", "lambda", "size"], errors="ignore")
    # The paper numbers its predictors, and their names would not fit.
    chosen = " ".join(str(number) for number, slope in enumerate(slopes, start=1) if slope != 0)
    return [chosen or "none", f"{values['lambda']:.4g}", _number(values.get("pps"), 4)]


def totals_block(table: pd.DataFrame) -> Block:
    """Columns whose λ is predicted are counted apart from those whose λ is inferred."""
    judged = table[table["verdict"].notna()]
    kinds = judged["lambda_source"].map({PREDICTED: ", λ predicted", INFERRED: ", λ inferred"})
    kinds = kinds.astype(object).mask(judged["setting"] == "case III", ", random split").fillna("")
    parts = list(judged.groupby(judged["experiment"].map(TITLES) + kinds, sort=False))
    if len(parts) > 1:
        parts.append(("All", judged))
    rows = [
        [title, *(str((part["verdict"] == verdict).sum()) for verdict in VERDICTS)]
        for title, part in parts
    ]
    return Block("", ["Printed numbers", *VERDICTS], rows, 1)
