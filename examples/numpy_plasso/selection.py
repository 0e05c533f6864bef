"""The search again in each fold, and the model that it suggests (selecting.md)."""

from dataclasses import replace

import numpy as np
from case import Case
from projection import Projection
from rows import Array, Rows
from search import Model, Search
from tuning import Fold, row_losses


def with_mean_levels(case: Case) -> Case:
    """A held-out row whose level the design points lack gets the mean of their dummies."""
    x, points = case.scored.x.copy(), case.points
    for group in np.flatnonzero(np.bincount(case.groups) > 1):
        dummies = case.groups == group
        is_known = (x[:, None, dummies] == points.x[:, dummies]).all(axis=2).any(axis=1)
        x[np.ix_(~is_known, dummies)] = points.centres()[dummies]
    return replace(case, scored=replace(case.scored, x=x))


def as_new_rows(fold: Case, held_out: Rows) -> Case:
    """A small model scores its held-out rows on the curves that it would predict with."""
    p = held_out.x.shape[1] - len(fold.derived.sources)
    x = fold.derived.added_to(replace(held_out, x=held_out.x[:, :p]), is_new=True).x
    return replace(fold, scored=replace(fold.scored, x=np.where(np.isnan(x), fold.scored.x, x)))


def fold_search(case: Case, number: int) -> Search:
    fit = Projection(case.fold(number))  # the full model scores its rows here
    fit.case = as_new_rows(fit.case, case.fold(number).scored)
    if case.options.get("prior", {}).get("name") == "hierarchical":
        fit.case = with_mean_levels(fit.case)
    return Search(fit)


def within_budget(search: Search, by_cost: list[Model], budget: float) -> Model:
    return [model for model in by_cost if search.cost(model.variables) <= budget][-1]


def coefs(models: list[Model]) -> Array:
    return np.array([model.coef for model in models])


def marks(models: list[Model], case: Case) -> Array:
    """For each model, 1 for each variable that it has."""
    numbers = range(1, case.options["search"]["count"] + 1)
    return np.array([[number in model.variables for number in numbers] for model in models], float)


def behind_best(case: Case, losses: Array) -> tuple[Array, Array]:
    """Each model's gap, and its standard error. The last of the `losses` are the full model's."""
    rows, means = case.train, case.train.mean(losses)
    if rows.clusters is None and case.options.get("normalize_weights"):
        rows = replace(rows, clusters=np.arange(len(rows)))
    best = means.argmin()
    return means[:-1] - means[best], rows.standard_error(losses[:-1] - losses[best])


def suggested_row(case: Case, losses: Array) -> int | None:
    gaps, errors = behind_best(case, losses)
    means = case.train.mean(losses)
    unit = 1 if case.options["loss"] == "pps" else np.maximum(means[:-1], 1e-6 * means[0])
    for margins in (errors + 1e-9 * unit, 1e-4 * unit):
        if (gaps <= margins).any():
            return int((gaps <= margins).argmax())
    return None


def explained(whole: Search, searches: list[Search], losses: Array) -> Array:
    case = whole.fit.case
    intercepts = [Fold(search.fit, coefs([search.required(frozenset())])) for search in searches]
    null_loss = case.train.mean(row_losses(whole.fit, intercepts)[0])
    if case.options["loss"] == "pps":
        return 1 - np.exp(2 * (losses - null_loss))
    return 1 - losses / null_loss


def case_of(model: Model, search: Search, case: Case) -> Case:
    """The case that fits this model alone."""
    weights = np.where(search.columns(model.variables), 0, np.inf)
    return replace(case, options=case.options | {"penalty_weights": weights, "lambda": 0.0})


def fold_stages(case: Case, searches: list[Search], by_size: list, losses: Array) -> dict:
    held = [case.folds == number for number in case.fold_numbers]
    full_coefs = [search.fit.full.coef for search in searches]
    return {
        "fold_coef": None if full_coefs[0] is None else np.array(full_coefs),
        "fold_variables": np.vstack([marks(models, case) for models in by_size]),
        "fold_loss": np.array([case.train[rows].mean(losses[:, rows]) for rows in held]),
        "full_loss": case.train.mean(losses[-1]),
    }


def select(case: Case) -> tuple[dict, Case, list[Fold], int]:
    """The search's stages, the case that fits the chosen model alone, the folds, and its row."""
    whole, options = Search(Projection(case)), case.options["search"]
    tables = {"size": whole.by_size()}
    answer: dict = {}
    if "prices" in options:
        tables["cost"] = whole.by_cost(tables["size"])
    for name, models in tables.items():
        answer |= {f"{name}_variables": marks(models, case), f"{name}_path": coefs(models)}
    if "variables" in options:
        named = whole.required(frozenset(options["variables"]))
        return answer, case_of(named, whole, case), [], 0
    if "size" in options:
        return (
            answer,
            case_of(tables["size"][options["size"] - len(whole.keep)], whole, case),
            [],
            0,
        )
    if "budget" in options:
        chosen = within_budget(whole, tables["cost"], options["budget"])
        return answer, case_of(chosen, whole, case), [], 0

    searches = [fold_search(case, number) for number in case.fold_numbers]
    in_folds = {"size": [search.by_size() for search in searches], "cost": []}
    labels: dict[str, list] = {"size": list(range(len(whole.keep), options["max_size"] + 1))}
    if "prices" in options:
        labels["cost"] = [whole.cost(model.variables) for model in tables["cost"]]
        for search, by_size in zip(searches, in_folds["size"], strict=True):
            by_cost = search.by_cost(by_size)
            in_folds["cost"].append([within_budget(search, by_cost, c) for c in labels["cost"]])
    for name in tables:  # the last of them chooses the model
        folds = [Fold(s.fit, coefs(m)) for s, m in zip(searches, in_folds[name], strict=True)]
        losses = row_losses(whole.fit, folds)
        row = suggested_row(case, losses)
        answer[f"{name}_loss"] = case.train.mean(losses[:-1])
        suggestion = np.inf if row is None else labels[name][row]
        answer["suggested_size" if name == "size" else "suggested_budget"] = suggestion
        if name == "size":
            answer |= fold_stages(case, searches, in_folds["size"], losses)
    answer["explained"] = explained(whole, searches, answer[f"{name}_loss"])
    answer["behind_best_se"] = behind_best(case, losses)[1]
    answer["agreement"] = np.mean([marks(models, case) for models in in_folds[name]], axis=0)
    if row is None:
        row = int(answer[f"{name}_loss"].argmin())
    return answer, case_of(tables[name][row], whole, case), folds, row
