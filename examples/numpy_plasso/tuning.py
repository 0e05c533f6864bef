"""The grid, and the choice of lambda (method.md, "The grid" and "Cross-validation")."""

from dataclasses import dataclass

import numpy as np
from projection import Projection
from rows import Array


def fixed_lambda(fit: Projection) -> float | None:
    if "tau" in fit.options:  # tau bounds the penalty without c
        return fit.lasso.lambda_for_bound(fit.options["tau"] * fit.rescaling)
    return fit.options.get("lambda")


def lasso_path(fit: Projection, lambdas: Array | None = None) -> tuple[Array, Array]:
    """The grid and its solutions. A fold is given the `lambdas` of all the data."""
    options = fit.options
    if options.get("grid") == "fraction":
        if "lambda" in options or "tau" in options:
            raise NotImplementedError("a fixed penalty on a grid of fractions")
        return fit.lasso.at_fractions(np.sort(options.get("fractions", np.arange(100) / 99)))
    if lambdas is None:
        grid = options["lambdas"] if "lambdas" in options else fit.lasso.default_grid()
        fixed = fixed_lambda(fit)
        lambdas = np.unique(grid if fixed is None else np.append(grid, fixed))[::-1]
    return lambdas, fit.lasso.path(lambdas)


@dataclass(frozen=True)
class Fold:
    """A fold's fit, and its candidate models: a row for each lambda, or for each size."""

    fit: Projection
    models: Array
    lasso_path: Array | None = None  # if the models are its refits


def fit_folds(fit: Projection, lambdas: Array) -> list[Fold]:
    folds = []
    for case in map(fit.case.fold, fit.case.fold_numbers):
        fold = Projection(case, fit.rescaling)
        path = lasso_path(fold, lambdas)[1][: len(lambdas)]
        refit = fit.options.get("refit")
        folds.append(Fold(fold, fold.refit(path), path) if refit else Fold(fold, path))
    return folds


def held_out_deviance(fit: Projection, fold: Projection, mu: Array) -> Array:
    rate = float(fit.case.train.mean(fit.case.train.y))
    mu = fold.family.clip(mu, min(1e-5, rate / 100, (1 - rate) / 100))
    loss = fold.family.deviance(fold.case.scored.y, mu)
    return loss / fold.full.scored_w if fold.weighted else loss


def held_out_losses(fit: Projection, fold: Projection, path: Array) -> Array:
    """The loss for each row of the path and each held-out row."""
    held, proportions = fold.case.scored, fit.case.proportions
    if fit.options["loss"] == "pps":
        surprise = fold.surprise(path, proportions, is_fold=True)
        return surprise / held.k if proportions else surprise
    return held_out_deviance(fit, fold, fold.means(held, path))


def full_losses(fit: Projection, fold: Fold) -> Array:
    """The full model's loss at each held-out row."""
    full = fold.fit.full
    if fit.options["method"] in ("lasso", "alasso"):
        return held_out_losses(fit, fold.fit, fold.models[-1:])[0]
    if fit.options["loss"] != "pps":
        return held_out_deviance(fit, fold.fit, full.scored_mean)
    if fit.family.has_dispersion and full.scored_w is None:
        raise NotImplementedError("the PPS of a full model with no variances")
    phi = fold.fit.family.overdispersion if full.scored_w is None else full.s2 * full.scored_w
    held = fold.fit.case.scored
    trials = held.k if fit.case.proportions else 1.0
    return fit.family.surprise(held.y, full.scored_mean, np.asarray(phi), trials) / trials


def in_row_order(fit: Projection, by_fold: list[Array]) -> Array:
    """Join the folds' values for their held-out rows, so that they line up with all the rows."""
    return np.hstack(by_fold)[..., np.argsort(np.argsort(fit.case.folds, kind="stable"))]


def row_losses(fit: Projection, folds: list[Fold]) -> Array:
    """For each model that every fold has, and then the full model: each row's held-out loss."""
    length = min(len(fold.models) for fold in folds)
    models = [held_out_losses(fit, fold.fit, fold.models[:length]) for fold in folds]
    full = [full_losses(fit, fold) for fold in folds]
    return np.vstack([in_row_order(fit, models), in_row_order(fit, full)])


def excess_se(fit: Projection, folds: list[Fold]) -> Array:
    losses = row_losses(fit, folds)
    return fit.case.train.standard_error(losses[:-1] - losses[-1])


def cross_validate(fit: Projection, folds: list[Fold]) -> tuple[Array, Array, int]:
    """The curve, its standard error, and the index of the lambda that the rule chooses."""
    cases = [fold.fit.case for fold in folds]
    losses = [held_out_losses(fit, fold.fit, fold.models) for fold in folds]
    length = min(map(len, losses))  # a fold's refits may end early
    lone_rows = fit.case.train.membership().sum(axis=0).max() == 1
    if lone_rows and len(fit.case.train) < 3 * len(cases):
        sizes = np.concatenate([case.scored.k for case in cases])
        by_fold = np.hstack([loss[:length] for loss in losses])
    else:
        sizes = np.array([case.scored.k.sum() for case in cases])
        by_fold = np.array(
            [c.scored.mean(loss[:length]) for c, loss in zip(cases, losses, strict=True)]
        ).T
    mean = by_fold @ sizes / sizes.sum()
    se = np.sqrt((by_fold - mean[:, None]) ** 2 @ sizes / sizes.sum() / (len(sizes) - 1))
    width = {"min": 0, "1se": 1, "1sd": np.sqrt(len(sizes))}[fit.options["rule"]]
    return mean, se, first_within(mean, width * se[mean.argmin()])


def first_within(curve: Array, allowance: float = 0) -> int:
    """The largest lambda near the least loss. Refits tie, so rounding must not decide."""
    return int(np.argmax(curve <= curve.min() + allowance + 1e-12 * abs(curve.min())))


def gcv(fit: Projection, path: Array) -> Array:
    rows = fit.case.train
    if fit.scaled_rows:
        error = rows.mean((rows.y - fit.full.mean) ** 2) + fit.residual_square(path)
    else:
        error = rows.mean((rows.y - rows.eta(path)) ** 2 / (fit.full.w if fit.weighted else 1))
    used = (1 + np.count_nonzero(path[:, 1:], axis=1)) / rows.k.sum()
    return np.where(used < 1, error / (1 - used) ** 2, np.inf)
