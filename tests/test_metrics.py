"""Held-out metrics, against scikit-learn and closed forms."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import special
from sklearn import metrics
from sklearn.linear_model import LogisticRegression
from support import in_core, make_data, quietly

import plasso_r as pl

X, EVENTS = make_data("binomial", n=150)
WEIGHTS = pd.Series(np.arange(150) % 4, dtype=float)


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_rmse_is_that_of_fits_to_the_other_rows(family):
    X, y = make_data(family, n=150)
    offset, splits = np.sin(np.arange(150)) / 5, np.arange(150) % 3
    options = {"family": family, "sample_weight": WEIGHTS, "offset": offset}
    table = pl.compare(X, y, ["select"], splits=splits, size=2, metrics=True, **options)
    predicted = pd.Series(0.0, X.index)
    for held in (splits == split for split in range(3)):
        selection = pl.select(
            X[~held], y[~held], family, sample_weight=WEIGHTS[~held], offset=offset[~held], folds=2
        )
        predicted[held] = selection.at(size=2).predict(X[held], offset=offset[held])
    np.testing.assert_allclose(table.predictions["select"].sort_index(), predicted[WEIGHTS > 0])
    theirs = metrics.root_mean_squared_error(y, predicted, sample_weight=WEIGHTS)
    assert table["rmse"].item() == pytest.approx(theirs)


@pytest.mark.parametrize("weights", [None, WEIGHTS])
def test_binary_metrics_are_scikit_learns(weights):
    # Rounded columns give tied predictions.
    options = {"family": "binomial", "size": 1, "sample_weight": weights, "metrics": True}
    table = pl.compare(X.round(), EVENTS, ["select"], **options)
    held = table.predictions.assign(k=1.0 if weights is None else weights)
    y, p, k = held["observed"], held["select"], held["k"]
    aucs, pairs = [], []
    for _, part in held.groupby("split"):
        aucs.append(
            metrics.roc_auc_score(part["observed"], part["select"], sample_weight=part["k"])
        )
        pairs.append((part["k"] @ part["observed"]) * (part["k"] @ (1 - part["observed"])))
    design = np.column_stack([special.logit(p), pd.get_dummies(held["split"])])
    line = LogisticRegression(C=1e12, fit_intercept=False, solver="newton-cholesky", tol=1e-12)
    line.fit(design, y, k)
    expected = np.average(aucs, weights=pairs), metrics.brier_score_loss(y, p, sample_weight=k)
    reported = table.loc["select", ["auc", "brier", "calibration_slope"]]
    np.testing.assert_allclose(reported, [*expected, line.coef_[0, 0]], rtol=1e-6)
    groups = table.calibration.loc["select"]
    assert groups["rows"].sum() == len(held) and groups["predicted"].is_monotonic_increasing
    if weights is None:
        assert groups["observed"] @ groups["rows"] == pytest.approx(y.sum())


def test_standard_errors_are_the_spread_over_new_samples():
    rng, scores = np.random.default_rng(0), []
    for _ in range(400):
        eta = rng.normal(size=400)
        rows = {"y": rng.binomial(1, special.expit(eta)), "weights": np.ones(400)}
        arguments = {"rows": rows | {"split": np.arange(400) % 5}, "eta": eta}
        code = "held_out_metrics(with_totals(rows, TRUE), eta, binomial_family())"
        scores.append(in_core(code, **arguments))
    values, errors = np.array(scores)[:, ::2], np.array(scores)[:, 1::2]
    np.testing.assert_allclose(errors.mean(axis=0), values.std(axis=0), rtol=0.1)
    assert values.shape[1] == 6


@pytest.mark.slow
def test_on_noise_the_auc_is_a_half():
    rng, aucs = np.random.default_rng(0), []
    for _ in range(8):
        X, y = rng.normal(size=(100, 30)), rng.random(100) < 0.4
        options = {"family": "binomial", "metrics": True, "folds": 3, "lambdas": [0.3, 0.1, 0.05]}
        aucs.append(pl.compare(X, y, ["lasso"], **options)["auc"].item())
    assert np.mean(aucs) == pytest.approx(0.5, abs=0.03)
    flat = pl.compare(X, y, ["lasso"], family="binomial", size=0, metrics=True).iloc[0]
    assert flat["auc"] == 0.5 and np.isnan(flat["calibration_slope"])


def test_proportions_count_as_their_trials():
    cells = X[:60].assign(y=np.arange(60) % 5 / 4, split=np.arange(60) % 3)
    single = cells.loc[cells.index.repeat(4)]
    single = single.assign(y=np.tile(np.arange(4), 60) < 4 * single["y"])
    options = {"family": "binomial", "lambda_": 0.001, "metrics": True, "tol": 1e-12}
    grouped, plain = (
        pl.compare(
            rows[["v0"]], rows["y"], ["lasso"], splits=rows["split"], sample_weight=k, **options
        )
        for rows, k in ((cells, np.full(60, 4)), (single, None))
    )
    columns = ["auc", "brier", "calibration_slope"]
    np.testing.assert_allclose(grouped[columns], plain[columns], rtol=1e-5)


def test_the_plot_pickles_and_tiny_splits():
    options = {"family": "binomial", "lambda_": 0.02, "metrics": True}
    table = pickle.loads(pickle.dumps(pl.compare(X, EVENTS, ["lasso", "plasso"], **options)))
    ax = table.plot_calibration()
    drawn = ax.containers[1].lines[0].get_xydata()
    np.testing.assert_allclose(drawn, table.calibration.loc["plasso", ["predicted", "observed"]])
    plt.close("all")
    with pytest.warns(pl.PlassoWarning, match="Use fewer splits"):
        table = pl.compare(X[:30], EVENTS[:30], ["lasso"], splits=30, **options)
    assert table[["auc", "brier"]].isna().to_numpy().tolist() == [[True, False]]


@pytest.mark.slow
def test_with_five_events_two_standard_errors_reach_the_truth_on_noise():
    rng, scores = np.random.default_rng(0), []
    options = {"family": "binomial", "lambda_": 0.01, "lambdas": [0.01], "metrics": True}
    for _ in range(40):
        X, y = rng.normal(size=(60, 4)), np.arange(60) < 5
        with quietly():
            scores.append(pl.compare(X, y, ["lasso"], splits=np.arange(60) % 5, **options))
    scores = pd.concat(scores)
    # The spread of an AUC of five events is 0.135 even if the splits were independent.
    assert scores["auc_se"].min() > 0.1
    for name, truth in {"auc": 0.5, "calibration_slope": 0}.items():
        assert ((scores[name] - truth).abs() > 2 * scores[f"{name}_se"]).mean() <= 0.1


def test_standard_errors_add_two_rows_of_each_class():
    y, splits = np.arange(100) < 20, np.arange(100) % 5
    options = {"family": "binomial", "lambda_": 9, "splits": splits, "metrics": True}
    table = pl.compare(X[:100], y, ["lasso"], **options)
    # Every prediction is 0.2, so an event's squared error is 0.64, another's 0.04, the mean 0.16.
    expected = np.sqrt(0.6**2 * 0.16 / 99 + 2 * (0.48**2 + 0.12**2) / 100**2)
    assert table["brier_se"].item() == pytest.approx(expected)
    expected = np.sqrt(0.16 / 99 + 2 * (0.8**2 + 0.2**2) / 100**2)
    assert table.calibration["se"].item() == pytest.approx(expected)


def test_events_that_share_a_cluster_count_as_one():
    patients = np.arange(150) // 3
    options = {"family": "binomial", "lambda_": 0.05, "clusters": patients, "metrics": True}
    with pytest.warns(pl.PlassoWarning, match=r"only 30 of the rarer class, worth about 1\d "):
        pl.compare(X, patients % 5 == 0, ["lasso"], **options)
