"""pl.read_table gives the commands' table and faults, and speaks of keywords."""

import json
import re

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from support import make_data, quietly

import plasso_r as pl
from plasso_r.cli import main

X, Y = make_data(n=60, p=3)
TABLE = X.assign(zone=np.resize(["north", "south", "west"], 60), y=Y)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table"


def keywords_in(advice):
    return eval(f"dict({advice})")


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_the_table_gives_the_commands_fit(family, path, capsys, in_process):
    coded = TABLE.assign(y=1 + (Y.median() < Y), zone=np.resize([3, 1, 2], 60))
    labels = {"y": {1: "well", 2: "ill"}, "zone": {1: "west", 2: "east", 3: "north"}}
    pyreadstat.write_sav(coded, path, variable_value_labels=labels)
    assert main(["fit", str(path), "--response", "y", "--family", family, "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    table = pl.read_table(path, response="y", family=family)
    fit = pl.fit(table.drop(columns="y"), table["y"], family=family)
    assert (fit.coef.to_dict(), fit.event) == (answer["coef"], answer["event"])
    assert fit.event == {"gaussian": None, "binomial": "ill"}[family]


def test_the_header_is_found_with_no_response_and_a_note_is_a_warning(path):
    path.write_text("Survey, 2020\n\n" + TABLE.to_csv(index=False, sep=";", decimal=","))
    with pytest.warns(pl.PlassoWarning, match="skipped the text above") as caught:
        table = pl.read_table(path)
    assert caught[0].filename == __file__
    assert table.index.tolist() == list(range(4, 64))
    assert table.to_dict("list") == TABLE.to_dict("list")


def test_only_the_columns_asked_for_are_read_and_they_are_spelled_as_asked(path):
    TABLE.assign(day="2020-01-02", gaps=np.nan).to_csv(path, index=False)
    table = pl.read_table(path, response="Y", columns=["Zone", "v1"])
    assert table.to_dict("list") == {"v1": X.v1.tolist(), "Zone": list(TABLE.zone), "Y": list(Y)}


def test_the_keywords_that_end_the_error_mend_every_fault(path):
    faulty = TABLE.astype(object).assign(
        name=[f"n{row}" for row in range(60)],
        day="2020-01-02",
        fence=np.resize(["", "wire"], 60),
        rooms=np.resize(["1", "2", "3", "4+"], 60),
        y=np.resize(["yes", "no"], 60),
    )
    faulty.loc[3, "v1"], faulty.loc[5, "v2"] = "?", "NA"
    faulty.to_csv(path, index=False)
    with pytest.raises(pl.InputError, match="has 6 faults") as raised:
        pl.read_table(path, response="y", drop="name")
    assert not re.search(r"--\w", str(raised.value))
    with pytest.warns(pl.PlassoWarning, match="dropped 2 of 60 rows"):
        table = pl.read_table(path, response="y", **keywords_in(str(raised.value).split("Add:")[1]))
    assert list(table) == [*TABLE, "fence", "rooms"]
    assert table.fence.cat.categories.tolist() == ["(empty)", "wire"]


@pytest.mark.parametrize(
    ("content", "advice", "mend", "expected"),
    [
        (b"x;y\n1,234;2\n", "decimal='.' or decimal=','", {"decimal": ","}, 1.234),
        ("x,y\nОмск,1\n".encode("cp1251"), "encoding=...", {"encoding": "cp1251"}, "Омск"),
        (b"x,y\nb,1\nB,2\n", "categorical=[...]", {"categorical": "x"}, "b"),
        (
            b"x,y\n?,1\n3,-9\n4,2\n",
            "missing=['?']",
            {"missing": ["?", -9], "drop_missing": True},
            4,
        ),
    ],
)
def test_a_message_names_the_keyword_that_mends_it(content, advice, mend, expected, path):
    path.write_bytes(content)
    with pytest.raises(pl.InputError, match=re.escape(advice)):
        pl.read_table(path)
    with quietly():
        assert pl.read_table(path, **mend).x.iloc[0] == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sheet": "a"}, "sheet=... has no meaning"),
        ({"encoding": "klingon"}, "must name a text encoding"),
        ({"sheet": 0}, "sheet must be text"),
        ({"decimal": ";"}, "decimal must be one of"),
        ({"drop": [None]}, "drop must be a list of texts"),
        ({"drop": "zoen"}, "Did you mean 'zone'"),
        ({"drop": list(TABLE)}, "no column left"),
        ({"family": "binomial"}, "without response"),
        ({"numeric": "v0", "categorical": "v0"}, "both numbers and labels"),
        ({"path": pd.DataFrame()}, "path must be"),
    ],
)
def test_a_bad_option_is_named(options, message, path):
    TABLE.to_csv(path, index=False)
    with pytest.raises(pl.InputError, match=message):
        pl.read_table(**{"path": path} | options)
