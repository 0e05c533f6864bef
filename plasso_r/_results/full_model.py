"""The full model of a fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from plasso_r import bridge
from plasso_r._inputs.layout import Layout
from plasso_r._results import storage


def scalar(value: np.ndarray | None) -> float | None:
    """R's scalars are vectors of one."""
    return None if value is None else float(value[0])


@dataclass(frozen=True, eq=False, repr=False)
class FullModel:
    """What the sparse model imitates. A part that this kind of model lacks is None."""

    _model: dict[str, Any]
    _predicted: dict[str, Any]
    _layout: Layout
    _x: np.ndarray | None = None
    """The rows, where `_predicted` may lack their w(x)."""

    @property
    def coef(self) -> pd.Series | None:
        """β̃: the posterior mean under a conjugate prior, and otherwise the posterior mode."""
        return self._series(self._model.get("coef"), self._layout.coef_index, "coef")

    @property
    def s2(self) -> float | None:
        """s². The predictive variance at x is s²·w(x)."""
        return scalar(self._model.get("s2"))

    @property
    def w(self) -> pd.Series | None:
        """w(x) = 1 + x'V̂x at the design points. For a long table, R computes it on request."""
        return self._series(self._with_w().get("w"), self._layout.design_index, "w")

    @property
    def V(self) -> pd.DataFrame | None:
        """V̂, which R builds on request: a fit with many predictors never needs it whole."""
        if self.s2 is None or self._model.get("covariance") is None:
            return None
        names = self._layout.coef_index
        arguments = {"covariance": self._model["covariance"], "p": len(names) - 1}
        return pd.DataFrame(bridge.call("posterior_covariance", arguments), names, names)

    @property
    def draws(self) -> pd.DataFrame | None:
        """MCMC draws of the coefficients, chain after chain."""
        if self._model.get("draws") is None:
            return None
        return pd.DataFrame(self._model["draws"], columns=self._layout.coef_index, copy=True)

    @property
    def diagnostics(self) -> pd.DataFrame | None:
        """Each sampled coefficient's split R-hat (`r_hat`) and effective sample size (`ess`)."""
        diagnostics = self._model.get("diagnostics")
        if diagnostics is None:
            return None
        sampled = self._layout.coef_index[[0, *diagnostics["columns"].astype(int)]]
        return pd.DataFrame({name: diagnostics[name] for name in ("r_hat", "ess")}, index=sampled)

    @property
    def mcse(self) -> pd.Series | None:
        """The Monte Carlo standard error of each predictive mean."""
        return self._series(self._predicted.get("mcse"), self._layout.design_index, "mcse")

    @property
    def sampler(self) -> str | None:
        """Which sampler MCMC chose: "independence" or "hamiltonian"."""
        return self._model.get("diagnostics", {}).get("sampler")

    @property
    def acceptance(self) -> float | None:
        """The share of MCMC proposals that were accepted."""
        return scalar(self._model.get("diagnostics", {}).get("acceptance"))

    def _with_w(self) -> dict[str, Any]:
        if "w" in self._predicted or "average_w" not in self._predicted:
            return self._predicted
        arguments = {"covariance": self._model["covariance"], "x": self._x}
        if self._x is not None and self._x.shape[1] < len(self._layout.names):
            arguments["derived"] = [term.for_r() for term in self._layout.derived]
        return self._predicted | {"w": bridge.call("training_w", arguments)}

    @staticmethod
    def _series(values: np.ndarray | None, index: pd.Index, name: str) -> pd.Series | None:
        return None if values is None else pd.Series(values, index, name=name, copy=True)

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"full_model": self._model, "predicted": self._with_w()}
        return restore_full_model, (storage.to_pickled((state, self._layout, None, {})),)

    def __repr__(self) -> str:
        parts = ["the user's own" if self.coef is None else f"{len(self.coef)} coefficients"]
        if self.s2 is not None:
            parts.append(f"s2 {self.s2:.4g}")
        diagnostics = self.diagnostics
        if diagnostics is not None:
            r_hat, ess = diagnostics.r_hat.max(), diagnostics.ess.min()
            parts.append(f"MCMC with R-hat <= {r_hat:.3f}, ESS >= {ess:.0f}")
        return f"<FullModel: {', '.join(parts)}>"


@storage.pickled_by_its_lasting_name
def restore_full_model(manifest: dict[str, Any]) -> FullModel:
    state, layout, *_ = storage.from_pickled(manifest)
    return FullModel(state["full_model"], state["predicted"], layout)
