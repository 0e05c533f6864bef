"""Clusters stay in one fold, and standard errors are over them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GroupKFold
from support import make_data, r_table, run_r, with_ones

import plasso_r as pl
from plasso_r.estimators import PredictiveLassoClassifier, VariableSelector

X, Y = make_data()
CLUSTERS = pd.Series(np.arange(80) ** 2 % 23).map("patient {}".format)
WEIGHTS = 1.0 + np.arange(80) % 3


def clustered_se(values, weights, clusters):
    sums = (weights * (values - np.average(values, weights=weights))).groupby(clusters).sum()
    return np.sqrt((sums**2).sum() * len(sums) / (len(sums) - 1)) / weights.sum()


@given(st.lists(st.integers(0, 30), min_size=80, max_size=80), st.integers(0, 99))
def test_a_cluster_stays_in_one_fold(labels, seed):
    labels = np.r_[labels[:77], 40, 41, 42] + np.repeat([0, 50, 100, 150], 20)
    fit = pl.fit(X[["v0"]], Y, "lasso", clusters=labels, seed=seed, folds=3, lambdas=[0.1])
    assert fit.folds.groupby(labels).nunique().max() == 1
    assert np.ptp(fit.folds.groupby(labels).first().value_counts()) <= 1


@pytest.mark.parametrize("run", [pl.fit, pl.select])
def test_clusters_of_one_row_change_nothing(run):
    plain, alone = (run(X, Y, prior=pl.Shrinkage(), clusters=one) for one in (None, -X.index))
    pd.testing.assert_frame_equal(plain.tradeoff, alone.tradeoff)


def test_paired_standard_errors_are_over_clusters():
    rows = {"sample_weight": WEIGHTS, "clusters": CLUSTERS}
    found = pl.select(X, Y, reference=LinearRegression(), max_size=1, **rows)
    gaps = pd.Series(0.0, X.index)
    for held in (found.folds == fold for fold in range(1, 6)):
        full = LinearRegression().fit(X[~held], Y[~held], WEIGHTS[~held]).predict(X[held])
        mean = np.average(Y[~held], weights=WEIGHTS[~held])
        gaps[held] = (Y[held] - mean) ** 2 - (Y[held] - full) ** 2
    assert found.tradeoff["excess"][0] == pytest.approx(np.average(gaps, weights=WEIGHTS))
    assert found.tradeoff["excess_se"][0] == pytest.approx(clustered_se(gaps, WEIGHTS, CLUSTERS))


def test_on_chick_weight_the_standard_errors_more_than_double():
    chicks = r_table("ChickWeight")
    plain, clustered = (
        pl.select("weight ~ Time * Diet", chicks, clusters=one).tradeoff["excess_se"][1]
        for one in (None, chicks["Chick"])
    )
    assert clustered > 2 * plain


def test_shrinkage_deals_whole_clusters_to_its_inner_folds():
    rows = (
        "make_rows(matrix(0, 8), c(9, 7, 1, 1, 5, 0, 2, 3), clusters = c(4, 4, 9, 9, 1, 2, 3, 5))"
    )
    assert run_r(f"cat(inner_folds({rows}))") == "1 1 2 2 0 1 3 4"
    # Copies of a row in other inner folds would make the lasso learn the noise by heart.
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(30, 40)).repeat(5, 0), rng.normal(size=30).repeat(5)
    options = {"prior": pl.Shrinkage(), "lambda_": 0.1}
    plain, clustered = (
        np.mean((pl.fit(X, y, clusters=one, **options).predictive_mean - y) ** 2)
        for one in (None, np.arange(150) // 5)
    )
    assert clustered > 0.1 > 10 * plain


@pytest.mark.filterwarnings("ignore:With only 12 clusters")
@pytest.mark.parametrize("by_cluster", [True, False])
def test_intervals_under_the_flat_prior_are_the_usual_robust_ones(by_cluster):
    rows = {"clusters": CLUSTERS} if by_cluster else {"normalize_weights": True}
    fit = pl.fit(X, Y, prior=pl.Flat(), refit=True, sample_weight=WEIGHTS, **rows).at(size=2)
    z = with_ones(X[fit.selected])
    influence = (
        z @ np.linalg.inv(z.T * WEIGHTS @ z) * (WEIGHTS * (Y - fit.predict(X))).values[:, None]
    )
    sums = pd.DataFrame(influence).groupby(CLUSTERS if by_cluster else X.index).sum()
    half = np.sqrt(len(sums) * sums.var()) * stats.t.ppf(0.95, len(sums) - 1)
    table = fit.summary(level=0.9).dropna(subset="upper")
    np.testing.assert_allclose(table["upper"] - table["coef"], half)


def test_compare_keeps_clusters_together():
    table = pl.compare(X, Y, ["lasso", "select"], clusters=CLUSTERS, size=2, metrics=True)
    held = table.predictions.sort_index()
    assert held["split"].groupby(CLUSTERS).nunique().max() == 1
    se = clustered_se((held["observed"] - held["lasso"]) ** 2, np.ones(80), CLUSTERS)
    assert table["rmse_se"]["lasso"] == pytest.approx(se / (2 * table["rmse"]["lasso"]))


def test_splitters_estimators_and_saving(tmp_path):
    fit = pl.fit(X, Y, clusters=CLUSTERS, folds=GroupKFold(3), refit=True)
    model = PredictiveLassoClassifier().fit(X, Y > 2, clusters=CLUSTERS).fit_
    selection = VariableSelector(2).fit(X, Y, clusters=CLUSTERS).selection_
    for one in (fit, model, selection):
        assert one.folds.groupby(CLUSTERS).nunique().max() == 1
    selection.save(tmp_path / "found")
    ours, loaded = (one.at(size=2) for one in (selection, pl.load(tmp_path / "found")))
    with pytest.warns(pl.PlassoWarning, match="only 12 clusters, these intervals tend"):
        assert loaded.summary(level=0.9).equals(ours.summary(level=0.9))
    assert ours.provenance["options"]["clusters"] == CLUSTERS.nunique()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"folds": np.arange(80) % 2}, "rows numbered 1 and 24 .* are in one cluster"),
        ({"folds": 20}, "only 12 clusters to deal to 20 folds"),
        ({"clusters": CLUSTERS.where(X.index != 7)}, "clusters.*row 7"),
        ({"clusters": CLUSTERS[1:]}, "clusters has 79 values"),
        ({"clusters": np.ones(80)}, "two different ids"),
        ({"clusters": "id"}, r"as in table\['id'\]"),
        ({"tuning": "gcv"}, "takes the rows for independent"),
        ({"lambda_": 0.1}, "no meaning when lambda_ or tau fixes"),
    ],
)
def test_bad_clusters(options, message):
    with pytest.raises(pl.InputError, match=message):
        pl.fit(X, Y, **{"clusters": CLUSTERS} | options)
