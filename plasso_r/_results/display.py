"""How a fit shows itself, in a terminal and in Jupyter."""

import html

import pandas as pd

from plasso_r._results.view import FitView
from plasso_r._support.text import printable, text_table

MOST_ROWS = 30


def headline(fit: FitView) -> list[str]:
    family = fit.family if fit.family == "gaussian" else f"{fit.family}, {fit.link} link"
    if fit.event is not None:
        family += f", event {printable(repr(fit.event))}"
    options = fit.provenance["options"]
    if "at" in fit.provenance or "lambda" in options:
        chosen = "fixed"
    elif "tau" in options:
        chosen = f"from tau = {options['tau']:g}"
    elif fit.gcv is not None:
        chosen = "by GCV"
    elif "as_printed" in options:
        chosen = "by Cp" if "cp" in fit._state else "by five blocks of rows"
    else:
        chosen = f"by cross-validation, rule {options['rule']}"
    fraction = "" if fit.fraction is None else f"fraction = {fit.fraction:.3g}, "
    facts = f"{fraction}lambda = {fit.lambda_:.4g} ({chosen})"
    if fit.dispersion is not None:
        facts += (
            f", {'sigma2' if fit.family == 'gaussian' else 'dispersion'} = {fit.dispersion:.4g}"
        )
    follows = "printed" if "as_printed" in options else "published" * options["as_published"]
    method = fit.method + f" as {follows}" * bool(follows) + " with refit" * fit.refit
    return [
        f"{method} ({family}): {len(fit.selected)} of {len(fit._state['penalty'])} predictors",
        facts,
    ]


def _kept_rows(fit: FitView, most: int | None) -> tuple[pd.DataFrame, list[str]]:
    table = fit.summary().drop(columns="penalty")
    kept = table["coef"].to_numpy() != 0
    kept[0] = True
    table = table[kept]
    if most is None or len(table) <= most:
        return table, []
    return table.head(most), [f"... and {len(table) - most} more: see summary()"]


def _cell(value: float) -> str:
    return "" if pd.isna(value) else f"{value:.4g}"


def as_text(fit: FitView, most: int | None = MOST_ROWS) -> str:
    table, rest = _kept_rows(fit, most)
    rows = [[str(name), *map(_cell, values)] for name, values in table.iterrows()]
    return "\n".join([*headline(fit), text_table(["", *table.columns], rows), *rest])


def as_html(fit: FitView) -> str:
    table, rest = _kept_rows(fit, MOST_ROWS)
    lines = "".join(f"<p>{html.escape(line)}</p>" for line in headline(fit))
    table.index = [printable(str(name)) for name in table.index]
    body = table.to_html(escape=True, na_rep="", float_format=_cell, border=0)
    # The classes keep MathJax from reading the dollar signs in a name as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{lines}{body}{"".join(rest)}</div>'
