"""Numbers that are names: different ones stay different, and codes are not taken for amounts."""

import json

import numpy as np
import pytest
from support import in_r, make_data, quietly

import plasso_r as pl
from plasso_r.cli import main

LONG = [20240105000000000 + k for k in (0, 1, 2, 9)]
IDS = [list(map(str, LONG)), ["1.1", "1.10", "1.2", "2.1"], ["01", "1", "2", "3"]]
IDS += [["1e3", "1000", "2", "3"]]
X, Y = make_data(n=40, p=2)
RANDOM = np.random.default_rng(0)


@pytest.fixture
def saved(tmp_path):
    def write(values, name="g", kind="csv"):
        path, table = tmp_path / f"table.{kind}", X.assign(y=Y, **{name: np.resize(values, 40)})
        write = {"csv": table.to_csv, "xlsx": table.to_excel, "parquet": table.to_parquet}[kind]
        write(path, index=False)
        return str(path)

    return write


@pytest.mark.parametrize(
    ("ids", "kind"), [*((ids, kind) for ids in IDS for kind in ("csv", "xlsx")), (LONG, "parquet")]
)
def test_identifiers_that_would_be_one_number_keep_their_text(ids, kind, saved):
    path, texts = saved(ids, kind=kind), list(map(str, ids)) * 10
    with pytest.warns(pl.PlassoWarning, match="'g' is taken for labels"):
        assert pl.read_table(path).g.tolist() == texts
    assert pl.read_table(path, categorical="g").g.tolist() == texts
    assert pl.read_table(path, numeric="g").g.tolist() == list(map(float, texts))
    with quietly():
        rest = pl.read_table(path, categorical="g", missing=texts[:1], drop_missing=True)
    assert list(map(str, rest.g)) == texts[1:4] * 10


@pytest.mark.parametrize(("flag", "role"), [("--clusters", "clusters"), ("--fold-column", "folds")])
def test_long_ids_give_the_fit_of_short_ones(flag, role, saved, capsys):
    ids = np.arange(40) % 10
    assert main(["fit", saved(LONG[0] + ids), "--response", "y", flag, "g", "--json"]) == 0
    with quietly():
        expected = pl.fit(X, Y, **{role: ids}).coef.to_dict()
    assert json.loads(capsys.readouterr().out)["coef"] == expected


def test_ids_that_came_as_rounded_doubles_get_a_warning():
    with pytest.warns(pl.PlassoWarning, match="clusters has ids too long"):
        pl.fit(X, Y, clusters=(LONG[0] + 3 * np.arange(40)).astype(float))


def test_an_id_for_each_row_is_read_but_not_fitted(saved, capsys):
    path = saved(LONG[0] + np.arange(40))
    with quietly():
        assert pl.read_table(path).g.nunique() == 40
    assert main(["fit", path, "--response", "y"]) == 2
    assert "--drop g if it is an ID" in capsys.readouterr().err


def test_a_label_keeps_its_text_with_no_twin(saved):
    levels = pl.read_table(saved(["1.10", "1.2"]), categorical="g").g.cat.categories
    assert levels.tolist() == ["1.10", "1.2"]


def test_identifiers_with_decimal_commas_stay_apart(read):
    assert read("x;y\n1,1;0,5\n1,10;1,5\n1,2;2\n").x.tolist() == ["1,1", "1,10", "1,2"]


def test_a_measurement_with_two_spellings_stays_numbers(saved):
    with pytest.warns(pl.PlassoWarning, match=r"'1\.5' and '1\.50' are the same"):
        assert pl.read_table(saved(["1.5", "1.50", "2"])).g.tolist()[:3] == [1.5, 1.5, 2]


CODES = {
    "area": [98178, 98125, 98028, 10115],
    "place": ["02134", "10001", "00501"],
    "lot": RANDOM.integers(526301100, 923276250, 40),
    "Post code": [2000, 800, 3141],
    "property_no": RANDOM.integers(1, 10**6, 40),
    "patientId": RANDOM.integers(1, 10**4, 40),
}
AMOUNTS = {
    "price": RANDOM.integers(10**5, 10**6, 40),
    "income": RANDOM.integers(10**4, 10**5, 40),
    "salary": [45000, 52500, 61000],
    "year": [1999, 2005, 2020],
    "copy_number": [0, 1, 2, 4],
    "number_of_visitors": RANDOM.integers(500, 10**5, 40),
    "paid": RANDOM.integers(500, 10**5, 40),
    "change": ["-0.0", "0.0", "0.5"],
}


@pytest.mark.parametrize("name", CODES)
def test_codes_read_as_amounts_get_a_note_whose_advice_ends_it(name, saved):
    path = saved(CODES[name], name)
    with pytest.warns(pl.PlassoWarning, match=rf"categorical=\['{name}'\].*drop=\['{name}'\]"):
        assert pl.read_table(path)[name].dtype == float
    for option in ("categorical", "drop", "numeric", "response"):
        pl.read_table(path, **{option: name})


@pytest.mark.parametrize("name", AMOUNTS)
def test_measurements_get_no_note(name, saved):
    assert pl.read_table(saved(AMOUNTS[name], name))[name].dtype == float


def test_as_character_in_an_rds_gives_rs_text_or_a_fault(tmp_path):
    path = str(tmp_path / "a.rds")
    code = "d <- data.frame(x = as.character(c({}))); saveRDS(d, path); paste(d$x)"
    texts = in_r(code.format("1234567890123456, 1234567890123457, -0, 1e15, 2^53"), path=path)
    assert pl.read_table(path, categorical="x").x.tolist() == list(texts)
    in_r(code.format("1e15, 1e15 + 2"), path=path)
    with pytest.raises(pl.InputError, match=r"'x' is as\.character\(\) of numbers too long"):
        pl.read_table(path)
