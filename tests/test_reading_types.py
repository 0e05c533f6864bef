"""A file's own types and missing codes are believed, and each fault's advice works."""

import re
import shlex
import zipfile

import numpy as np
import pandas as pd
import polars
import pyreadstat
import pytest
import xlwt
from support import in_r, quietly

import plasso_r as pl
from plasso_r.cli import main

pytestmark = pytest.mark.usefixtures("in_process")
GROUP = np.arange(60) % 3
Y = 5.0 * GROUP + np.sin(np.arange(60))
WRITERS = {
    "Stata": pyreadstat.write_dta,
    "SPSS": pyreadstat.write_sav,
    "SAS": pyreadstat.write_xport,
    "pandas": pd.DataFrame.to_parquet,
    "Polars": lambda table, path: polars.from_pandas(table).write_parquet(path),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys):
    def run(command, status=0):
        assert main(shlex.split(command)) == status, capsys.readouterr().err
        out, err = capsys.readouterr()
        if status == 0 and command.startswith("predict"):
            return [float(line.split(",")[-1]) for line in out.splitlines()[1:]]
        return err

    return run


def write(x, kind="SPSS", path="a", **options):
    WRITERS[kind](pd.DataFrame({"x": x, "y": Y[: len(x)]}), path, **options)
    return path


def labelled(x, labels, path="a"):
    return write(x, path=path, variable_value_labels={"x": labels})


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("levels", [["001", "007", "120"], ["EU", "NA", "null"]])
def test_text_is_labels(kind, levels):
    x = np.array(levels)[GROUP]
    column = pl.read_table(write(x, kind)).x
    assert (column.tolist(), column.cat.categories.tolist()) == (x.tolist(), levels)
    assert pl.read_table(write(x[2:3], kind)).x.tolist() == levels[2:]
    with quietly():
        assert len(pl.read_table(write(x, kind), missing=levels[1], drop_missing=True)) == 40


def test_numbers_stored_as_text_are_numbers_only_on_request(cli):
    write(np.array(["2", "10", "30"])[GROUP])
    with pytest.warns(pl.PlassoWarning, match=r"read as labels.*numeric=\['x'\]"):
        assert pl.read_table("a").x.cat.categories.tolist() == ["2", "10", "30"]
    assert pl.read_table("a", categorical="x").x.dtype == "category"
    x = (Y + np.cos(Y * 99)).astype(str)
    write(x)
    assert cli("fit a --response y", 2).endswith("Add: --numeric x\n")
    cli("fit a --response y --numeric x --save fit")
    table = pd.DataFrame({"x": x.astype(float)})
    assert cli("predict fit a") == pl.fit(table, Y).predict(table).tolist()


SCALE, AGES = list(range(1, 8)), list(range(20, 60, 2))


@pytest.mark.parametrize(
    ("values", "labels", "stray"),
    [
        (SCALE, {1: "low", 7: "high", 99: "a"}, [99]),
        (SCALE, {code: f"v{code}" for code in (*SCALE, 97, 98)}, [97, 98]),
        (SCALE, {-99: "a", -98: "b", 98: "c", 99: "d"}, [-99, -98, 98, 99]),
        (SCALE, {8: "Don't know"}, [8]),
        ([0, 1], {9: "a"}, [9]),
        (AGES, {-9: "a"}, [-9]),
    ],
)
def test_a_labelled_code_outside_the_scale_is_a_fault(values, labels, stray):
    labelled(values + stray, labels)
    markers = list(map(str, stray))
    advice = f"Add: missing={markers}, drop_missing=True"
    with pytest.raises(pl.InputError, match=re.escape(advice)):
        pl.read_table("a", response="x")
    with pytest.warns(pl.PlassoWarning, match=f"dropped {len(stray)} of"):
        table = pl.read_table("a", response="x", missing=markers, drop_missing=True)
    assert table.x.tolist() == values
    assert pl.read_table("a", response="x", numeric=["x"]).x.tolist() == values + stray


def test_a_code_that_is_a_real_value_of_another_column_is_marked_by_its_label(cli):
    table = pd.DataFrame({"age": [*AGES, 99], "score": [99, *AGES[::-1]], "y": Y[:21]})
    pyreadstat.write_dta(table, "a", variable_value_labels={"age": {99: "refused"}})
    assert cli("fit a --response y", 2).endswith("Add: --missing refused --drop-missing\n")
    with quietly():
        kept = pl.read_table("a", missing="refused", drop_missing=True)
    assert kept.to_dict("list") == table[:20].to_dict("list")


def test_a_third_code_in_a_binary_response_is_named():
    labelled([1, 2, 9, 2], {1: "ja", 2: "nein", 9: "keine Angabe"})
    with pytest.raises(pl.InputError, match=r"Add: missing=\['9'\]"):
        pl.read_table("a", response="x", family="binomial")


def test_a_label_within_a_measurement_gets_a_note():
    with pytest.warns(pl.PlassoWarning, match="read as numbers.*'58 = or more'"):
        assert pl.read_table(labelled(AGES, {58: "or more"})).x.tolist() == AGES


def test_new_rows_have_the_same_faults_and_their_advice_keeps_the_fits_markers(cli):
    labels = {999: "a", -77: "b"}
    labelled(np.r_[Y[:59].round(1) * 3, 999], labels)
    cli("fit a --response y --missing 999 --drop-missing --save fit")
    labelled([*AGES, 999, -77], labels, "new")
    assert cli("predict fit new", 2).endswith("Add: --missing 999 -77 --drop-missing\n")
    assert len(cli("predict fit new --missing 999 -77 --drop-missing")) == len(AGES)


def test_level_names_come_from_the_table_of_labels_and_not_from_the_rows(cli):
    labels = {0: "clerk", 1: "other", 2: "other"}
    labelled(GROUP, labels)
    cli("fit a --response y --save fit")
    assert pl.read_table(labelled([2, 0], labels, "new")).x.tolist() == ["other (2)", "clerk"]
    assert cli("predict fit new") == pytest.approx([10, 0], abs=0.4)
    labelled([1, 3], labels | {3: "new"}, "new")
    assert cli("predict fit new", 2).endswith("Add: --missing new --drop-missing\n")
    assert cli("predict fit new --missing new --drop-missing") == pytest.approx([5], abs=0.4)


def write_unknown_class():
    frame = "data.frame(x, y); class(d$x) <- 'new'"
    in_r(f"d <- {frame}; saveRDS(d, 'a'); NULL", x=GROUP, y=Y)


AS_0_2_0_READ_THEM = {
    "text codes": (lambda: write(np.array(["001", "002", "003"])[GROUP]), [1, 2, 3]),
    "NA as a gap": (lambda: write(np.array(["NA", "a", "b"])[GROUP]), ["(empty)", "a", "b"]),
    "a lone twin": (lambda: labelled(GROUP, dict(enumerate("abcc"))), ["a", "b", "c"]),
    "a far code": (lambda: labelled(np.array([1, 2, 99])[GROUP], {99: "refused"}), [1, 2, 99]),
    "bytes": (lambda: write([b"a", b"b", b"c"] * 20, "pandas"), ["b'a'", "b'b'", "b'c'"]),
    "an unknown class": (write_unknown_class, [0, 1, 2]),
}


@pytest.mark.parametrize("case", AS_0_2_0_READ_THEM)
def test_an_older_fit_still_predicts_from_its_own_file(case, cli):
    write_file, values = AS_0_2_0_READ_THEM[case]
    write_file()
    table = pd.DataFrame({"x": np.array(values)[GROUP]})
    fit = pl.fit(table, Y)
    fit.save("fit")
    assert cli("predict fit a") == fit.predict(table).tolist()


def test_parquets_bytes_are_text_if_they_decode():
    assert pl.read_table(write(["Köln".encode()], "pandas")).x.tolist() == ["Köln"]
    write(["Köln".encode("cp1252")], "pandas")
    with pytest.raises(pl.InputError, match=r"'x' holds bytes.*encoding="):
        pl.read_table("a")
    assert pl.read_table("a", encoding="cp1252").x.tolist() == ["Köln"]


def far_dates():
    polars.DataFrame(
        {"x": polars.Series(GROUP + 4 * 10**6).cast(polars.Date), "y": Y}
    ).write_parquet("a")


NOT_NUMBERS = {
    "months": lambda: write(pd.period_range("2020-01", periods=60, freq="M"), "pandas"),
    "durations": lambda: write(pd.to_timedelta(GROUP + 1, "D"), "Polars"),
    "intervals": lambda: write(pd.interval_range(0, 3)[GROUP], "pandas"),
    "lists": lambda: write([[code] for code in GROUP], "pandas"),
    "far dates": far_dates,
    "Stata's months": lambda: write(GROUP + 720, "Stata", variable_format={"x": "%tm"}),
    "Stata's far dates": lambda: write(GROUP + 4e6, "Stata", variable_format={"x": "%td"}),
    "SPSS's quarters": lambda: write(GROUP + 1e10, variable_format={"x": "QYR8"}),
}


@pytest.mark.parametrize("case", NOT_NUMBERS)
def test_a_type_that_is_no_number_is_a_fault_only_if_it_is_used(case):
    NOT_NUMBERS[case]()
    with pytest.raises(pl.InputError, match=r"(?s)column 'x'.*Add: drop=\['x'\]$"):
        pl.read_table("a")
    assert pl.read_table("a", drop=["x"]).y.tolist() == Y.tolist()


def rewrite(path, change):
    with zipfile.ZipFile(path) as old:
        parts = {name: change(old.read(name)) for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, part in parts.items():
            new.writestr(name, part)


def test_strict_xlsx():
    table = pd.DataFrame({"x": ["a", "b"], "y": [1.5, 2.0]})
    table.to_excel("a.xlsx", index=False)
    usual = rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
    rewrite("a.xlsx", lambda part: re.sub(usual, rb"purl.oclc.org/ooxml/\1/", part))
    assert pl.read_table("a.xlsx").to_dict("list") == table.to_dict("list")


def write_error_cell(kind):
    table = pd.DataFrame({"x": [1, "#DIV/0!" if kind == "xlsx" else 0, 3], "y": [4, 5, 7]})
    if kind == "xls":
        book = xlwt.Workbook()
        page = book.add_sheet("data")
        for (row, column), value in np.ndenumerate(np.array([["x", "y"], *table.values], object)):
            if value == 0:
                page.row(row).set_cell_error(column, "#DIV/0!")
            else:
                page.write(row, column, value if row == 0 else int(value))
        book.save("a.xls")
    else:
        table.to_excel(f"a.{kind}", index=False)
    if kind == "ods":
        # LibreOffice gives an error the value 0, and a type in a namespace of its own.
        error = b'office:value="0" xmlns:calcext="c" calcext:value-type="error"><text:p>#DIV/0!'
        rewrite("a.ods", lambda part: re.sub(rb'office:value="0"[^>]*><text:p>0?', error, part))
    return f"a.{kind}"


@pytest.mark.parametrize("kind", ["xls", "xlsx", "ods"])
def test_an_error_cell_is_named(kind):
    path = write_error_cell(kind)
    with pytest.raises(pl.InputError, match=r"(?s)row 3 .*'#DIV/0!'.*missing=\['#DIV/0!'\]"):
        pl.read_table(path)
    with quietly():
        assert pl.read_table(path, missing=["#DIV/0!"], drop_missing=True).x.tolist() == [1, 3]
