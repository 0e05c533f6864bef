"""`coef` minimises the stated objective with `penalty`, whatever glmnet does inside."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from sklearn.linear_model import Lasso
from support import FAMILY_LINKS, INVERSE_LINKS, make_data, with_ones

import plasso_r as pl


def assert_optimal(fit, X, v=1.0, offset=0.0):
    """The gradient comes from central differences of the objective as it is written."""
    means, design = fit.predictive_mean.to_numpy(), with_ones(X)
    v = v / fit.full_model.w.to_numpy() if fit.method == "wplasso" else v * np.ones(len(X))

    def terms(eta):
        mu = INVERSE_LINKS[fit.link](eta)
        if fit.family == "binomial":
            return -special.xlogy(means, mu) - special.xlog1py(1 - means, -mu)
        if fit.family == "gaussian":
            return mu**2 / 2 - means * mu
        return mu - means * np.log(mu) if fit.family == "poisson" else means / mu + np.log(mu)

    eta = design @ fit.coef + offset
    gradient = design.T @ (v * (terms(eta + 1e-5) - terms(eta - 1e-5)) / 2e-5) / v.sum()
    coef, penalty = fit.coef.to_numpy(), np.r_[0, fit.penalty]
    active = coef != 0
    slack = 2e-6 * np.sqrt(np.mean(design**2, axis=0))
    assert (
        np.abs(gradient[active] + np.sign(coef[active]) * penalty[active]) <= slack[active]
    ).all()
    assert (np.abs(gradient[~active]) <= penalty[~active] + slack[~active]).all()


@pytest.mark.parametrize(("family", "link"), FAMILY_LINKS)
@pytest.mark.parametrize("model", ["gelman", "chen-ibrahim", "alasso", "lasso"])
def test_every_family_link_and_prior(family, link, model):
    X, y = make_data(family)
    prior = {"gelman": pl.Gelman(), "chen-ibrahim": pl.ChenIbrahim(0.3, y.mean())}.get(model)
    v, offset = np.resize([1, 3, 0.5], 80), np.sin(np.arange(80)) / 30
    fit = pl.fit(
        X, y, "plasso" if prior else model, family, link=link, prior=prior, lambda_=0.04,
        lambdas=[0.3, 0.1], tol=1e-16, sample_weight=v, offset=offset,
    )  # fmt: skip
    assert fit.selected
    assert_optimal(fit, X, v, offset)


@given(
    method=st.sampled_from(["plasso", "wplasso"]),
    prior=st.sampled_from([pl.Raftery(), pl.GPrior(), pl.Flat(), pl.Conjugate(0, 2, 1, 1)]),
    weights=st.sampled_from(["mle", "mode"])
    | st.lists(st.sampled_from([0, 0.3, 1, 5, np.inf]), min_size=5, max_size=5),
    standardize=st.booleans(),
    future=st.booleans(),
    lambda_=st.floats(0.001, 2),
)
def test_any_penalty(method, prior, weights, standardize, future, lambda_):
    X, y = make_data()
    standardize |= isinstance(weights, str)
    points = make_data(n=30, seed=9)[0] if future else None
    fit = pl.fit(
        X, y, method, prior=prior, penalty_weights=weights, standardize=standardize,
        X_future=points, lambda_=lambda_, tol=1e-18,
    )  # fmt: skip
    assert fit.lambda_ == lambda_
    assert fit.path.loc[lambda_].equals(fit.coef)
    assert_optimal(fit, points if future else X)


@pytest.mark.parametrize(("family", "link"), FAMILY_LINKS)
@pytest.mark.filterwarnings("ignore:The counts vary")
@pytest.mark.parametrize("weights", [[7.0], [np.inf, 2, np.inf], [0, 1, np.inf], [0, 0, 0]])
def test_one_predictor_and_extreme_weights(family, link, weights):
    X, y = make_data(family, p=len(weights))
    options = {"penalty_weights": weights, "lambda_": 0.02, "lambdas": [0.1], "tol": 1e-16}
    fit = pl.fit(X, y, "lasso", family, link=link, **options)
    assert_optimal(fit, X)
    if weights == [7.0]:
        assert fit.penalty.item() == pytest.approx(0.02 * X.v0.std(ddof=0))


def test_another_solver_agrees(bodyfat):
    X, y = bodyfat
    fit = pl.fit(X, y, tol=1e-16)
    other = Lasso(alpha=1, tol=1e-13, max_iter=10**6).fit(X / fit.penalty, fit.predictive_mean)
    np.testing.assert_allclose(fit.coef, [other.intercept_, *other.coef_ / fit.penalty], atol=1e-5)


def test_an_infinite_weight_equals_dropping_the_column():
    X, y = make_data()
    kept_out = pl.fit(X, y, "lasso", penalty_weights={"v0": np.inf, "v1": 3})
    dropped = pl.fit(X.drop(columns="v0"), y, "lasso", penalty_weights=[3, 1, 1, 1])
    assert kept_out.coef.drop("v0").equals(dropped.coef)
    assert (kept_out.coef["v0"], kept_out.penalty["v0"]) == (0, np.inf)


def test_all_infinite_is_the_mean_and_all_zero_is_least_squares():
    X, y = make_data()
    empty = pl.fit(X, y, "lasso", penalty_weights=[np.inf] * 5)
    assert empty.coef.tolist() == pytest.approx([y.mean(), 0, 0, 0, 0, 0])
    free = pl.fit(X, y, "lasso", penalty_weights=[0] * 5)
    np.testing.assert_allclose(free.coef, np.linalg.lstsq(with_ones(X), y)[0], rtol=1e-9)
    assert not free.penalty.any()


def test_estimated_weights_are_one_over_the_estimate():
    X, y = make_data()
    ols = np.linalg.lstsq(with_ones(X), y)[0][1:]
    alasso = pl.fit(X, y, "alasso")
    np.testing.assert_allclose(alasso.penalty_weights, 1 / np.abs(ols))
    by_mode = pl.fit(X, y, penalty_weights="mode")
    np.testing.assert_allclose(by_mode.penalty_weights, 1 / by_mode.full_model.coef[1:].abs())
    assert pl.fit(X, y, "alasso", as_published=True).coef.equals(pl.fit(X, y, "lasso").coef)


@given(share=st.floats(0.01, 0.999), family=st.sampled_from(["gaussian", "binomial"]))
@pytest.mark.slow
def test_the_bound_is_met(share, family):
    X, y = make_data(family)
    weights, options = np.array([1, 2, 0.5, 1, 3]), {"standardize": False, "tol": 1e-16}
    options |= {"family": family, "penalty_weights": weights}
    tau = share * pl.fit(X, y, lambda_=0, **options).tau
    fit = pl.fit(X, y, tau=tau, **options)
    assert fit.tau <= tau
    assert weights @ fit.coef[1:].abs() == pytest.approx(tau, rel=1e-6)
    assert_optimal(fit, X)


def test_the_ends_of_the_bound():
    X, y = make_data()
    assert pl.fit(X, y, tau=0).selected == []
    assert pl.fit(X, y, tau=1e6).lambda_ == 0
    for grid in ([50], [1e-6]):
        fit = pl.fit(X, y, tau=1, lambdas=grid, tol=1e-14)
        assert X.std(ddof=0) @ fit.coef[1:].abs() == pytest.approx(1, rel=1e-5)
