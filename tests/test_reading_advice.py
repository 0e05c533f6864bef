"""Names on the command line have one rule, and the reader's advice works when it is followed."""

import json
import shlex

import numpy as np
import pytest
from support import make_data

from plasso_r.cli import main

X, Y = make_data(n=60, p=3)
TABLE = X.assign(Zone=np.resize(["East", "West"], 60), t=np.resize([1, 2, 4], 60), y=Y + 20)


@pytest.fixture
def run(tmp_path, capsys):
    def command(table, words):
        path = tmp_path / "table.csv"
        table.to_csv(path, index=False)
        name, *flags = shlex.split(words)
        return main([name, str(path), "--json", *flags]), *capsys.readouterr()

    return command


@pytest.mark.parametrize(
    "words",
    [
        "select --response y --keep {v2},{Zone} --costs {v0},{v1}=3 {t}=1 --max-size 3",
        "fit --response y --penalty-weights {v0}=inf {Zone}[West]=0",
        "fit --formula 'log({y}) ~ {v0} + I({v0} * v0) + `{Zone}` + poly(v1, 2, raw = T)' "
        "--penalty-weights 'I(v0 * {v0})=0'",
        "fit --formula '{y} ~ v0 + t' --sample-weight {t}",
    ],
)
def test_a_name_in_another_letter_case_gives_the_same_answer(words, run):
    answers = []
    for spell in (str, str.swapcase):
        status, out, err = run(TABLE, words.format(**{name: spell(name) for name in TABLE}))
        assert status == 0, err
        answers.append(json.loads(out) | {"provenance": None})
    assert answers[0] == answers[1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--response y --keep zone", "could mean any of 'Zone', 'ZONE'"),
        ("--formula y~zone", "could mean any of 'Zone', 'ZONE'"),
        ("--response y --costs v0=1 V0=2", "names 'V0' twice"),
    ],
)
def test_a_name_in_doubt_is_refused(flags, message, run):
    assert message in run(TABLE.assign(ZONE=X.v0**2), f"select {flags}")[2]


@pytest.mark.parametrize(
    ("column", "words"),
    [
        ("y", "fit --response y"),
        ("y", "fit --formula log(y)~."),
        ("v0", "fit --formula y~V0+v1"),
        ("v0", "select --response y --max-size 2 --keep V0"),
        ("v0", "select --response y --max-size 2 --costs v0,v1=2"),
        ("v0", "fit --response y --penalty-weights v0=0"),
        ("v0", "fit --response y --numeric v0"),
        ("v0", "fit --response y --drop v1 v2 Zone t"),
        ("t", "fit --response y --categorical t"),
        ("t", "fit --response y --sample-weight t"),
        ("t", "fit --formula y~v0+offset(t)"),
    ],
)
def test_advice_on_missing_values_keeps_the_columns_that_are_needed(column, words, run):
    table = TABLE.copy()
    table.loc[:35, column] = table.loc[59:, "v2"] = np.nan
    advice = run(table, words)[2].split("Add: ")[1]
    assert "--drop " not in advice
    status, _, err = run(table, f"{words} {advice}")
    assert status == 0, err


def test_a_column_is_not_both_made_labels_and_dropped(run):
    table = TABLE.assign(t=[""] * 36 + ["1", "2", "3", "4+"] * 6)
    advice = run(table, "fit --response y")[2].split("Add: ")[1]
    assert run(table, f"fit --response y {advice}")[0] == 0


def test_a_kept_column_that_cannot_be_read_is_not_simply_dropped(run):
    err = run(TABLE.assign(day="2020-01-02"), "select --response y --keep day")[2]
    assert "first remove it from the formula or option" in err
    assert "Add:" not in err
