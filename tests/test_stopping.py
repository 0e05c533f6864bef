"""Problems that glmnet alone would not finish, or would get wrong."""

import faulthandler
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import psutil
import pytest
from hunting import violation
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from support import FAMILY_LINKS, environment, in_core, in_r, make_data, quietly, with_ones

import plasso_r as pl


@pytest.fixture(autouse=True)
def _a_hang_ends_the_process():
    faulthandler.dump_traceback_later(200, exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()


def events(centre, spread):
    rng = np.random.default_rng(0)
    X, offset = rng.normal(size=(200, 3)), spread * rng.normal(size=200)
    return X, rng.binomial(1, special.expit(X[:, 0] + offset - 0.5)), centre + offset


@pytest.mark.parametrize(("centre", "spread"), [(3.5, 0.4), (-3, 0), (-40, 1), (800, 1), (0, 25)])
def test_a_logistic_offset_may_lie_anywhere(centre, spread):
    X, y, offset = events(centre, spread)
    fit = pl.fit(X, y, "lasso", "binomial", offset=offset, tol=1e-13)
    assert violation(fit, X, np.ones(200), offset) < 1e-5
    glm = "glm.fit(x, y, start = numeric(4), offset = o, family = binomial())$coefficients"
    expected = in_r(glm, x=with_ones(X), y=y, o=offset - centre) - [centre, 0, 0, 0]
    np.testing.assert_allclose(fit.at(lambda_=0).coef, expected, atol=1e-4)


@pytest.mark.parametrize(("centre", "spread", "said"), [(3.5, 0.4, "identical"), (0, 25, "Newton")])
@pytest.mark.slow
def test_an_export_with_such_an_offset_runs(tmp_path, centre, spread, said):
    X, y, offset = events(centre, spread)
    fit = pl.fit(X, y, "lasso", "binomial", offset=offset, lambda_=0.01)
    assert ("newton" in fit.provenance["solvers"]) == (said == "Newton")
    done = subprocess.run(
        ["Rscript", "reproduce.R"], cwd=fit.export_r(tmp_path), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert said in done.stderr + done.stdout.partition("glmnet()")[2]


@pytest.mark.slow
def test_skewed_gamma_means_reach_a_tight_tol():
    rng = np.random.default_rng(1)
    X = rng.normal(size=(200, 4)) + 2 * rng.normal(size=(200, 1))
    y = rng.gamma(10, np.exp(3 + 0.2 * X.sum(axis=1)) / 10)
    fit = pl.fit(X, y, family="gamma", tol=1e-13, lambdas=[2, 1.5, 0.5, 0.02], folds=3)
    assert "newton" in fit.provenance["solvers"]
    for lambda_ in fit.path.index:
        assert violation(fit.at(lambda_=lambda_), X, np.ones(200), np.zeros(200)) < 1e-5


@given(
    kind=st.sampled_from(FAMILY_LINKS), seed=st.integers(0, 999), shape=st.sampled_from([6, 60])
)  # fmt: skip
def test_newtons_method_finds_what_glmnet_finds(kind, seed, shape):
    X, y = make_data(kind[0], n=40, p=shape, seed=seed)
    weights, offset = 1.0 + np.arange(40) % 3, np.arange(40) % 2 / 20
    penalty = np.r_[0, np.inf, 2, np.ones(shape - 3)]
    problem = {"x": X.to_numpy(), "y": y.to_numpy(), "weights": weights, "offset": offset}
    spec = {"family": kind[0], "link": kind[1], "tol": 1e-14, "max_iter": 1e6}
    given = {"rows": problem, "w": penalty, "lambdas": np.array([0.4, 0.2, 0.1]), "spec": spec}
    made = "make_problem(rows, w, TRUE, family_of(spec), spec)"
    ours = in_core(f"continued_by_newton({made}, matrix(0, {shape + 1}, 0), lambdas)", **given)
    theirs = in_core(f"lasso_path({made}, lambdas)", **given)
    assert ours.shape[1] == 3
    # Left at glmnet's own settings, its steps in R stop early.
    error = 1e-5 if kind[1] in ("identity", "logit") or kind[0] == "poisson" else 2e-2
    fitted = with_ones(X) @ ours[:, : theirs.shape[1]]
    np.testing.assert_allclose(fitted, with_ones(X) @ theirs, atol=error)


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_means_that_are_flat_to_rounding_need_no_passes(family):
    X, y = make_data(family, n=2000)
    means = 0.3 + 1e-13 * X["v0"]
    with quietly():
        fit = pl.fit(X, y, family=family, reference=means, lambda_=0.01, max_iter=2**31 - 1)
    np.testing.assert_allclose(fit.predict(X), 0.3)


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
@pytest.mark.slow
def test_ctrl_c_ends_the_command_even_inside_glmnet(tmp_path):
    """Coordinate descent creeps between these two columns for many minutes."""
    a, b = np.random.default_rng(0).normal(size=(2, 500))
    table = pd.DataFrame({"a": a, "b": a + 1e-5 * b, "y": np.round(np.exp(1 + b))})
    table.to_csv(tmp_path / "table.csv", index=False)
    flags = "--response y --family poisson --method lasso --lambda 0 --tol 1e-20"
    command = f"-m plasso_r fit table.csv {flags} --max-iter 2000000000".split()
    with psutil.Popen(
        [sys.executable, *command],
        cwd=tmp_path,
        env=environment(),
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as running:
        try:
            while running.poll() is None and sum(running.cpu_times()[:2]) < 5:
                time.sleep(0.1)
            running.send_signal(signal.SIGINT)
            assert running.wait(30) == 130
        finally:
            if running.is_running():
                running.kill()
        assert b"interrupted" in running.stderr.read()
