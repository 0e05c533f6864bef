"""The usual mistakes in the Hierarchical prior, curves, fills and a search's folds."""

import numpy as np

from plasso_r.conformance.case import Case

STOPPING_RULE = "The steps that both have agree. See hierarchical.md, The stopping rule."
CURVE_SIGNS = (
    "Only the signs differ. Each of a curve's columns keeps the sign of the column of ns that it "
    "is made from."
)
KNOTS = (
    "Knots are quantiles of the different values, whose weights are first cut to a fifth of the "
    "total. That total sets their number, and close knots merge. See curves-and-missing.md, Curves."
)
ADMISSION = "See curves-and-missing.md, Which derived terms enter."
MEAN_FILL = "Each gap seems to have its column's mean. It gets its mean given the other columns."
UNBOUNDED_FILL = "A fill must stay within its bounds: see curves-and-missing.md, Bounds."
AFTER_THE_STEPS = (
    "If `steps` passes, look at the second start, and at the way back to the raw columns. Give "
    "that stage to find the first step that departs."
)
ONLY_WHERE_FOLDS_DIFFER = (
    "The loss is wrong just where some fold's variables differ from those of all the rows. Each "
    "fold searches again, by the same rules."
)
BY_FOLD = "Give fold_coef, fold_variables and fold_loss, to find the first fold that departs."


def select_mistake(stage: str, answer: np.ndarray, case: Case) -> str | None:
    expected = np.nan_to_num(case.expected[stage])
    if stage == "knots":
        return KNOTS
    if stage == "derived_x" and np.allclose(np.abs(answer), np.abs(expected)):
        return CURVE_SIGNS
    if stage == "filled_x":
        return _fill_mistake(answer, case)
    if stage in ("full_coef", "fold_coef") and (hint := _other_terms(answer, expected, case)):
        return hint
    if stage == "full_coef" and "steps" in case.expected:
        return AFTER_THE_STEPS
    if stage == "size_loss" and "fold_variables" in case.expected:
        return _loss_mistake(answer, case)
    return None


def wrong_step(answer: np.ndarray, expected: np.ndarray, step: int, place: int) -> tuple[str, str]:
    """What differs at that element of `steps`, and the part of the definition that gives it."""
    terms = (expected.shape[1] - 2) // 2
    if place < terms:
        name, rule = f"d of term {place + 1}", "One step, parts 1 and 2"
        if step == 0:
            rule = "Terms, The start, and parts 1 and 2 of One step"
    elif place == terms:
        name, rule = "φ", "One step, parts 1 and 2"
    elif place == terms + 1:
        name, rule = "t", "One step, part 3: the scale"
    else:
        name, rule = f"v of term {place - terms - 1}", "One step, part 4: the variances"
        # A leap moves few terms. A slip in the formula moves all that are learned.
        is_learned = np.isfinite(expected[step, -terms:])
        if np.isclose(answer[step, -terms:], expected[step, -terms:], 1e-3, 0)[is_learned].any():
            rule = "One step, part 5: a leap"
    numbers = f"expected {expected[step, place]:.10g}, got {answer[step, place]:.10g}"
    return f"Step {step + 1}, {name}: {numbers}.", f"See hierarchical.md, {rule}."


def _fill_mistake(answer: np.ndarray, case: Case) -> str | None:
    x = case.data["x"]
    given, right = answer[:, : x.shape[1]], case.expected["filled_x"][:, : x.shape[1]]
    is_gap, is_wrong = np.isnan(x), ~np.isclose(given, right, 1e-4)
    weights = case.data.get("weights", np.ones(len(x)))
    means = weights @ np.nan_to_num(x) / (weights @ ~is_gap)
    if is_wrong.any() and np.isclose(given, means)[is_gap].all():
        return MEAN_FILL
    is_outside = (given < np.nanmin(x, axis=0)) | (given > np.nanmax(x, axis=0))
    return UNBOUNDED_FILL if is_wrong.any() and is_outside[is_wrong].all() else None


def _other_terms(answer: np.ndarray, expected: np.ndarray, case: Case) -> str | None:
    """Derived columns that one full model has and the other lacks."""
    first = case.data["x"].shape[1]
    names = np.array(case.columns[first:], dtype=str)
    given, right = (np.atleast_2d(coef)[:, 1 + first :] != 0 for coef in (answer, expected))
    faults = {"admits": given & ~right, "leaves out": right & ~given}
    clauses = [
        f"wrongly {verb} {', '.join(names[is_wrong.any(axis=0)])}"
        for verb, is_wrong in faults.items()
        if is_wrong.any()
    ]
    if not clauses:
        return None
    return f"The answer {', and '.join(clauses)}. {ADMISSION}"


def _loss_mistake(losses: np.ndarray, case: Case) -> str:
    chosen = case.expected["size_variables"]
    by_fold = case.expected["fold_variables"].reshape(-1, *chosen.shape)
    is_unanimous = (by_fold == chosen).all(axis=(0, 2))
    is_right = np.isclose(losses, case.expected["size_loss"], 1e-4)
    # The first size is always unanimous, so alone it is no evidence.
    if is_unanimous[1:].any() and np.array_equal(is_right, is_unanimous):
        return f"{ONLY_WHERE_FOLDS_DIFFER} {BY_FOLD}"
    return BY_FOLD
