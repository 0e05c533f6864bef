"""Recognising what scikit-learn's LassoCV gives, by computing it. That package is not needed."""

import numpy as np

from plasso_r.conformance.case import Case

OWN_GRID = (
    "This is LassoCV's own grid, which ends at 0.001 of its top. Pass the case's lambdas as alphas."
)
UNSCALED = (
    "This is what LassoCV gives on the raw columns. It does not standardise them: divide each by "
    "its sd, with the divisor n."
)
SCALED_ONCE = (
    "This is what LassoCV gives on columns that were standardised once. Each fold must standardise "
    "its own training rows."
)
_MOST_COLUMNS = 50
"""With more, a hint would take too long."""


def lasso_cv_mistake(stage: str, answer: np.ndarray, case: Case) -> str | None:
    is_plain = not case.data.keys() & {"weights", "offset", "x_future"}
    if case.options["family"] != "gaussian" or "cv_mean" not in case.expected or not is_plain:
        return None
    if stage not in ("lambdas", "cv_mean", "lambda") or "as_printed" in case.options:
        return None
    x, grid = case.data["x"], case.expected["lambdas"]
    sds = np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1)
    scalings = {UNSCALED: x, SCALED_ONCE: x / sds}
    if stage == "lambdas" or (stage == "lambda" and not np.isclose(answer, grid, 1e-6, 0).any()):
        if _is_on_own_grid(answer, x / sds, case):
            return OWN_GRID
        return f"{UNSCALED} {OWN_GRID}" if _is_on_own_grid(answer, x, case) else None
    if x.shape[1] > _MOST_COLUMNS or case.options["method"] != "lasso":
        return None
    right = case.expected["cv_mean"]
    for hint, columns in scalings.items():
        curve = _curve(columns, case)[: len(right)]
        if stage == "cv_mean":
            is_alike = np.abs(answer - curve).mean() < 0.2 * np.abs(answer - right).mean()
        else:
            is_alike = curve.argmin() != right.argmin() and np.isclose(answer, grid[curve.argmin()])
        if is_alike:
            return hint
    return None


def _is_on_own_grid(lambdas: np.ndarray, x: np.ndarray, case: Case) -> bool:
    response = case.expected.get("predictive_mean", case.data["y"])
    top = np.abs((response - response.mean()) @ x).max() / len(x)
    grid = top * np.logspace(0, -3, 100)
    return bool(np.isclose(lambdas.reshape(-1, 1), grid, 1e-6, 0).any(axis=1).all())


def _curve(x: np.ndarray, case: Case) -> np.ndarray:
    """The plain mean of the folds' losses, as LassoCV takes it, with no standardising."""
    y, folds, losses = case.data["y"], case.data["folds"], []
    for fold in np.unique(folds):
        trains = folds != fold
        centred_x, centred_y = x - x[trains].mean(axis=0), y - y[trains].mean()
        slopes = _lasso(centred_x[trains], centred_y[trains], case.expected["lambdas"])
        errors = centred_y[~trains, None] - centred_x[~trains] @ slopes
        losses.append(np.mean(errors**2, axis=0))
    return np.mean(losses, axis=0)


def _lasso(x: np.ndarray, y: np.ndarray, lambdas: np.ndarray) -> np.ndarray:
    """By coordinate descent, with a column of slopes for each λ."""
    gram, products = x.T @ x / len(x), x.T @ y / len(x)
    slopes = np.zeros((len(gram), len(lambdas)))
    for _ in range(1000):
        before = slopes.copy()
        for j in np.flatnonzero(np.diag(gram)):
            score = products[j] - gram[j] @ slopes + gram[j, j] * slopes[j]
            slopes[j] = np.sign(score) * np.maximum(np.abs(score) - lambdas, 0) / gram[j, j]
        if np.abs(slopes - before).max() <= 1e-7 * np.abs(slopes).max():
            break
    return slopes
