"""The grid, and the choice of lambda (method.md, "The grid" and "Cross-validation")."""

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


def held_out_losses(fit: Projection, fold: Projection, lambdas: Array) -> Array:
    """The loss for each lambda and each held-out row."""
    held, proportions = fold.case.scored, fit.case.proportions
    path = lasso_path(fold, lambdas)[1][: len(lambdas)]
    if fit.options.get("refit"):
        path = fold.refit(path)
    if fit.options["loss"] == "pps":
        surprise = fold.surprise(path, proportions, use_w=not fold.scaled_rows)
        return surprise / held.k if proportions else surprise
    rate = float(fit.case.train.mean(fit.case.train.y))
    mu = fit.family.clip(fold.means(held, path), min(1e-5, rate / 100, (1 - rate) / 100))
    loss = fit.family.deviance(held.y, mu)
    return loss / fold.full.scored_w if fold.weighted else loss


def cross_validate(fit: Projection, lambdas: Array) -> tuple[Array, Array, int]:
    """The curve, its standard error, and the index of the lambda that the rule chooses."""
    cases = [fit.case.fold(number) for number in np.unique(fit.case.folds)]
    losses = [held_out_losses(fit, Projection(case, fit.rescaling), lambdas) for case in cases]
    length = min(map(len, losses))  # a fold's refits may end early
    if len(fit.case.train) < 3 * len(cases):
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
