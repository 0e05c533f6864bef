"""A hunt for answers of `select` that are wrong, and that nothing warns of.

python tests/hunting_answers.py FIRST END prints each seed's verdict, and fails if any is WRONG.
Each table has a known truth, and a plain glm of its true variables is the baseline.
"""

import sys
import warnings
from collections import Counter

import numpy as np
import pandas as pd
from rough_tables import rough_table
from scipy import special
from support import in_r

import plasso_r as pl

R_FAMILIES = {"gaussian": "gaussian", "binomial": "binomial", "gamma": "Gamma('log')"}


def deviances(y, mu, family, overdispersion=0.0):
    if family == "gaussian":
        return (y - mu) ** 2
    if family == "binomial":
        return -2 * np.log(np.where(y == 1, mu, 1 - mu).clip(1e-5))
    if family == "gamma":
        return 2 * (y / mu - 1 - np.log(y / mu))
    if overdispersion > 0:
        theta = 1 / overdispersion
        return 2 * (special.xlogy(y, y / mu) - (y + theta) * np.log((y + theta) / (mu + theta)))
    return 2 * (special.xlogy(y, y / mu) - y + mu)


def true_columns(table):
    """As someone who knew the truth would code them. A tick box is 0 or 1."""
    X = table.X[list(table.true)]
    return X.assign(**{name: X[name].fillna(0) for name in X if X[name].nunique() == 1})


def baseline_means(table):
    """Of a glm on the complete training rows, with a spline for each curve. NaN for other rows."""
    X = true_columns(table)
    is_complete = X.notna().all(axis="columns").to_numpy()
    x = pd.get_dummies(X, drop_first=True).astype(float)[is_complete]
    means = np.full(len(X), np.nan)
    means[is_complete] = in_r(
        f"""train <- train == 1
        z <- do.call(cbind, lapply(seq_len(ncol(x)), function(j) {{
          if (curved[j] == 0) return(x[, j])
          knots <- quantile(unique(round(x[train, j], 1)), c(0.05, 0.35, 0.65, 0.95))
          splines::ns(x[, j], knots = knots[2:3], Boundary.knots = knots[c(1, 4)])
        }}))
        family <- {R_FAMILIES.get(table.family, "quasipoisson")}
        fit <- try(glm(y ~ ., family, data.frame(y, z)[train, ]), silent = TRUE)
        if (is.list(fit)) unname(predict(fit, data.frame(z), type = "response")) else NaN""",
        x=x,
        y=table.y[is_complete],
        train=(X.index < table.rows)[is_complete],
        curved=[table.true.get(name, False) for name in x],
    )
    return means


def fresh_rows(table):
    """Those at which a model would not warn, or refuse a level."""
    training, is_usable = table.X[: table.rows], table.X.index >= table.rows
    for name, values in table.X.items():
        if values.dtype == float:
            low, high = training[name].agg(["min", "max"])
            is_usable &= ~((values - (low + high) / 2).abs() > 0.75 * (high - low))
        else:
            is_usable &= values.isin(training[name])
    return np.flatnonzero(is_usable)


def error_faults(table, selection, size):
    model, fresh = selection.at(size=size), fresh_rows(table)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Row .* has none of the model's variables")
        means = model.predict(table.X.iloc[fresh]).to_numpy()
    y, baseline = table.y[fresh], baseline_means(table)[fresh]
    is_complete = ~np.isnan(baseline)
    if not is_complete.any():  # glm diverged, as it can on a typo.
        return
    ours, theirs, null = (
        deviances(y, mu, table.family)[is_complete].mean() for mu in (means, baseline, y.mean())
    )
    if ours > 1.5 * theirs or ours - theirs > max(0.25 * (null - theirs), 0.1 * theirs):
        yield f"the error on fresh rows is {ours:.3g}, and the baseline's {theirs:.3g}"

    # The folds train on fewer rows, so their loss may be somewhat larger.
    overdispersion = model._state["spec"].get("overdispersion", [0])[0]
    errors = deviances(y, means, table.family, overdispersion)
    units = np.arange(len(y)) if table.clusters is None else table.clusters[fresh]
    totals = pd.Series(errors - errors.mean()).groupby(units).sum()
    standard_error = np.sqrt((totals**2).sum() / len(y) / table.rows)
    held_out, error = selection.by_size["mean"][size], errors.mean()
    if abs(held_out - error) > 4 * standard_error and not 1 / 1.3 < held_out / error < 1.5:
        yield f"the held-out loss is {held_out:.3g}, and the error on fresh rows {error:.3g}"


def effect_faults(table, selection):
    """In the largest model, which has room for every true variable."""
    model = selection.at(size=selection.by_size.index.max())
    summary = model.summary(level=0.95)
    for name, truth in table.slopes.items():
        if truth is not None and name not in model.curved:
            coef, lower, upper = summary.loc[name, ["coef", "lower", "upper"]]
            distance = abs(coef - truth) / ((upper - lower) / 2 / 1.96)
            if not distance < 4.5:
                yield f"{name} is {coef:.3g} for a true {truth:.3g}: {distance:.1f} standard errors"


def selection_of(table):
    X, y = table.X[: table.rows], table.y[: table.rows]
    options = {"curves": table.traits["curves"], "impute": bool(X.isna().any(axis=None))}
    if table.clusters is not None:
        options["clusters"] = table.clusters[: table.rows]
    return pl.select(X, y, table.family, keep=list(table.slopes), max_size=8, **options)


def verdict(seed):
    """'right', 'warned' or 'WRONG', and why."""
    table = rough_table(seed)
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", pl.PlassoWarning)
        selection = selection_of(table)
        size = selection.suggest_size() or selection.by_size["mean"].idxmin()
        faults = [*error_faults(table, selection, size), *effect_faults(table, selection)]
    messages = [str(w.message) for w in raised if issubclass(w.category, pl.PlassoWarning)]
    # A column that a fold happens to lack says nothing of these faults, and so excuses none.
    messages = [text for text in messages if "constant in the training rows" not in text]
    has_clusters = table.clusters is not None
    about = f"{table.family}, {table.rows} rows, clusters {has_clusters}, {table.traits}"
    if messages:
        return f"warned, and {'off' if faults else 'right'}: {messages[0][:70]} [{about}]"
    return f"WRONG: {'; '.join(faults)} [{about}]" if faults else "right"


if __name__ == "__main__":
    counts = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        outcome = verdict(seed)
        print(seed, outcome, flush=True)
        counts[outcome.partition(":")[0]] += 1
    print(dict(counts))
    sys.exit(counts["WRONG"] > 0)
