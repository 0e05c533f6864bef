"""The procedure behind the paper's linear tables (as-printed.md)."""

import numpy as np
from projection import Projection
from rows import Array, Rows
from solvers import at_sizes, knots
from tuning import first_within, gcv


def noise_variance(rows: Rows) -> float | None:
    """That of least squares, if a row is spare."""
    design = rows.columns(rows.independent()).design
    spare = len(rows) - design.shape[1]
    residuals = rows.y - design @ np.linalg.lstsq(design, rows.y, rcond=None)[0]
    return residuals @ residuals / spare if spare > 0 else None


def printed_path(fit: Projection) -> tuple[Array, Array]:
    if fit.options["method"] == "alasso":
        return fit.lasso.at_fractions(np.arange(1, 1001) / 1000)
    uses_cp = noise_variance(fit.case.train) is not None
    return fit.lasso.at_fractions(np.arange(100) / 99, drops=not uses_cp)


def printed_choice(fit: Projection, path: Array) -> tuple[dict, int]:
    """The stages of the rule's curve, and the index of the point that it chooses."""
    rows = fit.case.train
    if fit.options["method"] == "alasso":
        errors = block_errors(rows.columns(rows.varying()).standardised())
        mean, sd = errors.mean(axis=0), errors.std(axis=0, ddof=1)
        return {"cv_mean": mean, "cv_se": sd / np.sqrt(5)}, first_within(mean, sd[mean.argmin()])
    noise = noise_variance(rows)
    if noise is None:
        curve = gcv(fit, path)
        return {"gcv": curve}, first_within(curve)
    cp = len(rows) * fit.residual_square(path) + 2 * np.count_nonzero(path[:, 1:], axis=1) * noise
    return {"cp": cp}, first_within(cp)


def block_errors(rows: Rows) -> Array:
    """For each of five blocks, its mean squared error at 1000 fractions."""
    block, centred = np.arange(len(rows)) // (len(rows) // 5), rows.y - rows.y.mean()
    errors = []
    for number in range(5):
        held, kept = block == number, (block != number) & (block < 5)
        x, linear = rows.x[kept], centred[kept] @ rows.x[kept]
        _, slopes = knots(x.T @ x, linear, np.ones(len(linear)), 1e-10 * max(abs(linear)), True)
        slopes = at_sizes(np.abs(slopes).sum(axis=1), slopes, np.arange(1000) / 999)
        errors.append(np.mean((centred[held] - slopes @ rows.x[held].T) ** 2, axis=1))
    return np.array(errors)
