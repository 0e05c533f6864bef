"""The quick routes for long and wide tables, against the plain ones."""

import pickle
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import in_r, make_data, quietly, with_ones

import plasso_r as pl
from plasso_r.bridge.session import session
from plasso_r.conformance.case import find_cases, read_case

N = 7000
ROWS = {"sample_weight": np.arange(N) % 4, "offset": np.sin(np.arange(N)) / 4}
# At the default tol, the plain route's own losses are up to 5e-5 from the exact ones.
GLMNETS_OWN = 1e-4
HIERARCHICAL = {"prior": pl.Hierarchical()}
AWKWARD_SPLITS = [
    (np.arange(6000) % 4000, np.arange(4000, 5000)),
    (np.arange(40), np.arange(5000, 6000)),
    (np.arange(3000), np.arange(3000, N, 4)),
    (np.arange(1000, N), np.arange(1000)),
    (np.arange(2000, N), np.arange(1000, 2000)),
]


@contextmanager
def plain_routes():
    from rpy2 import rinterface

    scripts = session().call_guarded.closureenv
    usual = scripts["chosen_steps"]
    scripts["chosen_steps"] = rinterface.evalr("function(...) usual_steps()", envir=scripts)
    try:
        yield
    finally:
        scripts["chosen_steps"] = usual


def long_data(family="gaussian", n=N, p=18):
    X, y = make_data(family, n=n, p=p)
    return X.assign(kind=np.resize(list("abcd"), n)[np.argsort(X["v0"] + X["v1"])]), y


def assert_same(run, X, y, tolerance, **options):
    """Returns the routes that ran."""
    with quietly():
        quick = run(X, y, **options)
        with plain_routes():
            plain = run(X, y, **options)
    assert plain.provenance["routes"] == []
    losses = ["mean", "excess_se", "behind_best_se"]
    np.testing.assert_allclose(
        quick.tradeoff[losses],
        plain.tradeoff[losses],
        atol=tolerance * abs(plain.full_loss),
        rtol=0,
    )
    if run is pl.select:
        assert quick.tradeoff["variables"].map(set).equals(plain.tradeoff["variables"].map(set))
        quick, plain = quick.at(size=3), plain.at(size=3)
    else:
        errors = np.abs(quick.cv["mean"].to_numpy() / plain.cv["mean"].to_numpy() - 1)
        # A GLM's refit jumps where a column enters, and the solver's tolerance can move that.
        assert np.sum(errors > tolerance) <= 2 * (quick.refit and quick.family != "gaussian")
    sds = np.r_[0, plain._state["x_sds"]]
    np.testing.assert_allclose(quick.path * sds, plain.path * sds, atol=10 * tolerance)
    np.testing.assert_allclose(quick.predictive_mean, plain.predictive_mean, atol=10 * tolerance)
    assert (quick.dispersion or 0) == pytest.approx(plain.dispersion or 0, rel=tolerance)
    return quick.provenance["routes"]


@pytest.mark.parametrize(
    "options",
    [
        {},
        ROWS | {"loss": "pps", "refit": True},
        {"method": "wplasso", "prior": pl.GPrior()},
        {"method": "alasso", "folds": 25},
        {"method": "lasso", "grid": "fraction", "penalty_weights": {"v0": 0, "v1": np.inf}},
        {"X_future": long_data()[0][:50], "prior": pl.Flat()},
        {"folds": [(np.arange(900, N), np.arange(400)), (np.arange(2000), np.arange(2300, N))]},
        ROWS | HIERARCHICAL | {"refit": True, "clusters": np.arange(N) % 41},
        ROWS | {"clusters": np.arange(N) % 41},
        # Rows that repeat, too few rows, and a fold that is skipped for its weights of 0.
        ROWS | HIERARCHICAL | {"folds": AWKWARD_SPLITS},
    ],
)
@pytest.mark.slow
def test_short_rows_give_the_same_gaussian_fit(options):
    routes = assert_same(pl.fit, *long_data(), 1e-9, **options)
    assert routes == (["gram", "refits"] if "refit" in options else ["gram"])


def test_a_lone_cluster_is_refused_in_its_own_fold():
    folds = [(np.arange(2000, N), np.arange(2000)), (np.arange(2000), np.arange(2000, N))]
    with pytest.raises(pl.InputError, match=r"fold 2: .*two clusters"):
        pl.fit(*long_data(), clusters=np.arange(N) // 2000, folds=folds, prior=pl.Shrinkage())


def test_so_they_do_in_a_search():
    assert assert_same(pl.select, *long_data(), 1e-9, max_size=4, **ROWS) == ["categories", "gram"]


def test_many_columns():
    X, y = make_data(n=420, p=205)
    assert assert_same(pl.fit, X, y, 1e-8, lambdas=[0.3, 0.1, 0.03]) == ["gram"]


@settings(max_examples=12)
@given(
    st.sampled_from(["twin", "far", "outlier", "rare", "exact", "weight"]),
    st.floats(1, 9),
    st.booleans(),
)
@pytest.mark.slow
def test_they_give_way_where_digits_would_be_lost(kind, digits, learns):
    X, y = make_data(n=N, p=19)
    first, size, weights = np.arange(N) == 0, 10**digits, np.ones(N)
    X["odd"] = {
        "twin": X["v0"] + np.cos(np.arange(N)) / size,
        "far": size + np.cos(np.arange(N)),
        "outlier": size * first + np.cos(np.arange(N)),
        "rare": 1.0 * first,
    }.get(kind, np.cos(np.arange(N)))
    y = X["v0"] + X["v1"] + y / size if kind == "exact" else y
    weights[0] = size if kind == "weight" else 1
    options = {"lambdas": [1, 0.1, 0.01], "refit": True, "sample_weight": weights, "tol": 1e-13}
    assert_same(pl.fit, X, y, 1e-6, **options, **HIERARCHICAL if learns else {})


@pytest.mark.parametrize(
    ("family", "options", "routes"),
    [
        ("binomial", ROWS, ["warm"]),
        ("binomial", HIERARCHICAL | {"refit": True}, ["refits"]),
        ("binomial", {"method": "lasso", "standardize": False, "refit": True}, ["refits"]),
        ("poisson", ROWS | {"penalty_weights": {"v0": 0, "v2": 3, "v1": np.inf}}, ["warm"]),
        (
            "gamma",
            {"link": "inverse", "refit": True, "lambdas": 0.3 ** np.arange(12)},
            ["refits", "warm"],
        ),
        ("negbin", {"lambdas": 0.3 ** np.arange(12)}, ["warm"]),
    ],
)
@pytest.mark.slow
def test_long_glms_agree_within_the_solvers_tolerance(family, options, routes):
    taken = assert_same(pl.fit, *long_data(family), GLMNETS_OWN, family=family, folds=2, **options)
    assert taken == routes


@pytest.mark.slow
def test_they_follow_a_tighter_tolerance():
    options = {"family": "binomial", "folds": 2, "refit": True, "tol": 1e-14} | HIERARCHICAL
    assert_same(pl.fit, *long_data("binomial"), 1e-8, **options)


def test_a_glm_with_a_twin_and_a_level_that_separates():
    X, y = long_data("binomial")
    X["twin"], X["rare"] = X["v0"] + 1e-4 * np.cos(np.arange(N)), y * (np.arange(N) < 30)
    assert "warm" in assert_same(pl.fit, X, y, GLMNETS_OWN, family="binomial", folds=2)


@pytest.mark.parametrize("prior", [pl.Gelman(scale=0.01, df=np.inf), pl.Gelman(scale=0.001)])
@pytest.mark.slow
def test_a_narrow_prior_changes_neither_a_folds_fixed_point_nor_its_lasso(prior):
    X, y = make_data("binomial", n=N, p=21)
    with quietly():
        quick = pl.fit(X, y, family="binomial", folds=2, prior=prior)
        with plain_routes():
            plain = pl.fit(X, y, family="binomial", folds=2, prior=prior)
    assert quick.full_loss == pytest.approx(plain.full_loss, rel=1e-6)
    for ours, theirs in zip(*(fit._state["fold_models"] for fit in (quick, plain)), strict=True):
        ours, theirs = ours["by_lambda"]["coef"][1:], theirs["by_lambda"]["coef"][1:]
        np.testing.assert_allclose(ours, theirs, atol=2e-3 * np.abs(theirs).max())


@pytest.mark.slow
def test_rounding_does_not_choose_the_suggested_size():
    """The second column is real, but gains less than 1e-4. With both, a refit is the full model."""
    rng = np.random.default_rng(5)
    X = rng.normal(size=(200_000, 2))
    y = X @ [1, 0.008] + rng.normal(size=len(X))
    for shift in range(4):
        fit = pl.fit(X, y + shift, refit=True, lambdas=[2, 0.1, 1e-4])
        assert fit.suggest_size() == 2
        assert not np.signbit(fit.at(size=1).coef.iloc[2])


def test_a_long_glm_search():
    options = {"family": "binomial", "max_size": 3, "folds": 2} | ROWS
    assert assert_same(pl.select, *long_data("binomial"), GLMNETS_OWN, **options) == [
        "categories",
        "full rank",
    ]


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.slow
def test_categories_in_packs_give_the_plain_search(family):
    X, y = make_data(family, n=300, p=4)
    rng = np.random.default_rng(0)
    for k in range(8):
        X[f"c{k}"] = pd.qcut(X[f"v{k % 4}"].rank() + 80 * rng.normal(size=300), 3 + k, range(3 + k))
    X["nested"] = (X["c7"].astype(int) // 3).astype("category")
    options = {"costs": rng.integers(1, 50, 13), "max_size": 5, "folds": 2}
    with quietly():
        quick = pl.select(X, y, family, **options)
        with plain_routes():
            plain = pl.select(X, y, family, **options)
    assert quick.provenance["routes"] == ["categories"]
    assert quick.tradeoff["variables"].tolist() == plain.tradeoff["variables"].tolist()
    np.testing.assert_allclose(quick.tradeoff["mean"], plain.tradeoff["mean"], rtol=1e-6)


def test_the_path_and_the_full_model_of_all_the_data_keep_their_bits():
    X, y = make_data("binomial", n=N, p=20)
    fit = pl.fit(X, y, family="binomial", folds=2)
    assert "warm" in fit.provenance["solvers"]
    means = in_r("fitted(arm::bayesglm(y ~ x, binomial))", x=X, y=y)
    assert fit.predictive_mean.tolist() == means.tolist()
    gaussian = pl.fit(X, y)
    for model, response in ((fit, 'cbind(1 - m, m), "binomial"'), (gaussian, "m")):
        call = f"as.matrix(coef(glmnet::glmnet(x, {response}, lambda = grid)))"
        path = in_r(call, x=X, m=model.predictive_mean, grid=model.path.index)
        assert model.path.to_numpy().tolist() == path.T.tolist()


def test_w_comes_on_request_and_is_saved(tmp_path):
    X, y = make_data(n=N, p=20)
    values = X.to_numpy(copy=True, dtype=float)
    fit = pl.fit(values, y)
    values[:] = 0
    expected = 1 + np.sum(with_ones(X) @ fit.full_model.V.to_numpy() * with_ones(X), axis=1)
    fit.save(tmp_path / "fit", include_data=False)
    for model in (fit, fit.at(size=2), pl.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit))):
        np.testing.assert_allclose(model.full_model.w, expected)
    pd.testing.assert_series_equal(pickle.loads(pickle.dumps(fit.full_model)).w, fit.full_model.w)
    gaps = (fit.predictive_mean - fit.predict(X.to_numpy())) ** 2
    assert fit.sigma2 == pytest.approx(np.mean(fit.full_model.s2 * expected + gaps))


def test_the_cases_take_routes(cases):
    taken = {name for case in find_cases(cases) for name in read_case(case).provenance["routes"]}
    assert taken >= {"gram", "warm", "refits", "categories"}
