"""Statisticians' own formats give the clean CSV's table, and one run names every fault."""

import gzip
import io
import pickle
import shlex

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlwt
from support import in_r, make_data

import plasso_r as pl
from plasso_r.cli import main
from plasso_r.reading import sheet

SITES = ["west", "east", "süd"]
TABLE = pd.DataFrame(
    {
        "width": np.r_[np.nan, np.arange(11) * 1.25 + 0.1],
        "site": pd.Categorical(np.resize(SITES, 12), SITES),
        "y": np.arange(12.0) ** 2,
    }
)
CODED = TABLE.assign(site=TABLE.site.cat.codes + 1)
LABELS = {"variable_value_labels": {"site": dict(enumerate(SITES, start=1))}}


def write_xls(path):
    book = xlwt.Workbook()
    page = book.add_sheet("data")
    for row, values in enumerate([list(TABLE), *TABLE.to_numpy().tolist()]):
        for column, value in enumerate(values):
            page.write(row + 2, column, None if pd.isna(value) else value)
    book.save(path)


def from_r(code):
    frame = "data.frame(width = replace(width, 1, NA), site = factor(site, 1:3, sites), y)"
    script = f"sites <- c('west', 'east', 's\\u00fcd'); table <- {frame}; {code}; NULL"
    return lambda path: in_r(script, path=str(path), **CODED)


WRITERS = {
    "Stata": lambda path: TABLE.astype({"width": "float32"}).to_stata(
        path, write_index=False, version=118
    ),
    "old Stata": lambda path: TABLE.to_stata(path, write_index=False, version=114),
    "SPSS": lambda path: pyreadstat.write_sav(
        CODED.fillna(-99), path, missing_ranges={"width": [-99]}, row_compress=True, **LABELS
    ),
    "SAS transport": lambda path: pyreadstat.write_xport(TABLE.astype({"site": object}), path),
    "rds": from_r("saveRDS(table, path)"),
    "tibble": from_r(
        "class(table) <- c('tbl_df', 'tbl', 'data.frame'); saveRDS(table, path, compress = 'xz')"
    ),
    "haven": from_r(
        """table$site <- structure(site, labels = setNames(c(1, 2, 3), sites))
        class(table$site) <- "haven_labelled"
        saveRDS(table, path, compress = FALSE)"""
    ),
    "xls": write_xls,
    "ods": lambda path: TABLE.to_excel(path.with_suffix(".ods"), index=False, startcol=1),
}


def written(name, folder):
    folder = folder / name
    folder.mkdir()
    WRITERS[name](folder / "file")
    return next(folder.iterdir()).read_bytes()


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.slow
def test_the_same_table_as_the_csv(name, read, tmp_path):
    table = read(written(name, tmp_path), "--drop-missing")
    assert table.to_numpy().tolist() == TABLE[1:].to_numpy().tolist()
    has_order = name not in ("SAS transport", "xls", "ods")
    assert table.site.cat.categories.tolist() == (SITES if has_order else sorted(SITES))


@pytest.mark.parametrize("name", ["SPSS", "rds", "xls"])
@pytest.mark.slow
def test_the_size_limit_holds_and_damage_is_reported(name, read, tmp_path, monkeypatch):
    content = written(name, tmp_path)
    with pytest.raises(pl.InputError, match=r"not a readable|damaged"):
        read(content[: len(content) // 3])
    monkeypatch.setattr(sheet, "MOST_CELLS", 20)
    with pytest.raises(pl.InputError, match="more than 20 cells"):
        read(content)


def test_rs_dates_and_other_objects_are_not_numbers(read, tmp_path):
    from_r("table$day <- as.Date('2020-01-01') + 1:12; saveRDS(table, path)")(tmp_path / "a")
    with pytest.raises(pl.InputError, match=r"'day' has '2020-01-02.*a date"):
        read((tmp_path / "a").read_bytes())
    from_r("saveRDS(list(y = quote(file.create(path))), path)")(tmp_path / "a")
    with pytest.raises(pl.InputError, match="not a data frame"):
        read((tmp_path / "a").read_bytes())


def test_havens_missing_codes_and_a_scaled_column(read, tmp_path):
    from_r(
        """class <- c("haven_labelled_spss", "haven_labelled")
        table$y <- structure(y, na_values = 4, na_range = c(90, 200), class = class)
        table$width <- scale(width[c(2, 2:12)]); saveRDS(table, path)"""
    )(tmp_path / "a")
    table = read((tmp_path / "a").read_bytes(), "--drop-missing")
    assert table.y.tolist() == [0, 1, 9, 16, 25, 36, 49, 64, 81]


def test_row_names_beside_gaps_in_the_last_column(read, capsys):
    table = TABLE.set_axis(range(1, 13))[["y", "site", "width"]]
    assert len(read(table.to_csv(sep="\t", index_label=False), "--drop-missing")) == 11
    read(table.assign(width=None).to_csv(sep="\t", index_label=False), "--drop", "width")
    assert "If the first holds row names" in capsys.readouterr().err


@pytest.mark.parametrize("levels", [[1, 2, 10], [0.5, 2.0, 3.5]])
def test_parquet_keeps_categories_of_numbers(levels, read):
    table = TABLE[1:].assign(site=pd.Categorical(np.resize(levels, 11)))
    assert read(table.to_parquet()).site.cat.categories.tolist() == levels


def saved(save):
    content = io.BytesIO()
    save(content)
    return content.getvalue()


NOT_READ = {
    "R workspace": gzip.compress(b"RDX3\nX\n"),
    "pickle": pickle.dumps(TABLE),
    "Feather": saved(TABLE.to_feather),
    "NumPy": saved(lambda file: np.save(file, np.eye(2))),
    "zip archive": saved(lambda file: np.savez(file, np.eye(2))),
    "JSON": TABLE.to_json(orient="records"),
    "HTML": TABLE.to_html(),
    "ARFF": "% notes\n\n@RELATION iris\n",
    "binary file": np.arange(99.0).tobytes(),
}


@pytest.mark.parametrize("kind", NOT_READ)
def test_a_format_that_we_do_not_read_is_named(kind, read):
    with pytest.raises(pl.InputError, match=kind) as raised:
        read(NOT_READ[kind])
    assert "encoding" not in str(raised.value)


def follow_advice(table, folder, capsys):
    """The message of a first run, and the fit that the flags at its end lead to."""
    table.to_csv(folder / "a.csv", index=False)
    command = ["fit", str(folder / "a.csv"), "--response", "y", "--save", str(folder / "fit")]
    assert main(command) == 2
    message = capsys.readouterr().err
    assert main([*command, *shlex.split(message.splitlines()[-1].partition(": ")[2])]) == 0
    return message, pl.load(folder / "fit")


@pytest.mark.parametrize("marker", ["?", ".", "-"])
def test_a_placeholder_among_numbers_leads_to_the_clean_fit(marker, tmp_path, capsys):
    X, y = make_data()
    table = X.astype(object).assign(y=y)
    table.loc[[3, 9], "v1"], table.loc[5, "v2"] = marker, "NA"
    message, fit = follow_advice(table, tmp_path, capsys)
    assert "--categorical" not in message
    assert main(["predict", str(tmp_path / "fit"), str(tmp_path / "a.csv"), "--drop-missing"]) == 0
    assert fit.coef.equals(pl.fit(X.drop([3, 5, 9]), y.drop([3, 5, 9])).coef)


def test_one_run_names_every_fault_and_its_flags_mend_them_all(tmp_path, capsys):
    X, y = make_data(n=120)
    fence, rows = np.resize(["", "", "wire"], 120), np.arange(120)
    faulty = {
        "fence": fence,
        "shed's": np.where(fence == "", np.resize(["tin", "oak", "", ""], 120), ""),
        "-name": [f"n{row % 90}" for row in rows],
        "day": "2020-01-02",
        "rare": np.where(rows < 9, rows, np.nan),
        "rooms": np.resize(["1", "2", "3", "4", "5+"], 120),
        "y": np.where(rows == 7, np.nan, y + 4 * (fence == "wire")),
    }
    message, fit = follow_advice(X.assign(**faulty), tmp_path, capsys)
    assert "has 7 faults" in message
    assert all(repr(name) in message for name in faulty)
    assert len(fit.predictive_mean) == 119 and len(fit.coef) == 1 + 5 + 1 + 2 + 4
    assert fit.coef["fence[wire]"] == pytest.approx(4, abs=0.8)
    assert main(["predict", str(tmp_path / "fit"), str(tmp_path / "a.csv")]) == 0


@pytest.mark.filterwarnings("ignore:The counts vary")
def test_exposure(tmp_path, capsys):
    X, y = make_data("poisson")
    years = 1 + np.arange(80) % 30
    data = str(tmp_path / "a.csv")
    X.assign(y=y * years, years=years).to_csv(data, index=False)
    counts, saved = [data, "--response", "y", "--family", "poisson"], str(tmp_path / "fit")
    assert main(["fit", *counts, "--exposure", "years", "--save", saved]) == 0
    expected = pl.fit(X, y * years, family="poisson", offset=np.log(years))
    assert pl.load(saved).coef.equals(expected.coef)
    assert main(["compare", *counts, "--exposure", "years", "--methods", "lasso"]) == 0
    capsys.readouterr()
    assert main(["predict", saved, data, "--exposure", "years"]) == 0
    predicted = list(map(float, capsys.readouterr().out.split()[1:]))
    assert predicted == expected.predict(X, offset=np.log(years)).tolist()
    assert main(["predict", saved, data, "--offset", "years"]) == 2
    assert main(["fit", *counts[:3], "--exposure", "years"]) == 2
    capsys.readouterr()
    main(["fit", *counts, "--offset", "years", "--method", "lasso", "--lambda", "1e3"])
    assert "For an exposure, give --exposure" in capsys.readouterr().err
