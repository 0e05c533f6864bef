"""The result of a search over variables."""

import dataclasses
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from plasso_r import bridge
from plasso_r._inputs.derived import Spline
from plasso_r._inputs.layout import label_index
from plasso_r._inputs.search import numbered_variables, size_or_budget
from plasso_r._results import selection_display, storage
from plasso_r._results.fit import Fit
from plasso_r._results.full_model import FullModel
from plasso_r._results.provenance import brief
from plasso_r._results.recipe import RECIPE, without_recipe
from plasso_r._support.errors import InputError, warn
from plasso_r._support.files import PathLike
from plasso_r._support.validation import check_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LOSSES = ("mean", "excess", "excess_se", "behind_best", "behind_best_se")


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """The best model of each size, or for each budget, and how well each predicts."""

    _fit: Fit
    """The suggested model, whose state also holds the `search`."""

    @property
    def tradeoff(self) -> pd.DataFrame:
        """By size: a model's `variables`, their `cost`, and `mean`, the held-out loss.

        The loss is that of each fold's own model of that size. `excess` is its gap to the full
        model, and `behind_best` to the better of that and the best row, each with a paired
        standard error. With costs, the rows are instead the models that are worth their cost, from
        the cheapest, and the loss is that of each fold's own best model within that cost.
        `explained` is 1 - `mean` / that of the intercept alone; for the PPS, Cox and Snell's R².
        """
        return self._table(self._tradeoff_name)

    @property
    def by_size(self) -> pd.DataFrame:
        """`tradeoff` with one row for each size, whatever the costs."""
        return self._table("by_size")

    @property
    def agreement(self) -> pd.DataFrame:
        """For each row of `tradeoff`, the share of folds whose own model has each variable."""
        table = self._search[self._tradeoff_name]
        columns = label_index(self._names(table["voted"]))
        return pd.DataFrame(table["agreement"], self.tradeoff.index, columns, copy=True)

    @property
    def full_loss(self) -> float:
        """The full model's held-out loss."""
        return float(self._search["full_loss"][0])

    @property
    def full_model(self) -> FullModel | None:
        return self._fit.full_model

    @property
    def folds(self) -> pd.Series | None:
        """Each row's fold, from 1. None if the splits were not a partition."""
        ids, index = self._search.get("folds"), self._fit._layout.index
        return None if ids is None else pd.Series(ids.astype(int), index, name="fold")

    @property
    def provenance(self) -> dict[str, Any]:
        return self._fit.provenance

    def suggest_size(self, *, share: float | None = None) -> int | None:
        """The smallest size whose held-out loss is within one standard error of the best.

        The best is the full model, or the best size if the full model overfits. If no size is that
        close, this warns and returns None.
        With `share`, such as 0.9, it is the smallest that has that share of the best `explained`.
        """
        if share is None:
            size = self._suggested("by_size", "size")
            return None if size is None else int(size)
        if not 0 < check_number("share", share) <= 1:
            raise InputError(f"share must be above 0 and at most 1, such as 0.9, not {share}.")
        gains = self.by_size["explained"]
        if gains.isna().all():
            raise InputError(
                "An earlier release saved this selection without explained. Select again."
            )
        return int(gains.index[gains >= min(share * gains.max(), gains.max())][0])

    def suggest_budget(self) -> float | None:
        """The same for the least cost."""
        if self._tradeoff_name != "by_cost":
            raise InputError("A budget needs costs, and the search was given none.")
        return self._suggested("by_cost", "cost")

    def at(
        self, *, size: int | None = None, budget: float | None = None, variables: Any = None
    ) -> Fit:
        """The model of `size` variables, or the best that costs `budget` at most.

        Or that of just these `variables`, whatever `keep` and `max_size` were. No fold has tried
        such a model, so it has no calibrated intervals.
        """
        suggested = self._fit
        if sum(value is not None for value in (size, budget, variables)) != 1:
            raise InputError("Give either size or budget, or else variables.")
        where: dict[str, Any]
        recorded: dict[str, Any]
        if variables is None:
            where = recorded = size_or_budget(size, budget)
        else:
            where = {"variables": numbered_variables(variables, suggested._layout.encoding)}
            recorded = {"variables": list(map(str, self._names(where["variables"])))}
        if suggested._data is None:
            raise InputError("at() needs the data, and this was saved with include_data=False.")
        arguments = {"fit": without_recipe(suggested._state), **suggested._data, **where}
        state = bridge.call("plasso_chosen", arguments, suggested._layout.labels)
        recipe = suggested._state[RECIPE]
        options = _options_of_model(recipe["options"], state, where)
        state[RECIPE] = recipe | {"options": options}
        shown = brief(options)
        if "clusters" in self.provenance["options"]:
            shown["clusters"] = self.provenance["options"]["clusters"]
        provenance = self.provenance | {"options": shown, "selected_at": recorded}
        return dataclasses.replace(suggested, _state=state, provenance=provenance)

    def plot_tradeoff(self, ax: "Axes | None" = None) -> "Axes":
        """Held-out loss against size or cost, with the variables that each step changes."""
        return selection_display.plot(self._view(), ax)

    def save(self, path: PathLike, *, include_data: bool = True, model_only: bool = False) -> None:
        """Write it, for `load`. The file holds X and y too, for `at`.

        With `include_data=False` it still holds each row's label and fitted value. To share a
        model, take it with `at`, and save that with `model_only=True`.
        """
        if model_only:
            raise InputError("model_only is for one model. Take one first, as in at(size=3).")
        self._fit.save(path, include_data=include_data)

    def __reduce__(self) -> tuple[Any, ...]:
        return restore_selection, self._fit.__reduce__()[1]

    def __repr__(self) -> str:
        return selection_display.as_text(self._view())

    def _repr_html_(self) -> str:
        return selection_display.as_html(self._view())

    @property
    def _search(self) -> dict[str, Any]:
        return self._fit._state["search"]

    @property
    def _tradeoff_name(self) -> str:
        """Which of R's tables `tradeoff` shows."""
        return "by_cost" if "by_cost" in self._search else "by_size"

    def _names(self, numbers: Any) -> tuple[Hashable, ...]:
        return tuple(self._fit._layout.encoding.labels[int(number) - 1] for number in numbers)

    def _table(self, name: str) -> pd.DataFrame:
        table = self._search[name]
        columns = {"variables": list(map(self._names, table["variables"]))}
        columns |= {column: table[column] for column in ("cost", *_LOSSES)}
        columns["explained"] = self._explained(table["mean"])
        return pd.DataFrame(columns, pd.Index(table["size"].astype(int), name="size"))

    def _explained(self, losses: np.ndarray) -> Any:
        """R's `explained` has the same. This one lets a saved selection print with no R."""
        by_size = self._search["by_size"]
        first = by_size["mean"][0] if by_size["size"][0] == 0 else np.nan
        null_loss = self._search.get("null_loss", first)
        with np.errstate(all="ignore"):
            if self.provenance["options"]["loss"] == "pps":
                return -np.expm1(2 * (losses - null_loss))
            return 1 - losses / null_loss

    def _suggested(self, name: str, column: str) -> float | None:
        table = self._search[name]
        if "suggested" not in table:
            warn("No model is within one standard error of the full model. Try a larger max_size.")
            return None
        return float(table[column][int(table["suggested"][0]) - 1])

    def _view(self) -> selection_display.View:
        table = self._search[self._tradeoff_name]
        suggested_row = int(table["suggested"][0]) - 1 if "suggested" in table else None
        return selection_display.View(
            self._fit,
            self.tradeoff,
            self.agreement,
            self.full_loss,
            suggested_row,
            self._free_variables(),
            self._curved_variables(),
        )

    def _free_variables(self) -> tuple[Hashable, ...] | None:
        """Those that cost nothing. None if the search had no costs."""
        given = self._search["given"]
        if "prices" not in given:
            return None
        variables = np.setdiff1d(given["needs"], 0).astype(int)
        prices = given["prices"][given["price_of"].astype(int) - 1]
        return self._names(variables[prices[variables - 1] == 0])

    def _curved_variables(self) -> tuple[Hashable, ...]:
        """Those that have a spline in any model of `tradeoff`."""
        is_ever_used = self._search[self._tradeoff_name]["path"].any(axis=1)
        splines = self._fit._layout.derived_in(is_ever_used, Spline)
        sources = [spline.source for spline, _ in splines]
        return self._names(self._search["given"]["needs"][sources, 0])


def _options_of_model(
    of_search: dict[str, Any], state: dict[str, Any], where: dict[str, Any]
) -> dict[str, Any]:
    """Options that give one model of a search with no folds, for a case or an export."""
    options = dict(of_search)
    del options["folds"]
    if options.keys() & {"impute", "curves"}:  # Only a search fills values, or derives columns.
        options["search"] = options["search"] | where
    else:  # The model is a lasso at lambda 0, whose weights bar the other columns.
        del options["search"]
        options |= {"penalty_weights": state["raw_weights"], "lambda": 0.0}
        if "kept" in state["spec"]:
            options["prior"] = options["prior"] | {"kept": state["spec"]["kept"]}
    if "reference" in options:  # Its first answer is for all the rows, and the others for folds.
        options["reference"] = options["reference"][:1]
    return options


@storage.pickled_by_its_lasting_name
def restore_selection(manifest: dict[str, Any]) -> Selection:
    return Selection(Fit(*storage.from_pickled(manifest)))


def load(path: PathLike) -> Any:
    """Open a saved `Fit` or `Selection`. This runs no code from the file, and needs no R."""
    fit = Fit(*storage.read(path))
    return Selection(fit) if "search" in fit._state else fit
