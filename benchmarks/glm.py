"""Plug-in CV beside its bare bayesglm and glmnet calls, and MCMC beside MCMCpack.

PLASSO_R_TOOLS=MCMCpack ./run python benchmarks/glm.py
"""

import statistics

import numpy as np
from harness import baselines, in_r, listed, median_seconds, report

import plasso_r as pl


def plugin() -> None:
    X, y = pl.paper.load_spambase()
    half = np.random.default_rng(0).permutation(len(y))[: len(y) // 2]
    X, y = X.iloc[half], y.iloc[half] == "spam"
    r, fit = baselines(), pl.fit(X, y, family="binomial", progress=False)
    parts, lambdas = r["six_parts"](in_r(X), in_r(y), in_r(fit.folds)), in_r(fit.path.index)
    jobs = {
        "ours": lambda: pl.fit(X, y, family="binomial", progress=False),
        "bare": lambda: r["bare_bayesglm_and_glmnet"](parts, lambdas),
    }
    seconds = median_seconds(jobs, 7)
    ratio = seconds["ours"] / seconds["bare"]
    report("half of spambase, ours over bare calls", ratio, 1.1, listed(seconds))


def mcmc() -> None:
    """Our time is that of the whole fit, and coda measures both samplers' draws."""
    X, y = pl.paper.load_chapman()
    r = baselines()

    def ours(seed: int = 1) -> pl.Fit:
        return pl.fit(X, y, family="binomial", posterior="mcmc", lambda_=0.01, seed=seed)

    def theirs(seed: int = 1) -> object:
        return r["mcmclogit_draws"](in_r(X), in_r(y), seed)

    def our_draws(seed: int) -> object:
        full = ours(seed).full_model
        assert full is not None
        return in_r(full.draws)

    seconds = median_seconds({"ours": ours, "MCMClogit": theirs}, 9)
    sizes = [
        statistics.median(r["smallest_ess"](draws(seed))[0] for seed in range(1, 6))
        for draws in (our_draws, theirs)
    ]
    ratio = (sizes[0] / seconds["ours"]) / (sizes[1] / seconds["MCMClogit"])
    detail = f"{listed(seconds)}; smallest ESS {sizes[0]:.0f} and {sizes[1]:.0f}"
    report("Chapman, ESS per second over MCMClogit's", ratio, 2, detail, at_least=True)


def mixing() -> None:
    X, y = pl.paper.load_spambase()
    fit = pl.fit(X[::2], y[::2], family="binomial", posterior="mcmc", lambda_=0.01, progress=False)
    print(f"half of spambase by MCMC: {fit.full_model}")


if __name__ == "__main__":
    plugin()
    try:
        mcmc()
    except pl.paper.DataUnavailableError as error:
        print(error)
    mixing()
