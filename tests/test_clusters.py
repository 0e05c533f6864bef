"""Clusters stay in one fold, and standard errors are over them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GroupKFold, KFold
from support import make_data, r_table, run_r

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
    plain, alone = (
        run(X, Y, prior=pl.Shrinkage(), clusters=clusters) for clusters in (None, -X.index)
    )
    pd.testing.assert_frame_equal(plain.tradeoff, alone.tradeoff)


def test_paired_standard_errors_are_over_clusters():
    rows = {"sample_weight": WEIGHTS, "clusters": CLUSTERS}
    selection = pl.select(X, Y, reference=LinearRegression(), max_size=1, **rows)
    gaps = pd.Series(0.0, X.index)
    for held in (selection.folds == fold for fold in range(1, 6)):
        full = LinearRegression().fit(X[~held], Y[~held], WEIGHTS[~held]).predict(X[held])
        mean = np.average(Y[~held], weights=WEIGHTS[~held])
        gaps[held] = (Y[held] - mean) ** 2 - (Y[held] - full) ** 2
    assert selection.tradeoff["excess"][0] == pytest.approx(np.average(gaps, weights=WEIGHTS))
    assert selection.tradeoff["excess_se"][0] == pytest.approx(
        clustered_se(gaps, WEIGHTS, CLUSTERS)
    )


def test_on_chick_weight_the_standard_errors_more_than_double():
    chicks = r_table("ChickWeight")
    plain, clustered = (
        pl.select("weight ~ Time * Diet", chicks, clusters=clusters).tradeoff["excess_se"][1]
        for clusters in (None, chicks["Chick"])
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
        np.mean((pl.fit(X, y, clusters=clusters, **options).predictive_mean - y) ** 2)
        for clusters in (None, np.arange(150) // 5)
    )
    assert clustered > 0.1 > 10 * plain


def test_the_interval_of_a_mean_is_the_t_test_on_equal_clusters():
    clusters = np.arange(80) % 8
    fit = pl.fit(X, Y, prior=pl.Flat(), refit=True, clusters=clusters).at(size=0)
    theirs = stats.ttest_1samp(Y.groupby(clusters).mean(), 0).confidence_interval(0.9)
    np.testing.assert_allclose(fit.summary(level=0.9)[["lower", "upper"]].iloc[0], theirs)


@pytest.mark.parametrize("kind", ["few clusters", "one huge cluster", "a rare level"])
@pytest.mark.slow
def test_intervals_cover_where_few_clusters_decide(kind):
    rng, covered = np.random.default_rng(0), []
    clusters = np.arange(80) % 8 if kind == "few clusters" else np.maximum(np.arange(80), 60)
    for _ in range(150):
        x, y, rows = rng.normal(size=80), rng.normal(size=80), {"clusters": clusters}
        if kind == "few clusters":
            x, y = x[clusters], y + rng.normal(size=8)[clusters]
        elif kind == "a rare level":
            x = np.arange(80) < 2
            rows = {"sample_weight": rng.uniform(0.5, 2, 80), "normalize_weights": True}
        fit = pl.fit(x[:, None], y, prior=pl.Flat(), refit=True, lambda_=0, lambdas=[0], **rows)
        covered.append(fit.summary(level=0.9).loc["x0", ["lower", "upper"]].prod() < 0)

    # With about one degree of freedom, the interval errs on the wide side.
    assert 0.84 < np.mean(covered) < 0.99


def rmse_se(held, weights, clusters, fit_to):
    """By docs/intervals.md. `fit_to` fits the lasso to some of the rows."""
    predictions = [fit_to(held["split"] != split).predict(X) for split in range(1, 6)]
    noise = 5 * (1 - np.corrcoef(predictions).mean())
    errors = held["observed"] - held["lasso"]
    crossed = 2 * errors * (held["lasso"] - np.average(held["lasso"], weights=weights))
    whole, part = (clustered_se(terms, weights, clusters) for terms in (errors**2, crossed))
    return np.sqrt((whole**2 + noise * part**2) / np.average(errors**2, weights=weights)) / 2


def test_repeated_folds_and_survey_weights_make_each_row_a_cluster():
    twice = list(KFold(4).split(X)) * 2
    once, repeated = (pl.fit(X, Y, folds=folds) for folds in (twice[:4], twice))
    pd.testing.assert_frame_equal(once.tradeoff, repeated.tradeoff)
    with pytest.raises(pl.InputError, match="needs 99 held-out rows, and there are 80"):
        repeated.predict(X, interval=0.98, calibrated=True)
    options = {"metrics": True, "lambda_": 0.1}
    once, repeated = (
        pl.compare(X, Y, "lasso", splits=splits, **options) for splits in (twice[:4], twice)
    )
    np.testing.assert_allclose(once, repeated)
    survey = pl.compare(X, Y, "lasso", sample_weight=WEIGHTS**3, normalize_weights=True, **options)
    expected = rmse_se(
        survey.predictions.sort_index(), WEIGHTS**3, X.index,
        lambda k: pl.fit(X[k], Y[k], "lasso", sample_weight=WEIGHTS[k] ** 3, lambda_=0.1),
    )  # fmt: skip
    assert survey["rmse_se"].item() == pytest.approx(expected)


def test_what_clusters_warn_of():
    table = X.assign(id=np.arange(80) % 7)
    with pytest.warns(pl.PlassoWarning, match="'id' gives the clusters, and is a predictor too"):
        pl.fit(table, Y, clusters=table["id"])
    with pytest.warns(pl.PlassoWarning, match="too few clusters: they mostly show"):
        pl.compare(X, Y > 2, "select", family="binomial", size=1, clusters=CLUSTERS, metrics=True)
    with pytest.raises(pl.InputError, match=r"trains on only 4 clusters. Set folds"):
        pl.compare(X, Y, clusters=np.arange(80) % 5)
    shares = np.random.default_rng(0).beta(2, 2, 80).round(1)
    options = {"family": "binomial", "sample_weight": np.full(80, 50), "refit": True, "lambda_": 0}
    with pytest.warns(pl.PlassoWarning, match="proportions vary .* Give clusters"):
        plain = pl.fit(X, shares, **options).summary(level=0.9)
    robust = pl.fit(X, shares, clusters=X.index, **options).summary(level=0.9)
    assert (robust["upper"] - robust["coef"] > 2 * (plain["upper"] - plain["coef"])).all()


def test_compare_keeps_clusters_together():
    table = pl.compare(X, Y, ["lasso", "select"], clusters=CLUSTERS, size=2, metrics=True)
    held = table.predictions.sort_index()
    assert held["split"].groupby(CLUSTERS).nunique().max() == 1
    expected = rmse_se(
        held, np.ones(80), CLUSTERS,
        lambda k: pl.fit(X[k], Y[k], "lasso", clusters=CLUSTERS[k]).at(size=2),
    )  # fmt: skip
    assert table["rmse_se"]["lasso"] == pytest.approx(expected)


def test_splitters_estimators_and_saving(tmp_path):
    fit = pl.fit(X, Y, clusters=CLUSTERS, folds=GroupKFold(3), refit=True)
    model = PredictiveLassoClassifier().fit(X, Y > 2, clusters=CLUSTERS).fit_
    selection = VariableSelector(2).fit(X, Y, clusters=CLUSTERS).selection_
    for result in (fit, model, selection):
        assert result.folds.groupby(CLUSTERS).nunique().max() == 1
    selection.save(tmp_path / "found")
    ours, loaded = (source.at(size=2) for source in (selection, pl.load(tmp_path / "found")))
    assert loaded.summary(level=0.9).equals(ours.summary(level=0.9))
    assert ours.provenance["options"]["clusters"] == CLUSTERS.nunique()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"folds": np.arange(80) % 2}, "rows numbered 1 and 24 .* are in one cluster"),
        ({"folds": 20}, "only 12 clusters for 20 folds"),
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


def test_with_no_penalty_the_intervals_are_over_clusters():
    def ends(**options):
        return pl.fit(X, Y, lambda_=0, tol=1e-16, **options).summary(level=0.9)[["lower", "upper"]]

    np.testing.assert_allclose(ends(clusters=CLUSTERS), ends(clusters=CLUSTERS, refit=True), 1e-6)
    assert not np.allclose(ends(clusters=CLUSTERS), ends(), 0.01)
    with pytest.raises(pl.InputError, match="clusters has no meaning here"):
        pl.fit(X, Y, "lasso", lambda_=0, clusters=CLUSTERS)


def test_a_comparison_at_a_fixed_lambda_keeps_clusters_together():
    table = pl.compare(X, Y, ["lasso"], lambda_=0.1, clusters=CLUSTERS, metrics=True)
    assert table.predictions["split"].groupby(CLUSTERS).nunique().max() == 1
