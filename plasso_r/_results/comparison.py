"""The result of a comparison with metrics, or of one fit's evaluation."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from plasso_r._results.plots import plot_calibration

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Comparison(pd.DataFrame):
    """A row for each method. A table that is made from this one is a plain DataFrame."""

    _metadata = ["predictions", "calibration"]  # noqa: RUF012
    predictions: pd.DataFrame
    """For each held-out row: any `split`, the `observed` y, and each method's predicted mean."""
    calibration: pd.DataFrame
    """By method, in groups of rising prediction: the mean `predicted` and `observed`, and `se`."""

    def __repr__(self) -> str:
        """On its side, as pandas would leave out most of so many columns."""
        return self.T.to_string(float_format="{:.4g}".format)

    def plot_calibration(self, ax: "Axes | None" = None) -> "Axes":
        """The mean response against the mean prediction. Good predictions lie on the diagonal."""
        return plot_calibration(self.calibration, ax)


def with_held_out(table: pd.DataFrame, held_out: dict[str, Any], index: pd.Index) -> Comparison:
    comparison = Comparison(table)
    columns = {name: held_out[name] for name in ("split", "observed") if name in held_out}
    columns |= held_out["means"]
    comparison.predictions = pd.DataFrame(columns, index[held_out["row"].astype(int) - 1])
    groups = {
        method: pd.DataFrame(by_group) for method, by_group in held_out["calibration"].items()
    }
    comparison.calibration = pd.concat(groups, names=["method", "group"]).astype({"rows": int})
    return comparison
