"""Saved fits."""

import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, make_data, run_python

import plasso_r as pl

SAMPLE = ROOT / "tests/samples/fit-v1.plasso"
TABLES = ("coef", "penalty", "path", "cv", "predictive_mean", "stability", "tradeoff", "folds")
LATER_TABLES = ("ranking", "gcv", "fractions")


def assert_same(fit, other, X):
    for name in TABLES + LATER_TABLES:
        ours, theirs = getattr(fit, name), getattr(other, name)
        assert ours is theirs is None or ours.equals(theirs), name
    assert (fit.provenance, fit.classes, repr(fit)) == (
        other.provenance,
        other.classes,
        repr(other),
    )
    assert fit.predict(X).equals(other.predict(X))
    assert fit.at(lambda_=0.0123).coef.equals(other.at(lambda_=0.0123).coef)


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ({}, {"method": "wplasso", "penalty_weights": {"v0": np.inf}}),
        ({"n": 20, "p": 30}, {"method": "wplasso", "lambda_": 0.2}),
        ({}, {"method": "alasso", "sample_weight": np.arange(80)}),
        ({"family": "gamma"}, {"prior": pl.Gelman(df=np.inf), "tau": 0.2, "lambdas": [0.1]}),
        ({"family": "binomial"}, {"posterior": "mcmc", "lambda_": 0.02}),
        ({"family": "poisson"}, {"refit": True}),
        ({}, {"method": "wplasso", "as_published": True, "tuning": "gcv", "grid": "fraction"}),
    ],
)
@pytest.mark.filterwarnings("ignore:With so many predictors")
@pytest.mark.slow
def test_a_loaded_or_unpickled_fit_is_the_same(shape, options, tmp_path):
    X, y = make_data(**shape)
    X["group"] = np.resize(list("abc"), len(X))
    fit = pl.fit(X, y, family=shape.get("family", "gaussian"), **options)
    fit.save(tmp_path / "fit")
    for other in (pl.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit))):
        assert_same(fit, other, X)
        assert other.pps(X, y) == fit.pps(X, y)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020-03-01", periods=80, tz="Europe/Paris", name="day"),
        pd.period_range("2020-01", periods=80, freq="M"),
        pd.MultiIndex.from_product([list("ab"), range(40)], names=["site", None]),
        pd.Index([np.nan, *np.arange(79) / 3]),
    ],
)
def test_labels_of_any_kind_survive(index, tmp_path):
    X, y = (part.set_axis(index) for part in make_data(p=3))
    X.columns = pd.Index([("a", 1), 2.5, pd.Timestamp("2021")], tupleize_cols=False)
    X["band"] = pd.cut(X[2.5], 2)
    fit = pl.fit(X, y)
    fit.save(tmp_path / "fit")
    assert_same(fit, pl.load(tmp_path / "fit"), X)


def test_the_data_can_be_left_out(tmp_path):
    X, y = make_data()
    pl.fit(X, y).save(tmp_path / "fit", include_data=False)
    assert X.v0.to_numpy().tobytes() not in (tmp_path / "fit").read_bytes()
    assert pl.load(tmp_path / "fit").predict(X).equals(pl.fit(X, y).predict(X))
    with pytest.raises(pl.InputError, match="include_data=False"):
        pl.load(tmp_path / "fit").at(size=1)


def test_version_1_still_opens():
    """The sample is wplasso on the first 40 rows of body fat, with one categorical column."""
    fit = pl.load(SAMPLE)
    X, y = pl.paper.load_bodyfat()
    X = X[["abdomen", "wrist"]].assign(age=np.where(X.age > 30, "older", "younger"))[:40]
    fresh = pl.fit(X, y[:40], "wplasso")
    for name in TABLES:
        saved, now = (pd.DataFrame(getattr(model, name)) for model in (fit, fresh))
        pd.testing.assert_frame_equal(saved, now.drop(columns=now.filter(like="behind_best")))
    np.testing.assert_allclose(fit.predict(X, interval=0.9), fresh.predict(X, interval=0.9))
    assert fit.at(size=1).sigma2 == pytest.approx(fresh.at(size=1).sigma2)


def test_version_2_still_opens():
    """The sample is a refit on the grid of fractions, to the same rows."""
    fit = pl.load(SAMPLE.with_stem("fit-v2"))
    X, y = pl.paper.load_bodyfat()
    X = X[["abdomen", "wrist"]].assign(age=np.where(X.age > 30, "older", "younger"))[:40]
    fresh = pl.fit(X, y[:40], refit=True, grid="fraction")
    for name in (*TABLES, "ranking", "fractions"):
        pd.testing.assert_frame_equal(
            *(pd.DataFrame(getattr(model, name)) for model in (fit, fresh))
        )
    np.testing.assert_allclose(fit.at(fraction=0.1).coef, fresh.at(fraction=0.1).coef)


def test_a_selection_of_version_4_still_opens():
    """The sample has Hierarchical, a kept variable and costs, on the same rows."""
    selection = pl.load(SAMPLE.with_stem("selection-v4"))
    X, y = pl.paper.load_bodyfat()
    X = X[["abdomen", "wrist"]].assign(age=np.where(X.age > 30, "older", "younger"))[:40]
    fresh = pl.select(X, y[:40], keep="age", costs={"abdomen": 3, "wrist": 1})
    # That release did not score the intercept alone, which `explained` needs with `keep`.
    pd.testing.assert_frame_equal(selection.tradeoff, fresh.tradeoff.assign(explained=np.nan))
    pd.testing.assert_frame_equal(
        *(source.at(budget=3).summary(level=0.9) for source in (selection, fresh))
    )


@pytest.mark.parametrize(
    ("options", "version"),
    [
        ({"refit": False, "tuning": "cv"}, 1),
        ({"refit": True}, 2),
        ({"tuning": "gcv"}, 2),
        ({"grid": "fraction"}, 2),
        ({"normalize_weights": True, "sample_weight": np.arange(80)}, 2),
    ],
)
def test_only_fits_that_an_older_release_could_misread_get_version_2(options, version, tmp_path):
    pl.fit(*make_data(), **options).save(tmp_path / "fit")
    with zipfile.ZipFile(tmp_path / "fit") as archive:
        assert json.loads(archive.read("fit.json"))["version"] == version


def test_reading_the_tables_needs_no_r(tmp_path):
    code = f"""
        import sys, plasso_r as pl
        fit = pl.load({str(SAMPLE)!r})
        [getattr(fit, name) for name in {TABLES}], fit.summary(), repr(fit), fit.full_model.w
        assert fit.suggest_size() and "rpy2" not in sys.modules
    """
    run_python(code, PATH=tmp_path)


@given(position=st.integers(0, 10**6), cut=st.booleans())
def test_damage_is_reported_or_harmless(position, cut, tmp_path):
    content = bytearray(SAMPLE.read_bytes())
    position %= len(content)
    content[position] ^= 0xFF
    (tmp_path / "fit").write_bytes(content[:position] if cut else content)
    try:
        fit = pl.load(tmp_path / "fit")
    except pl.FormatError as error:
        assert "damaged" in str(error)
    else:
        assert not cut
        assert all(getattr(fit, name).equals(getattr(pl.load(SAMPLE), name)) for name in TABLES)


def test_a_newer_file_or_a_pickle_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "newer", "w") as archive:
        archive.writestr("fit.json", json.dumps({"format": "plasso-r fit", "version": 6}))
    with pytest.raises(pl.FormatError, match=r"version 6.*Upgrade"):
        pl.load(tmp_path / "newer")
    (tmp_path / "pickle").write_bytes(pickle.dumps(pl.load(SAMPLE)))
    with pytest.raises(pl.FormatError, match="not a saved fit"):
        pl.load(tmp_path / "pickle")


def test_a_failed_save_leaves_the_old_file(tmp_path):
    X, y = make_data(p=1)
    (tmp_path / "fit").write_text("old")
    with pytest.raises(pl.InputError, match="cannot be saved"):
        pl.fit(X.set_axis([frozenset()], axis="columns"), y).save(tmp_path / "fit")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
