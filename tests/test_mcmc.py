"""MCMC against numerical integration, and its diagnostics against coda."""

import numpy as np
import pytest
from scipy import signal, special, stats
from support import INVERSE_LINKS, ROOT, in_r, make_data, run_python, with_ones

import plasso_r as pl
from plasso_r import bridge

X_LINE = np.linspace(-2, 3, 24)
_rng = np.random.default_rng(1)
RESPONSES = {
    "overlapping": _rng.binomial(1, special.expit(X_LINE)),
    "separated": (X_LINE > 0.2).astype(int),
    "counts": _rng.poisson(np.exp(0.4 * X_LINE - 0.5)),
}


def integrated_means(y, family, link, prior):
    """On a grid that is even in asinh, which reaches far into Cauchy tails."""
    steps = np.linspace(-13, 13, 900) if family == "binomial" else np.linspace(-2.5, 2.5, 400)
    level, slope = (axis.ravel() for axis in np.meshgrid(np.sinh(steps), np.sinh(steps)))
    log_weight = np.log(np.hypot(1, level) * np.hypot(1, slope))
    power = 1.0
    if isinstance(prior, pl.Gelman):
        widen = 1.6 if link == "probit" else 1
        log_weight += stats.cauchy.logpdf(level, scale=10 * widen)
        log_weight += stats.cauchy.logpdf(slope, scale=2.5 * widen / (2 * X_LINE.std(ddof=1)))
    else:
        power = 1 + prior.gamma0
        y = (prior.gamma0 * prior.alpha0 + y) / power
    with np.errstate(all="ignore"):
        mu = INVERSE_LINKS[link](level + slope * (X_LINE - X_LINE.mean())[:, None])
        y = y[:, None]
        rest = special.xlog1py(1 - y, -mu) if family == "binomial" else -mu
        log_weight += power * np.sum(special.xlogy(y, mu) + rest, axis=0)
    return mu @ special.softmax(log_weight)


@pytest.mark.parametrize(
    ("response", "family", "link", "prior"),
    [
        ("overlapping", "binomial", "logit", pl.Gelman()),
        ("separated", "binomial", "logit", pl.Gelman()),
        ("separated", "binomial", "probit", pl.Gelman()),
        ("overlapping", "binomial", "cloglog", pl.ChenIbrahim(0.2, 0.5)),
        ("separated", "binomial", "logit", pl.ChenIbrahim(0.05, 0.5)),
        ("counts", "poisson", "log", pl.Gelman()),
        ("counts", "poisson", "log", pl.ChenIbrahim(0.5, 2.0)),
    ],
)
@pytest.mark.slow
def test_means_agree_with_numerical_integration(response, family, link, prior):
    y = RESPONSES[response]
    options = {"family": family, "link": link, "prior": prior, "lambda_": 1, "lambdas": [1]}
    fit = pl.fit(X_LINE[:, None], y, posterior="mcmc", **options)
    exact, error = integrated_means(y, family, link, prior), fit.full_model.mcse
    assert (np.abs(fit.predictive_mean - exact) <= 4 * error + 1e-6).all()
    # The test can tell: the plug-in means are outside the same band.
    plugin = pl.fit(X_LINE[:, None], y, **options).predictive_mean
    assert (np.abs(plugin - exact) > 4 * error + 1e-6).any()


@pytest.mark.slow
def test_the_hamiltonian_sampler_agrees_too():
    """Data this small would get the other sampler, so this one is called by name."""
    y = RESPONSES["separated"]
    draws = in_r(
        """source(file.path(scripts, "load.R"), local = TRUE)
        plasso <- load_plasso(scripts)
        plasso$independence_chains <- plasso$hamiltonian_chains
        mcmc <- plasso$mcmc_options()
        fit <- plasso$plasso_fit(x, y, family = "binomial", mcmc = mcmc, lambda = 1)
        c(fit$predicted, fit$full_model$diagnostics["sampler"])""",
        scripts=str(ROOT / "r_scripts"), x=X_LINE[:, None], y=y,
    )  # fmt: skip
    assert draws["sampler"] == "hamiltonian"
    exact = integrated_means(y, "binomial", "logit", pl.Gelman())
    assert (np.abs(draws["mean"] - exact) <= 4 * draws["mcse"] + 1e-6).all()


def test_gaussian_draws_agree_with_the_exact_normal_posterior():
    X, y = make_data()
    exact, sampled = (
        pl.fit(X, y, "wplasso", prior=pl.ChenIbrahim(1, 0.0), posterior=posterior, lambda_=0.1)
        for posterior in ("plugin", "mcmc")
    )
    error = np.abs(sampled.predictive_mean - exact.predictive_mean)
    assert (error <= 4 * sampled.full_model.mcse).all()
    np.testing.assert_allclose(sampled.full_model.w - 1, exact.full_model.w - 1, rtol=0.1)


def test_draws_are_seeded_labelled_and_give_the_means():
    X, y = make_data("binomial")
    first, again, other = (
        pl.fit(X, y, family="binomial", posterior=pl.MCMC(4001, 100), lambda_=0.02, seed=seed)
        for seed in (1, 1, 2)
    )
    draws = first.full_model.draws
    assert draws.shape == (4001, 6)
    assert draws.columns.equals(first.coef.index)
    assert first.full_model.diagnostics.index.equals(first.coef.index)
    assert draws.equals(again.full_model.draws)
    assert not draws.equals(other.full_model.draws)
    means = special.expit(with_ones(X) @ draws.T.to_numpy()).mean(axis=1)
    np.testing.assert_allclose(first.predictive_mean, means, rtol=1e-10)


def test_diagnostics_of_a_known_autoregression():
    chains = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(4, 5000)))
    apart = chains + np.array([[0], [0], [0], [2]])
    diagnostics = bridge.call("chain_diagnostics", {"draws": np.c_[chains.ravel(), apart.ravel()]})
    assert diagnostics["ess"][0] == pytest.approx(20_000 * 0.2 / 1.8, rel=0.15)
    assert diagnostics["ess"][0] == pytest.approx(
        in_r("coda::effectiveSize(x)", x=chains.ravel())[0], rel=0.15
    )
    assert diagnostics["r_hat"][0] < 1.01 < 1.1 < diagnostics["r_hat"][1]


@pytest.mark.slow
def test_too_short_a_run_on_spambase_warns():
    X, y = pl.paper.load_spambase()
    with pytest.warns(pl.ConvergenceWarning, match="MCMC has not mixed.*R-hat"):
        fit = pl.fit(
            X[::4],
            y[::4],
            family="binomial",
            posterior=pl.MCMC(200, 40),
            lambda_=0.05,
            lambdas=[0.1],
        )
    assert fit.full_model.sampler == "hamiltonian"


@pytest.mark.slow
def test_no_rows_by_draws_matrix_is_held():
    """R's heap is capped well below the 256 MB that the matrix would take."""
    run_python(
        """
        import plasso_r as pl
        from support import in_r, make_data
        in_r("mem.maxVSize(128)")
        assert in_r("inherits(try(matrix(0, 4000, 8000), silent = TRUE), 'try-error')")
        X, y = make_data("poisson", n=4000, p=1)
        fit = pl.fit(X, y, family="poisson", posterior=pl.MCMC(8000, 0), lambda_=0.1)
        assert fit.full_model.draws.shape == (8000, 2)
        """,
        R_VSIZE="64M",
        cwd=ROOT / "tests",
    )
