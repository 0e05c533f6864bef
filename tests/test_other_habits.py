"""What users of other packages write either works, or is refused in plain words."""

import numpy as np
import pandas as pd
import pytest
from support import make_data, run_r

import plasso_r as pl
from plasso_r._support.errors import NO_SURVIVAL
from plasso_r.cli import main

X, Y = make_data(n=60, p=3)
TABLE = X.assign(v0=np.exp(X.v0), g=["a", "b"] * 30, y=Y + np.resize([0, 3], 60))
SAY = "say <- function(x) writeLines(tryCatch({ x; 'ran' }, error = conditionMessage))"


@pytest.mark.parametrize("function", [pl.fit, pl.select, pl.compare])
def test_survival_is_refused_in_python(function):
    for formula in ("Surv(v0, y) ~ v1", 'survival::Surv(v0, g == "a") ~ .'):
        with pytest.raises(pl.InputError, match=NO_SURVIVAL):
            function(formula, TABLE)
    with pytest.raises(pl.InputError, match=NO_SURVIVAL):
        function(X, np.c_[Y, Y > 2], family="cox")


def test_survival_is_refused_by_the_commands_and_in_r(tmp_path, capsys):
    TABLE.to_csv(tmp_path / "table.csv", index=False)
    assert main(["fit", str(tmp_path / "table.csv"), "--formula", "Surv(v0, y) ~ ."]) == 2
    with pytest.raises(SystemExit):
        main(["select", str(tmp_path / "table.csv"), "--response", "y", "--family", "cox"])
    assert capsys.readouterr().err.count(NO_SURVIVAL) == 2
    printed = run_r(f"""{SAY}
        times <- structure(cbind(time = mtcars$mpg, status = mtcars$am), class = "Surv")
        say(plasso(Surv(mpg, am) ~ wt, mtcars))
        say(select_variables(survival::Surv(mpg, am) ~ wt, mtcars, impute = TRUE))
        say(plasso(times ~ wt, mtcars))
        say(compare_methods(mtcars[2:4], times))
        say(plasso(mtcars[2:4], unclass(times), family = "cox"))
    """)
    assert printed.splitlines() == [NO_SURVIVAL] * 5


def test_a_table_may_be_piped_in_r():
    run_r("""
        d <- mtcars[c("mpg", "wt", "hp", "carb")]
        piped <- d |> plasso(carb ~ ., "poisson", subset = hp > 60)
        usual <- plasso(carb ~ ., d, "poisson", subset = hp > 60)
        stopifnot(
          identical(piped$coefficients, usual$coefficients),
          identical(update(piped, carb ~ hp)$path, update(usual, carb ~ hp)$path),
          identical((d |> select_variables(mpg ~ .))$state, select_variables(mpg ~ ., d)$state),
          identical(
            d |> compare_methods(mpg ~ ., methods = "lasso"),
            compare_methods(mpg ~ ., d, methods = "lasso")
          )
        )
    """)


@pytest.mark.parametrize("arguments", [(TABLE, "y"), ("y ~ log(v0) + v1 + g", TABLE)])
def test_a_dict_may_have_single_values_and_any_kind_of_missing_one(arguments):
    model = pl.select(*arguments, impute=True).at(size=3)
    row = {"v0": 1.0, "v1": 7, "v2": -2.0, "g": "b"}
    for name in ("v0", "g"):
        expected = model.predict(pd.DataFrame([row | {name: np.nan}])).tolist()
        for blank in (None, pd.NA, [None], [pd.NA]):
            for engine in ("r", "numpy"):
                predicted = model.predict(row | {name: blank}, engine=engine)
                assert predicted.tolist() == pytest.approx(expected)
    with pytest.raises(pl.InputError, match="missing value"):
        pl.fit(*arguments).predict(row | {"v0": pd.NA})


def test_a_named_argument_may_come_first_in_a_formula():
    first = pl.fit("y ~ log(base = 3, v0) + ns(df = 2, v1)", TABLE)
    last = pl.fit("y ~ log(v0, base = 3) + ns(v1, df = 2)", TABLE)
    assert first.coef.tolist() == last.coef.tolist()
    assert first.coef.index[1] == "log(base = 3, v0)"


def test_r_does_not_fill_what_a_formula_cannot_compute(tmp_path):
    TABLE.to_csv(tmp_path / "table.csv", index=False)
    pl.select("y ~ ns(log(v0 + 1), 2) + v1", TABLE, impute=True).at(size=2).save(tmp_path / "m")
    printed = run_r(
        f"""{SAY}
        good <- read.csv("table.csv")
        good$v0[2] <- NA
        bad <- within(good, v0[5] <- -3)
        chosen <- function(formula, d) at(select_variables(formula, d, impute = TRUE), size = 2)
        say(chosen(y ~ log(v0 + 1) + v1, bad))
        say(chosen(y ~ splines::ns(sqrt(v0), 2) + v1, bad))
        say(chosen(y ~ I(log(v0) > 0) + v1, bad))
        say(chosen(log(v0) ~ y + v1, bad))
        for (model in list(chosen(y ~ log(v0 + 1) + v1, good), read_plasso("m"))) {{
          say(predict(model, bad))
          stopifnot(is.finite(predict(model, good)))
        }}
        say(predict(chosen(y ~ log(ifelse(v0 < 0, NA, v0)) + v1, bad), bad))
        say(chosen(y ~ log(v0 + 1) + v1, within(bad, y[5] <- NA)))
        say(select_variables(y ~ log(v0 + 1) + v1, bad, impute = TRUE, subset = -5))
        """,
        cwd=tmp_path,
    ).splitlines()
    assert ["is NaN in row '5'" in line for line in printed[:6]] == [True] * 6, printed
    assert printed[6:] == ["ran"] * 3
