"""The result of a fit, and what can be done with it."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from plasso_r import bridge
from plasso_r._inputs.choices import ENGINES
from plasso_r._inputs.prediction import check_means_exist, new_rows, observed
from plasso_r._results import display, effect_plots, effects, evaluation, plots, sharing, storage
from plasso_r._results.comparison import Comparison
from plasso_r._results.export import export_r
from plasso_r._results.handover.sql import as_sql
from plasso_r._results.handover.steps import form_of
from plasso_r._results.handover.text import as_text
from plasso_r._results.handover.workbook import write_workbook
from plasso_r._results.numpy_engine import predict_in_numpy
from plasso_r._results.recipe import RECIPE, without_recipe
from plasso_r._results.tables import FitTables
from plasso_r._support.errors import InputError, warn
from plasso_r._support.files import PathLike
from plasso_r._support.validation import check_choice, check_flag, check_integer, check_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Fit(FitTables):
    """A fitted sparse model. Every table is a fresh copy, and reading one needs no R."""

    def summary(self, *, level: float | None = None, exponentiate: bool = False) -> pd.DataFrame:
        """Each coefficient beside the full model's, its penalty and its stability.

        Printed, it also shows the baseline level of each dummy, which `attrs["baselines"]` holds.
        That of a model from `select` prints only the model's terms, but holds them all.

        `level`, such as 0.95, adds an interval from `lower` to `upper`, by projecting the full
        model's posterior. It needs R, and a refit or a model from `select`. It does not allow for
        the choice of the variables: docs/reporting.md says how much that matters.
        `exponentiate` turns the coefficients and intervals into odds, rate or hazard ratios; or
        after `log(y) ~`, with any base, into ratios of geometric means.
        If other unpenalised columns determine a column, it gets NaN, and they include its effect.
        A curved predictor also gets the `effect` of going from its quartile `q1` to `q3`.
        """
        logarithm = self._layout.log_response if self.link == "identity" else None
        log_of_base = logarithm and logarithm.log_of_base
        has_ratios = self.link in ("logit", "log", "cloglog") or log_of_base
        if check_flag("exponentiate", exponentiate) and not has_ratios:
            raise InputError(
                f"exponentiate has no meaning with the {self.link} link: it has no ratios."
                + (f" Those after log(y) ~ do not hold for {logarithm.label}." if logarithm else "")
            )
        columns = {"coef": self._state.get("estimable", self._state["coef"])}
        if level is not None:
            level = check_number("level", level, above=0, below=1)
            columns |= effects.intervals(self, level)
        full_model = self._state.get("full_model") or {}
        if full_model.get("coef") is not None:
            columns["full_model"] = full_model["coef"]
        table = pd.DataFrame(columns, self._layout.coef_index)
        if self.curved:
            table = table.join(effects.quartile_effects(self, level))
        if exponentiate:
            ratios = table.columns.difference(["q1", "q3"])
            with np.errstate(over="ignore"):
                table[ratios] = (table[ratios] * (log_of_base or 1)).apply(np.exp)
        table["penalty"] = self.penalty
        if self.stability is not None:
            table["stability"] = self.stability
        return display.Summary.of(table, self)

    def predict(
        self,
        X: Any,
        *,
        offset: Any = None,
        scale: str = "response",
        interval: float | None = None,
        calibrated: bool = False,
        variance: Any = None,
        engine: str = "r",
    ) -> pd.Series | pd.DataFrame:
        """The mean at each row of X, or with `scale="link"` the linear predictor.

        With `interval`, such as 0.95, the answer is a DataFrame of `mean`, `lower` and `upper`:
        a central interval for a new response. The plain one is the paper's, and takes the
        coefficients as known. A `calibrated` one comes from cross-validation's held-out residuals.

        Where columns have names, X needs only `selected_columns`. But wplasso's plain intervals
        need all; or, with a reference, `variance`: that model's predictive variance at these rows.
        Under `impute=True` they may have missing values, which widen an interval.
        `engine="numpy"` needs no R, and gives no interval.
        """
        check_choice("engine", engine, ENGINES)
        check_choice("scale", scale, ("response", "link"))
        if check_flag("calibrated", calibrated) and interval is None:
            raise InputError("calibrated has no meaning without interval.")
        if interval is not None:
            check_number("interval", interval, above=0, below=1)
            if engine != "r":
                raise InputError("An interval needs R: the numpy engine gives only means.")
            if scale == "link":
                raise InputError("An interval is for a new response, so it has no link scale.")
        arguments, rows = new_rows(
            self._state,
            self._layout,
            X,
            offset,
            variance,
            with_spread=interval is not None and not calibrated,
            engine=engine,
        )
        if engine == "numpy":
            predicted = predict_in_numpy(self._state["coef"], self.link, arguments)
        else:
            arguments |= {"level": interval, "calibrated": calibrated}
            arguments["fit"]["residuals"] = self._state.get("residuals") if interval else None
            predicted = bridge.call("plasso_predict", arguments, bridge.Labels(rows=rows.index))
        if scale == "link":
            return pd.Series(predicted["link"], rows.index, name="link")
        check_means_exist(predicted, rows)
        logarithm = self._layout.log_response
        if interval is None:
            means = pd.Series(predicted["mean"], rows.index, name="mean")
            return display.LogScaleMeans(means) if logarithm else means
        ends = pd.Index(["mean", "lower", "upper"], name=logarithm.label if logarithm else None)
        return pd.DataFrame(predicted, rows.index, ends)

    def pps(
        self,
        X: Any,
        y: Any = None,
        *,
        sample_weight: Any = None,
        offset: Any = None,
        drop_constant: bool = False,
        variance: Any = None,
    ) -> float:
        """The partial predictive score: the mean of -log p(y | x). Smaller is better.

        `y` may name a column of X. A fit with a formula finds y in X, unless it is given.
        `drop_constant` leaves out the Gaussian ½·log 2π, as the paper's tables do.
        """
        if check_flag("drop_constant", drop_constant) and self.family != "gaussian":
            raise InputError(f"drop_constant has no meaning for the {self.family} family.")
        arguments, rows = new_rows(self._state, self._layout, X, offset, variance, with_spread=True)
        arguments |= observed(self.family, self._layout, X, y, sample_weight, rows)
        arguments["drop_constant"] = drop_constant
        labels = bridge.Labels(rows=rows.adopting("y", y).index)
        return float(bridge.call("plasso_pps", arguments, labels)["pps"][0])

    def evaluate(
        self,
        X: Any,
        y: Any = None,
        *,
        sample_weight: Any = None,
        offset: Any = None,
        clusters: Any = None,
        normalize_weights: bool | None = None,
        variance: Any = None,
    ) -> Comparison:
        """One row with the PPS and `compare`'s metrics, on rows that the fit never saw.

        It has `plot_calibration()`. X and y are as for `pps`. Standard errors are over `clusters`,
        if given. `normalize_weights` marks a survey's weights, and by default is as in the fit.
        Under `impute=True`, rows with no response are dropped, with a warning.
        """
        options = {k: value for k, value in locals().items() if k not in ("self", "X", "y")}
        return evaluation.evaluate(self, X, y, options)

    def suggest_size(self) -> int | None:
        """The smallest model whose held-out loss is within one standard error of the best.

        The best is the full model, or the path's best model if the full one overfits. The
        standard error is that of the paired differences. If no model is that close, this
        warns and returns None.
        """
        size = self._cross_validated("suggest_size")._state["cv"].get("suggested_size")
        if size is None:
            warn("No model on the path is within one standard error of the full model.")
            return None
        return int(size[0])

    def at(
        self,
        *,
        size: int | None = None,
        lambda_: float | None = None,
        fraction: float | None = None,
    ) -> "Fit":
        """The fit with `size` predictors, or at `lambda_` or `fraction`, with its own σ̂².

        Of the models with that size, this is the one with the best held-out loss or GCV, or else
        the least shrunk. A point off the grid is fitted, never interpolated.
        """
        if sum(value is not None for value in (size, lambda_, fraction)) != 1:
            raise InputError("Give either size or lambda_, or with grid='fraction' a fraction.")
        self._refuse_model_only("at()")
        if self._data is None:
            raise InputError("at() needs the data, and this fit was saved with include_data=False.")
        where: dict[str, float]
        if size is not None:
            where = {"size": check_integer("size", size, 0, len(self._layout.encoding.names))}
        elif lambda_ is not None:
            where = {"lambda": check_number("lambda_", lambda_, at_least=0)}
        else:
            where = {"fraction": check_number("fraction", fraction)}
        arguments = {"fit": without_recipe(self._state), **self._data, **where}
        moved = bridge.call("plasso_at", arguments, self._layout.labels)
        if recipe := self._state.get(RECIPE):
            moved[RECIPE] = recipe | {"moves": [*recipe["moves"], where]}
        return dataclasses.replace(self, _state=moved, provenance={**self.provenance, "at": where})

    def plot_path(self, ax: "Axes | None" = None) -> "Axes":
        """The coefficient paths, labelled, with the chosen λ."""
        return plots.plot_path(self, ax)

    def plot_cv(self, ax: "Axes | None" = None) -> "Axes":
        """The cross-validation curve with its errors and both rules, or the GCV curve."""
        return plots.plot_cv(self if self.gcv is not None else self._cross_validated("plot_cv"), ax)

    def plot_tradeoff(self, ax: "Axes | None" = None) -> "Axes":
        """Held-out loss against the number of predictors, with the full model's as a line."""
        return plots.plot_tradeoff(self._cross_validated("plot_tradeoff"), ax)

    def plot_effects(self, *, level: float = 0.95) -> list["Axes"]:
        """Each variable's line, curve or levels, with a band and a rug of the training values.

        An effect is on the linear predictor, against the variable's median or commonest level, with
        the others held at theirs. There is a band wherever `summary` has intervals.
        """
        return effect_plots.plot_effects(self, check_number("level", level, above=0, below=1))

    def save(self, path: PathLike, *, include_data: bool = True, model_only: bool = False) -> None:
        """Write the fit, atomically. The file holds X and y too, for `at`.

        With `include_data=False` it still holds each row's label and fitted value. To share a
        model, use `model_only=True`: that file has no rows, and still predicts and gives intervals.
        docs/in-use.md says what to check before you share it.
        """
        if check_flag("model_only", model_only):
            storage.write(path, *sharing.model_only(self))
            return
        state, data = self._whole_state(), self._data
        if not check_flag("include_data", include_data):
            state, data = without_recipe(state), None
        storage.write(path, state, self._layout, data, self.provenance)

    def export_r(self, folder: PathLike) -> Path:
        """Write the exact data and a script, `reproduce.R`, that needs only R, glmnet and arm.

        A default linear or logistic fit also gets `plain.R` and `plain.csv`, which use none of our
        code. For any other fit, the logger `plasso_r` says why not.
        """
        return export_r(self, folder)

    def equation(self, language: str = "text") -> str:
        """`predict`'s number from the raw columns: as text with a worked row, or as "sql".

        The SQL is one expression, for SQLite, PostgreSQL or DuckDB. Under `impute=True`, a row may
        lack one variable. Any other row that `predict` would fill or refuse gives NULL.
        """
        check_choice("language", language, ("text", "sql"))
        if language == "sql":
            return as_sql(form_of(self))
        return as_text(form_of(self, for_reader=True))

    def export_xlsx(self, path: PathLike) -> None:
        """Write a workbook whose formulas predict a case in each row, as `equation` does."""
        write_workbook(form_of(self), path)

    def __reduce__(self) -> tuple[Any, ...]:
        parts = self._whole_state(), self._layout, self._data, self.provenance
        return restore_fit, (storage.to_pickled(parts),)

    def __repr__(self) -> str:
        return display.as_text(self, self.summary(), display.MOST_ROWS)

    def _repr_html_(self) -> str:
        return display.as_html(self, self.summary())

    def _cross_validated(self, purpose: str) -> "Fit":
        self._refuse_model_only(purpose)
        if "selection" in self._state:
            raise InputError(
                f"{purpose} has no meaning for one model of a search. What select returned has "
                "suggest_size() and plot_tradeoff(), for all the search's models."
            )
        if self._state.get("cv") is None:
            how = "fixed" if self.gcv is None else "chosen by GCV"
            how = "chosen as printed" if "as_printed" in self.provenance["options"] else how
            raise InputError(f"{purpose} needs cross-validation, but this fit's λ was {how}.")
        return self


@storage.pickled_by_its_lasting_name
def restore_fit(manifest: dict[str, Any]) -> Fit:
    return Fit(*storage.from_pickled(manifest))
