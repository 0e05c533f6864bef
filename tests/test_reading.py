"""Files as people save them: the same table as the clean one, or a message that names the cause."""

import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import plasso_r as pl
from plasso_r.cli import main
from plasso_r.reading import sheet

TABLE = pd.DataFrame(
    {
        "größe": np.arange(12) * 1.25 - 3,
        "city": np.resize(["Köln", "Paris, TX", "São Paulo"], 12),
        "income": np.arange(12) ** 2 * 1000.5 + 1000,
        "flag": np.resize([True, False], 12),
        "y": np.sqrt(np.arange(12)),
    }
)
CLEAN = TABLE.to_csv(index=False)
LINES = CLEAN.splitlines()


def workbook(*sheets, **options):
    content = io.BytesIO()
    with pd.ExcelWriter(content) as writer:
        for number, table in enumerate(sheets):
            table.to_excel(writer, sheet_name=f"s{number}", **{"index": False} | options)
    return content.getvalue()


def with_cell(column, value):
    table = TABLE.astype({column: object})
    table.loc[3, column] = value
    return table.to_csv(index=False)


SAME = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": TABLE.to_csv(index=False, sep="\t"),
    "decimal commas": TABLE.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": TABLE.to_csv(index=False, decimal=","),
    "sep line": "sep=|\n" + TABLE.to_csv(index=False, sep="|"),
    "title": "Survey, 2020\ny\n\n" + CLEAN,
    "padded title": "Survey;;;;\n;;;;\n" + TABLE.to_csv(index=False, sep=";"),
    "blank rows": "\n" + "\n,,,,\n \n".join(LINES) + "\n\n",
    "spaces": CLEAN.replace(",True", " ,\u00a0TRUE ").replace("city", " city "),
    "response in capitals": CLEAN.replace(",y", ",Y"),
    "write.csv": TABLE.set_axis(range(1, 13)).to_csv(quoting=2),
    "write.table": TABLE.set_axis(range(1, 13)).to_csv(index_label=False),
    "write.table, named rows": TABLE.set_axis(list("abcdefghijkl")).to_csv(index_label=False),
    "write.table, spaces": TABLE.to_csv(index_label=False, sep=" ", quoting=2),
    "aligned": TABLE.to_csv(index=False, sep=" ")
    .replace(" T", "  \t T")
    .replace(",  \t T", ", T")
    .replace("\n", " \n  "),
    "trailing delimiter": ",\n".join([*LINES, ""]),
    "thousands": TABLE.assign(income=TABLE.income.map("{:,}".format)).to_csv(index=False),
    "decomposed accents": CLEAN.replace("ö", "o\u0308"),
    "parquet": TABLE.set_axis(list("abcdefghijkl")).to_parquet(),
    "xlsx": workbook(TABLE),
    "xlsx, moved, with row names": workbook(TABLE, startrow=3, startcol=2, index=True),
    "xlsx, after notes": workbook(pd.DataFrame({"notes": ["none"]}), TABLE),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_table(read, name):
    table = read(SAME[name])
    assert table.columns.tolist() == TABLE.columns.tolist()
    assert table.iloc[:, :4].to_numpy().tolist() == TABLE.iloc[:, :4].to_numpy().tolist()
    # openpyxl writes 16 digits.
    np.testing.assert_allclose(table.y, TABLE.y, rtol=1e-15 if "xlsx" in name else 0)


@given(
    values=st.lists(st.floats(-1e99, 1e99), min_size=3, max_size=8),
    style=st.sampled_from([(",", "."), (";", ","), ("\t", ","), (";", ".")]),
)
def test_doubles_are_read_exactly(read, values, style):
    table = pd.DataFrame({"x": values, "y": 0.5})
    assert read(table.to_csv(index=False, sep=style[0], decimal=style[1])).x.tolist() == values


REFUSED = {
    "row 5 of column 'größe' has '1.5kg', which is not a number": with_cell("größe", "1.5kg"),
    "row 5 of column 'größe' has '1_0'": with_cell("größe", "1_0"),
    "row 5 of column 'größe' has '1,5'.*decimal mark": with_cell("größe", "1,5"),
    "row 5 of column 'größe' has '1,500'.*thousands": with_cell("größe", "1,500"),
    "row 5 of column 'flag' has 'maybe'": with_cell("flag", "maybe"),
    "row 5 of column 'y' is missing .'NA'.*\n--drop-missing": with_cell("y", "NA"),
    "row 5 of column 'city' is missing .empty": with_cell("city", ""),
    "'KÖLN', but other rows have 'Köln'": with_cell("city", "KÖLN"),
    "'Köln.', but other rows have 'Köln'": with_cell("city", "Köln."),
    "'id' looks like an ID.*--drop": TABLE.assign(id=list("abcdefghijkl")).to_csv(index=False),
    "'2020-01-02', a date.*--drop": TABLE.assign(day="2020-01-02").to_csv(index=False),
    "'5%', a number with a sign": TABLE.assign(share="5%").to_csv(index=False),
    "'1,234'.*--decimal": "x;y\n1,234;2\n5,678;3\n",
    "'1.234'.*--decimal": "x;z;y\n1.234;0,5;2,5\n2.345;1,5;3\n",
    "'46,546'.*--decimal": 'x,z,y\n"46,546","41,5",2\n"12,300",40,3\n',
    "column 'z' has '0,5'": 'x,z,y\n1.234,"0,5",1\n2.345,1,2\n',
    "row 14 is labelled 'Total'": CLEAN + "50,Total,9,True,3\n1,SD,2,True,1\n",
    "row 3 has 2 cells, but the header has 5": "\n".join([*LINES[:2], "1,2", *LINES[2:]]),
    "row 5 has 6 cells": CLEAN.replace("0.75,", "0,75,"),
    "row 3 cannot be read.*never closed": 'y,x\n1,a\n2,"b\n3,a\n4,b\n',
    "two columns named 'city'": CLEAN.replace("flag", "city"),
    "column 4 has no name": CLEAN.replace("flag", ""),
    "labelled 'Total'": CLEAN + "50,Total,9,True,3\n",
    "row 1 looks like data": "1,2\nx,y\n3,4\n",
    "not UTF-8 at line 2.*--encoding": "x,y\nМосква,1\n".encode("cp1251"),
    "sheets 's0', 's1'.*--sheet": workbook(TABLE, TABLE),
    "not a readable xlsx": workbook(TABLE)[:900],
    "not a readable Parquet": b"PAR1 and no more",
    "not a readable xls file, or it has a password": b"\xd0\xcf\x11\xe0",
    "NUL": b"x,y\n1,\x002\n",
    "row 5 of column 'city' has '#REF!', a spreadsheet's error": with_cell("city", "#REF!"),
    "'2 days, 1:00:00', a date or a time": TABLE.assign(t="2 days, 1:00:00").to_csv(index=False),
    "is empty": " \n",
    "header but no rows": "x,y\n",
}


@pytest.mark.parametrize("message", REFUSED)
@pytest.mark.slow
def test_doubt_is_an_error_that_names_the_place(read, message):
    with pytest.raises(pl.InputError, match=message):
        read(REFUSED[message])


def test_flags_settle_the_doubts(read, capsys):
    assert read("x;y\n1,234;2\n5,678;3\n", "--decimal", ",").x.tolist() == [1.234, 5.678]
    assert read("x;y\n1,234;2\n5,678;3\n", "--decimal", ".").x.tolist() == [1234, 5678]
    assert read("x,y\nМосква,1\n".encode("cp1251"), "--encoding", "cp1251").x.item() == "Москва"
    assert read("x,y\nNA,1\nEU,2\n", "--missing").x.tolist() == ["NA", "EU"]
    assert read("x,y\n01,1\n1,2\n", "--categorical", "x").x.tolist() == ["01", "1"]
    assert read("x,y\n1.1,1\n1.10,2\n", "--categorical", "x").x.tolist() == ["1.1", "1.10"]
    assert len(read(with_cell("income", -999.0), "--missing", "-999", "--drop-missing")) == 11
    assert len(read(workbook(TABLE, TABLE[:5]), "--sheet", "s1")) == 5
    assert len(read(with_cell("city", ""), "--drop", "city")) == 12
    assert 5 not in read(with_cell("y", "NA"), "--drop-missing").index
    assert "dropped 1 of 12 rows" in capsys.readouterr().err


@given(st.binary(max_size=60) | st.text('xy,;\t"\n\r 1.-é', max_size=40).map(str.encode))
def test_any_bytes_give_a_table_or_a_message(read, content):
    try:
        assert len(read(b"x,y\n" + content)) > 0
    except pl.InputError as error:
        assert "table" in str(error) or "column" in str(error)


def test_parquet_keeps_the_order_of_levels_and_leaves_out_the_index(read):
    levels = pd.Categorical(["control", "case"] * 6, ["control", "case"])
    table = read(TABLE.assign(city=levels).set_index("income").to_parquet())
    assert table.city.cat.categories.tolist() == ["control", "case"]
    assert "income" not in table


def test_size_limits(read, tmp_path, monkeypatch, capsys):
    with Path(tmp_path / "huge").open("wb") as file:
        file.truncate(sheet.MOST_BYTES + 1)
    assert main(["fit", str(tmp_path / "huge"), "--response", "y"]) == 2
    assert "more than 512 MiB" in capsys.readouterr().err
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", bytes(3 * 2**20))
    monkeypatch.setattr(sheet, "MOST_BYTES", 2**20)
    with pytest.raises(pl.InputError, match="more than 1 MiB"):
        read(packed.getvalue())
    monkeypatch.setattr(sheet, "MOST_CELLS", 50)
    for name in ("tabs", "xlsx", "parquet"):
        with pytest.raises(pl.InputError, match="more than 50 cells"):
            read(SAME[name])
