"""What a fit holds: R's numbers, with the user's labels."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from plasso_r._inputs.derived import Spline
from plasso_r._inputs.layout import Layout, label_index
from plasso_r._inputs.response import Classes
from plasso_r._results.full_model import FullModel, scalar
from plasso_r._support.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class FitTables:
    """The part of `Fit` that is read. Every table is a fresh copy, and needs no R."""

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
    def formula(self) -> str | None:
        """As it was given."""
        return getattr(self._layout.encoding, "text", None)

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
        names = self._layout.names
        return [names[position] for position in np.flatnonzero(self._state["coef"][1:])]

    @property
    def selected_columns(self) -> list[Hashable]:
        """The columns of X that `predict` needs: a categorical one, if any of its dummies is in."""
        labels = self._layout.encoding.labels
        return [labels[source] for source in self._layout.used_by(self._state["coef"])]

    @property
    def curved(self) -> list[Hashable]:
        """The predictors that are in the model as curves, under `curves=True`."""
        splines = self._layout.derived_in(self._state["coef"], Spline)
        return [self._layout.names[spline.source] for spline, _ in splines]

    @property
    def filled(self) -> pd.Series | None:
        """Under `impute=True`: the share of each of `selected_columns` that was missing."""
        shares = self._layout.encoding.missing
        if shares is None:
            return None
        used = [shares[source] for source in self._layout.used_by(self._state["coef"])]
        return pd.Series(used, label_index(self.selected_columns), float, "filled")

    @property
    def refit(self) -> bool:
        """Whether `coef` and `path` are unpenalised fits of the selected columns."""
        return "lasso_path" in self._state

    @property
    def lambda_(self) -> float:
        """Exactly what glmnet was given."""
        return float(self._state["lambda"][0])

    @property
    def tau(self) -> float:
        """Σ w_j |β_j|, with the w_j of `penalty_weights`, and before any refit."""
        return float(self._state["tau"][0])

    @property
    def fraction(self) -> float | None:
        """With `grid="fraction"`: the L1 norm's share of that at the end of the exact path."""
        return scalar(self._state.get("fraction"))

    @property
    def fractions(self) -> pd.Series | None:
        """With `grid="fraction"`: the fraction at each λ of `path`."""
        if "fractions" not in self._state:
            return None
        index = _lambda_index(self._state["lambdas"])
        return pd.Series(self._state["fractions"], index, name="fraction", copy=True)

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
        """σ̂² if Gaussian; 1/shape if Gamma; 1/θ if negbin, and 0 with no overdispersion."""
        return scalar(self._state.get("dispersion"))

    @property
    def sigma2(self) -> float | None:
        """The paper's σ̂², if Gaussian."""
        return self.dispersion if self.family == "gaussian" else None

    @property
    def path(self) -> pd.DataFrame:
        """The coefficients at each λ."""
        index = _lambda_index(self._state["lambdas"])
        return pd.DataFrame(self._state["path"].T, index, self._layout.coef_index, copy=True)

    @property
    def cv(self) -> pd.DataFrame | None:
        """By λ: the held-out loss, its standard error and the model size. None without folds."""
        cv = self._state.get("cv")
        if cv is None:
            return None
        columns = {"mean": cv["mean"], "se": cv["se"], "nonzero": cv["nonzero"].astype(int)}
        return self._by_lambda(columns, cv["lambdas"])

    @property
    def gcv(self) -> pd.DataFrame | None:
        """With `tuning="gcv"`, by λ: the score, and the model size that it counted."""
        gcv = self._state.get("gcv")
        if gcv is None:
            return None
        columns = {"gcv": gcv["score"], "nonzero": gcv["nonzero"].astype(int)}
        return self._by_lambda(columns, gcv["lambdas"])

    @property
    def ranking(self) -> pd.DataFrame | None:
        """The predictors that enter the path, in that order: `rank`, and the first `lambda`.

        After cross-validation, `agreement` is the share of folds that also have the k-th
        predictor among their first k. None for a fit that release 0.1.0 saved.
        """
        ranking = self._state.get("ranking")
        if ranking is None:
            return None
        index = self._layout.coef_index[ranking["columns"].astype(int)]
        names = [name for name in ("lambda", "agreement") if ranking.get(name) is not None]
        columns = {name: ranking[name] for name in names}
        return pd.DataFrame({"rank": np.arange(1, len(index) + 1), **columns}, index)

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
        self._refuse_model_only("folds")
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
        self._refuse_model_only("predictive_mean")
        means = self._state["predicted"]["mean"]
        return pd.Series(means, self._layout.design_index, name="predictive_mean", copy=True)

    @property
    def full_model(self) -> FullModel | None:
        """None for lasso and alasso."""
        self._refuse_model_only("full_model")
        model = self._state.get("full_model")
        x = None if self._data is None else self._data["x"]
        return (
            None if model is None else FullModel(model, self._state["predicted"], self._layout, x)
        )

    def _refuse_model_only(self, purpose: str) -> None:
        if "is_model_only" in self._state:
            raise InputError(f"{purpose} needs the rows, and this fit was saved with model_only.")

    def _whole_state(self) -> dict[str, Any]:
        """For saving: with what is otherwise computed on request."""
        full = None if "is_model_only" in self._state else self.full_model
        return self._state if full is None else self._state | {"predicted": full._with_w()}

    def _by_lambda(self, columns: dict[str, np.ndarray], lambdas: np.ndarray) -> pd.DataFrame:
        table = pd.DataFrame(columns, _lambda_index(lambdas))
        if "knots" in self._state:
            table["fraction"] = self.fractions
        return table

    def _by_predictor(self, values: np.ndarray, name: str) -> pd.Series:
        return pd.Series(values, label_index(self._layout.names), name=name, copy=True)


def _lambda_index(lambdas: np.ndarray) -> pd.Index:
    return pd.Index(lambdas, name="lambda", copy=True)
