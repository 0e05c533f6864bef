"""R's own format. Other packages' columns are built in base R, as those packages lay them out."""

import gzip

import pytest
from support import in_r, quietly

import plasso_r as pl


@pytest.fixture
def rds(tmp_path):
    def write(x, save="", then=""):
        frame = (
            f"structure(list(x = {x}, y = c(2, 4, 3, 9)), row.names = 1:4, class = 'data.frame')"
        )
        path = tmp_path / "a.rds"
        saving = f"saveRDS(d, path{save})"
        if "NA" in save:
            # R 4.5.3's saveRDS refuses ascii = NA. These are the bytes that others write.
            saving = f"to <- gzfile(path, 'wb'); writeBin(serialize(d, NULL{save}), to); close(to)"
        in_r(f"d <- {frame}\n{then}\n{saving}; NULL", path=str(path))
        return path

    return write


def classed(values, name, more=""):
    return f"structure({values}, class = c({name}){more})"


HAVEN = "'haven_labelled', 'vctrs_vctr'"
READ = {
    "4:1": [4, 3, 2, 1],
    "sort(c(2.5, 1, 7, 3))": [1, 2.5, 3, 7],
    "c(TRUE, NA, FALSE, TRUE)": [1, 0, 1],
    "I(c(1, NaN, NA, 4))": [1, 4],
    "as.character(c(7L, NA, 7L, 20L))": ["7", "7", "20"],
    "as.character(c(0.1 + 0.2, 1e5, 0.3, 0.3))": ["0.3", "1e+05", "0.3", "0.3"],
    "c('001', '007', '120', '120')": ["001", "007", "120", "120"],
    "c('NA', NA, 'EU', 'null')": ["NA", "EU", "null"],
    "factor(c(a = 'NA', b = NA, c = 'EU', d = 'EU'))": ["NA", "EU", "EU"],
    "addNA(factor(c('a', NA, 'b', 'a')))": ["a", "<NA>", "b", "a"],
    "rep(iconv('K\\u00f6ln?', 'UTF-8', 'latin1'), 4)": ["Köln?"] * 4,
    "as.difftime(1:4, units = 'days')": [1, 2, 3, 4],
    classed("c(1, 2, 3, 7) * 2^-1074", "'integer64'"): [1, 2, 3, 7],
    classed("c('f', 'm', 'x', 'z')", HAVEN, ", labels = c(woman = 'f'), na_values = 'z'"): [
        *("woman", "m", "x")
    ],
}


@pytest.mark.parametrize("x", READ)
def test_a_column_is_what_r_says_it_is(x, rds):
    for save in ("", ", version = 2", ", ascii = NA"):
        with quietly():
            assert pl.read_table(rds(x, save), drop_missing=True).x.tolist() == READ[x]


FAULTS = {
    "class 'Period'.*period_to_seconds": f"asS4({classed('1:4', repr('Period'), ', hour = 4:1')})",
    "class 'roman'": "as.roman(1:4)",
    "a date or a time": "structure(c(3e6, Inf, -1e6, 0), class = c('IDate', 'Date'))",
    "kind 'POSIXlt'": "as.POSIXlt(as.Date('2020-01-01') + 1:4)",
    "kind 'matrix'": "diag(4)",
    "kind 'data.frame'": "data.frame(a = 1:4, b = 1:4, c = 1:4, d = 1:4)",
    "kind 'raw'": "as.raw(1:4)",
    "kind 'complex'": "1:4 * 1i",
    "kind 'list'": "list(stats::lm, sum, list2env(list(a = 1)), y ~ x)",
}


@pytest.mark.parametrize("message", FAULTS)
def test_another_column_is_a_fault_only_if_it_is_used(message, rds):
    for save in ("", ", ascii = TRUE"):
        path = rds(FAULTS[message], save)
        with pytest.raises(pl.InputError, match=rf"(?s)'x'.*{message}.*Add: drop=\['x'\]$"):
            pl.read_table(path)
        assert pl.read_table(path, drop=["x"]).y.tolist() == [2, 4, 3, 9]


def test_a_duration_is_read_with_its_unit_named(rds):
    with pytest.warns(pl.PlassoWarning, match="'x' is read as numbers, in 'hours'"):
        pl.read_table(rds("as.difftime(1:4, units = 'hours')"))


def test_what_dplyr_and_data_table_attach_is_passed_over_and_nothing_is_run(rds, tmp_path):
    attach = """
        groups <- structure(list(.rows = list(1:2, 3:4)), row.names = 1:2, class = 'data.frame')
        delayedAssign('later', file.create(paste0(path, '.ran')), assign.env = trap <- new.env())
        d <- structure(d, groups = groups, .internal.selfref = methods::new('externalptr'),
                       trap = trap, class = c('grouped_df', 'tbl_df', 'data.frame'))"""
    assert pl.read_table(rds("4:1", then=attach)).x.tolist() == [4, 3, 2, 1]
    assert [path.name for path in tmp_path.iterdir()] == ["a.rds"]


def test_text_saved_under_a_latin_1_locale(rds):
    unmarked = "rep(rawToChar(as.raw(c(0x4b, 0xf6, 0x6c, 0x6e))), 4)"
    path = rds(unmarked, ", version = 2")
    with pytest.raises(pl.InputError, match=r"'x' has text in a code page.*encoding=.*cp1252"):
        pl.read_table(path)
    assert pl.read_table(path, encoding="cp1252").x.tolist() == ["Köln"] * 4
    # Version 3 adds the locale's code page to the header.
    old = gzip.decompress(path.read_bytes())
    path.write_bytes(b"X\n\0\0\0\3" + old[6:14] + b"\0\0\0\x0aISO-8859-1" + old[14:])
    assert pl.read_table(path).x.tolist() == ["Köln"] * 4
