"""Predictions from the selected columns alone, and with no R."""

import numpy as np
import pandas as pd
import pytest
from support import FAMILY_LINKS, make_data, run_python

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
