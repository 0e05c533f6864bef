"""The commands fit, select, predict, evaluate and compare."""

import dataclasses
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

import plasso_r
from plasso_r import plots
from plasso_r._inputs.choices import LINKS
from plasso_r._inputs.derived import Spline
from plasso_r._inputs.design import Encoding, learn_encoding
from plasso_r._inputs.formula.encoding import FormulaEncoding, learn_formula
from plasso_r._inputs.options import Options
from plasso_r._inputs.prediction import WHY_ALL_COLUMNS, needs_all_columns
from plasso_r._inputs.search import USUAL_MAX_SIZE
from plasso_r._inputs.tables import as_table
from plasso_r._results import display
from plasso_r._results.effect_plots import save_with_effects
from plasso_r._results.export import check_export_folder
from plasso_r._results.plots import save_pictures
from plasso_r._support.errors import InputError, show
from plasso_r._support.files import write_text
from plasso_r._support.text import csv_text, text_table
from plasso_r.cli.messages import note, print_json
from plasso_r.cli.model_flags import model_options, respelled, search_options
from plasso_r.cli.table_flags import roles_of, source_of
from plasso_r.reading.new_rows import new_data
from plasso_r.reading.roles import Roles, training_data
from plasso_r.reading.sheet import listed

JSON_VERSION = 1
CHOICES = "--size or --budget, or --share or --variables"


def fit(flags: Namespace) -> None:
    X, y, options = _fitting_data(flags)
    fitted = plasso_r.fit(X, y, flags.method, **options)
    if flags.size is not None:
        fitted = fitted.at(size=flags.size)
    _keep(fitted, flags)
    if flags.plot:
        plots.save_sheet(fitted, flags.plot)
    summary = _summary(fitted, flags)
    if flags.json:
        print_json(_facts(fitted, summary))
    else:
        print(_fit_text(fitted, summary, flags))


def select(flags: Namespace) -> None:
    is_chosen = _is_chosen(flags)
    for name in ("export_r", "level", "exponentiate", "model_only"):
        if getattr(flags, name) not in (None, False) and not is_chosen:
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} is for one model, so it needs {CHOICES}.")
    X, y, options = _fitting_data(flags)
    options |= search_options(flags, (y if flags.formula else X).columns)
    if flags.size is not None and flags.size > USUAL_MAX_SIZE:
        options.setdefault("max_size", flags.size)
    selection = plasso_r.select(X, y, **options)
    fitted = _chosen(selection, flags) if is_chosen else None
    _keep(fitted or selection, flags)
    if flags.plot and fitted and fitted.curved:
        save_with_effects(selection.plot_tradeoff, fitted, flags.level or 0.95, flags.plot)
    elif flags.plot:
        save_pictures([selection.plot_tradeoff], flags.plot)
    if not flags.json:
        print(selection)
        if fitted is not None:
            print("\n" + _fit_text(fitted, _summary(fitted, flags), flags))
        return
    rows = selection.tradeoff.reset_index().to_dict("records")
    for row, shares in zip(rows, selection.agreement.to_dict("records"), strict=True):
        row["agreement"] = [shares[name] for name in row["variables"]]
    facts = {"version": JSON_VERSION, "tradeoff": rows, "full_loss": selection.full_loss}
    facts["suggested_size"] = selection.suggest_size()
    if fitted is not None:
        facts |= _facts(fitted, _summary(fitted, flags))
    print_json(facts)


def _is_chosen(flags: Namespace) -> bool:
    return bool(flags.variables) or (flags.size, flags.budget, flags.share) != (None, None, None)


def _chosen(selection: plasso_r.Selection, flags: Namespace) -> plasso_r.Fit:
    if flags.variables:
        labels = {str(label): label for label in selection._fit._layout.encoding.labels}
        return selection.at(variables=[labels.get(k, k) for k in listed(flags.variables, labels)])
    if flags.share is not None:
        return selection.at(size=selection.suggest_size(share=flags.share))
    return selection.at(size=flags.size, budget=flags.budget)


def _summary(fitted: plasso_r.Fit, flags: Namespace) -> pd.DataFrame:
    return fitted.summary(level=flags.level, exponentiate=flags.exponentiate)


def _fit_text(fitted: plasso_r.Fit, summary: pd.DataFrame, flags: Namespace) -> str:
    notes = []
    if flags.exponentiate:
        notes.append("Coefficients are exponentiated: a slope's is a ratio.")
        if fitted.link == "identity":
            notes.append("The response is a logarithm, so these are ratios of geometric means.")
    if flags.level is not None:
        notes.append(f"The {100 * flags.level:g}% intervals do not allow for the selection.")
    return "\n".join([display.as_text(fitted, summary), *notes])


def _fitting_data(flags: Namespace) -> tuple[Any, Any, dict[str, Any]]:
    if flags.plot:
        plots.sheet_format(flags.plot)
    _check_outputs([flags.save, flags.plot], [flags.data, flags.future])
    if flags.model_only and not flags.save:
        raise InputError("--model-only has no meaning without --save.")
    if flags.export_r:
        check_export_folder(Path(flags.export_r))
    if flags.fold_column and flags.folds not in (None, Options.folds):
        raise InputError("Give --folds or --fold-column, not both.")
    X, y, options = _training_data(flags)
    if flags.future:
        known = y if flags.formula else X
        source, encoding = source_of(flags.future, flags), _encoding(X, y, flags)
        roles = Roles(offset=flags.offset, exposure=flags.exposure)
        future, by_row, _ = new_data(source, roles, encoding, [], dict(known.items()))
        options |= {"X_future": future, "offset_future": by_row.get("offset")}
    return X, y, options


def _encoding(X: Any, y: Any, flags: Namespace) -> Encoding:
    impute = getattr(flags, "impute", False)
    if isinstance(X, str):
        return learn_formula(X, y, impute=impute)[0]
    return learn_encoding(as_table(X, "X"), impute=impute)


def _keep(fitted: Any, flags: Namespace) -> None:
    # predict must read its file as this one was read.
    reading = {"response": flags.response, "exposure": flags.exposure, "missing": flags.missing}
    reading["numeric"] = flags.numeric or None
    fitted.provenance.update({name: value for name, value in reading.items() if value is not None})
    if flags.save:
        fitted.save(flags.save, model_only=flags.model_only)
    if flags.export_r:
        fitted.export_r(flags.export_r)


def _facts(fitted: plasso_r.Fit, summary: pd.DataFrame) -> dict[str, Any]:
    attributes = ("method", "family", "link", "event", "selected", "tau", "sigma2", "dispersion")
    facts = {
        "version": JSON_VERSION,
        "coef": fitted.coef.to_dict(),
        "lambda": fitted.lambda_,
        **{name: getattr(fitted, name) for name in (*attributes, "fraction", "refit", "formula")},
        "penalty": fitted.penalty.to_dict(),
        "rows": len(fitted._layout.index),
        "provenance": fitted.provenance,
    }
    if fitted._layout.derived_in(None, Spline):
        facts["curved"] = fitted.curved
    if fitted.filled is not None:
        facts["filled"] = fitted.filled.to_dict()
    facts["summary"] = {name: row.dropna().to_dict() for name, row in summary.iterrows()}
    return facts


def compare(flags: Namespace) -> None:
    if flags.plot:
        if not flags.metrics:
            raise InputError("--plot draws the calibration, so it needs --metrics.")
        plots.sheet_format(flags.plot)
        _check_outputs([flags.plot], [flags.data])
    X, y, options = _training_data(flags)
    if flags.fold_column:
        options["splits"] = options.pop("folds")
        options["folds"] = Options.folds if flags.folds is None else flags.folds
    elif flags.splits is not None:
        options["splits"] = flags.splits
    options |= search_options(flags, (y if flags.formula else X).columns)
    options |= {name: getattr(flags, name) for name in ("size", "budget", "metrics")}
    _show_scores(plasso_r.compare(X, y, flags.methods, **options), flags)


def evaluate(flags: Namespace) -> None:
    if flags.plot:
        plots.sheet_format(flags.plot)
        _check_outputs([flags.plot], [flags.data, flags.model])
    fitted = _model_for_new_rows(flags)
    layout = fitted._layout
    if isinstance(layout.encoding, FormulaEncoding):
        if flags.response is not None:
            raise InputError("--response has no meaning here: the fit's formula names it.")
        columns, is_plain = layout.encoding.response.columns, layout.encoding.response.column
    else:
        flags.response = flags.response or fitted.provenance.get("response")
        if flags.response is None:
            raise InputError("--response must name the column that the fit predicts.")
        columns, is_plain = [flags.response], flags.response
    classes = layout.classes if is_plain and layout.classes != (0, 1) else None
    roles = dataclasses.replace(roles_of(flags), response=None)
    table, by_row, _ = _new_rows(fitted, flags, roles, True, dict.fromkeys(columns, classes))
    scores = fitted.evaluate(
        table, flags.response, normalize_weights=flags.normalize_weights, **by_row
    )
    if layout.log_response:
        note(f"the scores are on the log scale: they are of {show(layout.log_response.label)}")
    _show_scores(scores, flags)


def _show_scores(table: pd.DataFrame, flags: Namespace) -> None:
    if flags.plot:
        save_pictures([table.plot_calibration], flags.plot)
    if flags.json:
        print_json({"version": JSON_VERSION, "methods": table.to_dict("index")})
        return
    rows = [
        [method, *(f"{value:.{1 if name == 'size' else 4}f}" for name, value in row.items())]
        for method, row in table.iterrows()
    ]
    lines = [["method", *table.columns], *rows]
    # With the metrics, a row for each method would be too wide for a terminal.
    header, *body = list(zip(*lines, strict=True)) if "r2" in table else lines
    print(text_table(header, body))


def predict(flags: Namespace) -> None:
    fitted = _model_for_new_rows(flags)
    with_spread = flags.interval is not None and not flags.calibrated
    X, by_row, kept = _new_rows(fitted, flags, roles_of(flags), with_spread)
    options = {name: getattr(flags, name) for name in ("scale", "interval", "calibrated", "engine")}
    predicted = fitted.predict(X, offset=by_row.get("offset"), **options)
    table = pd.DataFrame(predicted)
    table = table.rename(columns={table.columns[0]: "prediction"})
    if logarithm := fitted._layout.log_response:
        note(f"each prediction is on the log scale: it is of {show(logarithm.label)}")
    # A row in which everything is missing looks like a blank line, and is skipped.
    has_holes = kept.index[-1] > len(kept) + min(kept.index[0] - 1, 1)
    if flags.drop_missing or (has_holes and fitted.filled is not None):
        # The output no longer has a line for each line of the input.
        kept.insert(0, "row", kept.index, allow_duplicates=True)
    if fitted.event is not None and flags.scale == "response":
        event = "a success" if display.counts_successes(fitted) else show(fitted.event)
        note(f"each prediction is the probability of {event}")
    sys.stdout.flush()
    sys.stdout.buffer.write(csv_text(pd.concat([kept, table], axis="columns")).encode("utf-8"))


def export(flags: Namespace) -> None:
    ending = Path(flags.file).suffix.lower()
    if ending not in (".txt", ".sql", ".xlsx", ".plasso"):
        raise InputError(f"{flags.file} must end in .txt, .sql, .xlsx or .plasso.")
    _check_outputs([flags.file], [flags.model])
    fitted = _saved_model(flags)
    if ending == ".xlsx":
        fitted.export_xlsx(flags.file)
    elif ending == ".plasso":
        fitted.save(flags.file, model_only=True)
    else:
        write_text(flags.file, fitted.equation("sql" if ending == ".sql" else "text") + "\n")


def _model_for_new_rows(flags: Namespace) -> plasso_r.Fit:
    """The flags take on what the fit's own file was read with."""
    fitted = _saved_model(flags)
    if "exposure" in fitted.provenance and not flags.exposure:
        raise InputError("The fit has an exposure, so --exposure must name the new rows' column.")
    if fitted._layout.has_offset and not (flags.offset or flags.exposure):
        raise InputError("The fit has an offset, so --offset must name the new rows' column.")
    _check_exposure(flags, fitted.link)
    if flags.missing is None:
        flags.missing = fitted.provenance.get("missing")
    flags.numeric = [*flags.numeric, *fitted.provenance.get("numeric", ())]
    return fitted


def _saved_model(flags: Namespace) -> plasso_r.Fit:
    saved, is_chosen = plasso_r.load(flags.model), _is_chosen(flags)
    if isinstance(saved, plasso_r.Selection) != is_chosen:
        raise InputError(
            f"--size and --budget have no meaning for {flags.model}, which holds one model. Nor "
            "have --share and --variables."
            if is_chosen
            else f"{flags.model} holds all the models of select. Choose with {CHOICES}."
        )
    return _chosen(saved, flags) if is_chosen else saved


def _training_data(flags: Namespace) -> tuple[Any, Any, dict[str, Any]]:
    options = model_options(flags)
    _check_exposure(flags, flags.link or LINKS[flags.family][0])
    X, y, by_row = training_data(source_of(flags.data, flags), roles_of(flags))
    weights = options.get("penalty_weights")
    if isinstance(weights, dict):
        encoding = _encoding(X, y, flags)
        names = dict.fromkeys(map(str, (*encoding.names, *encoding.predictors)))
        options["penalty_weights"] = respelled(weights, names)
    return X, y, options | by_row


def _check_exposure(flags: Namespace, link: str) -> None:
    if flags.exposure and link not in ("log", "cloglog"):
        raise InputError(
            f"--exposure has no meaning with the {link} link. For counts, give --family poisson."
        )


def _new_rows(
    fitted: plasso_r.Fit,
    flags: Namespace,
    roles: Roles,
    with_spread: bool,
    response: dict[str, Any] | None = None,
) -> tuple[pd.DataFrame, dict[str, pd.Series], pd.DataFrame]:
    """Only the columns that the answer depends on are read."""
    encoding, source = fitted._layout.encoding, source_of(flags.data, flags)
    keep = getattr(flags, "keep", [])
    fitted_on = (
        dict(zip(fitted._layout.names, fitted._data["x"].T, strict=False)) if fitted._data else {}
    )
    if needs_all_columns(fitted._state, with_spread=with_spread):
        try:
            return new_data(source, roles, encoding, keep, fitted_on, response)
        except InputError as error:
            raise InputError(f"{WHY_ALL_COLUMNS}\n{error}") from None
    if encoding.has_names:
        encoding = encoding.only(fitted._layout.used_by(fitted._state["coef"]))
    return new_data(source, roles, encoding, keep, fitted_on, response)


def _check_outputs(outputs: list[str | None], inputs: list[str | None]) -> None:
    """Before the fit, which may be long."""
    taken = [Path(name).resolve() for name in inputs if name and name != "-"]
    for name in filter(None, outputs):
        path = Path(name).resolve()
        if path in taken or any(path.exists() and p.exists() and path.samefile(p) for p in taken):
            raise InputError(f"Writing {name} would overwrite another file of this command.")
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{name} cannot be written: it is a folder, or its folder is missing.")
        taken.append(path)
