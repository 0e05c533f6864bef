"""The search by size, and by cost (selecting.md)."""

from dataclasses import dataclass, replace

import numpy as np
from projection import Projection
from rows import Array, Mask, widen
from solvers import glm, is_separated

Variables = frozenset[int]


@dataclass(frozen=True)
class Model:
    variables: Variables
    distance: float
    coef: Array | None = None  # None for a candidate, whose distance is only predicted


def nearest(models: list[Model]) -> list[Model]:
    return sorted(models, key=lambda model: model.distance)


class Search:
    def __init__(self, fit: Projection) -> None:
        self.fit, self.options = fit, fit.options["search"]
        self.needs = [frozenset(map(int, row)) - {0} for row in self.options["needs"]]
        self.usable = np.isfinite(fit.unit_penalty)
        self.keep = frozenset(map(int, self.options.get("keep", [])))
        self.margin = self.swap_margin()

    def columns(self, variables: Variables) -> Mask:
        return np.array([needs <= variables for needs in self.needs]) & self.usable

    def cost(self, variables: Variables) -> float:
        paid = {self.options["price_of"][variable - 1] for variable in variables}
        return sum(self.options["prices"][int(place) - 1] for place in paid)

    def swap_margin(self) -> float:
        family, rows, p = self.fit.family, self.fit.case.train, self.usable.sum()
        if p < len(rows):
            return 0
        phi = self.fit.full.s2 if family.has_dispersion else 1
        if phi is None:
            null = rows.columns(self.usable & False)
            means = family.mean(null.eta(glm(family, null)))
            phi = float(rows.mean(family.deviance(rows.y, means))) / 10
        return 2 * phi * np.log(p) * self.fit.target.k.sum() / rows.k.sum()

    def fitted(self, variables: Variables) -> Model | None:
        """None if the model does not exist."""
        family, columns = self.fit.family, self.columns(variables)
        rows = self.fit.target_of(columns).columns(columns)
        if rows.independent().sum() + 1 >= len(rows) or is_separated(family, rows):
            return None
        coef = glm(family, rows)
        distance = rows.k @ family.deviance(rows.y, family.mean(rows.eta(coef)))
        return Model(variables, float(distance), widen(coef, columns))

    def required(self, variables: Variables) -> Model:
        model = self.fitted(variables)
        if model is None:
            raise ArithmeticError("the variables that were asked for have no fit")
        return model

    def predicted(self, model: Model, moves: list[Variables]) -> list[Model]:
        """By the quadratic approximation at `model`, which is a weighted sum of squares."""
        assert model.coef is not None
        inside = self.columns(model.variables)
        rows = self.fit.target_of(inside)
        eta = rows.eta(model.coef)
        slope, curvature = self.fit.family.derivatives(rows.y, eta)
        if self.fit.fill:  # where another column is often missing, it adds nothing
            design, root = rows.columns(inside).design, np.sqrt(rows.k)[:, None]
            explained = design @ np.linalg.lstsq(design * root, rows.x * root)[0]
            rows = replace(rows, x=np.where(self.fit.often_blank() & ~inside, explained, rows.x))
        root = np.sqrt(rows.k * curvature)
        working = root * (eta - rows.offset - slope / curvature)
        weighted = rows.design * root[:, None]

        def squares(variables: Variables) -> float:
            design = weighted[:, np.r_[True, self.columns(variables)]]
            return np.sum((working - design @ np.linalg.lstsq(design, working)[0]) ** 2)

        constant = model.distance - squares(model.variables)
        return [Model(variables, constant + squares(variables)) for variables in moves]

    def additions(self, variables: Variables, room: int) -> list[Variables]:
        """One more variable; or all that an interaction needs, or that share a price."""
        sets = [needs for needs, usable in zip(self.needs, self.usable, strict=True) if usable]
        price_of = np.array(self.options.get("price_of", []))
        sets += [frozenset(np.flatnonzero(price_of == place) + 1) for place in set(price_of)]
        moves = [variables | more for more in sets if 0 < len(more - variables) <= room]
        return list(dict.fromkeys(moves))

    def removals(self, model: Model) -> list[Variables]:
        return [model.variables - {dropped} for dropped in sorted(model.variables - self.keep)]

    def swaps(self, model: Model) -> list[Model]:
        moves = [move for rest in self.removals(model) for move in self.additions(rest, 1)]
        return self.predicted(model, [move for move in moves if move != model.variables])

    def best(self, candidates: list[Model]) -> Model | None:
        """The best of the first four that exist."""
        models = []
        for candidate in nearest(candidates):
            if model := self.fitted(candidate.variables):
                models.append(model)
            if len(models) == 4:
                break
        return nearest(models)[0] if models else None

    def after_swaps(self, model: Model) -> Model:
        while True:
            limit = model.distance * (1 - 1e-10) - self.margin
            better = self.best([swap for swap in self.swaps(model) if swap.distance < limit])
            if better is None or better.distance >= limit:
                return model
            model = better

    def ranking(self) -> list[int]:
        """By the variance of each variable's part in the full model's linear predictor."""
        coef, rows = self.fit.full.coef, self.fit.target
        if coef is None or "rules" not in self.options:
            return []
        in_products = set().union(*(needs for needs in self.needs if len(needs) > 1))
        variances = {}
        for variable in sorted(set().union(*self.needs) - in_products):
            part = (rows.x - rows.centres()) @ (coef[1:] * self.columns(frozenset([variable])))
            if part.any():
                variances[variable] = rows.mean(part**2)
        return sorted(variances, key=lambda variable: -variances[variable])

    def after_rival(self, model: Model) -> Model:
        ranking = self.ranking()
        order = [*self.keep, *(model.variables - set(ranking)), *ranking]
        variables = frozenset(list(dict.fromkeys(order))[: len(model.variables)])
        changes = len(variables - model.variables)
        has_gaps = self.fit.fill is not None and self.fit.often_blank()[:, self.usable].any()
        rival = self.fitted(variables) if changes >= (1 if has_gaps else 2) else None
        if rival and rival.distance < model.distance - changes * self.margin:
            return self.after_swaps(rival)
        return model

    def by_size(self) -> list[Model]:
        models, candidates = [self.required(self.keep)], []
        for size in range(len(self.keep) + 1, self.options["max_size"] + 1):
            model = models[-1]
            room = self.options["max_size"] - len(model.variables)
            if len(model.variables) == size - 1:
                candidates += self.predicted(model, self.additions(model.variables, room))
            larger = self.best([move for move in candidates if len(move.variables) == size])
            if larger and larger.distance <= model.distance + 1e-12 * models[0].distance:
                model = self.after_rival(self.after_swaps(larger))
            models.append(model)
        return models

    def worth_their_cost(self, models: list[Model]) -> list[Model]:
        worth: list[Model] = []
        for model in sorted(nearest(models), key=lambda model: self.cost(model.variables)):
            if not worth or model.distance < 0.99 * worth[-1].distance:
                worth.append(model)
        return worth

    def by_cost(self, by_size: list[Model]) -> list[Model]:
        worth, explored = self.worth_their_cost(by_size), set()
        while unexplored := [model for model in worth if model.variables not in explored]:
            model = unexplored[0]
            explored.add(model.variables)
            room = self.options["max_size"] - len(model.variables)
            nearby = self.predicted(model, self.additions(model.variables, room))
            nearby += self.predicted(model, self.removals(model))
            nearby += [Model(s.variables, s.distance + self.margin) for s in self.swaps(model)]
            promising = [m for m in self.worth_their_cost(worth + nearby) if m.coef is None]
            fitted = [self.fitted(candidate.variables) for candidate in promising]
            worth = self.worth_their_cost(worth + [model for model in fitted if model])
        return worth
