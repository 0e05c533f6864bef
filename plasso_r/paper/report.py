"""The audit for people: in a terminal, or in Markdown. The verdict comes first."""

import textwrap
from typing import Any

import pandas as pd

from plasso_r._support.text import markdown_table, text_table
from plasso_r.paper import tables
from plasso_r.paper.audit import DIFFERS, MATCHES, RULE
from plasso_r.paper.study import INFERRED, PREDICTED
from plasso_r.paper.tables import TITLES, Block

_PROCEDURE = (
    "The procedure is our inference from the printed numbers. alasso* is the ordinary lasso, tuned "
    "on five consecutive blocks of rows; plasso and wplasso take the least Cp along LAR's path."
)
_MARKS = " ! marks a number that differs, and ? one that is not comparable."
_SIMULATED = _PROCEDURE + " Standard deviations are in brackets." + _MARKS
NOTES = {
    "table1": _SIMULATED,
    "table2": _SIMULATED + " These predictors have no variance, so the true mean PPS of alasso and "
    "plasso is infinite, and a mean of any number of runs is meaningless: read the median.",
    "table3": _SIMULATED + " Cp needs n > p + 1, so at n ≤ 100 GCV stands in, on the lasso's path.",
    "bodyfat": _PROCEDURE,
    "chapman": "The paper gives no λ. Ours is inferred from the printed coefficients, so the PPS "
    "is the independent check. plasso is the mean over runs of MCMC, with its standard error. "
    "! marks a number that differs, and ? one too noisy to tell.",
    "spambase": "The paper prints two single random halves, and each is set against the spread of "
    "ours. λ is predicted by the rule of one standard error, with plug-in means and weights "
    "1/|MLE| for both methods: a recipe that is our inference. 'wins' is the share of halves in "
    "which plasso has the smaller PPS; the paper says almost always." + _MARKS,
}
_COLUMNS = ("bodyfat", "chapman")
_OTHER_SPLIT = "Case III is a random split: ours is another one, and is not comparable."
_LEFT_OUT = "The CSV also has the random split, and the rows that are 0 throughout."
_MORE = "--details adds the rule for a match, our other recipes, and any random split."


def render(table: pd.DataFrame, *, markdown: bool = False, details: bool = True) -> str:
    def heading(text: str) -> str:
        return f"## {text}" if markdown else f"{text}\n{'=' * len(text)}"

    def prose(text: str) -> str:
        return textwrap.fill(
            text.replace("*", r"\*") if markdown else text, 100, break_on_hyphens=False
        )

    def drawn(block: Block) -> str:
        draw = markdown_table if markdown else text_table
        rows = [row for row in block.rows if not markdown or set(row[1:]) != {"0"}]
        body = draw(block.header, rows, block.left)
        if not block.caption:
            return body
        return f"### {block.caption}\n\n{body}" if markdown else f"{block.caption}\n{body}"

    parts, is_audited = [], table["verdict"].notna().any()
    is_short = not details and set(table["experiment"]) in ({name} for name in _COLUMNS)
    if is_short:
        parts.append(prose(_verdict(table)))
    elif is_audited:
        parts += [heading("Verdicts"), drawn(tables.totals_block(table))]
        if details:
            parts.append(prose(RULE))
    has_procedure = False
    for name, part in table.groupby("experiment", sort=False):
        if not is_short:
            parts.append(heading(TITLES[name]))
        opening = NOTES.get(name, "")
        if has_procedure:
            opening = opening.removeprefix(_SIMULATED).removeprefix(_PROCEDURE)
        has_procedure |= _PROCEDURE in opening
        notes = [opening, *_notes(name, part, details, markdown, table.attrs.get("warnings", []))]
        parts.append(prose(" ".join(notes).strip()))
        if markdown:  # The CSV beside it has everything.
            part = part[part["setting"] != "case III"]
        parts += [drawn(block) for block in _blocks(name, part, details) if block.rows]
    if is_audited and not details:
        parts.append(_MORE)
    return "\n\n".join(parts) + "\n"


def _verdict(table: pd.DataFrame) -> str:
    judged = table[table["verdict"].notna()]
    counts = []
    for source in (PREDICTED, INFERRED):
        part = judged[judged["lambda_source"] == source]
        if len(part):
            counts.append(f"{(part['verdict'] == MATCHES).sum()} of {len(part)} with λ {source}")
    title = TITLES[table["experiment"].iloc[0]]
    return f"{title}. Printed numbers that match: {', '.join(counts)}."


def _notes(
    name: str, part: pd.DataFrame, details: bool, markdown: bool, warnings: list[list[Any]]
) -> list[str]:
    notes = []
    if name not in _COLUMNS:
        fewest, most = part["replications"].min(), part["replications"].max()
        notes.append(f"Replications: {most}.")
        if fewest < most:
            notes.append(f"Fits that did not converge leave as few as {fewest} in a cell.")
    elif details:
        notes.append(_LEFT_OUT if markdown else _OTHER_SPLIT)
    for reason, rows in part[part["verdict"] == DIFFERS].groupby("reason", sort=False):
        notes.append(f"Where a number differs at {', '.join(rows['setting'].unique())}: {reason}.")
    for experiment, kind, count in warnings:
        if experiment == name:
            notes.append(f"{count} warnings: {kind}.")
    return notes


def _blocks(name: str, part: pd.DataFrame, details: bool) -> list[Block]:
    if name in _COLUMNS:
        blocks = list(tables.column_blocks(part, details=details))
        return [*blocks, tables.cv_choice_block(part)] if details else blocks
    blocks = [tables.audit_block(part)]
    if details or name in ("design", "spambase"):
        blocks.append(tables.other_recipes_block(part))
    return blocks
