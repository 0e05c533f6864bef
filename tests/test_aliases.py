"""Unpenalised columns that determine one another are never shown as estimates."""

import json

import numpy as np
import pandas as pd
import pytest
from support import make_data

import plasso_r as pl
from plasso_r.cli import main

X, EVENTS = make_data("binomial", n=120, p=2)
X.columns = ["age", "x"]
BOTH = X.assign(months=12 * X["age"] + 6)
NAMES_BOTH = "collinearity among columns 'age', 'months', so"


@pytest.mark.parametrize(
    "options",
    [
        {"lambda_": 0},
        {"lambda_": 0, "refit": True},
        {"lambda_": 1e-12, "penalty_weights": {"age": 0, "months": 0}},
    ],
)
def test_the_summary_is_that_of_the_model_without_the_redundant_column(options):
    with pytest.warns(pl.PlassoWarning, match=NAMES_BOTH):
        fit = pl.fit(BOTH, EVENTS, "lasso", "binomial", tol=1e-16, **options)
    without = pl.fit(X, EVENTS, "lasso", "binomial", tol=1e-16, lambda_=0)
    expected = [*np.exp(without.coef), np.nan]
    np.testing.assert_allclose(fit.summary(exponentiate=True)["coef"], expected, rtol=1e-6)
    np.testing.assert_allclose(fit.predict(BOTH), without.predict(X), rtol=1e-6)
    assert np.isfinite(fit.coef).all() and "not estimable" in repr(fit)


def test_only_the_estimable_have_intervals_and_a_penalty_ends_it(tmp_path):
    with pytest.warns(pl.PlassoWarning, match=NAMES_BOTH):
        fit = pl.fit(BOTH, EVENTS, family="binomial", lambda_=0)
    fit.save(tmp_path / "fit")
    ends = pl.load(tmp_path / "fit").summary(level=0.9)[["lower", "upper"]]
    without = pl.fit(X, EVENTS, family="binomial", lambda_=0).summary(level=0.9)
    np.testing.assert_allclose(ends, without[ends.columns].reindex(ends.index), atol=0.05)
    assert not fit.at(size=0).summary()["coef"].iloc[1:].any()


def test_the_command_gives_no_ratio_for_a_kept_redundant_column(tmp_path, capsys):
    path = tmp_path / "table.csv"
    BOTH.assign(y=EVENTS).to_csv(path, index=False)
    flags = "--response y --family binomial --keep age --keep months --size 2 --exponentiate --json"
    main(["select", str(path), *flags.split()])
    out, err = capsys.readouterr()
    assert NAMES_BOTH in err and "coef" not in json.loads(out)["summary"]["months"]


def test_nested_categories_warn_once_and_coinciding_levels_or_splits_do_not():
    rows = np.arange(120)
    table = pd.DataFrame({"region": rows % 6 // 2, "town": rows % 6}).astype(str)
    with pytest.warns(pl.PlassoWarning, match=r"'region\[1\]', 'town\[\d\]' and other") as raised:
        fit = pl.fit(table, X["x"], "lasso", penalty_weights=np.zeros(7))
    assert len(raised) == 1 and fit.summary()["coef"].isna().sum() == 2
    garages = pd.DataFrame({"kind": rows % 3, "finish": (rows % 3 > 0) * (1 + rows % 2)})
    fit = pl.fit(garages.astype(str), X["x"], "lasso", lambda_=0)
    assert fit.summary()["coef"].isna().sum() == 1
    pl.compare(BOTH, EVENTS, ["lasso"], lambda_=0)
