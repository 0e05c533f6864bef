"""Cross-validation folds, in the forms that users give them."""

import numbers
from typing import Any

import numpy as np
import pandas as pd

from plasso_r._inputs.tables import Rows, check_complete
from plasso_r._support.errors import InputError, show, warn

Splits = list[dict[str, np.ndarray]]
"""Each fold's `train` and `test` row numbers, counted from 1 as R counts."""


def encode_clusters(clusters: Any, rows: Rows) -> np.ndarray | None:
    """Ids from 1, in order of appearance, which no locale changes."""
    if isinstance(clusters, str):
        raise InputError(f"clusters takes a label for each row, as in table[{show(clusters)}].")
    return None if clusters is None else ids_of(clusters, rows, "clusters", sort=False)


def encode_folds(
    folds: Any, rows: Rows, data: dict[str, Any], name: str = "folds"
) -> int | np.ndarray | Splits:
    """A count for R to draw, ids from 1, or splits where they are not a partition."""
    n = len(data["y"])
    if isinstance(folds, numbers.Integral) and not isinstance(folds, bool):
        if not 2 <= int(folds) <= n:
            raise InputError(f"{name} must be from 2 to the number of rows, {n}, not {folds}.")
        return int(folds)
    if isinstance(folds, str) or not (hasattr(folds, "split") or np.iterable(folds)):
        raise InputError(
            f"{name} must be a count, one id for each row, or a splitter, not {show(folds)}."
        )
    if hasattr(folds, "split"):
        try:
            by_cluster = [] if data.get("clusters") is None else [data["clusters"]]
            folds = list(folds.split(data["x"], data["y"], *by_cluster))
        except ValueError as error:
            raise InputError(
                f"{name} could not split the rows: {error} A splitter that needs groups takes "
                "them from clusters."
            ) from error
    elif not hasattr(folds, "__len__"):
        folds = list(folds)
    if isinstance(folds, list | tuple) and all(map(_is_several, folds)):
        return _from_pairs(folds, n, name)
    return ids_of(folds, rows, name, sort=True)


def _is_several(item: Any) -> bool:
    return isinstance(item, list | tuple) or np.size(item) > 1


def ids_of(labels: Any, rows: Rows, name: str, *, sort: bool) -> np.ndarray:
    ids = rows.series(labels, name)
    check_complete(ids, name)
    if ids.dtype.kind == "f" and np.spacing(ids.abs().max()) > 1:
        warn(
            f"{name} has ids too long for {ids.dtype}, so some may have merged. Read them as text."
        )
    codes, distinct = pd.factorize(ids, sort=sort)
    if len(distinct) < 2:
        raise InputError(f"{name} must have at least two different ids.")
    return codes + 1


def _from_pairs(pairs: Any, n: int, name: str) -> np.ndarray | Splits:
    if name == "splits" and (not pairs or any(len(pair) != 2 for pair in pairs)):
        raise InputError("splits must be a list of (train, test) pairs, such as [(past, future)].")
    if name == "folds" and (len(pairs) < 2 or any(len(pair) != 2 for pair in pairs)):
        raise InputError("folds must give at least two (train, test) pairs.")
    splits = []
    for number, pair in enumerate(pairs, start=1):
        train, test = map(np.asarray, pair)
        for part in (train, test):
            usable = part.ndim == 1 and part.size and part.dtype.kind in "iu"
            if not (usable and part.min() >= 0 and part.max() < n):
                raise InputError(f"Fold {number} must list row positions from 0 to {n - 1}.")
        if np.intersect1d(train, test).size:
            raise InputError(f"Fold {number} tests on rows that it also trains on.")
        splits.append({"train": train + 1, "test": test + 1})
    tested = np.concatenate([split["test"] for split in splits])
    is_partition = len(tested) == n == len(set(tested)) and all(
        len(set(split["train"])) == len(split["train"]) == n - len(split["test"])
        for split in splits
    )
    if not is_partition:
        return splits
    ids = np.zeros(n, dtype=int)
    for number, split in enumerate(splits, start=1):
        ids[split["test"] - 1] = number
    return ids
