"""A search's options, with numbers in place of names. R's `checked_search` applies the rules."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from plasso_r._inputs.design import EMPTY_LEVEL, Encoding
from plasso_r._inputs.formula.encoding import FormulaEncoding
from plasso_r._support.errors import InputError, show, show_list
from plasso_r._support.validation import check_integer, check_number
from plasso_r._support.values import check_option

# R's `checked_search` applies this default. The commands need to know it before R starts.
USUAL_MAX_SIZE = 10


@dataclass(frozen=True)
class Search:
    """The arguments that `plasso_r.select` has and `fit` lacks, as the user gave them."""

    max_size: Any = None
    keep: Any = None
    costs: Any = None
    curves: bool = False
    impute: bool = False

    @property
    def switched_on(self) -> list[str]:
        """Which of "curves" and "impute" are true."""
        return [name for name in ("curves", "impute") if check_option(name, getattr(self, name))]


def search_arguments(search: Search, encoding: Encoding) -> dict[str, Any]:
    """The arguments of `plasso_fit` that ask for this search.

    A variable is a column of the table, numbered from 1. `needs` has a row for each column of x,
    with the variables that it is made from, padded with 0.
    """
    needs = encoding.needs
    numbers = _variable_numbers(encoding)
    asked: dict[str, Any] = {"needs": needs}
    if search.max_size is not None:
        asked["max_size"] = check_option("max_size", search.max_size)
    kept = [] if search.keep is None else _numbered(search.keep, numbers, "keep")
    if kept:
        asked["keep"] = np.array(kept)
    if empty := _empty_columns(encoding):
        asked["empty"] = np.array(empty)
    if search.costs is not None:
        asked["costs"] = _numbered_costs(search.costs, numbers, encoding)
    return {"search": asked} | dict.fromkeys(search.switched_on, True)


def _variable_numbers(encoding: Encoding) -> dict[Hashable, int]:
    needs = encoding.needs
    return {encoding.labels[k - 1]: k for k in needs[needs > 0].tolist()}


def numbered_variables(names: Any, encoding: Encoding) -> np.ndarray:
    return np.array(_numbered(names, _variable_numbers(encoding), "variables"), int)


def _numbered(names: Any, numbers: dict[Hashable, int], option: str) -> list[int]:
    """The numbers of one variable, or of several. A tuple that names a column is one name."""
    is_single = isinstance(names, str) or not isinstance(names, Iterable)
    if is_single or (isinstance(names, tuple) and names in numbers):
        names = [names]
    names = list(names)
    if unknown := [n for n in names if not isinstance(n, Hashable) or n not in numbers]:
        raise InputError(
            f"{option} names {show_list(unknown)}, which is not a variable. A variable is a whole "
            f"column of the table: {show_list(numbers)}."
        )
    return list(dict.fromkeys(numbers[name] for name in names))


def _empty_columns(encoding: Encoding) -> list[int]:
    """The dummies, from 1, of the categories' missing values."""
    if encoding.missing is None:
        return []
    categories = encoding.baselines
    return [
        column + 1
        for column, name in enumerate(encoding.names)
        if encoding.sources[column] in categories and str(name).endswith(f"[{EMPTY_LEVEL}]")
    ]


def _numbered_costs(
    costs: Any, numbers: dict[Hashable, int], encoding: Encoding
) -> list[dict[str, Any]]:
    is_in_order = isinstance(costs, list | tuple | np.ndarray) and len(costs) == len(numbers)
    if is_in_order and not isinstance(encoding, FormulaEncoding):
        costs = dict(zip(encoding.labels, costs, strict=True))
    if not isinstance(costs, Mapping | pd.Series):
        raise InputError(
            "costs must map variables to their prices, as in {'mri': 400, ('ldl', 'hdl'): 25}."
        )
    return [
        {
            "variables": np.array(_numbered(names, numbers, "costs")),
            "price": check_number(f"The cost of {show(names)}", price, at_least=0),
        }
        for names, price in costs.items()
    ]


def completed_search(search: dict[str, np.ndarray]) -> dict[str, Any]:
    """The search that R checked, with integers where R's answer has arrays of doubles."""
    whole = {name: part.astype(int) for name, part in search.items() if name != "prices"}
    return search | whole | {name: whole[name].item() for name in ("count", "max_size", "rules")}


def size_or_budget(size: Any, budget: Any) -> dict[str, float]:
    """The one that was given, as an argument for R."""
    if (size is None) == (budget is None):
        raise InputError("Give either size or budget.")
    if size is None:
        return {"budget": check_option("budget", budget)}
    return {"size": check_integer("size", size, 0)}
