"""What R was given for a fit, so that a case or an exported script can compute it again."""

from typing import Any

from plasso_r._results.provenance import ROW_ARGUMENTS
from plasso_r._results.tables import FitTables
from plasso_r._support.errors import InputError

RECIPE = "recipe"
"""The key in a fit's state of its `options`, arrays included, the `moves` that `at` made, and a
`sample` of a formula's variables."""


def new_recipe(arguments: dict[str, Any]) -> dict[str, Any]:
    options = {name: value for name, value in arguments.items() if name not in ROW_ARGUMENTS}
    return {"options": options, "moves": []}


def without_recipe(state: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in state.items() if name != RECIPE}


def recipe_of(fit: FitTables) -> tuple[dict[str, Any], list[dict[str, float]]]:
    """The arguments of R's `plasso_fit`, and then those of each call of `plasso_at`."""
    fit._refuse_model_only("This")
    if fit._data is None:
        raise InputError("This needs the data, and the fit was saved with include_data=False.")
    recipe = fit._state.get(RECIPE) or _from_provenance(fit)
    return recipe["options"] | fit._data, recipe["moves"]


def _from_provenance(fit: FitTables) -> dict[str, Any]:
    """Release 0.1.0 kept only a hash of each option that is an array."""
    options = dict(fit.provenance["options"])
    if "groups" in options:
        options["groups"] = fit._layout.encoding.groups
    if fit.folds is not None:
        options["folds"] = fit.folds.to_numpy()
    if lost := [name for name, value in options.items() if "sha256:" in repr(value)]:
        raise InputError(f"The fit was saved without its {lost[0]}. Fit it again first.")
    moves = [{"lambda": fit.lambda_}] if "at" in fit.provenance else []
    return {"options": options, "moves": moves}
