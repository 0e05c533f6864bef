"""Reading a case, and cutting it into folds (cases.md)."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from derived import Derived, learn_derived, with_derived_terms
from families import Family
from full_models import RAFTERY
from rows import Array, Rows

# What as-printed.md takes from the method. GCV settles only which variance wplasso has.
AS_PRINTED = {"family": "gaussian", "link": "identity", "standardize": True}
AS_PRINTED |= {"as_published": True, "tuning": "gcv"}


@dataclass(frozen=True)
class Case:
    """One fit: what it learns from, and the rows on which it is scored."""

    options: dict
    family: Family
    train: Rows
    scored: Rows
    future: Rows | None
    groups: Array
    folds: Array | None
    references: list[dict]  # this fit's, and then one for each of its folds
    proportions: bool
    level: float | None
    derived: Derived
    all_rows: Rows  # with those of weight 0, which `train` lacks

    @property
    def points(self) -> Rows:
        return self.train if self.future is None else self.future

    @property
    def fold_numbers(self) -> Array:
        assert self.folds is not None
        return np.unique(self.folds)

    def fold(self, number: int) -> Case:
        held, options = self.folds == number, self.options
        if "alpha0" in options.get("prior", {}):  # the guesses follow their rows
            guesses = np.array(options["prior"]["alpha0"])[~held]
            options = options | {"prior": options["prior"] | {"alpha0": guesses}}
        return replace(
            self,
            options=options,
            train=self.train[~held],
            scored=self.train[held],
            folds=None,
            references=self.references[number : number + 1],
        )


def holds_proportions(family: Family, rows: Rows) -> bool:
    return family.name == "binomial" and bool(np.any((rows.y > 0) & (rows.y < 1)))


def kept_columns(options: dict, p: int) -> Array:
    """Those that the Hierarchical prior does not shrink."""
    if search := options.get("search"):
        return np.array([set(row) <= {0, *search.get("keep", [])} for row in search["needs"]])
    weights = options.get("penalty_weights")
    return np.array(weights, dtype=float) == 0 if isinstance(weights, list) else np.zeros(p)


def is_alike(options: dict, rows: Rows) -> bool:
    """Whether the test of a derived term can do without Rao and Scott's correction."""
    return rows.clusters is None and not (
        options.get("normalize_weights") or np.isnan(rows.x).any()
    )


def read_case(folder: Path) -> Case:
    options = json.loads((folder / "case.json").read_text(encoding="utf-8"))["options"]
    if options.get("as_printed"):
        options |= AS_PRINTED
        if options["method"] != "alasso":
            options["prior"] = RAFTERY
    data = json.loads((folder / "data.json").read_text(encoding="utf-8"))
    family = Family(options["family"], options["link"])
    all_rows, test, future = Rows.read(data), Rows.read(data["test"]), None
    is_counted = all_rows.k > 0
    if not is_counted.all() and ("reference" in data or "alpha0" in options.get("prior", {})):
        raise NotImplementedError("given means or guesses for rows of weight 0")
    train = all_rows[is_counted]
    if options.get("normalize_weights"):
        train = replace(train, k=train.k / train.k.mean())
    if "x_future" in data:
        offset = data.get("offset_future", np.zeros(len(data["x_future"])))
        future = Rows.read({"x": data["x_future"], "offset": offset})
    references = data.get("reference", [])
    if "variance" in data["test"]:  # lay the first out like a fold's, with the scored rows last
        references[0]["variance"] += data["test"]["variance"]
    groups = np.array(data.get("groups", range(train.x.shape[1])))
    derived = learn_derived(options, train, future or train)
    if derived.sources:
        options, groups = with_derived_terms(options, groups, derived)
        train, test = derived.added_to(train), derived.added_to(test, is_new=True)
        all_rows, future = derived.added_to(all_rows), future and derived.added_to(future)
    if "prior" in options:
        options["prior"] = {
            "kept": kept_columns(options, len(groups)),
            "is_corrected": "rules" in options.get("search", {}) and not is_alike(options, train),
            "is_relative": options.get("normalize_weights", False),
        } | options["prior"]
    return Case(
        options=options,
        family=family,
        train=train,
        scored=test,
        future=future,
        groups=groups,
        folds=np.array(data["folds"])[is_counted] if "folds" in data else None,
        references=references,
        proportions=holds_proportions(family, train),
        level=data["test"].get("level"),
        derived=derived,
        all_rows=all_rows,
    )
