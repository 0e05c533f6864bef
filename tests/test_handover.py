"""The text, the SQL and the workbook each give predict's number, or else no number."""

import pickle
import re
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from handed_over import follow, in_database, recalculated, records, type_into, worked_row
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special
from support import FAMILY_LINKS, ROOT, run_python, without_r

import plasso_r as pl
from plasso_r.cli import main

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::plasso_r.PlassoWarning")]
SAMPLES = ROOT / "tests/samples"
CLOSE = {"rtol": 1e-9, "atol": 1e-12}


def predicted(model, table):
    """NaN where predict refuses a row."""
    try:
        offset = table["offset"] if model._layout.has_offset else None
        return model.predict(table, offset=offset).to_numpy(copy=True)
    except pl.InputError:
        if len(table) == 1:
            return np.array([np.nan])
        return np.concatenate([predicted(model, table.iloc[[k]]) for k in range(len(table))])


class Trials:
    """Checks the text and the SQL at once, and all the workbooks in one run of LibreOffice."""

    def __init__(self, folder):
        self.folder, self.workbooks = folder, {}

    def check(self, model, table, expected=None, databases=("sqlite", "duckdb")):
        expected = predicted(model, table) if expected is None else np.array(expected)
        assert np.isfinite(expected).any()
        text = model.equation()
        for row, mean in zip(records(table), expected, strict=True):
            if np.isfinite(mean):
                np.testing.assert_allclose(follow(text, row)["prediction"], mean, **CLOSE)
        row, steps = worked_row(text)
        followed = follow(text, row)
        assert steps == pytest.approx({name: followed[name] for name in steps}, rel=1e-9)
        worked = predicted(model, pd.DataFrame([row | {"unused": 0}]))
        assert steps["prediction"] == pytest.approx(worked[0], rel=1e-9)
        for name in databases if model.link != "probit" else ():
            answer = in_database(name, model.equation("sql"), table)
            np.testing.assert_allclose(answer, expected, err_msg=name, **CLOSE)
        path = self.folder / f"{len(self.workbooks)}.xlsx"
        model.export_xlsx(path)
        type_into(path, table)
        self.workbooks[path] = expected, text

    def recalculate(self):
        sheets = recalculated(list(self.workbooks))
        for sheet, (expected, text) in zip(sheets, self.workbooks.values(), strict=True):
            answer = sheet["Prediction"].to_numpy(dtype=float)
            np.testing.assert_allclose(answer[: len(expected)], expected, err_msg=text, **CLOSE)
            assert np.isnan(answer[len(expected) :]).all()
        return sheets


@pytest.fixture
def trials(tmp_path):
    return Trials(tmp_path)


def make_table(n, seed=0, spread=1):
    rng = np.random.default_rng(seed)
    a = spread * rng.normal(size=n)
    columns = {"a": a, "b": np.exp(0.4 * a + 0.3 * rng.normal(size=n))}
    columns |= {"i": spread * rng.integers(-5, 6, n), "j": rng.integers(1, 4, n)}
    columns |= {"g": rng.choice(["n", "s", "w"], n), "flag": rng.random(n) < 0.5}
    return pd.DataFrame(columns | {"offset": rng.random(n) / 20})


def with_response(table, family="gaussian"):
    rng = np.random.default_rng(1)
    eta = np.sin(2 * table["a"]) + table["b"] + table["i"] / 5 + table["flag"] - 1.5
    eta += (table["g"] == "s") - (table["j"] == 2) / 2
    y = {
        "gaussian": np.exp(eta / 4 + rng.normal(size=len(eta)) / 20),
        "binomial": rng.binomial(1, special.expit(eta)),
        "poisson": rng.poisson(np.exp(1 + eta / 2)),
        "gamma": rng.gamma(50, np.exp(eta / 8) / 50),
    }
    return table.assign(y=y[family])


def with_one_gap_a_row(table):
    names = table.columns.drop(["offset", "y"], errors="ignore")
    table = table.astype(dict.fromkeys({"i", "j"} & {*names}, "Int64"))
    table = table.astype(dict.fromkeys({"flag"} & {*names}, "boolean"))
    for k, name in enumerate(names):
        table.loc[table.index[k :: 2 * len(names)], name] = None
    return table


TERMS = [
    *("a", "b", "i", "g", "flag", "factor(j)", "a:g", "g:flag", "i:b", "factor(j):b", "flag:a"),
    *("poly(a, 3)", "poly(i, 4, raw = TRUE)", "poly(log(b), 2):g", "ns(a, 3)", "ns(b, 2):flag"),
    *("bs(a, 5)", "bs(i, knots = 1, degree = 1)", "bs(b, 3, degree = 2)", "scale(i)", "I(i / j)"),
    *("log(b)", "log(b, base = 3)", "log(j + 1, b + 1)", "log2(j)", "log10(b)", "log1p(b)"),
    *("sqrt(b)", "exp(-a)", "abs(i)", "I(b^a)", "I(j^-2)", "I(-a^2)", "I((-i)^j)"),
    *("I(a - (b - i) / (j * b))", "I(a * -b - -i + +j)", "I(2^i / (1 / 3))", "I(i > 0):b"),
    *(
        "I(i <= j)",
        "I(i == 2)",
        "I(j != 2)",
        "I((a < 0) + (i >= 1))",
        "I(b^0.5)",
        "I(j * 0.1 > 0.3)",
    ),
]


def new_rows():
    table = make_table(24, seed=5, spread=2)
    table.loc[[12, 20, 21, 22, 23], "b"] = [-3, -0.5, -2, 0, 1]
    table.loc[23, "g"], table.loc[19, "j"] = "S", 7
    return table


def test_every_term_of_a_formula(trials):
    table = with_response(make_table(200))
    for start in range(6):
        formula = f"log(y) ~ {' + '.join(TERMS[start::6])} + offset(log(b) / 9)"
        model = pl.fit(formula, table, lambda_=1e-4, offset=table["offset"])
        assert {*model._layout.encoding.selected_by(model.coef.to_numpy())} == {
            *range(len(TERMS[start::6]))
        }
        assert "on the log scale" in model.equation()
        trials.check(model, new_rows())
    trials.recalculate()


def test_formulas_and_options(trials):
    @settings(max_examples=10)
    @given(
        st.lists(st.sampled_from(TERMS), min_size=1, max_size=4, unique=True),
        st.sampled_from(FAMILY_LINKS),
        st.fixed_dictionaries({"curves": st.booleans(), "impute": st.booleans()}),
        st.booleans(),
        st.booleans(),
    )
    def check(terms, family_link, options, has_offset, has_gaps):
        family, link = family_link
        table, new = with_response(make_table(150), family), new_rows().drop(22)
        if options["impute"]:
            new = with_one_gap_a_row(new)
            table = with_one_gap_a_row(table) if has_gaps else table
        options |= {"link": link, "folds": 2, "offset": table["offset"] if has_offset else None}
        selection = pl.select(f"y ~ {' + '.join(terms)}", table, family, **options)
        trials.check(selection.at(size=selection.by_size.index[-1]), new)

    check()
    trials.recalculate()


def test_every_link_far_from_the_data(trials):
    new = make_table(6).assign(a=[-1e4, -30, -1, 1, 30, 1e4])
    for family, link in FAMILY_LINKS:
        model = pl.fit(
            "y ~ a", with_response(make_table(100), family), family=family, link=link, lambda_=0
        )
        trials.check(model, new)
        if link == "probit":
            with pytest.raises(pl.InputError, match="probit"):
                model.equation("sql")
    trials.recalculate()


def test_curves_fills_and_tick_boxes(trials):
    rng = np.random.default_rng(2)
    table = with_response(make_table(400)).drop(columns=["offset", "flag", "j"])
    table["twin"] = table["i"] + rng.normal(size=400) / 3
    table["y"] += table["twin"] / 3
    complete = table.copy()
    table = with_one_gap_a_row(table)
    for name in ("box", "other box"):
        table[name] = np.where(rng.random(400) < 0.5, 1, np.nan)
        table["y"] += table[name].isna()
    table["g"], table["y"] = table["g"].mask(table.index % 9 == 0), table["y"] + table["b"].isna()
    model = pl.select(table, "y", curves=True, impute=True, folds=2).at(size=7)
    assert "a" in model.curved and {"missing(box)", "missing(b)", "g[(empty)]"} <= {*model.selected}
    new = table.head(40).drop(columns="y")
    # Beyond the curve's ends, the bounds of a's fill, and those that twin's fill may pass.
    for name in ("a", "b", "i"):
        new[name] *= np.where(new.index // 10 == 2, 9, 1)
    new.loc[[32, 33], ["a", "b"]] = None
    expected = predicted(model, new)
    assert np.isfinite(expected).all()
    expected[new[["a", "b", "i", "twin"]].isna().sum(axis=1) > 1] = np.nan
    trials.check(model, new, expected)
    assert worked_row(model.equation())[0]["twin"] not in set(complete["twin"])
    flags = trials.recalculate()[0]["Outside the fitted range"].fillna("")[:40]
    for name in ("a", "b", "i"):
        is_outside = (new[name] < table[name].min()) | (new[name] > table[name].max())
        assert is_outside.any()
        assert [name in flag.split() for flag in flags] == is_outside.fillna(False).tolist()


ODD_LEVELS = ["=1+1", "007", "7", "1/2", "a", "A", "a ", "*", "?", "it's", '"', "%s", "\\", "é\nb"]


def test_odd_names_and_levels_stay_text(trials):
    rng = np.random.default_rng(3)
    names = ['say "a"; --', "100%s\n`{0}#'\\", "=1+1", "x1", "eta", "z1"]
    columns = [np.resize(ODD_LEVELS, 140), pd.Categorical(rng.choice([-1, 1 / 3, 2], 140))]
    columns += [pd.Categorical(rng.random(140) < 0.5), *rng.normal(size=(3, 140))]
    X = pd.DataFrame(dict(zip(names, columns, strict=True)))
    model = pl.fit(X, rng.normal(size=140), lambda_=0)
    new = X.head(20).astype(dict.fromkeys(names[:2], object))
    new.iloc[14:18, 0], new.iloc[18:, 1] = ["2", "a*", "IT'S", None], [0.333, None]
    trials.check(model, new)
    book = openpyxl.load_workbook(next(iter(trials.workbooks)))
    assert [(cell.value, cell.data_type) for cell in book["Levels"]["B"]] == [
        (text, "s") for text in [names[0], *sorted(ODD_LEVELS)]
    ]
    sheet = book["Calculator"]
    assert sheet["B6"].number_format == "@" and "no ranges" in sheet["A3"].value
    assert sheet.data_validations.dataValidation[0].formula1 == "Levels!$B$2:$B$15"
    trials.recalculate()


def test_large_integers_cancelling_terms_and_text_for_a_number(trials):
    rng = np.random.default_rng(4)
    table = pd.DataFrame({"year": rng.integers(1990, 2020, 80), "n": rng.integers(1, 2**62, 80)})
    table["m"] = rng.choice([10, 999, 1000, 5000], 80)
    table["y"] = (table["year"] - 2005) ** 2 / 50 + rng.normal(size=80)
    formula = "y ~ year + I(year * year) + I(n * n) + I(log10(m) >= 3) + log1p(1 / m / 2000)"
    model = pl.fit(formula, table, lambda_=0)
    assert len(model.selected) == 5
    trials.check(model, table.head(20))
    new = table.head(4).assign(year=pd.Series([2000, "2000 AD", "", None], dtype=object))
    trials.check(model, new, databases=["sqlite"])
    trials.recalculate()


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
def test_every_older_sample(trials):
    models = [pl.load(path) for path in sorted(SAMPLES.glob("*.plasso"))]
    for path in sorted(SAMPLES.glob("*.pkl")):
        models += pickle.loads(path.read_bytes()).values()
    models = [model._fit if isinstance(model, pl.Selection) else model for model in models]
    rng = np.random.default_rng(0)
    for model in (model for model in models if isinstance(model, pl.Fit)):
        row = worked_row(model.equation())[0] | {"unused": 0}
        table = pd.DataFrame([row] * 12)
        for name in set(row) - set(re.findall(r"(\w+): one of", model.equation())):
            table[name] = rng.normal(1, 4, 12)
        if model.filled is not None:
            table = with_one_gap_a_row(table)
        trials.check(model, table)
    assert len(trials.workbooks) > 12
    trials.recalculate()


def test_the_text_of_four_filled_variables_fits_a_page():
    rng = np.random.default_rng(5)
    X = pd.DataFrame(rng.normal(size=(100, 4)) + rng.normal(size=(100, 1))).add_prefix("v")
    y = X.sum(axis=1) + rng.normal(size=100)
    model = pl.select(with_one_gap_a_row(X), y, impute=True, folds=2).at(size=4)
    lines = model.equation().splitlines()
    assert len(lines) < 45 and max(map(len, lines)) < 110


def test_many_variables_with_gaps_stay_small(trials):
    rng = np.random.default_rng(5)
    X = pd.DataFrame(rng.normal(size=(300, 30)) + rng.normal(size=(300, 1))).add_prefix("v")
    model = pl.select(with_one_gap_a_row(X), X.sum(axis=1), impute=True, keep=list(X), folds=2)
    assert len(model.at(size=30).equation("sql")) < 60_000
    trials.check(model.at(size=30), with_one_gap_a_row(X.head(32)))
    X = pd.DataFrame(rng.normal(size=(400, 220))).add_prefix("v")
    trials.check(pl.fit(X, X.sum(axis=1), "lasso", lambda_=0.01), X.head(2))
    trials.recalculate()


def test_what_a_target_cannot_do_is_an_error(tmp_path, monkeypatch):
    table, path = with_response(make_table(300)), tmp_path / "model.xlsx"
    with pytest.raises(pl.InputError, match="longer or deeper formula"):
        pl.fit("y ~ ns(a, 70)", table, "lasso", lambda_=1e-3).export_xlsx(path)
    with pytest.raises(pl.InputError, match="a blank from the level ''"):
        pl.fit("y ~ g", table.replace({"g": {"n": ""}}), lambda_=0).export_xlsx(path)
    assert not path.exists()
    with pytest.raises(pl.InputError, match="SQL cannot tell 'a' from 'A'"):
        pl.fit("y ~ a + A", table.assign(A=table["b"]), lambda_=0).equation("sql")
    with pytest.raises(pl.InputError, match="language"):
        pl.fit("y ~ a", table, lambda_=0).equation("latex")
    monkeypatch.setitem(sys.modules, "sqlglot.expressions", None)
    with pytest.raises(pl.MissingExtraError, match=r"plasso-r\[sql\]"):
        pl.fit("y ~ a", table, lambda_=0).equation("sql")


def test_the_command_needs_no_r_and_no_data(tmp_path):
    model = pl.load(SAMPLES / "fit-v4-curves-impute.plasso")
    model.save(tmp_path / "model", include_data=False)
    code = """
        from plasso_r.cli import main
        assert not any(main(["export", "model", f"m.{end}"]) for end in ("txt", "sql", "xlsx"))
    """
    run_python(code, cwd=tmp_path, **without_r(tmp_path))
    assert (tmp_path / "m.txt").read_text() == model.equation() + "\n"
    assert (tmp_path / "m.sql").read_text() == model.equation("sql") + "\n"
    assert openpyxl.load_workbook(tmp_path / "m.xlsx").sheetnames == ["Calculator", "Levels"]


def test_the_command_chooses_a_model_and_keeps_its_exposure(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = with_response(make_table(100), "poisson")[["a", "b", "i", "y"]]
    table.to_csv("t.csv", index=False)
    words = "select t.csv --response y --family poisson --exposure b --save all"
    assert main(words.split()) == 0
    assert main(["export", "all", "m.sql"]) == main(["export", "all", "m.pdf", "--size", "1"]) == 2
    errors = capsys.readouterr().err
    assert "--size or --budget" in errors and ".txt, .sql, .xlsx or" in errors
    for size in (0, 2):
        assert main(["export", "all", "m.sql", "--size", str(size)]) == 0
        expected = pl.load("all").at(size=size).predict(table, offset=np.log(table["b"]))
        answer = in_database("sqlite", (tmp_path / "m.sql").read_text(), table)
        np.testing.assert_allclose(answer, expected, **CLOSE)
