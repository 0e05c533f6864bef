"""Python and R say the same of the same table: in summaries, effects, notes and refusals."""

import io
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from support import quietly, run_r, with_ones

import plasso_r as pl
from plasso_r._results.effects import variable_effects
from plasso_r._results.plots import short_labels

pytestmark = pytest.mark.slow


def make_table(n=190):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(-200, 200, (n, 4)) / 128, columns=["a", "b", "c", "d"])
    table["flag"], table["g"] = rng.integers(0, 2, n), rng.choice(["u", "v", "w"], n)
    eta = table["a"] ** 2 + table["b"] + table["b"] * table["c"] + table["flag"]
    table["y"] = np.round(64 * (8 + eta + (table["g"] == "v") + rng.normal(size=n) / 3)) / 64
    return table


WHOLE = make_table()
GAPS = WHOLE.assign(
    a=WHOLE["a"].mask(WHOLE.index % 4 == 1), g=WHOLE["g"].mask(WHOLE.index % 7 == 2)
)
COSTS = {"a": 3, ("b", "c"): 2}
SEARCHES = {
    "curves": ("y ~ .", WHOLE, {"curves": True}, "curves = TRUE"),
    "repeats": ("y ~ a:d + b:c", WHOLE, {}, "seed = 0"),
    "kept, pps": ("y ~ .", WHOLE, {"keep": "b", "loss": "pps"}, "keep = 'b', loss = 'pps'"),
    "too few": ("log(y) ~ .", WHOLE, {"max_size": 1}, "max_size = 1"),
    "gaps, costs": (
        "y ~ a + b * c + flag + g",
        GAPS,
        {"curves": True, "impute": True, "costs": COSTS},
        "curves = TRUE, impute = TRUE, costs = c(a = 3, 'b, c' = 2)",
    ),
}


def in_r(code, table, folder):
    """What `code` prints, in parts. It has the table as `data`, and `show` prints a data frame."""
    table.to_csv(folder / "data.csv", index=False)
    start = """
        data <- read.csv("data.csv", na.strings = "")
        part <- function() cat("--\\n")
        show <- function(table) { write.csv(format(table, digits = 17)); part() }
        pdf(NULL)
    """
    return run_r(start + code, folder).split("--\n")[:-1]


def frame(text):
    return pd.read_csv(io.StringIO(re.sub(r'" +', '"', text)), index_col=0)


def notes(text):
    """The sentences of a printed result, less the spaces that R puts around an equals sign."""
    lines = [line for line in text.replace(" = ", "=").splitlines() if "~" not in line]
    return [
        line for line in lines if re.match(r"\* The|selected|\w.*\.$", line) and line[:4] != "Loss"
    ]


@pytest.mark.parametrize("name", SEARCHES)
def test_a_selection_and_its_model_read_alike(name, tmp_path):
    formula, table, options, in_words = SEARCHES[name]
    selection = pl.select(formula, table, folds=3, **options)
    size = min(5, selection.by_size.index.max())
    model = selection.at(size=size)
    printed, summary, tidied, *effects = in_r(
        f"""selection <- select_variables({formula}, data, folds = 3, {in_words})
        model <- at(selection, size = {size})
        print(selection); print(model); part()
        show(as.data.frame(summary(model, level = 0.9)))
        show(tidy.plasso(model, conf.int = TRUE, conf.level = 0.9))
        for (effect in plot_effects(model, level = 0.8)) show(effect)""",
        table,
        tmp_path,
    )
    assert notes(printed) == notes(f"{selection}\n{model}")
    assert len(notes(printed)) >= 3

    ours = model.summary(level=0.9)
    pd.testing.assert_frame_equal(frame(summary), pd.DataFrame(ours), check_dtype=False, rtol=1e-12)
    tidied = frame(tidied).set_index("term")
    for curved in model.curved:
        assert tidied.loc[[curved, f"curve({curved})1"], "curved"].all()
        theirs = tidied.loc[curved, ["q1", "q3", "effect", "effect.low", "effect.high"]]
        np.testing.assert_allclose(theirs.astype(float), ours.loc[curved, "q1":"effect_upper"])

    assert_same_effects(effects, model)


@pytest.mark.parametrize("name", ["kept, pps", "gaps, costs"])
def test_both_choose_and_summarise_alike(name, tmp_path):
    formula, table, options, in_words = SEARCHES[name]
    selection = pl.select(formula, table, folds=3, **options)
    selection.save(tmp_path / "saved")
    named = selection.at(variables=["g", "a"])
    tidied, loaded, glanced, sizes, coef, printed, summarised = in_r(
        f"""selection <- select_variables({formula}, data, folds = 3, {in_words})
        show(tidy.plasso_selection(selection))
        show(tidy.plasso_selection(read_plasso("saved")))
        show(glance.plasso_selection(selection))
        cat(sapply(c(0.3, 0.9, 1), suggest_size, object = selection)); part()
        named <- at(selection, variables = c("g", "a"))
        show(data.frame(coef(named)))
        print(summary(named, level = 0.9)); part()
        print(summary(selection, level = 0.9)); part()""",
        table,
        tmp_path,
    )
    ours = selection.tradeoff.reset_index()
    for theirs in map(frame, (tidied, loaded)):
        assert list(theirs) == [*ours, "suggested"]
        np.testing.assert_allclose(theirs["explained"], ours["explained"], atol=1e-14)
    # One of these searches suggests no model, and so has NaN here.
    best = frame(tidied).query("suggested")[["size", "cost", "mean", "explained"]].max()
    np.testing.assert_allclose(frame(glanced).iloc[0, 1:], [*best, selection.full_loss])
    assert sizes.split() == [str(selection.suggest_size(share=s)) for s in (0.3, 0.9, 1)]
    np.testing.assert_allclose(frame(coef).iloc[:, 0], named.coef)
    assert printed.split() == repr(named.summary(level=0.9)).split()
    title = "The model of least loss" if best.isna().all() else "The suggested model"
    assert f"{title}:\nselected (gaussian)" in summarised
    assert "lower" in summarised
    assert "penalty" not in summarised


def assert_same_effects(printed, model):
    for theirs, effect in zip(map(frame, printed), variable_effects(model, 0.8)[0], strict=True):
        values = theirs.pop("value").astype(object).fillna("(empty)").tolist()
        if effect.grid.rug is None:
            assert [str(value).lower() for value in values] == [
                str(value).lower().removesuffix(".0") for value in effect.table.index
            ]
        else:
            assert values == pytest.approx(effect.table.index.tolist())
        ours = np.hstack([effect.table, *effect.lines.values()])
        np.testing.assert_allclose(theirs, ours, atol=1e-12)


def test_effects_agree_on_an_awkward_table(tmp_path):
    rows = WHOLE.index
    table = WHOLE.assign(
        a=WHOLE["a"].mask(rows == 0, 90).mask(rows % 4 == 1),
        k=pd.Series(rows % 3 + 1.0).mask(rows % 11 == 2),
        tick=np.where(rows % 5 < 2, 1, np.nan),
        flag=WHOLE["flag"].astype("boolean").mask(rows % 13 == 3),
    )
    table["y"] += 4 * table["a"].isna() + 3 * table["tick"].isna() + rows % 3 * table["b"]
    formula = "y ~ a + tick + flag + factor(k) + k:b + b + c + b:c"
    future = table[table["c"] > 0]
    with pytest.warns(pl.PlassoWarning, match="90 in row 0"):
        model = pl.select(formula, table, impute=True, X_future=future, folds=2).at(size=6)
    printed = in_r(
        f"""data$flag <- as.logical(data$flag)
        selection <- select_variables(
          {formula}, data, impute = TRUE, x_future = data[data$c > 0, ], folds = 2
        )
        for (effect in plot_effects(at(selection, size = 6), level = 0.8)) show(effect)""",
        table,
        tmp_path,
    )
    assert_same_effects([text.replace('"NA"', '""') for text in printed], model)
    effects = {effect.name: effect for effect in variable_effects(model, 0.8)[0]}
    assert effects["a"].grid.values[-1] == effects["tick"].grid.values[-1] == "(empty)"
    assert list(effects["b"].lines) == [1, 2, 3, "(empty)"]


def test_labels_are_shortened_alike(tmp_path):
    labels = [
        *(f"{a} of the {b} that you had at your {c} visit" for a in ("Cost", "Quality")
          for b in ("food", "service") for c in ("first", "last")),
        "site[General hospital number 1]", "site[General hospital number 12]", "age", "x" * 40,
    ]  # fmt: skip
    code = 'writeLines(gsub("...", "~", short_labels(data$label, 24), fixed = TRUE)); part()'
    (theirs,) = in_r(code, pd.DataFrame({"label": labels}), tmp_path)
    assert theirs.replace("~", "…").splitlines() == short_labels(labels, 24)


def test_a_long_formulas_effects_span_its_values_though_many_are_missing():
    table = make_table(900)
    table["a"] = table["a"].mask(table.index % 3 == 0) * np.where(table.index == 1, 2, 1)
    model = pl.select("y ~ a + b", table, impute=True, folds=2).at(size=2)
    grid, effect = model.plot_effects()[0].lines[0].get_data()
    plt.close("all")
    assert (grid[0], grid[-1]) == (table["a"].min(), table["a"].max())
    assert np.interp(table["a"].median(), grid, effect) == pytest.approx(0, abs=0.01)


def test_compare_takes_a_reference(tmp_path):
    def least_squares(X, y, new):
        return with_ones(new) @ np.linalg.lstsq(with_ones(X), y)[0]

    table = WHOLE[["a", "b", "c", "d", "y"]]
    options = {"reference": least_squares, "splits": 3, "folds": 3, "seed": 4}
    ours = [
        pl.compare(table, "y", **options),
        pl.compare(table, "y", ["select", "plasso"], size=1, clusters=table.index % 30, **options),
    ]
    theirs = in_r(
        """fitted <- function(x, y, new) drop(cbind(1, new) %*% lm.fit(cbind(1, x), y)$coefficients)
        scores <- function(...) show(compare_methods(
          y ~ ., data, reference = fitted, splits = 3, folds = 3, seed = 4, ...
        ))
        scores()
        scores(methods = c("select", "plasso"), size = 1, clusters = seq_len(190) %% 30)""",
        table,
        tmp_path,
    )
    assert list(ours[0].index) == ["plasso", "alasso", "lasso"]
    for scores, text in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(frame(text), scores, atol=1e-9)


def test_scores_on_later_rows_agree(tmp_path):
    table = GAPS.assign(day=GAPS.index * 7 % 40, id=GAPS.index % 50, k=1 + GAPS.index % 3)
    table["sick"] = np.where(table["y"] > 9.3, "yes", "no")
    past, later = table[:120], table[120:].assign(y=table["y"].mask(table.index == 150))
    filling = pl.select("log(y) ~ a + b + g", past, impute=True, time=past["day"], folds=3)
    binary = pl.fit("sick ~ b + flag", past, family="binomial", time=past["day"], folds=2)
    options = {"metrics": True, "folds": 2, "impute": True, "curves": True}
    pair = [(np.arange(120), np.arange(120, 190))]
    methods, formula = ["lasso", "select", "full"], "y ~ a + b + g"
    with quietly():
        ours = (
            filling.at(size=2).evaluate(later, clusters=later["id"]),
            binary.evaluate(later, sample_weight=later["k"], normalize_weights=True),
            pl.compare(formula, table, methods, splits=2, time=table["day"], **options),
            pl.compare(formula, table, methods, splits=pair, **options),
        )
    theirs = in_r(
        """past <- data[1:120, ]; later <- data[121:190, ]; later$y[31] <- NA
        filling <- select_variables(log(y) ~ a + b + g, past, impute = TRUE, time = day, folds = 3)
        show(evaluate_fit(at(filling, size = 2), later, clusters = "id"))
        binary <- plasso(sick ~ b + flag, past, "binomial", time = as.Date("2020-01-01") + day,
                         folds = 2)
        scores <- evaluate_fit(binary, later, weights = later$k, normalize_weights = TRUE)
        show(plot_calibration(scores))
        compared <- function(...) show(compare_methods(
          y ~ a + b + g, data, methods = c("lasso", "select", "full"), metrics = TRUE, folds = 2,
          impute = TRUE, curves = TRUE, ...
        ))
        compared(splits = 2, time = "day")
        compared(splits = list(train = 1:120, test = seq_len(190) > 120))""",
        table,
        tmp_path,
    )
    for printed, scores in zip(theirs, ours, strict=True):
        assert frame(printed).columns.tolist() == scores.columns.tolist()
        np.testing.assert_allclose(frame(printed), scores, rtol=1e-12)


def ratios(response):
    with quietly():
        return pl.fit(f"{response} ~ b + c", WHOLE, lambda_=0).summary(exponentiate=True)


def compare(*methods, **options):
    return pl.compare("y ~ .", WHOLE, list(methods) or None, **options)


def select(**options):
    return pl.select("y ~ .", WHOLE, **options)


R_CALLS = """
    ratios <- function(formula) summary(plasso(formula, data, lambda = 0), exponentiate = TRUE)
    compare <- function(methods = NULL, ...) compare_methods(y ~ ., data, methods = methods, ...)
    select <- function(...) select_variables(y ~ ., data, ...)
    say <- function(call) { cat(tryCatch({ call; "runs" }, error = conditionMessage)); part() }
"""
REFUSALS = {
    "select(max_size = 1, keep = c('a', 'b'))": lambda: select(max_size=1, keep=["a", "b"]),
    "select(keep = 'e')": lambda: select(keep="e"),
    "select(costs = c(a = 1, 'a, b' = 2))": lambda: select(costs={"a": 1, ("a", "b"): 2}),
    "select(curves = TRUE, prior = prior_flat())": lambda: select(curves=True, prior=pl.Flat()),
    "select(impute = TRUE, reference = max)": lambda: select(impute=True, reference=max),
    "at(select(), budget = 1)": lambda: select().at(budget=1),
    "at(select(keep = 'a'), size = 0)": lambda: select(keep="a").at(size=0),
    "at(select(), variables = 'e')": lambda: select().at(variables="e"),
    "compare('lasso', keep = 'a')": lambda: compare("lasso", keep="a"),
    "compare('lasso', budget = 1)": lambda: compare("lasso", budget=1),
    "compare('select', lambda = 1)": lambda: compare("select", lambda_=1),
    "compare('select', size = 1, costs = c(a = 1))": lambda: compare(
        "select", size=1, costs={"a": 1}
    ),
    "compare('select', size = 1, budget = 1)": lambda: compare("select", size=1, budget=1),
    "compare('lasso', prior = prior_flat())": lambda: compare("lasso", prior=pl.Flat()),
    "compare('wplasso', reference = max)": lambda: compare("wplasso", reference=max),
    "compare('full', size = 1)": lambda: compare("full", size=1),
    "compare('full', reference = max)": lambda: compare("full", reference=max),
    "compare(time = data$a)": lambda: compare(time=WHOLE["a"]),
    "compare(time = seq_len(190) %% 3)": lambda: compare(time=WHOLE.index % 3),
    "compare(folds = seq_len(190) %% 2)": lambda: compare(folds=WHOLE.index % 2),
}


def test_both_refuse_in_the_same_words(tmp_path):
    theirs = in_r(R_CALLS + "\n".join(f"say({call})" for call in REFUSALS), WHOLE, tmp_path)
    for (call, refused), message in zip(REFUSALS.items(), theirs, strict=True):
        with pytest.raises(pl.InputError) as raised:
            refused()
        assert str(raised.value).replace("lambda_", "lambda") == message, call


def test_both_give_ratios_only_where_no_constant_is_added_to_the_response(tmp_path):
    with_ratios = ["log(y)", "log10((y))", "log(y / 3)", "log(y + flag)", "log(y / (20 - y))"]
    without = [
        "log((y + 1))",
        "log(y + 1/2)",
        "log(I(1 + y + flag))",
        "log((y + 1) / 2)",
        "sqrt(y)",
    ]
    calls = [f"say(ratios({response} ~ b + c))" for response in with_ratios + without]
    theirs = in_r(R_CALLS + "\n".join(calls), WHOLE, tmp_path)
    assert theirs[: len(with_ratios)] == ["runs"] * len(with_ratios)
    assert all("has no ratios" in message for message in theirs[len(with_ratios) :])
    for response in with_ratios:
        assert (ratios(response)["coef"] > 0).all()
    for response in without:
        with pytest.raises(pl.InputError, match="has no ratios"):
            ratios(response)
