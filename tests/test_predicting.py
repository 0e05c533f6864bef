"""Predictions from the selected columns alone, and with no R."""

import numpy as np
import pandas as pd
import pytest
from support import FAMILY_LINKS, make_data, run_python, run_r

import plasso_r as pl
from plasso_r.cli import main

KEPT_OUT = {"v3": np.inf, "v4": np.inf, "site": np.inf}


@pytest.fixture(scope="module")
def table():
    X, y = make_data()
    X["group"], X["site"] = np.resize(["a", "b", "c"], 80), np.resize(["n", "s"], 80)
    return X, y + 3 * (X["group"] == "c")


def test_other_columns_may_be_absent_missing_or_unseen(table):
    X, y = table
    fit = pl.fit(X, y, penalty_weights=KEPT_OUT)
    assert fit.selected_columns == ["v0", "v1", "v2", "group"]
    spoilt = X.assign(v3=np.nan, v4="text", site="unseen")
    for rows in (X[fit.selected_columns[::-1]], spoilt, spoilt.to_numpy()):
        pd.testing.assert_frame_equal(
            fit.predict(rows, interval=0.9), fit.predict(X, interval=0.9), check_exact=True
        )
        assert fit.pps(rows, y) == fit.pps(X, y)
    with pytest.raises(pl.InputError, match="lacks the column 'v1'"):
        fit.predict(X.drop(columns="v1"))
    with pytest.raises(pl.InputError, match="'group' has the level 'z'"):
        fit.predict(X.assign(group="z"))
    assert fit.at(size=0).predict(X[[]]).tolist() == pytest.approx(
        [fit.predictive_mean.mean()] * 80
    )


def test_the_variance_of_wplasso_needs_every_column(table):
    X, y = table
    fit = pl.fit(X, y, "wplasso", penalty_weights=KEPT_OUT)
    few = X[fit.selected_columns]
    pd.testing.assert_series_equal(fit.predict(few), fit.predict(X), check_exact=True)
    for action in (lambda: fit.predict(few, interval=0.9), lambda: fit.pps(few, y)):
        with pytest.raises(pl.InputError, match=r"lacks the column 'v3'.*needs every predictor"):
            action()


@pytest.mark.parametrize(("family", "link"), FAMILY_LINKS)
@pytest.mark.slow
def test_numpy_equals_r_even_far_in_the_tails(family, link):
    X, y = make_data(family)
    offset = np.arange(80) % 3 / 30
    fit = pl.fit(X, y, family=family, link=link, offset=offset, lambda_=0.01)
    far = X.mean() + (X - X.mean()).mul(np.geomspace(0.1, 100, 80), axis=0)
    if link == "inverse":
        far = far[fit.predict(far, offset=offset, scale="link") > 0]
    for scale in ("link", "response"):
        options = {"offset": offset[: len(far)], "scale": scale}
        ours, theirs = (fit.predict(far, engine=name, **options) for name in ("numpy", "r"))
        pd.testing.assert_series_equal(ours, theirs, rtol=1e-12, atol=0)
    with pytest.raises(pl.InputError, match="An interval needs R"):
        fit.predict(X, offset=offset, engine="numpy", interval=0.9)


def test_the_command_needs_neither_r_nor_the_other_columns(table, tmp_path, capsys):
    X, y = table
    fit = pl.fit(X, y, "wplasso", penalty_weights=KEPT_OUT)
    fit.save(tmp_path / "fit")
    X.drop(columns="v3").assign(v4=None, site="unseen").to_csv(tmp_path / "new.csv", index=False)
    code = """
        import sys
        from plasso_r.cli import main
        sys.modules["rpy2"] = None
        sys.exit(main(["predict", "fit", "new.csv", "--engine", "numpy"]))
    """
    printed = run_python(code, cwd=tmp_path, PATH=tmp_path).stdout.split()[1:]
    np.testing.assert_allclose(np.array(printed, float), fit.predict(X), rtol=1e-12)
    files = [str(tmp_path / "fit"), str(tmp_path / "new.csv")]
    assert main(["predict", *files, "--interval", "0.9"]) == 2
    assert "needs every predictor" in capsys.readouterr().err


def test_the_command_chooses_a_size_and_can_leave_out_unseen_levels(table, tmp_path, capsys):
    X, y = table
    old, new, saved = (str(tmp_path / name) for name in ("old", "new", "fit"))
    X.assign(y=y).to_csv(old, index=False)
    X.assign(group=X["group"].replace("b", "z")).to_csv(new, index=False)
    assert main(["fit", old, "--response", "y", "--refit", "--size", "2", "--save", saved]) == 0
    assert pl.load(saved).selected == pl.fit(X, y, refit=True).at(size=2).selected
    assert main(["predict", saved, new]) == 2
    assert "27 of 80 rows.\nAdd: --missing z --drop-missing" in capsys.readouterr().err
    assert main(["predict", saved, new, "--missing", "z", "--drop-missing"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 1 + 80 - 27


def fit_to_levels(levels):
    X = pd.DataFrame({"g": pd.Categorical.from_codes(np.arange(30) % len(levels), levels)})
    return pl.fit(X, X.g.cat.codes + np.sin(np.arange(30)), lambda_=0), X


SAME_LEVELS = [
    (["1", "2", "3b"], [1.0, 2.0]),
    (["007", "100000", "3b"], [7, 100000]),
    ([1, 2, 3], ["1", "2"]),
    (["False", "True"], [False, True]),
    (["False", "True"], ["FALSE", "true"]),
    ([False, True], ["false", "TRUE"]),
    ([0.1, 1.1], np.float32([0.1, 1.1])),
    (np.float32([0.1, 1.1]), [0.1, 1.1]),
]


@pytest.mark.parametrize(("levels", "given"), SAME_LEVELS)
def test_a_level_is_found_whatever_its_type(levels, given, tmp_path, capsys):
    fit, X = fit_to_levels(levels)
    expected, new = fit.predict(X[:2]).tolist(), pd.DataFrame({"g": given})
    saved = tmp_path / "fit"
    fit.save(saved)
    path = tmp_path / "new.csv"
    new.to_csv(path, index=False)
    for rows in (new, pl.read_table(path)):
        assert fit.predict(rows).tolist() == expected
    if levels[0] != "007":
        assert main(["predict", str(saved), str(path)]) == 0
        assert list(map(float, capsys.readouterr().out.split()[1:])) == expected


@pytest.mark.parametrize(
    ("levels", "given", "near"),
    [
        (["East", "West"], ["east"], "'East', spell it so"),
        (["01", "1", "b"], [1.0], "one of '01', '1', read the column as text"),
        (["1.10", "b"], [1.1], "'1.10', read"),
        ([1.1, 1.2], ["1.1", "1.10"], "1.1, spell it so"),
        (["20240105000000000", "b"], [20240105000000001.0], "'20240105000000000', read"),
    ],
)
def test_a_near_match_is_named_and_not_taken(levels, given, near, tmp_path, capsys):
    fit, new = fit_to_levels(levels)[0], pd.DataFrame({"g": given})
    with pytest.raises(pl.InputError, match=f"If it means {near}"):
        fit.predict(new)
    if isinstance(given[0], str):
        saved = tmp_path / "fit"
        fit.save(saved)
        path = tmp_path / "new.csv"
        new.to_csv(path, index=False)
        assert main(["predict", str(saved), str(path)]) == 2
        assert capsys.readouterr().err.endswith(f"If it means {near}.\n")


def test_r_finds_levels_by_the_same_rule():
    printed = run_r("""
        show_codes <- function(x, levels) {
          codes <- tryCatch(level_codes(x, levels, seq_along(x), "x"), error = conditionMessage)
          writeLines(paste(sub(".*If it means ", "", codes), collapse = " "))
        }
        show_codes(c(1e5, 7, 2, 7), c("007", "100000", "2", "3b"))
        show_codes(factor(c(1e5, 2)), c("2", "100000"))
        show_codes(c(TRUE, FALSE), c("False", "True"))
        show_codes(c("true", "False"), c(FALSE, TRUE))
        show_codes(1.1, c(0.10000000149011612, 1.100000023841858))
        show_codes(factor("east"), c("East", "West"))
        show_codes("7", c("007", "b"))
        show_codes(1.1, c("1.10", "b"))
        show_codes("z", c("East", "West"))""")
    *lines, last = printed.splitlines()
    assert lines[:5] == ["2 1 3 1", "2 1", "2 1", "2 1", "2"]
    assert lines[5:7] == ["'East', spell it so.", "'007', spell it so."]
    assert lines[7] == "'1.10', read the column as text."
    assert last.endswith("It knows 'East', 'West'.")


def test_the_response_may_be_named_and_a_row_may_be_a_series(table):
    X, y = table
    whole, fit = X.assign(y=y), pl.fit(X, y)
    assert pl.fit(whole, "y").coef.equals(fit.coef)
    assert pl.select(whole, "y", max_size=2).tradeoff.equals(pl.select(X, y, max_size=2).tradeoff)
    assert pl.compare(whole, "y", "lasso").equals(pl.compare(X, y, "lasso"))
    assert fit.pps(whole, "y") == fit.pps(X, y)
    with pytest.raises(pl.InputError, match="y is 'z', so X must have one column"):
        pl.fit(whole, "z")
    for model in (fit, pl.fit("y ~ v0 + group", whole)):
        assert model.predict(whole.iloc[3]).equals(model.predict(whole[3:4]))
        assert (
            model.pps(whole.iloc[3], "y") == model.pps(X.iloc[3], y[3]) == model.pps(X[3:4], y[3:4])
        )
    assert len(pl.fit(X.v0, y).predict(X.v0)) == 80
