"""How a fit shows itself, in a terminal and in Jupyter."""

import html
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from plasso_r._inputs.derived import Gap, Spline
from plasso_r._results.tables import FitTables
from plasso_r._support.text import printable, text_table

MOST_ROWS = 30


def counts_successes(fit: FitTables) -> bool:
    """Whether y is successes among trials, so that no label names the event."""
    has_two_columns = (fit.formula or "").lstrip().startswith("cbind(")
    return has_two_columns or bool(np.any(fit._state.get("proportions")))


def family_words(fit: FitTables) -> str:
    family = fit.family if fit.family == "gaussian" else f"{fit.family}, {fit.link} link"
    if counts_successes(fit):
        return f"{family}, probability of a success"
    return family if fit.event is None else f"{family}, event {printable(repr(fit.event))}"


def formula_line(fit: FitTables) -> list[str]:
    return [] if fit.formula is None else [printable(fit.formula)]


def _dispersion_words(fit: FitTables) -> list[str]:
    name = "sigma2" if fit.family == "gaussian" else "dispersion"
    return [] if fit.dispersion is None else [f"{name} = {fit.dispersion:.4g}"]


def _selected_headline(fit: FitTables, about: dict[str, Any]) -> list[str]:
    counts = f"{about['size'][0]:g} of {about['of'][0]:g} variables"
    cost = [f"cost = {about['cost'][0]:g}"] if "cost" in about else []
    return [
        ", ".join([f"selected ({family_words(fit)}): {counts}", *cost, *_dispersion_words(fit)])
    ]


def headline(fit: FitTables) -> list[str]:
    if "selection" in fit._state:
        return [*formula_line(fit), *_selected_headline(fit, fit._state["selection"])]
    options = fit.provenance["options"]
    if "at" in fit.provenance or "lambda" in options:
        chosen = "fixed"
    elif "tau" in options:
        chosen = f"from tau = {options['tau']:g}"
    elif fit._state["spec"].get("tuning") == "gcv":
        chosen = "by GCV"
    elif "as_printed" in options:
        chosen = "by Cp" if fit._state["spec"]["tuning"] == "cp" else "by five blocks of rows"
    else:
        chosen = f"by cross-validation, rule {options['rule']}"
    fraction = "" if fit.fraction is None else f"fraction = {fit.fraction:.3g}, "
    facts = f"{fraction}lambda = {fit.lambda_:.4g} ({chosen})"
    facts = ", ".join([facts, *_dispersion_words(fit)])
    method = fit.method
    if "as_printed" in options:
        method += " as printed"
    elif options["as_published"]:
        method += " as published"
    if fit.refit:
        method += " with refit"
    counts = f"{len(fit.selected)} of {len(fit._state['penalty'])} predictors"
    return [*formula_line(fit), f"{method} ({family_words(fit)}): {counts}", facts]


def filled_line(fit: FitTables, variables: Sequence[Hashable]) -> list[str]:
    encoding = fit._layout.encoding
    shares = dict(zip(encoding.labels, encoding.missing or (), strict=False))
    words = [f"{name} {100 * shares[name]:.2g}%" for name in variables if shares.get(name)]
    return [printable(f"Missing, and filled: {', '.join(words)}.")] if words else []


def _curve_line(name: Hashable, row: pd.Series, is_heaped: bool) -> str:
    start = f"{name} is curved, so no one coef gives its effect, and this table is no equation."
    if pd.isna(row["effect"]):
        return printable(f"{start} It is in a product, so see plot_effects().")
    span = f"From its lower quartile, {row['q1']:.4g}, to its upper, {row['q3']:.4g},"
    if is_heaped:
        span = (
            f"From {row['q1']:.4g} to {row['q3']:.4g}, which are its commonest value and the "
            "median of its others,"
        )
    effect = f"{row['effect']:.4g}"
    if "effect_lower" in row:
        effect += f" ({row['effect_lower']:.4g} to {row['effect_upper']:.4g})"
    return printable(f"{start} {span} its effect on coef's scale is {effect}.")


def _with_baselines(table: pd.DataFrame, levels: dict[Hashable, Hashable]) -> pd.DataFrame:
    cells = [printable(str(levels.get(name, ""))) for name in table.index]
    return table.assign(baseline=cells) if any(cells) else table


def _printed_terms(fit: FitTables) -> dict[str, Any]:
    """The `terms` that are printed; and for each of the `curves`, whether it is heaped."""
    layout = fit._layout
    kept = fit._state.get("estimable", fit._state["coef"]) != 0
    kept[0] = True
    curves = {}
    for spline, columns in layout.derived_in(fit._state["coef"], Spline):
        kept[columns + 1] = False
        curves[layout.names[spline.source]] = spline.is_heaped
    return {"terms": layout.coef_index[kept].tolist(), "curves": curves}


def _brief(summary: pd.DataFrame, printed: dict[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    """Nobody can read a curve's own coefficients, and its line's alone would mislead."""
    terms = set(printed["terms"])
    rows = pd.DataFrame(summary).loc[[name in terms for name in summary.index]]
    of_curves = rows.filter(regex="^(q|effect)")
    table = rows.drop(columns=["penalty", *of_curves.columns]).astype(object)
    notes = []
    for row, name in enumerate(table.index):
        if name in printed["curves"]:
            table.iloc[row] = np.nan
            table.iloc[row, 0] = "curve"
            notes.append(_curve_line(name, of_curves.iloc[row], printed["curves"][name]))
    return _with_baselines(table, summary.attrs.get("baselines", {})), notes


def _kept_rows(
    fit: FitTables, summary: pd.DataFrame, most: int | None
) -> tuple[pd.DataFrame, list[str]]:
    layout, coef = fit._layout, fit._state["coef"]
    table, notes = _brief(summary, _printed_terms(fit))
    if table["coef"].isna().any():
        notes.insert(0, "A blank coef is not estimable: other columns determine that one.")
    if layout.derived_in(coef, Gap):
        notes.append("A missing() coef is what the lack of a value adds, beyond its filled value.")
    notes += filled_line(fit, fit.selected_columns)
    if most is None or len(table) <= most:
        return table, notes
    return table.head(most), [f"... and {len(table) - most} more: see summary()", *notes]


def _cell(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return "" if pd.isna(value) else f"{value:.4g}"


def _table_text(table: pd.DataFrame, notes: list[str]) -> str:
    rows = [[str(name), *map(_cell, values)] for name, values in table.iterrows()]
    return "\n".join([text_table(["", *table.columns], rows), *notes])


def _table_html(table: pd.DataFrame, notes: list[str]) -> str:
    cells = table.map(_cell).set_axis([printable(str(name)) for name in table.index])
    return cells.to_html(escape=True, border=0) + "<br>".join(map(html.escape, notes))


def as_text(fit: FitTables, summary: pd.DataFrame, most_rows: int | None = None) -> str:
    return "\n".join([*headline(fit), _table_text(*_kept_rows(fit, summary, most_rows))])


def as_html(fit: FitTables, summary: pd.DataFrame) -> str:
    lines = "".join(f"<p>{html.escape(line)}</p>" for line in headline(fit))
    return html_block(lines + _table_html(*_kept_rows(fit, summary, MOST_ROWS)))


def html_block(content: str) -> str:
    # The classes keep MathJax from reading the dollar signs in a name as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'


class LogScaleMeans(pd.Series):
    """Predictions after `log(y) ~`, which say so. Anything made from them is a plain Series."""

    def __repr__(self) -> str:
        return f"{super().__repr__()}\nThese are on the log scale, as the formula's response is."

    def __reduce__(self) -> tuple[Any, ...]:
        return pd.Series, (pd.Series(self),)


class Summary(pd.DataFrame):
    """Numbers alone, which show their dummies' baselines when printed.

    That of a selected model prints only the model's terms. Any part of it prints in full.
    """

    @classmethod
    def of(cls, table: pd.DataFrame, fit: FitTables) -> pd.DataFrame:
        attrs: dict[Hashable, Any] = {}
        if baselines := fit._layout.baselines:
            attrs["baselines"] = baselines
        if "selection" in fit._state:
            attrs["printed"] = _printed_terms(fit) | {"whole": [len(table), *table.columns]}
        if attrs:
            table = cls(table)
            table.attrs = attrs
        return table

    def _is_brief(self) -> bool:
        is_whole = self.attrs.get("printed", {}).get("whole") == [len(self), *self.columns]
        return is_whole and all(dtype.kind == "f" for dtype in self.dtypes)

    @property
    def _constructor(self) -> type:
        return Summary

    def _shown(self) -> pd.DataFrame:
        return _with_baselines(pd.DataFrame(self), self.attrs.get("baselines", {}))

    def _cautions(self) -> list[str]:
        return [
            printable(f"{name} is curved, so its coef alone means nothing. Report its effect.")
            for name in self.attrs.get("printed", {}).get("curves", ())
            if name in self.index
        ]

    def __repr__(self) -> str:
        if self._is_brief():
            return _table_text(*_brief(self, self.attrs["printed"]))
        return "\n".join([repr(self._shown()), *self._cautions()])

    def _repr_html_(self) -> str | None:
        if self._is_brief():
            return html_block(_table_html(*_brief(self, self.attrs["printed"])))
        table = self._shown()._repr_html_()
        if table is None or not self._cautions():
            return table
        return html_block(table + "<br>".join(map(html.escape, self._cautions())))

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return pd.DataFrame, (pd.DataFrame(self),)
