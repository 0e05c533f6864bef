"""The predictive lasso in NumPy and SciPy: a second implementation, which shares no code.

Usage: python main.py CASE ANSWER
"""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from calibrated import calibrated_intervals
from case import Case, holds_proportions, read_case
from coef_intervals import coef_intervals
from evaluation import metrics
from printed import printed_choice, printed_path
from projection import Projection
from selection import select
from summaries import curve_effects, tradeoff
from tuning import (
    Fold,
    cross_validate,
    excess_se,
    first_within,
    fit_folds,
    fixed_lambda,
    gcv,
    lasso_path,
)


def stages(case: Case) -> dict:
    """Every stage, as arrays; None for one that the case lacks."""
    answer: dict = {}
    folds: list[Fold] = []
    if "search" in case.options:
        answer, case, folds, row = select(case)
    if case.derived.curves:
        answer["knots"] = np.concatenate([curve.knots for curve in case.derived.curves])
    if sources := case.derived.sources:
        answer["derived_x"] = case.all_rows.x[:, -len(sources) :]
    fit = Projection(case)
    if fit.fill:
        answer["filled_x"] = fit.fill.from_all(case.all_rows).x
    if is_negbin := case.family.name == "negbin":
        answer["overdispersion"] = fit.family.overdispersion
    if full := fit.full:
        answer |= {"full_coef": full.coef, "s2": full.s2, "predictive_mean": full.mean, "w": full.w}
        answer["steps"] = full.posterior and full.posterior.steps
        if len(case.all_rows) > len(case.train) and not case.future:
            at_all_rows = Projection(replace(case, scored=case.all_rows)).full
            answer |= {"predictive_mean": at_all_rows.scored_mean, "w": at_all_rows.scored_w}
    as_printed = case.options.get("as_printed")
    lambdas, path = printed_path(fit) if as_printed else lasso_path(fit)
    path = whole_path = fit.shared(path)
    if case.options.get("refit"):
        refits = fit.refit(path)
        lambdas, answer["lasso_path"], path = lambdas[: len(refits)], path[: len(refits)], refits
    answer |= {"unit_penalty": fit.unit_penalty, "lambdas": lambdas, "path": path}

    fixed = fixed_lambda(fit)
    if as_printed:
        curves, chosen = printed_choice(fit, path)
        answer |= curves
    elif fixed is not None:
        chosen = list(lambdas).index(fixed)
    elif case.options.get("tuning") == "gcv":
        answer["gcv"] = gcv(fit, path)
        chosen = first_within(answer["gcv"])
    else:
        folds = fit_folds(fit, lambdas)
        answer["cv_mean"], answer["cv_se"], chosen = cross_validate(fit, folds)
        row = chosen
        if case.level and "mcmc" not in case.options:
            answer |= {"ranking": fit.ranks(whole_path), "tradeoff": tradeoff(fit, path, folds)}
    if folds and case.train.clusters is not None:
        answer["excess_se"] = excess_se(fit, folds)

    model, test = path[[chosen]], fit.case.scored
    predictions = fit.means(test, model)[0]
    answer["curve_effects"] = curve_effects(case, model[0])
    if case.level:
        answer |= coef_intervals(fit, model[0], lambdas[chosen], case.level)
        if folds:
            answer |= calibrated_intervals(fit, model[0], folds, row, case.level)
        if "search" in case.options:
            answer["metrics"] = metrics(fit.family, test, predictions)
    proportions = case.proportions or holds_proportions(case.family, test)
    surprise = fit.surprise(model, proportions)[0]
    return answer | {
        "lambda": lambdas[chosen],
        "coef": model[0],
        "dispersion": fit.dispersion(model)[0] if case.family.has_dispersion or is_negbin else None,
        "predictions": predictions,
        "pps": surprise.mean() if proportions else test.mean(surprise),
    }


def to_json(value: np.ndarray | float) -> list | float | str:
    if np.ndim(value):
        return [to_json(item) for item in np.asarray(value)]
    if np.isnan(value):
        return "NaN"
    return "Inf" if value == np.inf else float(value)


def solve(folder: Path) -> dict:
    """The answer to the case in `folder`."""
    try:
        # Infinite weights, and trial steps that overflow, are expected and handled.
        with np.errstate(all="ignore"):
            answer = stages(read_case(folder))
    except NotImplementedError as reason:
        return {"skip": str(reason)}
    return {stage: to_json(value) for stage, value in answer.items() if value is not None}


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    Path(sys.argv[2]).write_text(json.dumps(solve(Path(sys.argv[1]))), encoding="utf-8")
