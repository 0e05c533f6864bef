"""The user's own full model.

It is run here, before R, for all the data and for each fold, and R gets its answers as numbers.
So its exceptions reach the user untouched, and a case that holds the answers replays without it.
"""

import copy
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from plasso_r import bridge
from plasso_r._inputs.design import aligned_frame
from plasso_r._inputs.options import Options
from plasso_r._inputs.request import Request
from plasso_r._inputs.tables import Rows
from plasso_r._inputs.times import time_splits
from plasso_r._support.errors import InputError, show, warn
from plasso_r._support.validation import float_array

Answer = dict[str, np.ndarray]
Runner = Callable[[np.ndarray, np.ndarray], Answer]
"""From the positions of the training and the held-out rows."""


def reference_arguments(
    request: Request, options: Options, tick: Callable[[], None] | None
) -> dict[str, Any]:
    """The arguments `reference` and, with cross-validation, `folds`."""
    if not _can_refit(options.reference):
        return {"reference": [_fixed_answer(request, options)]}
    _check_before_running(request, options)
    run = _runner(request, options)
    rows = np.arange(len(request.arguments["y"]))
    if not options.cross_validates:
        return {"reference": _answers(run, rows, None, tick)}
    folds = _drawn(request.arguments["folds"], request, rows, "folds")
    return {"reference": _answers(run, rows, folds, tick), "folds": folds}


def answers_by_split(
    request: Request, options: Options, splits: Any, *, has_folds: bool
) -> list[list[Answer]]:
    """For a comparison: the argument `reference` of each split's fit."""
    if not _can_refit(options.reference):
        raise InputError("A comparison refits reference, so pass a function or an estimator.")
    _check_before_running(request, options)
    run = _runner(request, options)
    rows = np.arange(len(request.arguments["y"]))
    by_split = []
    for train, _ in _pairs(_drawn(splits, request, rows, "splits"), rows):
        folds = _drawn(request.arguments["folds"], request, train, "folds") if has_folds else None
        by_split.append(_answers(run, train, folds, None))
    return by_split


def _can_refit(reference: Any) -> bool:
    return callable(reference) or hasattr(reference, "fit")


def _drawn(folds: Any, request: Request, rows: np.ndarray, name: str) -> Any:
    """A count of folds becomes the ids or splits that R would make for these rows."""
    if "time" in request.arguments:
        return time_splits(folds, request.arguments, rows, name)
    if not isinstance(folds, int):
        return folds
    drawing = {"n": len(rows), "count": folds, "seed": request.arguments["seed"], "name": name}
    if "clusters" in request.arguments:
        drawing["clusters"] = request.arguments["clusters"][rows]
    return bridge.call("draw_folds", drawing)


def _pairs(folds: Any, rows: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Of these rows, those that each fold trains on, and those that it holds out."""
    return [
        (rows[split["train"].astype(int) - 1], rows[split["test"].astype(int) - 1])
        for split in bridge.call("fold_splits", {"folds": folds})
    ]


def _answers(
    run: Runner, rows: np.ndarray, folds: Any, tick: Callable[[], None] | None
) -> list[Answer]:
    """For all of these rows, and then for each of any folds."""
    pairs = [(rows, rows[:0])]
    if folds is not None:
        pairs += _pairs(folds, rows)
    answers = []
    for train, test in pairs:
        answers.append(run(train, test))
        if tick:
            tick()
    return answers


def _fixed_answer(request: Request, options: Options) -> Answer:
    if options.cross_validates:
        raise InputError(
            "reference is fixed means or draws, which cannot be refitted in each fold, so "
            "cross-validation would leak the held-out y. Pass a function or an estimator; or, to "
            "fit, give lambda_ or tau."
        )
    return _answer(options.reference, request.design_rows, options.family)


def _answer(given: Any, rows: Rows, family: str) -> Answer:
    """Means, or draws of them along the leading axes; or a tuple of those and variances."""
    is_pair = isinstance(given, tuple) and len(given) == 2 and np.ndim(given[0]) > 0
    means, variances = given if is_pair else (given, None)
    name, count = "reference's mean", len(rows.index)
    if np.ndim(means) > 1 and np.shape(means) != (count, 1):
        draws = float_array("reference", means)
        if draws.shape[-1] != count or draws.size == 0:
            raise InputError(
                f"reference has the shape {draws.shape}, but draws need one column for each of "
                f"the {count} rows of {rows.table_name}."
            )
        means = draws.reshape(-1, count).mean(axis=0)
    answer = {"mean": rows.numbers(means, name)}
    if variances is not None:
        answer["variance"] = rows.recycled(variances, "reference's variance")
    labels = bridge.Labels(rows=rows.index)
    bridge.call("check_reference", {"answer": answer, "family": family}, labels)
    return answer


def _check_before_running(request: Request, options: Options) -> None:
    """The checks of `plasso_fit`. Two rows give the columns' ranges, and spare a copy of X."""
    given, n = request.arguments, len(request.rows.index)
    rows = {name: given.get(name) for name in ("y", "offset", "clusters")}
    rows |= {"x": np.zeros((n, 1)), "weights": given.get("weights", np.ones(n))}
    checked = {name: given.get(name) for name in ("normalize_weights", "penalty_weights")}
    checked["ranges"] = np.stack([given["x"].min(axis=0), given["x"].max(axis=0)])
    checked |= {"rows": rows, "family": options.family}
    bridge.call("check_data", checked, request.layout.labels)


def _runner(request: Request, options: Options) -> Runner:
    reference, arguments = options.reference, request.arguments
    is_estimator = hasattr(reference, "fit")
    if is_estimator:
        _check_estimator(reference, options, has_offset="offset" in arguments)
    observed, future = _model_inputs(request, encoded=is_estimator and not _is_pipeline(reference))
    y: Any = arguments["y"]
    if isinstance(observed, pd.DataFrame):
        y = pd.Series(y, index=observed.index)
    weights = arguments.get("weights")
    if weights is not None and not _takes_weights(reference):
        warn("reference takes no sample_weight, so only the lasso step uses the weights.")
        weights = None
    elif weights is not None and options.normalize_weights:
        weights = weights / weights[weights > 0].mean()

    def run(train: np.ndarray, test: np.ndarray) -> Answer:
        parts = [_take(observed, train) if future is None else future.copy()]
        if len(test) > 0:
            parts.append(_take(observed, test))
        is_frame = isinstance(observed, pd.DataFrame)
        new: Any = pd.concat(parts) if is_frame else np.concatenate(parts)
        rows = Rows(new.index if is_frame else pd.RangeIndex(len(new)), None, "X_new")
        training = (_take(observed, train), _take(y, train))
        keywords = {} if weights is None else {"sample_weight": weights[train]}
        if is_estimator:
            given = _estimator_means(reference, training, keywords, new, options)
        else:
            given = reference(*training, new, **keywords)
            rows = Rows(rows.index, "X_new" if is_frame else None, "X_new")
        return _answer(given, rows, options.family)

    return run


def _take(values: Any, positions: np.ndarray) -> Any:
    return values.iloc[positions].copy() if hasattr(values, "iloc") else values[positions]


def _model_inputs(request: Request, *, encoded: bool) -> tuple[Any, ...]:
    """X and X_future as the user gave them; or with dummies, for a bare estimator."""
    layout, arguments = request.layout, request.arguments
    encoding = layout.encoding
    matrices = arguments["x"], arguments.get("x_future")
    if not encoding.has_names and (encoded or not encoding.levels):
        return matrices
    if encoded and (encoding.levels or encoding.names != encoding.labels):
        return tuple(
            None if x is None else pd.DataFrame(x, index, list(map(str, encoding.names)))
            for x, index in zip(matrices, (layout.index, layout.design_index), strict=True)
        )
    # A formula's table has the response too, which the reference must not see.
    observed = aligned_frame(encoding, request.table, "X").set_axis(layout.index)
    if request.future is None:
        return observed, None
    future = aligned_frame(encoding, request.future, "X_future")
    return observed, future.set_axis(observed.columns, axis="columns")


def _is_pipeline(estimator: Any) -> bool:
    """A pipeline, perhaps inside a search, does its own encoding."""
    inner = getattr(estimator, "estimator", None)
    return hasattr(estimator, "steps") or (inner is not None and _is_pipeline(inner))


def _takes_weights(reference: Any) -> bool:
    try:
        return "sample_weight" in inspect.signature(getattr(reference, "fit", reference)).parameters
    except (TypeError, ValueError):
        return False


def _check_estimator(estimator: Any, options: Options, *, has_offset: bool) -> None:
    if isinstance(estimator, type) or not hasattr(estimator, "predict"):
        raise InputError(f"reference must be an estimator instance, not {show(estimator)}.")
    if has_offset:
        raise InputError(
            "An estimator cannot see offset, so its means would not match the model. Pass a "
            "function as reference, and include the offset in its means."
        )
    is_classifier = getattr(estimator, "_estimator_type", None) == "classifier" or (
        hasattr(estimator, "__sklearn_tags__")
        and estimator.__sklearn_tags__().estimator_type == "classifier"
    )
    if is_classifier and not (options.family == "binomial" and hasattr(estimator, "predict_proba")):
        raise InputError("A classifier as reference needs family='binomial' and predict_proba.")


def _estimator_means(
    estimator: Any, training: tuple[Any, Any], keywords: dict[str, Any], new: Any, options: Options
) -> Any:
    cloning = getattr(estimator, "__sklearn_clone__", None)
    model = cloning() if cloning else copy.deepcopy(estimator)
    x, y = training
    if options.family == "binomial" and hasattr(model, "predict_proba"):
        if not np.isin(y, (0, 1)).all():
            raise InputError("y holds proportions, so reference must be a regressor or a function.")
        if np.ptp(np.asarray(y)) == 0:
            # R says which class is too rare.
            return np.full(len(new), np.mean(y))
        model.fit(x, y.astype(int), **keywords)
        return np.asarray(model.predict_proba(new))[:, 1]
    model.fit(x, y, **keywords)
    if options.method == "wplasso" and "return_std" in inspect.signature(model.predict).parameters:
        means, sds = model.predict(new, return_std=True)
        return means, np.square(sds)
    return model.predict(new)
