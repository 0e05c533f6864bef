"""Tables with a known truth, whose columns and gaps are of the kinds that real tables have."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

KINDS = ("normal", "skewed", "heaped", "set points", "mostly zero", "pair", "levels", "tick box")
GAPS = ("none", "random", "block", "by design", "informative", "high values")
MISTAKES = ("none", "none", "none", "typo", "typo", "code")
FAMILIES = ("gaussian", "gaussian", "binomial", "poisson", "negbin", "gamma")
FRESH_ROWS = 4000
CLUSTER_SIZE = 8


@dataclass(frozen=True)
class Variable:
    columns: dict
    effect: np.ndarray
    """On the linear predictor, if it has any: with a standard deviation of about 1."""
    slope: float | None = None
    """That of the effect, if it is a line in one column."""
    is_curved: bool = False


@dataclass(frozen=True)
class RoughTable:
    family: str
    X: pd.DataFrame
    """The training rows, and then the fresh ones."""
    y: np.ndarray
    rows: int
    clusters: np.ndarray | None
    true: dict
    """The columns that matter, and whether each is curved."""
    slopes: dict
    """The true effects of the variables to keep; None where that is no one number."""
    traits: dict


def draw_variable(name, kind, z, is_curved, rng):
    """`z` is standard normal."""
    if kind == "pair":
        change = rng.normal(size=len(z))
        before = 80 + 12 * z
        after = before + rng.choice([0.3, 1, 3]) * change
        return Variable({name: before.round(2), f"{name}_after": after.round(2)}, change)
    if kind == "levels":
        count = rng.choice([3, 12, 40])
        levels = np.minimum(special.ndtr(z) ** 1.5 * count, count - 1).astype(int)
        effects = rng.normal(size=count)[levels]
        return Variable({name: pd.Categorical([f"l{k}" for k in levels])}, effects / effects.std())
    if kind == "tick box":
        return Variable({name: np.where(z > 0.3, 1, np.nan)}, 2.0 * (z > 0.3))
    values = {
        "normal": (50 + 10 * z).round(1),
        "skewed": np.exp(rng.choice([0.5, 1]) * z).round(3),
        "heaped": np.where(rng.random(len(z)) < 0.6, 5 * np.round(z + 4), (5 * z + 20).round()),
        "set points": 10 * np.digitize(z, [-0.5, 0.5]) + 0.01 * rng.normal(size=len(z)),
        "mostly zero": np.where(z > 0.8, np.exp(1 + rng.normal(size=len(z)) / 1.5), 0).round(1),
    }[kind]
    if not is_curved:
        # A long tail must not carry a mean out of all reason.
        slope = min(1 / values.std(), 6 / np.ptp(np.quantile(values, [0.001, 0.999])))
        return Variable({name: values}, slope * values, slope)
    is_skewed = kind in ("skewed", "mostly zero")
    effect = np.log1p(values) if is_skewed else np.hypot(1, 2 * (values / values.mean() - 1) * 3)
    return Variable({name: values}, effect / effect.std(), is_curved=True)


def with_gaps(X, effects, kind, rng):
    """Blanks some of X. `effects` has those of the true variables, by name, and may change."""
    numeric = [name for name in X if X[name].dtype == float and X[name].notna().all()]
    numeric = [name for name in numeric if name != "treated"]
    share, n = rng.choice([0.1, 0.3, 0.5]), len(X)
    true = [name for name in numeric if name in effects and f"{name}_after" not in X]
    if kind == "random":
        for name in numeric:
            X[name] = X[name].mask(rng.random(n) < share / 2)
    elif kind == "block":
        X.loc[rng.random(n) < share, numeric[::2]] = np.nan
    elif kind != "none" and true:
        name, is_blank = rng.choice(true), rng.random(n) < share
        if kind == "by design":
            X["applies"] = np.where(is_blank, "no", "yes")
            effects[name] = np.where(is_blank, effects[name].mean() - 1, effects[name])
        elif kind == "informative":
            effects[name] = effects[name] + is_blank
        else:
            is_blank = rng.random(n) < 2 * share * X[name].rank(pct=True) ** 2
        X[name] = X[name].mask(is_blank)


def spoil(X, rows, kind, rng):
    """Only the training rows have mistakes."""
    numeric = [name for name in X if X[name].dtype == float and X[name].nunique() > 2]
    name = rng.choice(numeric)
    cells = rng.permutation(X.index[:rows][X[name][:rows].abs() > 0])
    if kind == "typo":
        X.loc[cells[:1], name] *= rng.choice([0.01, 10, 100])
    elif kind == "code":
        X.loc[cells[: rows // 25], name] = -999


def draw_response(eta, family, rng):
    if family == "gaussian":
        return eta + rng.normal(size=len(eta))
    if family == "binomial":
        return rng.binomial(1, special.expit(eta)).astype(float)
    means = np.exp(1 + eta) * (1 if family == "poisson" else rng.gamma(4, 1 / 4, len(eta)))
    return means if family == "gamma" else rng.poisson(means).astype(float)


def rough_table(seed):
    rng = np.random.default_rng([39, seed])
    family = rng.choice(FAMILIES)
    rows = rng.choice([400, 1200] if family == "binomial" else [160, 400, 1200])
    n, has_clusters = rows + FRESH_ROWS, rng.random() < 0.3
    clusters = np.arange(n) // CLUSTER_SIZE
    shared = rng.choice([0, 0.6]) * rng.normal(size=n)

    def latent():
        is_of_cluster = has_clusters and rng.random() < 0.4
        z = rng.normal(size=n)[clusters] if is_of_cluster else rng.normal(size=n) + shared
        return z / z.std()

    true_count, has_curves = rng.choice([2, 3]), rng.random() < 0.5
    kinds = rng.choice(KINDS, true_count + rng.choice([3, 8]))
    kinds[0] = rng.choice(KINDS[:5])
    latents = [latent() for _ in kinds]
    variables = [
        draw_variable(f"v{k}", kind, latents[k], has_curves and rng.random() < 0.5, rng)
        for k, kind in enumerate(kinds)
    ]
    X = pd.DataFrame({name: v for variable in variables for name, v in variable.columns.items()})
    # The first variable confounds the treatment, and both are kept.
    X["treated"] = (latent() + 0.7 * latents[0] > 0).astype(float)
    scale = 1 if family in ("gaussian", "binomial") else 0.4
    sizes = rng.choice([-1, 1], true_count) * rng.uniform(0.5, 1.2, true_count)
    effects = {f"v{k}": size * variables[k].effect for k, size in enumerate(sizes)}
    traits = {"gaps": str(rng.choice(GAPS)), "mistake": str(rng.choice(MISTAKES))}
    with_gaps(X, effects, traits["gaps"], rng)
    spoil(X, rows, traits["mistake"], rng)
    eta = sum(effects.values()) + 0.7 * X["treated"].to_numpy()
    if has_clusters:
        eta = eta + 0.5 * rng.normal(size=n)[clusters]
    y = draw_response(scale * (eta - eta.mean()), family, rng)
    first_slope = None if variables[0].is_curved else scale * sizes[0] * variables[0].slope
    true = {name: v.is_curved for v in variables[:true_count] for name in v.columns}
    traits |= {"kinds": list(map(str, kinds[:true_count])), "curves": bool(has_curves)}
    return RoughTable(
        str(family), X, y, int(rows), clusters if has_clusters else None,
        true | {"treated": False}, {"treated": 0.7 * scale, "v0": first_slope}, traits,
    )  # fmt: skip
