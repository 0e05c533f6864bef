"""Where a search chose other variables or another size: both choices, and the likely cause."""

import math

import numpy as np

from plasso_r.conformance.case import Case
from plasso_r.conformance.report import FAILED, StageResult

LACKS_KEPT = "Every model has the variables in keep, and no swap removes one."
NOT_TOGETHER = (
    "The variables of an interaction, or those that share a price, seem never to be added "
    "together, to a smaller model. None of them need help alone."
)
ONLY_ADDS = (
    "The answer only adds to the model of the size before. Swaps follow each addition, and then "
    "the rival is tried. With p ≥ n columns, check their margin too."
)
REPEATS = "A size repeats the model before it, if no larger model exists, or the best fits worse."
NO_SUGGESTION = "If no row is close enough to be suggested, the model is that of least loss."
NO_MARGIN = "With p ≥ n columns, a swap or a rival must gain more than the margin, 2·φ·log p."
SEARCH_ONCE = "The folds seem to use the variables that all the rows chose. Each searches again."
LEAST_LOSS = (
    "That is the row of least loss. The suggestion is the first row within one paired standard "
    "error of the best, which may be the full model."
)
TOO_SMALL = (
    "The allowance seems too wide. It is the standard error of the rows' paired differences from "
    "the best: the full model or the row of least loss, whichever is lower."
)

Words = tuple[str, str | None]
"""What differs, and any likely cause."""
Variables = frozenset[int]
"""Numbered from 1, as in the case's `needs`."""


def size_at(row: int, case: Case) -> int:
    return int(row) + len(case.options["search"].get("keep", []))


def another_choice(stage: str, answer: np.ndarray, case: Case) -> StageResult | None:
    """None unless the answer's `stage` shows another choice than the case's."""
    expected = case.expected[stage]
    if "search" not in case.options or answer.ndim != expected.ndim:
        return None
    if answer.shape[1:] != expected.shape[1:]:
        return None
    words: Words | None
    if stage in ("suggested_size", "suggested_budget"):
        words = _another_suggestion(stage, float(answer), float(expected), case)
    elif stage.endswith("_variables") or stage in ("size_path", "cost_path"):
        words = _another_subset(stage, answer, case)
    elif stage == "unit_penalty" and answer.shape == expected.shape:
        words = _another_model(answer, case)
    elif stage == "agreement" and np.array_equal(answer, _tradeoff_variables(case)):
        words = "Every fold agrees with all the rows, and in this case some do not.", SEARCH_ONCE
    else:
        words = None
    return None if words is None else StageResult(stage, FAILED, problem=words[0], hint=words[1])


def _tradeoff_variables(case: Case) -> np.ndarray:
    return case.expected.get("cost_variables", case.expected["size_variables"])


def _needs(case: Case) -> list[Variables]:
    """For each of the table's own columns."""
    return [frozenset(map(int, row)) - {0} for row in case.options["search"]["needs"]]


def _variables_of(has_column: np.ndarray, case: Case) -> Variables:
    needs = _needs(case)
    return frozenset().union(*(needs[j] for j in np.flatnonzero(has_column[: len(needs)])))


def _models(stage: str, table: np.ndarray, case: Case) -> list[Variables]:
    if stage.endswith("_variables"):
        return [frozenset(map(int, np.flatnonzero(row) + 1)) for row in table]
    # Dust in place of a zero is another fault, with its own message.
    floor = 1e-7 * np.abs(case.expected[stage]).max(axis=0).clip(max=1) + 1e-8
    return [_variables_of((np.abs(row) > floor)[1:], case) for row in table]


def _listed(variables: Variables, case: Case) -> str:
    def name(variable: int) -> str:
        if variable <= len(case.variables):
            return case.variables[variable - 1]
        columns = (case.columns[j] for j, needs in enumerate(_needs(case)) if needs == {variable})
        return next(columns, f"variable {variable}")

    return f"[{', '.join(map(name, sorted(variables)))}]"


def _another_subset(stage: str, answer: np.ndarray, case: Case) -> Words | None:
    given, right = _models(stage, answer, case), _models(stage, case.expected[stage], case)
    row = next((i for i in range(min(len(given), len(right))) if given[i] != right[i]), None)
    is_by_cost = stage.startswith("cost")
    if row is None or (len(given) != len(right) and not is_by_cost):
        return None
    both = f"expected {_listed(right[row], case)}, got {_listed(given[row], case)}."
    if is_by_cost:
        return f"Row {row} of those worth their cost: {both}", None
    sizes = len(case.expected["size_path"])
    fold, position = divmod(row, sizes)
    before = right[row - 1] if position else frozenset()
    place, hint = f"Size {size_at(position, case)}", _cause(given[row], right[row], before, case)
    if stage == "fold_variables":
        place += f" in fold {fold + 1}"
        by_fold = answer.reshape(-1, sizes, answer.shape[1])
        if hint != REPEATS and (by_fold == case.expected["size_variables"]).all():
            hint = SEARCH_ONCE
    return f"{place}: {both}", hint


def _cause(given: Variables, right: Variables, before: Variables, case: Case) -> str | None:
    """`before` is the model of the size before, on which the two agree."""
    kept = set(case.options["search"].get("keep", []))
    if right >= kept and not given >= kept:
        return LACKS_KEPT
    if right == before and len(given) > len(right):
        return REPEATS
    price_of = np.array(case.options["search"].get("price_of", []))
    panels = [frozenset(np.flatnonzero(price_of == price) + 1) for price in set(price_of)]
    if any(group <= right and len(group - given) > 1 for group in _needs(case) + panels):
        return NOT_TOGETHER
    if before <= given and not before <= right:
        return ONLY_ADDS
    is_wide = len(case.columns) >= len(case.data["y"])
    return NO_MARGIN if is_wide and before <= right and not before <= given else None


def _another_suggestion(stage: str, given: float, right: float, case: Case) -> Words:
    what = stage.removeprefix("suggested_")
    if what == "size":
        least = float(size_at(int(case.expected["size_loss"].argmin()), case))
    else:
        least = _cost(case.expected["cost_variables"][case.expected["cost_loss"].argmin()], case)
    hint = None
    if math.isclose(given, least):
        hint = LEAST_LOSS
    elif given < right:
        hint = TOO_SMALL
    shown = ["none" if math.isinf(value) else f"{value:.17g}" for value in (right, given)]
    return f"The suggested {what}: expected {shown[0]}, got {shown[1]}.", hint


def _cost(has_variable: np.ndarray, case: Case) -> float:
    search = case.options["search"]
    paid = np.unique(np.array(search["price_of"], dtype=int)[has_variable > 0])
    return float(np.sum(np.array(search["prices"])[paid - 1]))


def _another_model(unit_penalty: np.ndarray, case: Case) -> Words | None:
    """An answer with no suggested size shows its choice by the columns that it leaves free."""
    given = _variables_of(np.isfinite(unit_penalty), case)
    right = _variables_of(np.isfinite(case.expected["unit_penalty"]), case)
    if given == right:
        return None
    text = (
        f"The chosen model: expected size {len(right)}, {_listed(right, case)}, got size "
        f"{len(given)}, {_listed(given, case)}."
    )
    table = "cost" if "cost_path" in case.expected else "size"
    models = _models(f"{table}_path", case.expected[f"{table}_path"], case)
    losses = case.expected.get(f"{table}_loss")
    if losses is None or given not in models or right not in models:
        return text, None
    if case.expected.get("suggested_budget", case.expected.get("suggested_size")) == math.inf:
        return text, NO_SUGGESTION
    if given == models[losses.argmin()]:
        return text, LEAST_LOSS
    return text, TOO_SMALL if models.index(given) < models.index(right) else None
