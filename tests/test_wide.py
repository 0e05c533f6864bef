"""The forms that serve many columns, against arm::bayesglm and against plain algebra."""

import numpy as np
import pytest
from support import FAMILY_LINKS, in_r, make_data, quietly, with_ones

import plasso_r as pl

NO_LASSO = {"lambda_": 1e3, "lambdas": [1e3]}


@pytest.mark.parametrize(
    ("family", "link", "df"),
    [*((*pair, 1) for pair in FAMILY_LINKS), ("binomial", "logit", np.inf)],
)
def test_the_n_by_n_form_gives_what_bayesglm_gives(family, link, df):
    X, y = make_data(family, n=24, p=102)
    X["flag"] = 3.0 * (X["v0"] > 0)
    # With weights, bayesglm's own dispersion collapses until it gives NaN.
    weights = np.resize([1.0] if family in ("gaussian", "gamma") else [1.0, 2, 4], 24)
    offset = np.cos(np.arange(24)) / 50
    options = {"link": link, "sample_weight": weights, "offset": offset, **NO_LASSO}
    with quietly():
        fit = pl.fit(X, y, family=family, prior=pl.Gelman(df=df), **options)
    theirs = in_r(
        f"""arm::bayesglm(y ~ x, {family.replace("gamma", "Gamma")}(link), weights = v, offset = o,
          prior.df = df, prior.df.for.intercept = df)[c("coefficients", "converged")]""",
        x=X, y=y, v=weights, o=offset, link=link, df=df,
    )  # fmt: skip
    assert theirs["converged"] and fit.provenance["solvers"] == ["wide"]
    np.testing.assert_allclose(fit.full_model.coef, theirs["coefficients"], rtol=1e-6, atol=1e-9)


def test_arm_can_be_forced_and_has_the_same_variances():
    X, y = make_data(n=24, p=102)
    options = {"X_future": make_data(n=9, p=102, seed=1)[0], **NO_LASSO}
    with quietly():
        wide = pl.fit(X, y, prior=pl.Gelman(), **options)
        forced = pl.fit(X, y, prior=pl.Gelman(always_arm=True), **options)
        published = pl.fit(X, y, prior=pl.Gelman(), as_published=True, **options)
    assert forced.provenance["solvers"] == published.provenance["solvers"] == ["bayesglm"]
    assert wide.full_model.s2 == pytest.approx(forced.full_model.s2, rel=1e-6)
    np.testing.assert_allclose(wide.full_model.w, forced.full_model.w, rtol=1e-6)
    np.testing.assert_allclose(wide.full_model.V, forced.full_model.V, rtol=1e-5, atol=1e-4)


def test_the_damped_search_is_wide_too():
    X, y = make_data("binomial", n=24, p=102)
    fit = pl.fit(X, y, family="binomial", sample_weight=np.full(24, 1e6), **NO_LASSO)
    np.testing.assert_allclose(fit.predictive_mean, y, atol=1e-4)


@pytest.mark.parametrize("diagonal", [False, True])
def test_many_columns_follow_the_closed_form(diagonal):
    X, y = make_data(n=260, p=205)
    X["group"] = np.resize(list("abcd"), 260)
    x = with_ones(np.column_stack([X.iloc[:, :-1], np.eye(4)[np.arange(260) % 4, 1:]]))
    m, V = np.full(209, 0.1), np.diag(np.linspace(1, 2, 209))
    if not diagonal:
        m = np.r_[np.linalg.lstsq(x, y)[0][0], np.zeros(208)]
        V = np.diag([y.var(), *2.85**2 / x[:, 1:].var(axis=0, ddof=1)])
        V[-3:, -3:] = 2.85**2 * np.linalg.inv(np.cov(x[:, -3:].T, ddof=0))
    prior = pl.Conjugate(m, V.diagonal(), 0.72, 2.58) if diagonal else None
    full = pl.fit(X, y, prior=prior, **NO_LASSO).full_model
    posterior = np.linalg.inv(x.T @ x + np.linalg.inv(V))
    coef = m + posterior @ x.T @ (y - x @ m)
    squares = np.sum((y - x @ coef) ** 2) + (coef - m) @ np.linalg.solve(V, coef - m)
    np.testing.assert_allclose(full.coef, coef, rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(full.w, 1 + np.sum(x @ posterior * x, axis=1), rtol=1e-7)
    assert full.s2 == pytest.approx((0.72 + squares) / 260.58)
