"""What a search over variables is given: which columns each makes, what to keep, and the prices."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from plasso_r._inputs.design import EMPTY_LEVEL, Encoding
from plasso_r._inputs.formula.encoding import FormulaEncoding
from plasso_r._support.errors import InputError, show, show_list
from plasso_r._support.validation import check_integer, check_number
from plasso_r._support.values import check_option

USUAL_MAX_SIZE = 10


def search_arguments(
    encoding: Encoding, *, max_size: Any = None, keep: Any = None, costs: Any = None
) -> dict[str, Any]:
    """R's `search`. A variable is a column of the table, numbered from 1."""
    needs = encoding.needs
    numbers = {encoding.labels[k - 1]: k for k in needs[needs > 0].tolist()}
    kept = list(dict.fromkeys(_numbered(keep, numbers, "keep"))) if keep is not None else []
    if max_size is None:
        max_size = max(USUAL_MAX_SIZE, len(kept) + USUAL_MAX_SIZE // 2)
    if check_option("max_size", max_size) < len(kept):
        raise InputError(
            f"max_size is {max_size}, but it counts the {len(kept)} variables in keep."
        )
    search = {
        "needs": needs,
        "count": len(numbers),
        "max_size": min(int(max_size), len(numbers)),
        "keep": np.array(kept) if kept else None,
    }
    if encoding.missing is not None:
        is_empty = [str(name).endswith(f"[{EMPTY_LEVEL}]") for name in encoding.names]
        empty = np.flatnonzero(np.isin(encoding.sources, list(encoding.baselines)) & is_empty)
        search["empty"] = empty + 1 if len(empty) else None
    is_plain = not isinstance(encoding, FormulaEncoding)
    if is_plain and isinstance(costs, list | tuple | np.ndarray) and len(costs) == len(numbers):
        costs = dict(zip(encoding.labels, costs, strict=True))
    search |= {} if costs is None else _prices(costs, numbers, len(encoding.labels))
    return {name: value for name, value in search.items() if value is not None}


def _numbered(names: Any, numbers: dict[Hashable, int], option: str) -> list[int]:
    """One name, or several. A tuple that names a column is one name."""
    is_one = isinstance(names, str) or not isinstance(names, Iterable)
    names = [names] if is_one or (isinstance(names, tuple) and names in numbers) else list(names)
    if unknown := [n for n in names if not isinstance(n, Hashable) or n not in numbers]:
        raise InputError(
            f"{option} names {show_list(unknown)}, which is not a variable. A variable is a whole "
            f"column of the table: {show_list(numbers)}."
        )
    return [numbers[name] for name in names]


def _prices(costs: Any, numbers: dict[Hashable, int], count: int) -> dict[str, np.ndarray]:
    """`price_of` gives each variable's position in `prices`. One that has no price is free."""
    if not isinstance(costs, Mapping | pd.Series):
        raise InputError(
            "costs must map variables to their prices, as in {'mri': 400, ('ldl', 'hdl'): 25}."
        )
    prices, price_of = np.zeros(count), np.zeros(count, dtype=int)
    for names, price in costs.items():
        members = sorted(set(_numbered(names, numbers, "costs")))
        if not members or price_of[np.array(members) - 1].any():
            raise InputError(
                f"costs must give each variable one price at most, but see {show(names)}."
            )
        price_of[np.array(members) - 1] = members[0]
        prices[members[0] - 1] = check_number(f"The cost of {show(names)}", price, at_least=0)
    return {"prices": prices, "price_of": np.where(price_of, price_of, np.arange(count) + 1)}


def choice(size: Any, budget: Any) -> dict[str, float]:
    if (size is None) == (budget is None):
        raise InputError("Give either size or budget.")
    if size is None:
        return {"budget": check_option("budget", budget)}
    return {"size": check_integer("size", size, 0)}
