"""How often two standard errors of `compare(metrics=True)` and `evaluate` reach the truth.

./run python benchmarks/metrics.py [REPLICATIONS [FIRST_SEED [SETTING ...]]]

On noise the true AUC is 0.5, and the true slope 0. Any other truth is the procedure's own: the mean
score over the samples, or for the slope, which has wild values, the median.
A "random", "time" or "pair" setting splits its rows in that way. Each of its samples has its own
truths: the scores of the splits' models on 100 times as many new rows.
A "new" setting evaluates one fit on new samples, and its truths are the scores on 400,000 rows.
"""

import functools
import sys
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

import plasso_r as pl


@dataclass(frozen=True)
class Setting:
    n: int
    p: int
    events: float = 0
    """How many to expect. With none, y is Gaussian or `skewed`."""
    slope: float = 0
    method: str = "plasso"
    options: dict[str, Any] = field(default_factory=lambda: {"lambda_": 0.01})
    kind: str = "plain"
    drift: float = 0
    """How far the intercept moves from the first row to the last."""


SETTINGS = {
    **{f"plasso-{events}": Setting(100, 4, events) for events in (5, 10, 30)},
    **{f"select-{k}": Setting(200, 10, k, 0, "select", {"size": 2}) for k in (5, 10, 30)},
    "tuned-30": Setting(120, 6, 30, options={"folds": 3, "lambdas": [0.1, 0.03, 0.01]}),
    "weights": Setting(200, 4, 30, kind="weights"),
    "proportions": Setting(60, 4, 30, kind="proportions"),
    "clusters": Setting(240, 4, 40, options={"lambda_": 0}, kind="clusters"),
    "signal-10": Setting(100, 4, 10, 1.5),
    "signal-200": Setting(600, 4, 200, 1.5),
    "gaussian": Setting(60, 20),
    "skewed": Setting(100, 4, kind="skewed"),
    **{f"counts-{events}": Setting(100, 4, events, kind="counts") for events in (5, 10, 30)},
    **{f"new-{events}": Setting(200, 4, events, 1) for events in (10, 30, 100)},
    "new-weights": Setting(400, 4, 100, 1, kind="weights"),
    "new-proportions": Setting(60, 4, 100, 1, kind="proportions"),
    "new-clusters": Setting(400, 4, 100, 1, kind="clusters"),
    "new-gaussian": Setting(100, 4, 0, 1),
    "new-skewed": Setting(100, 4, 0, 1, kind="skewed"),
    **{f"new-counts-{events}": Setting(100, 4, events, 0.5, kind="counts") for events in (10, 100)},
}  # fmt: skip
for design in ("random", "time", "pair"):
    SETTINGS[f"{design}-binary"] = Setting(400, 4, 120, 1)
    SETTINGS[f"{design}-gaussian"] = Setting(200, 4, 0, 1)
SETTINGS["time-drift"] = Setting(400, 4, 120, 1, drift=1)


def sample(setting: Setting, seed: int) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    n, kind = setting.n, setting.kind
    rng = np.random.default_rng([seed, n, int(setting.events)])
    X = rng.standard_normal((n, setting.p))
    if not setting.events:
        noise = rng.exponential(size=n) if kind == "skewed" else rng.standard_normal(n)
        return X, setting.slope * X[:, 0] + noise, {}
    if kind == "counts":
        ratios = np.exp(setting.slope * X[:, 0] - setting.slope**2 / 2)
        return X, rng.poisson(ratios * setting.events / n), {"family": "poisson"}
    trials = 10 if kind == "proportions" else 1
    spread = setting.slope * stats.norm.ppf(np.linspace(0.001, 0.999, 500))
    share = setting.events / n / trials
    intercept = optimize.brentq(lambda a: special.expit(a + spread).mean() - share, -20, 20)
    eta = intercept + setting.slope * X[:, 0] + setting.drift * np.linspace(-0.5, 0.5, n)
    y = rng.binomial(trials, special.expit(eta)) / trials
    options: dict[str, Any] = {"family": "binomial"}
    if kind == "proportions":
        options["sample_weight"] = np.full(n, trials)
    elif kind == "weights":
        options |= {"sample_weight": rng.lognormal(0, 0.7, n), "normalize_weights": True}
    elif kind == "clusters":
        # Four visits of each patient, with one outcome and much the same measurements.
        patient = options["clusters"] = np.arange(n) // 4
        X, y = X[patient] + 0.3 * rng.standard_normal(X.shape), y[patient]
    return X, y, options


def scores(setting: Setting, seed: int) -> pd.Series | None:
    """None if some split has too few events to be fitted."""
    X, y, options = sample(setting, seed)
    options |= setting.options | {"metrics": True, "progress": False}
    try:
        return pl.compare(X, y, [setting.method], **options).iloc[0]
    except pl.InputError:
        return None


def compared(setting: Setting, seeds: range) -> tuple[pd.DataFrame, pd.Series]:
    """Each sample's scores, and the truths."""
    rows = [scores(setting, seed) for seed in seeds]
    samples = pd.DataFrame([row for row in rows if row is not None])
    truths = samples.mean()
    if "auc" in samples:
        truths["calibration_slope"] = samples["calibration_slope"].median() if setting.slope else 0
        truths["auc"] = truths["auc"] if setting.slope else 0.5
    return samples, truths


def evaluated(setting: Setting, seeds: range) -> tuple[pd.DataFrame, pd.Series]:
    """The same, for one fit to three times as many rows as a sample has."""

    def rows(times: int, seed: int) -> tuple[np.ndarray, np.ndarray, str, dict[str, Any]]:
        larger = replace(setting, n=times * setting.n, events=times * setting.events)
        X, y, options = sample(larger, seed)
        return X, y, options.pop("family", "gaussian"), options

    def score(times: int, seed: int) -> pd.Series:
        X, y, _, options = rows(times, seed)
        return model.evaluate(X, y, **options).iloc[0]

    X, y, family, options = rows(3, 0)
    model = pl.fit(X, y, family=family, lambda_=0, **options)
    return pd.DataFrame([score(1, seed) for seed in seeds]), score(400_000 // setting.n, 1)


def split_by(design: str, setting: Setting, seeds: range) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each sample's scores, and its own truths."""
    n, times = setting.n, 100
    rows = np.arange(n)
    splits: dict[str, dict[str, Any]] = {
        "random": {},
        "time": {"time": rows},
        "pair": {"splits": [(rows[: n // 2], rows[n // 2 :])]},
    }
    larger = replace(setting, n=times * n, events=times * setting.events)
    samples, truths = [], []
    for seed in seeds:
        X, y, options = sample(setting, seed)
        options |= setting.options | {"methods": ["plasso"], "metrics": True, "progress": False}
        scored = pl.compare(X, y, **options, **splits[design])
        pairs = []
        for _, test in scored.predictions.groupby("split"):
            train = np.setdiff1d(rows, test.index) if design == "random" else rows[: test.index[0]]
            # Each held-out row gives way to new rows of its time.
            pairs.append((train, n + np.flatnonzero(np.isin(rows.repeat(times), test.index))))
        X_new, y_new, _ = sample(larger, seed)
        truth = pl.compare(np.vstack([X, X_new]), np.append(y, y_new), splits=pairs, **options)
        samples.append(scored.iloc[0])
        truths.append(truth.iloc[0])
    return pd.DataFrame(samples), pd.DataFrame(truths)


def coverage(samples: pd.DataFrame, truths: pd.Series | pd.DataFrame) -> str:
    """With the root mean squares of the standard errors, and of the errors themselves."""
    cells = []
    for name in samples.columns:
        if name == "behind_best" or f"{name}_se" not in samples:
            continue
        pairs = np.column_stack([samples[name] - truths[name], samples[f"{name}_se"]])
        pairs = pairs[~np.isnan(pairs).any(axis=1)]
        covered = np.mean(abs(pairs[:, 0]) <= 2 * pairs[:, 1])
        error, se = np.sqrt(np.mean(pairs**2, axis=0))
        cells.append(f"{name} {covered:.1%} (se {se:.3f}, error {error:.3f})")
    return "; ".join([f"{len(samples)} samples", *cells])


if __name__ == "__main__":
    warnings.simplefilter("ignore", pl.PlassoWarning)
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 1000
    for name in sys.argv[3:] or SETTINGS:
        design = name.split("-")[0]
        run = evaluated if design == "new" else compared
        if design in ("random", "time", "pair"):
            run = functools.partial(split_by, design)
        print(f"{name}: {coverage(*run(SETTINGS[name], range(first, first + count)))}", flush=True)
