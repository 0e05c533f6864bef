"""The procedure behind the linear tables, against other solvers, its formulas and the print."""

import json
import pickle
import subprocess
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import lars_path
from support import ROOT, environment, in_r, make_data, quietly, with_ones

import plasso_r as pl
from plasso_r.conformance import read_case
from plasso_r.conformance.optimality import lasso_problem
from plasso_r.paper import fit_as_printed
from plasso_r.paper.audit import printed_values

METHODS = ("alasso", "plasso", "wplasso")
SEEDS = st.integers(0, 10**6)


def lar(z, y):
    """The slopes at the knots, by the equiangular steps of Efron and others (2004)."""
    knots, active = [np.zeros(z.shape[1])], [np.abs(y @ z).argmax()]
    while True:
        scores, step = (y - z @ knots[-1]) @ z, np.zeros(z.shape[1])
        step[active] = np.linalg.lstsq(z[:, active], y - z @ knots[-1], rcond=None)[0]
        if len(active) == z.shape[1]:
            return np.array([*knots, knots[-1] + step])
        top, fall = np.abs(scores).max(), z @ step @ z
        with np.errstate(all="ignore"):
            shares = np.array([(top - scores) / (top - fall), (top + scores) / (top + fall)])
        shares = np.where(shares > 0, shares, np.inf).min(axis=0)
        shares[active] = np.inf
        knots.append(knots[-1] + shares.min() * step)
        active.append(shares.argmin())


def lasso(z, y):
    # lars_path stops at a fixed small λ, so y is magnified.
    return lars_path(z, 1e4 * y, method="lasso")[2].T / 1e4


def at_fractions(knots, fractions):
    norms = np.maximum.accumulate(np.abs(knots).sum(axis=1))
    return np.column_stack([np.interp(fractions, norms / norms[-1], coefs) for coefs in knots.T])


def coefficients(solver, x, y, fractions):
    slopes = at_fractions(solver((x - x.mean(0)) / x.std(0), y - y.mean()), fractions) / x.std(0)
    return np.column_stack([y.mean() - slopes @ x.mean(0), slopes])


def solved_rows(fit, X):
    root_w = np.sqrt(fit.full_model.w.to_numpy()) if fit.method == "wplasso" else np.ones(len(X))
    return X.to_numpy() / root_w[:, None], fit.predictive_mean.to_numpy() / root_w


@given(SEEDS, st.integers(12, 40), st.integers(1, 10), st.sampled_from(METHODS[1:]))
def test_cp_along_the_lar_path(seed, n, p, method):
    X, y = make_data(n=n, p=p, seed=seed)
    with quietly():
        fit = fit_as_printed(X, y, method)
    x, means = solved_rows(fit, X)
    path = coefficients(lar, x, means, np.arange(100) / 99)
    np.testing.assert_allclose(fit.path, path, atol=1e-7)
    squares = ((means - path @ with_ones(x).T) ** 2).sum(axis=1)
    noise = np.linalg.lstsq(with_ones(X), y, rcond=None)[1].item() / (n - p - 1)
    best = np.argmin(squares + 2 * np.count_nonzero(path[:, 1:], axis=1) * noise)
    assert fit.fraction == best / 99 and fit.coef.tolist() == fit.path.iloc[best].tolist()
    full = fit.full_model
    spread = full.s2 * (1 if method == "wplasso" else full.w.mean())
    assert fit.sigma2 == pytest.approx(spread + squares[best] / n)


def test_lar_is_scikit_learns_until_a_slope_changes_sign_and_then_leaves_the_lasso(cases):
    """After that, scikit-learn's "lar" turns the column's sign round, which LAR does not."""
    case = read_case(cases / "printed-plasso")
    x, y = case.data["x"], case.data["y"]
    fit = fit_as_printed(x, y)
    path, means = fit.path.to_numpy()[:, 1:], fit.predictive_mean.to_numpy()
    lambdas, _, knots = lars_path((x - x.mean(0)) / x.std(0), means - means.mean(), method="lar")
    theirs = np.column_stack([np.interp(-fit.path.index, -lambdas, coefs) for coefs in knots])
    crossed = np.argmax((path[1:] * path[:-1] < 0).any(axis=1))
    assert crossed > 30
    np.testing.assert_allclose(path[:crossed], (theirs / x.std(0))[:crossed], atol=1e-9)
    assert lasso_problem(case).violations(fit.coef.to_numpy()[None], [fit.lambda_]).max() > 1e-3


@given(SEEDS, st.integers(10, 49), st.sampled_from([1, 3, 6, 60]))
def test_alasso_on_five_blocks(seed, n, p):
    X, y = (part.to_numpy() for part in make_data(n=n, p=p, seed=seed))
    z, centred = (X - X.mean(0)) / X.std(0), y - y.mean()
    blocks, errors = np.arange(n - n % 5).reshape(5, -1), []
    for held in blocks:
        kept = np.setdiff1d(blocks, held)
        slopes = at_fractions(lasso(z[kept], centred[kept]), np.arange(1000) / 999)
        errors.append(((centred[held] - slopes @ z[held].T) ** 2).mean(axis=1))
    mean, sd = np.mean(errors, axis=0), np.std(errors, axis=0, ddof=1)
    fraction = (np.argmax(mean < mean.min() + sd[mean.argmin()]) + 1) / 1000
    with quietly():
        fit = fit_as_printed(X, y, "alasso")
    assert fit.fraction == fraction
    np.testing.assert_allclose(fit.coef, coefficients(lasso, X, y, [fraction])[0], atol=1e-7)
    assert fit.sigma2 == pytest.approx(np.mean((y - fit.predict(X)) ** 2))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("setting", "train", "test"),
    [
        ("full data", slice(None), None),
        ("case I", slice(125), slice(125, None)),
        ("case II", slice(124, None), slice(124)),
    ],
)
def test_table_4_from_the_exact_path_and_from_glmnet(bodyfat, method, setting, train, test):
    X, y = (part.iloc[train] for part in bodyfat)
    fit, printed = fit_as_printed(X, y, method), printed_values("bodyfat", setting, method)
    assert fit.coef.round(2).tolist() == printed[fit.coef.index].tolist()
    if test:
        score = fit.pps(*(part.iloc[test] for part in bodyfat), drop_constant=True)
        assert score == pytest.approx(printed["pps"], abs=0.001)
    x, response = solved_rows(fit, X)
    code = "as.numeric(coef(glmnet::glmnet(x, y, lambda = at, thresh = 1e-20)))"
    np.testing.assert_allclose(fit.coef, in_r(code, x=x, y=response, at=fit.lambda_), atol=1e-6)


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("p", [19, 20, 45])
def test_with_no_spare_row_gcv_stands_in(method, p):
    X, y = make_data(n=20, p=p)
    with quietly():
        fit = fit_as_printed(X, y, method)
        by_glmnet = pl.fit(
            X, y, method, as_published=True, tuning="gcv", grid="fraction", tol=1e-16
        )
        assert "by Cp" in repr(fit_as_printed(X.iloc[:, :18], y, method))
    assert "by GCV" in repr(fit) and fit.fraction == by_glmnet.fraction
    np.testing.assert_allclose(fit.coef, by_glmnet.coef, atol=1e-3)
    assert fit.sigma2 == pytest.approx(by_glmnet.sigma2, rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_constant_and_collinear_columns(method):
    X, y = make_data(n=30, p=4)
    plain = fit_as_printed(X, y, method)
    with pytest.warns(pl.PlassoWarning, match="0 for column 'one'"):
        padded = fit_as_printed(X.assign(one=0.1), y, method)
    np.testing.assert_allclose(padded.coef, [*plain.coef, 0])
    with quietly():
        empty = fit_as_printed(X * 0 + 3, y, method)
        # 30 columns, but Cp still has 25 rows to spare.
        copies = fit_as_printed(X.assign(**{f"c{j}": X.v0 for j in range(26)}), y, method)
    assert empty.selected == [] and np.isfinite(empty.pps(X, y))
    assert "GCV" not in repr(copies) and not copies.path.iloc[:, 5:].any(axis=None)
    if method == "alasso":
        np.testing.assert_allclose(copies.coef[:5], plain.coef)
    else:
        noise = np.linalg.lstsq(with_ones(X), y, rcond=None)[1].item() / 25
        x, means = solved_rows(copies, X)
        squares = np.linalg.lstsq(with_ones(x), means, rcond=None)[1].item()
        assert copies._state["cp"]["score"][-1] == pytest.approx(squares + 2 * 4 * noise)


def test_what_has_no_meaning_is_refused():
    X, y = make_data(n=12, p=9)
    with pytest.warns(pl.PlassoWarning, match="unsafe when the rows"):
        fit = fit_as_printed(X, y, "alasso")
    for call, message in [
        (lambda: fit_as_printed(X, y, "lasso"), "method must be"),
        (lambda: fit_as_printed(X, np.resize(["a", "b"], 12)), "y"),
        (lambda: fit_as_printed(X.mask(X > 20), y), "missing"),
        (lambda: fit_as_printed(X[:4], y[:4], "alasso"), "needs 5 rows"),
        (lambda: fit.at(fraction=0.5), "cannot move"),
        (fit.suggest_size, "chosen as printed"),
        (fit.plot_cv, "chosen as printed"),
    ]:
        with pytest.raises(pl.InputError, match=message):
            call()


def test_the_sample_of_version_3_opens_and_a_new_fit_saves_as_one(bodyfat, tmp_path):
    X, y = (part[:40] for part in bodyfat)
    X = X[["abdomen", "wrist"]].assign(age=np.where(X.age > 30, "older", "younger"))
    fit = fit_as_printed(X, y, "wplasso")
    fit.save(tmp_path / "fit")
    with zipfile.ZipFile(tmp_path / "fit") as archive:
        assert json.loads(archive.read("fit.json"))["version"] == 3
    sample = pl.load(ROOT / "tests/samples/fit-v3.plasso")
    for other in (sample, pl.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit))):
        assert repr(other) == repr(fit) and repr(fit).startswith("wplasso as printed")
        pd.testing.assert_frame_equal(other.predict(X, interval=0.9), fit.predict(X, interval=0.9))
    assert len(fit.plot_path().lines) > 3


@pytest.mark.slow
def test_r_gives_the_same_bits_from_its_twin_and_from_an_export(tmp_path, r_library):
    X, y = make_data(n=18, p=8)
    np.column_stack([X, y]).T.tofile(tmp_path / "data")
    X["town"] = np.resize(list("bca"), 18)
    with quietly():
        fits = [fit_as_printed(X, y, method) for method in METHODS]
    fits[2].export_r(tmp_path)
    code = """
        library(plassor)
        data <- data.frame(matrix(readBin("data", "double", 1e3), 18), town = c("b", "c", "a"))
        writeBin(unname(unlist(lapply(c("alasso", "plasso", "wplasso"), function(method) {
          fit <- fit_as_printed(X9 ~ ., data, method)
          c(coef(fit), predict(fit, data), pps(fit, data))
        }))), "result")
        stopifnot(inherits(try(plasso(X9 ~ ., data, as_printed = TRUE)), "try-error"))
        source("reproduce.R")
    """
    printed = subprocess.check_output(
        ["Rscript", "-e", code], text=True, cwd=tmp_path, env=environment(R_LIBS=r_library)
    )
    expected = [value for fit in fits for value in (*fit.coef, *fit.predict(X), fit.pps(X, y))]
    assert np.fromfile(tmp_path / "result").tolist() == expected
    assert printed.count("identical") == 4
