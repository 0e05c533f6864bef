"""What a formula learns and saves, and what a logarithm on its left means."""

import copy
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from support import ROOT, in_r, r_table, run_r

import plasso_r as pl
from plasso_r.cli import main
from plasso_r.estimators import VariableSelector

SAMPLE = ROOT / "tests/samples/fit-v4-formula.plasso"
UNSHRUNK = {"method": "lasso", "refit": True, "lambda_": 0}


@pytest.fixture(scope="module")
def cars():
    return r_table("mtcars")


def manifest_of(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("fit.json"))


@pytest.mark.slow
def test_tied_knots_are_merged_alike_in_both_languages(tmp_path):
    cases = [
        ("ns(a, 3)", "ns(a, knots = 1 / 3)", "c(rep(0, 40), 1:20)"),
        ("ns(a, 4)", "ns(a, knots = 15.75)", "c(1:20, rep(21, 40))"),
        ("bs(a, 6)", "bs(a, knots = 11)", "c(1:10, rep(11, 40), 12:21)"),
    ]
    script, expected = ["library(splines); y <- sin(1:60 / 9)"], []
    for term, merged, a in cases:
        table = pd.DataFrame({"a": in_r(f"as.double({a})"), "y": np.sin(np.arange(1, 61) / 9)})
        expected.append(in_r(f"a <- {a}; unname(fitted(lm(y ~ splines::{merged})))", y=table["y"]))
        fit = pl.fit(f"y ~ {term}", table, **UNSHRUNK)
        for engine in ("r", "numpy"):
            np.testing.assert_allclose(fit.predict(table, engine=engine), expected[-1], atol=1e-9)
        script.append(f"""
            d <- data.frame(a = {a})
            fit <- plasso(y ~ {term}, d, method = "lasso", refit = TRUE, lambda = 0)
            cat(predict(fit, d), "")""")
    theirs = np.array(run_r("\n".join(script)).split(), float)
    np.testing.assert_allclose(theirs, np.concatenate(expected), atol=1e-6)


def test_the_numpy_engine_compares_as_r_does():
    table = pd.DataFrame({"a": [10.0, 999, 1000, 5000] * 3, "y": [0, 0.1, 1, 1.1] * 3})
    fit = pl.fit("y ~ I(log10(a) >= 3)", table, **UNSHRUNK)
    np.testing.assert_allclose(fit.predict(table[:4], engine="numpy"), [0.05, 0.05, 1.05, 1.05])
    for engine in ("r", "numpy"):
        with pytest.raises(pl.InputError, match="is nan in row 0"):
            fit.predict({"a": [-1]}, engine=engine)


def test_scale_keeps_the_training_rows_numbers_wherever_it_stands(cars):
    formula = "mpg ~ I(scale(wt)^2) + offset(scale(hp))"
    theirs = in_r(f"c(unname(fitted(lm({formula}, mtcars))))")
    np.testing.assert_allclose(pl.fit(formula, cars, **UNSHRUNK).predict(cars[:1]), theirs[:1])


@pytest.mark.parametrize("left", ["log(mpg)", "log10(mpg)", "I(log2(mpg))", "log(mpg, base = 3)"])
def test_a_logarithm_on_the_left_gives_ratios_of_geometric_means(left, cars):
    fit = pl.fit(f"{left} ~ am", cars, prior=pl.Flat(), refit=True, lambda_=0)
    theirs = in_r("m <- lm(log(mpg) ~ am, mtcars); unname(exp(cbind(coef(m), confint(m))))")
    ratios = fit.summary(level=0.95, exponentiate=True)
    np.testing.assert_allclose(ratios[["coef", "lower", "upper"]], theirs)
    means = fit.predict(cars)
    assert means.name == "mean" and "log scale" in repr(means)
    assert "log scale" not in repr(np.exp(means))
    assert fit.predict(cars, interval=0.9).columns.name == left


@pytest.mark.parametrize("left", ["log1p(mpg)", "log(mpg + 1)", "log(mpg, cyl)", "sqrt(mpg)"])
def test_other_left_sides_have_no_ratios(left, cars):
    with pytest.raises(pl.InputError, match="no ratios"):
        pl.fit(f"{left} ~ am", cars, **UNSHRUNK).summary(exponentiate=True)


def test_the_commands_say_that_the_response_is_a_logarithm(cars, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cars.to_csv("cars.csv", index=False)
    flags = ["--formula", "log(mpg) ~ wt", "--exponentiate", "--save", "fit"]
    assert main(["fit", "cars.csv", *flags]) == 0
    assert "ratios of geometric means" in capsys.readouterr().out
    assert main(["predict", "fit", "cars.csv"]) == 0
    printed = capsys.readouterr()
    assert printed.out.split()[0] == '"prediction"' and "log scale" in printed.err


def test_a_selector_with_a_formula_needs_only_the_columns_that_it_keeps(cars):
    selector = VariableSelector(2, formula="mpg ~ wt + hp + drat").fit(cars)
    for rows in (cars, cars.drop(columns="mpg"), cars[["wt", "hp"]]):
        np.testing.assert_array_equal(selector.transform(rows), cars[["hp", "wt"]])
    with pytest.raises(pl.InputError, match="lacks the column 'hp'"):
        selector.transform(cars[["wt"]])
    selector.set_output(transform="pandas")
    assert selector.transform(cars[["wt", "hp"]][5:]).equals(cars[["hp", "wt"]][5:])


@pytest.mark.parametrize(
    ("formula", "version"),
    [
        ("log10(mpg) ~ scale(wt) + as.factor(cyl) / hp + ns(disp, 2)", 3),
        ("mpg ~ bs(wt)", 4),
        ("log1p(mpg) ~ wt", 4),
        ("mpg ~ wt + offset(hp > 99)", 4),
    ],
)
def test_only_what_an_older_reader_lacks_gets_version_4(formula, version, cars, tmp_path):
    pl.fit(formula, cars, **UNSHRUNK).save(tmp_path / "fit")
    assert manifest_of(tmp_path / "fit")["version"] == version


def test_the_sample_of_version_4_opens_in_both_languages():
    rows = pd.DataFrame({"wt": [2.0, 6], "hp": [100, 300], "cyl": [4, 8], "disp": [90, 400]})
    new = "data.frame(wt = c(2, 6), hp = c(100, 300), cyl = c(4, 8), disp = c(90, 400))"
    fit = pl.load(SAMPLE)
    theirs = in_r(f"bs <- splines::bs; unname(predict(lm({fit.formula}, mtcars), {new}))")
    for engine in ("r", "numpy"):
        np.testing.assert_allclose(fit.predict(rows, engine=engine), theirs)
    printed = run_r(f"""fit <- read_plasso("{SAMPLE}")
        cat(predict(fit, {new}), summary(fit, exponentiate = TRUE)$coef)""")
    expected = [*theirs, *10**fit.coef]
    np.testing.assert_allclose(np.array(printed.split(), float), expected, rtol=1e-6)


def edits(value):
    """Copies of some JSON, each with one part gone or of another type."""
    for other in (None, "other", -1, [], {}, [None]):
        if other != value:
            yield other
    keys = list(value) if isinstance(value, dict) else []
    for key in range(min(len(value), 6)) if isinstance(value, list) else keys:
        shorter = copy.copy(value)
        del shorter[key]
        yield shorter
        for item in edits(value[key]):
            changed = copy.copy(value)
            changed[key] = item
            yield changed


def write_edits(sample, folder):
    manifest = manifest_of(sample)
    with zipfile.ZipFile(sample) as old:
        arrays = {name: old.read(name) for name in old.namelist() if name != "fit.json"}
    for number, layout in enumerate(edits(manifest["layout"])):
        with zipfile.ZipFile(folder / str(number), "w") as new:
            for name, content in arrays.items():
                new.writestr(name, content)
            new.writestr("fit.json", json.dumps(manifest | {"layout": layout}))
        yield folder / str(number), layout


@pytest.mark.slow
def test_an_edited_layout_is_refused_or_predicts_the_same(cars, tmp_path):
    expected = pl.load(SAMPLE).predict(cars, engine="numpy").tolist()
    for path, layout in write_edits(SAMPLE, tmp_path):
        try:
            predicted = pl.load(path).predict(cars, engine="numpy").tolist()
        except pl.FormatError:
            continue
        except pl.InputError as error:
            assert "never saw" in str(error), layout
        else:
            assert predicted == expected, layout


def test_both_languages_refuse_an_edited_formula(tmp_path):
    changes = [
        ('"kind": "poly"', '"kind": "other"', "unknown kind"),
        ('"kind": "bs"', '"kind": "ns"', "unsound settings"),
        ('"kind": "poly"', '"kind": "value"', "unsound"),
        ('"alpha"', '"other"', "unsound settings"),
        ('[">"', '["system"', "unknown operation"),
        ('["column", "wt"]', '["column", "hp"]', "other columns"),
        ('"terms": [[0]', '"terms": [[-1]', "unsound terms"),
    ]
    for number, (before, after, message) in enumerate(changes):
        with zipfile.ZipFile(SAMPLE) as old, zipfile.ZipFile(tmp_path / str(number), "w") as new:
            for name in old.namelist():
                new.writestr(name, old.read(name).replace(before.encode(), after.encode()))
        with pytest.raises(pl.FormatError, match=message):
            pl.load(tmp_path / str(number))
    code = 'for (path in dir()) cat(tryCatch(read_plasso(path), error = conditionMessage), "\\n")'
    for line, (*_, message) in zip(run_r(code, tmp_path).splitlines(), changes, strict=True):
        assert "damaged" in line and message in line
