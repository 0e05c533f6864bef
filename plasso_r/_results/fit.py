"""The result of a fit: R's numbers, with the user's labels."""

import dataclasses
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from plasso_r import bridge, plots
from plasso_r._inputs.layout import Layout, label_index
from plasso_r._inputs.prediction import check_means_exist, new_rows
from plasso_r._inputs.response import Classes, encode_response, row_weights
from plasso_r._pickles import restore_fit
from plasso_r._results import display, storage
from plasso_r._results.full_model import FullModel, scalar
from plasso_r._support.errors import InputError, warn
from plasso_r._support.files import PathLike
from plasso_r._support.validation import check_choice, check_flag, check_integer, check_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted sparse model. Every table is a fresh copy, and reading one needs no R."""

    _state: dict[str, Any]
    _layout: Layout
    _data: dict[str, np.ndarray] | None
    provenance: dict[str, Any]
    """The versions of R, its packages and BLAS; the options and seed; and a hash of the data."""

    @property
    def method(self) -> str:
        return self._state["spec"]["method"]

    @property
    def family(self) -> str:
        return self._state["spec"]["family"]

    @property
    def link(self) -> str:
        return self._state["spec"]["link"]

    @property
    def classes(self) -> Classes | None:
        """A binomial response's two labels, the event last."""
        return self._layout.classes

    @property
    def event(self) -> Hashable | None:
        """The label whose probability a binomial fit predicts."""
        return None if self.classes is None else self.classes[1]

    @property
    def coef(self) -> pd.Series:
        """The intercept, then the predictors, on the original scale."""
        return pd.Series(self._state["coef"], self._layout.coef_index, name="coef", copy=True)

    @property
    def selected(self) -> list[Hashable]:
        """The names of the non-zero predictors."""
        names = self._layout.encoding.names
        return [names[position] for position in np.flatnonzero(self._state["coef"][1:])]

    @property
    def lambda_(self) -> float:
        """Exactly what glmnet was given."""
        return float(self._state["lambda"][0])

    @property
    def tau(self) -> float:
        """Σ w_j |β_j|, with the w_j of `penalty_weights`."""
        return float(self._state["tau"][0])

    @property
    def penalty(self) -> pd.Series:
        """What multiplies each |β_j| in the objective, after all of glmnet's scaling."""
        return self._by_predictor(self._state["penalty"], "penalty")

    @property
    def penalty_weights(self) -> pd.Series:
        """The paper's w_j, on the original scale of X: times the sd, if standardised."""
        return self._by_predictor(self._state["bound_weights"], "penalty_weights")

    @property
    def dispersion(self) -> float | None:
        """σ̂² if Gaussian; 1/shape if Gamma."""
        return scalar(self._state.get("dispersion"))

    @property
    def sigma2(self) -> float | None:
        """The paper's σ̂², if Gaussian."""
        return self.dispersion if self.family == "gaussian" else None

    @property
    def path(self) -> pd.DataFrame:
        """The coefficients at each λ."""
        index = pd.Index(self._state["lambdas"], name="lambda", copy=True)
        return pd.DataFrame(self._state["path"].T, index, self._layout.coef_index, copy=True)

    @property
    def cv(self) -> pd.DataFrame | None:
        """By λ: the held-out loss, its standard error and the model size. None if λ was fixed."""
        cv = self._state.get("cv")
        if cv is None:
            return None
        columns = {"mean": cv["mean"], "se": cv["se"], "nonzero": cv["nonzero"].astype(int)}
        return pd.DataFrame(columns, pd.Index(cv["lambdas"], name="lambda", copy=True))

    @property
    def tradeoff(self) -> pd.DataFrame | None:
        """By model size: the best λ, its held-out loss, and how far that is behind.

        `excess` is the gap to the full model, and `behind_best` to the better of that and the
        path's best. Each has its paired standard error.
        """
        if self._state.get("cv") is None:
            return None
        return pd.DataFrame(self._state["cv"]["by_size"]).astype({"size": int}).set_index("size")

    @property
    def full_loss(self) -> float | None:
        """The full model's held-out loss. For lasso and alasso, that of the path's last fit."""
        return scalar((self._state.get("cv") or {}).get("full_loss"))

    @property
    def cv_choices(self) -> dict[str, float] | None:
        """The λ that each `rule` chooses."""
        cv = self._state.get("cv")
        if cv is None:
            return None
        return {rule: float(chosen[0]) for rule, chosen in cv["choices"].items()}

    @property
    def folds(self) -> pd.Series | None:
        """Each row's fold, from 1. None if λ was fixed or the splits were not a partition."""
        ids = (self._state.get("cv") or {}).get("folds")
        return None if ids is None else pd.Series(ids.astype(int), self._layout.index, name="fold")

    @property
    def stability(self) -> pd.Series | None:
        """The share of folds that selected each predictor. None if they did not try this λ."""
        cv = self._state.get("cv")
        if cv is None or self.lambda_ not in cv["lambdas"]:
            return None
        column = int(np.argmax(cv["lambdas"] == self.lambda_))
        return self._by_predictor(cv["stability"][:, column], "stability")

    @property
    def predictive_mean(self) -> pd.Series:
        """The full model's ȳ at the design points. For lasso and alasso, y itself."""
        means = self._state["predicted"]["mean"]
        return pd.Series(means, self._layout.design_index, name="predictive_mean", copy=True)

    @property
    def full_model(self) -> FullModel | None:
        """None for lasso and alasso."""
        model = self._state.get("full_model")
        return None if model is None else FullModel(model, self._state["predicted"], self._layout)

    def predict(
        self,
        X: Any,
        *,
        offset: Any = None,
        scale: str = "response",
        interval: float | None = None,
        variance: Any = None,
    ) -> pd.Series | pd.DataFrame:
        """The mean at each row of X, or with `scale="link"` the linear predictor.

        With `interval`, such as 0.95, the answer is a DataFrame of `mean`, `lower` and `upper`:
        a central interval for a new response. `variance` is needed only for the intervals of
        wplasso with a reference, and is that model's predictive variance at these rows.
        """
        check_choice("scale", scale, ("response", "link"))
        if interval is not None:
            check_number("interval", interval, above=0, below=1)
            if scale == "link":
                raise InputError("An interval is for a new response, so it has no link scale.")
        arguments, rows = new_rows(
            self._state, self._layout, X, offset, variance, with_spread=interval is not None
        )
        predicted = bridge.call("plasso_predict", {**arguments, "level": interval})
        if scale == "link":
            return pd.Series(predicted["link"], rows.index, name="link")
        check_means_exist(predicted, rows)
        if interval is None:
            return pd.Series(predicted["mean"], rows.index, name="mean")
        return pd.DataFrame(predicted, rows.index, ["mean", "lower", "upper"])

    def pps(
        self,
        X: Any,
        y: Any,
        *,
        sample_weight: Any = None,
        offset: Any = None,
        drop_constant: bool = False,
        variance: Any = None,
    ) -> float:
        """The partial predictive score: the mean of -log p(y | x). Smaller is better.

        `drop_constant` leaves out the Gaussian ½·log 2π, as the paper's tables do.
        """
        if check_flag("drop_constant", drop_constant) and self.family != "gaussian":
            raise InputError(f"drop_constant has no meaning for the {self.family} family.")
        arguments, rows = new_rows(self._state, self._layout, X, offset, variance, with_spread=True)
        rows = rows.adopting("y", y)
        arguments.update(
            y=encode_response(y, rows, self.family, self.classes),
            weights=row_weights(sample_weight, rows),
            drop_constant=drop_constant,
        )
        return float(bridge.call("plasso_pps", arguments)["pps"][0])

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

    def at(self, *, size: int | None = None, lambda_: float | None = None) -> "Fit":
        """The fit with `size` predictors, or at `lambda_`, with its own σ̂².

        Of the models with that size, this is the one with the best held-out loss, or without
        cross-validation the least shrunk. A λ off the grid is fitted, never interpolated.
        """
        if (size is None) == (lambda_ is None):
            raise InputError("Give either size or lambda_.")
        if self._data is None:
            raise InputError("at() needs the data, and this fit was saved with include_data=False.")
        where = (
            {"lambda": check_number("lambda_", lambda_, at_least=0)}
            if size is None
            else {"size": check_integer("size", size, 0, len(self._layout.encoding.names))}
        )
        arguments = {"fit": self._state, **self._data, **where}
        moved = bridge.call("plasso_at", arguments, self._layout.labels)
        return dataclasses.replace(self, _state=moved, provenance={**self.provenance, "at": where})

    def summary(self) -> pd.DataFrame:
        """Each coefficient beside the full model's, its penalty and its stability."""
        full = self.full_model
        columns = {
            "coef": self.coef,
            "full_model": None if full is None else full.coef,
            "penalty": self.penalty,
            "stability": self.stability,
        }
        found = {name: column for name, column in columns.items() if column is not None}
        return pd.DataFrame(found, index=self._layout.coef_index)

    def plot_path(self, ax: "Axes | None" = None) -> "Axes":
        """The coefficient paths, labelled, with the chosen λ."""
        return plots.plot_path(self, ax)

    def plot_cv(self, ax: "Axes | None" = None) -> "Axes":
        """The cross-validation curve with its errors, both rules, and the model sizes."""
        return plots.plot_cv(self._cross_validated("plot_cv"), ax)

    def plot_tradeoff(self, ax: "Axes | None" = None) -> "Axes":
        """Held-out loss against the number of predictors, with the full model's as a line."""
        return plots.plot_tradeoff(self._cross_validated("plot_tradeoff"), ax)

    def save(self, path: PathLike, *, include_data: bool = True) -> None:
        """Write the fit, atomically. The file holds X and y too, for `at`, unless told not to."""
        data = self._data if check_flag("include_data", include_data) else None
        storage.write(path, self._state, self._layout, data, self.provenance)

    def __reduce__(self) -> tuple[Any, ...]:
        parts = self._state, self._layout, self._data, self.provenance
        return restore_fit, (storage.to_pickled(parts),)

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)

    def _by_predictor(self, values: np.ndarray, name: str) -> pd.Series:
        return pd.Series(values, label_index(self._layout.encoding.names), name=name, copy=True)

    def _cross_validated(self, purpose: str) -> "Fit":
        if self._state.get("cv") is None:
            raise InputError(f"{purpose} needs cross-validation, but this fit's λ was fixed.")
        return self


def load(path: PathLike) -> Fit:
    """Open a file that `Fit.save` wrote. This runs no code from it, and needs no R."""
    return Fit(*storage.read(path))
