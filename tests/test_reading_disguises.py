"""Codes, limits, tick boxes and second headers are named, and the advice works word for word."""

import io
import json
import shlex

import numpy as np
import pandas as pd
import pytest

import plasso_r as pl
from plasso_r.cli import main
from plasso_r.reading.disguises import far_codes

RNG = np.random.default_rng(0)
ROWS = np.arange(200)
TABLE = pd.DataFrame({"temp": RNG.uniform(5, 30, 200).round(1), "age": ROWS % 80 + 20})
TABLE["y"] = (1.5 * TABLE.temp + RNG.normal(size=200)).round(2)
FIT = "fit {} --response y --json"
SELECT = "select {} --response y --json --size 2"


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(table, words):
        table.to_csv("table.csv", index=False)
        return main(shlex.split(words.format("table.csv"))), *capsys.readouterr()

    return command


def advice_in(message):
    return message.replace("add: ", "Add: ").split("Add: ")[1].splitlines()[0]


def followed(run, table, words):
    """The first message; and the output and the messages once its advice is added."""
    message = run(table, words)[2]
    status, out, err = run(table, f"{words} {advice_in(message)}")
    assert status == 0, err
    return message, out, err


def with_cells(column, rows, cell):
    return TABLE.assign(**{column: TABLE[column].astype(object).mask(rows, cell)})


@pytest.mark.parametrize(
    ("words", "column", "code"),
    [
        (FIT, "temp", "-999"),
        (FIT, "temp", "-99.90"),
        (FIT, "y", "9999"),
        (SELECT, "temp", "-1"),
        (f"{SELECT} --impute", "temp", "-999"),
    ],
)
def test_a_code_is_named_and_its_advice_gives_the_true_slope(words, column, code, run):
    message, out, err = followed(run, with_cells(column, ROWS < 8, code), words)
    assert f"'{column}' has {float(code):g} in 8 of its rows" in message
    assert json.loads(out)["coef"]["temp"] == pytest.approx(1.5, abs=0.05)
    assert "far " not in err


def test_a_code_is_not_taken_from_a_column_where_it_is_real(run):
    table = with_cells("temp", ROWS < 8, 99)
    message, out, _ = followed(run, table, FIT)
    assert "temp=99" in message and json.loads(out)["rows"] == 192
    assert run(table, f"{FIT} --numeric temp")[2] == ""


def test_read_table_advises_keywords_for_a_code(tmp_path):
    path = tmp_path / "table.csv"
    table = with_cells("temp", ROWS < 8, -999).assign(age=["NA", *TABLE.age[1:]])
    table.to_csv(path, index=False)
    with pytest.warns(pl.PlassoWarning) as caught:
        pl.read_table(path, keep_missing=True)
    keywords = eval(f"dict({advice_in(str(caught[0].message))})")
    assert pl.read_table(path, keep_missing=True, **keywords).isna().sum().tolist() == [8, 1, 0]


def test_skewed_heaped_and_mostly_zero_columns_have_no_codes():
    rng = np.random.default_rng(1)
    for n in [30, 200, 2000] * 100:
        skewed = rng.lognormal(2, 1.5, n)
        for column in (
            skewed.round(),
            skewed.round(-1),
            skewed.round(1) * (rng.random(n) < 0.1),
            rng.negative_binomial(0.3, 0.2, n),
            rng.choice([9, 19, 29, 99], n),
            rng.choice([0, 99], n),
            rng.integers(-1, 12, n),
        ):
            assert not far_codes(column.astype(float)), np.unique(column, return_counts=True)
    capped = [0, 1, 1, 3, 3, 4, 4, 5, 6, 7, 10, 13, 20, 24, 33, 48, 99, 99]
    assert not far_codes(np.array(capped, dtype=float))
    assert far_codes(np.resize([1.0, 2, 3, 4, 5, 98, 99], 70)) == ["98", "99"]


@pytest.mark.parametrize("spelling", ["NAN", "-nan"])
def test_any_nan_is_missing_among_numbers_but_not_among_labels(spelling, tmp_path):
    table = with_cells("temp", ROWS < 3, spelling).assign(airport=["NAN", "SYD"] * 100)
    table.to_csv(tmp_path / "table.csv", index=False)
    read = pl.read_table(tmp_path / "table.csv", keep_missing=True)
    assert read.isna().sum().tolist() == [3, 0, 0, 0]


@pytest.mark.parametrize(
    ("words", "limit", "cell"),
    [(FIT, 9, "<9"), (FIT, 20, "< 20.0"), (FIT, 6, "BDL"), (f"{SELECT} --impute", 9, "<LOD")],
)
def test_advice_on_a_detection_limit_keeps_the_column(words, limit, cell, run):
    table = with_cells("temp", TABLE.temp < limit, cell)
    table.loc[0, "temp"] = "ND"
    message, out, _ = followed(run, table, words)
    assert "limit of detection" in message
    assert json.loads(out)["coef"]["temp"] == pytest.approx(1.5, abs=0.15)


@pytest.mark.parametrize("words", [FIT, SELECT, "fit {} --formula y~temp+box --json"])
@pytest.mark.parametrize(("tick", "share"), [("1", 0.3), ("1", 0.9), ("x", 0.9), ("TRUE", 0.6)])
def test_advice_on_a_tick_box_keeps_the_column_and_every_row(words, tick, share, run):
    is_ticked = share * 200 > ROWS
    table = TABLE.assign(box=np.where(is_ticked, tick, ""), y=TABLE.y + 4 * is_ticked)
    message, out, err = followed(run, table, words)
    facts = json.loads(out)
    assert "--drop" not in message and err == "" and facts["rows"] == 200
    assert facts["coef"][f"box[{tick}]"] == pytest.approx(4, abs=0.6)


@pytest.mark.parametrize("tick", ["1", "x"])
def test_a_tick_box_is_kept_by_impute_and_missed_by_drop_missing(tick, run):
    table = TABLE.assign(box=np.where(ROWS < 80, tick, ""), y=TABLE.y + 4 * (ROWS < 80))
    _, out, err = run(table, f"{SELECT} --impute")
    assert err == "" and json.loads(out)["tradeoff"][2]["mean"] < 1.3
    _, out, err = followed(run, table, f"{FIT} --drop-missing")
    assert err == "" and json.loads(out)["rows"] == 200


def with_headers(table, *headers):
    return pd.concat([pd.DataFrame(headers, columns=table.columns), table.astype(object)])


@pytest.mark.parametrize(
    ("headers", "advice"),
    [
        ([["°C", "years", "-"]], "Delete it."),
        ([["-", "", "mg/l"]], "Delete it."),
        ([["-", "", "-"]], "Delete it."),
        ([["How warm?", "How old?", "How much?"], ["QID1", "QID2", "QID3"]], "it, and row 3."),
    ],
)
def test_a_second_header_is_called_one(headers, advice, run):
    status, _, err = run(with_headers(TABLE, *headers), FIT)
    assert status == 2 and "row 2 has" in err and "second header" in err and advice in err


def test_a_second_header_among_labels_is_called_one_and_a_first_row_with_faults_is_not(run):
    table = pd.DataFrame({"smokes": ["yes", "no"] * 30, "y": ["ill", "well", "well"] * 20})
    err = run(with_headers(table, ["Do you smoke?", "How are you?"]), f"{FIT} --family binomial")[2]
    assert "second header" in err
    for first in (["?", "?", "?"], ["warm", 30, 2.5], ["<5", "", ""]):
        assert "header" not in run(with_headers(TABLE, first), FIT)[2]


@pytest.mark.parametrize(("words", "count"), [(FIT, 2), (f"{SELECT} --impute", 3)])
@pytest.mark.parametrize("new_level", ["north", "20"])
def test_advice_on_a_new_level_predicts_the_other_rows_as_ever(words, count, new_level, run):
    table = TABLE.assign(site=["a", "b"] * 100, y=TABLE.y + 3 * (ROWS % 2))
    assert run(table, f"{words} --save model.json")[0] == 0
    batch = pd.DataFrame({"temp": [20, 10, 12], "age": 50, "site": ["a", "b", new_level]})
    message, out, _ = followed(run, batch, "predict model.json {}")
    predicted = pd.read_csv(io.StringIO(out)).prediction
    usual = pd.read_csv(io.StringIO(run(batch[:2], "predict model.json {}")[1])).prediction
    assert "count it as missing with --missing" in message and len(predicted) == count
    assert predicted[:2].tolist() == usual.tolist()
