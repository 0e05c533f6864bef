"""The tables and reference models that the standard cases are made from."""

from typing import Any

import numpy as np
import pandas as pd

from plasso_r.priors import MCMC

TEST_ROWS = 10


def simulated(family: str, n: int = 60, p: int = 6, edge: str | None = None) -> dict[str, Any]:
    """Correlated columns with unlike means and scales, so that no slip in scaling is hidden."""
    # numpy promises that RandomState's streams will never change.
    random = np.random.RandomState(n + p)
    rows = n + TEST_ROWS
    z = random.standard_normal((rows, p)) + 0.6 * random.standard_normal((rows, 1))
    signal = z[:, :4] @ np.array([1.0, -0.7, 0.0, 0.4])[:p]
    columns = np.round(z * np.resize([1, 5, 0.4, 12, 2], p) + np.resize([0, 10, -1, 50], p), 3)
    X = pd.DataFrame(columns).add_prefix("x")
    y: Any = {
        "gaussian": np.round(3 + 1.5 * signal + random.standard_normal(rows), 3),
        "binomial": random.binomial(1, 1 / (1 + np.exp(-1.2 * signal))),
        "poisson": random.poisson(np.exp(1 + 0.4 * signal)),
        "gamma": np.round(random.gamma(4, np.exp(0.5 + 0.25 * signal) / 4), 3),
    }.get(family)
    if family == "negbin":
        y = random.poisson(random.gamma(1.5, np.exp(1.5 + 0.4 * signal) / 1.5))
    if edge == "collinear":
        X["copy"], X["sum"] = X["x0"], X["x1"] + X["x3"]
    elif edge == "categorical":
        X["group"] = np.array(["a", "b", "c", "d"])[np.digitize(signal + z[:, 4], [-1, 0, 1])]
    elif edge == "two-valued":
        X["x2"] = np.where(signal + z[:, 2] > 1, 3.0, 0.0)
    elif edge == "constant":
        X["x2"] = 7.0
    elif edge == "separated":
        y = (X["x0"] > 0).to_numpy()
    elif edge == "coarse":
        # Few digits keep a long case's archive small.
        X = pd.DataFrame(np.round(z).clip(-1, 1) + 0).add_prefix("x")
    return {"X": X[:n], "y": y[:n], "X_test": X[n:], "y_test": y[n:], "family": family}


def smoother(X: pd.DataFrame, y: Any, new: pd.DataFrame) -> np.ndarray:
    """A reference that suits every family: a weighted mean of the nearest rows' y."""
    gaps = (new.to_numpy()[:, None, :2] - X.to_numpy()[:, :2]) / [1, 5]
    weights = np.exp(-(gaps**2).sum(axis=2)) + 0.005
    return np.round(weights @ np.asarray(y, dtype=float) / weights.sum(axis=1), 6)


def with_variances(X: pd.DataFrame, y: Any, new: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return smoother(X, y, new), np.round(1 + (new["x0"] - X["x0"].mean()).to_numpy() ** 2 / 4, 6)


def sampled(family: str, reach: float) -> dict[str, Any]:
    """Few rows and far design points, so that the means depend on the posterior's spread."""
    data = simulated(family, n=30, p=3)
    X = data["X"]
    return data | {
        "X_future": (X + reach * (X - X.mean())).round(3),
        "posterior": MCMC(40_000, 250),
    }


def rare_levels() -> dict[str, Any]:
    data = simulated("gaussian", edge="categorical")
    data["X"] = data["X"].copy()
    data["X"].loc[[0, 1], "group"] = ["0", "e"]
    return data


def with_formula(terms: str) -> dict[str, Any]:
    data = simulated("gaussian", edge="categorical")
    return data | {"X": f"y ~ {terms}", "y": data["X"].assign(y=data["y"])}


def bent(family: str) -> dict[str, Any]:
    """x0 and x1 act as curves, and x3 as a line. x2 has no effect, but follows x0 closely."""
    data = simulated(family, n=160, p=4)
    for rows, response in (("X", "y"), ("X_test", "y_test")):
        X = data[rows] = data[rows].assign(x2=lambda X: (X["x0"] + X["x2"]).round(3))
        eta = (X["x0"] ** 2 / 2 + np.cos(X["x1"] / 4) + X["x3"] / 12).to_numpy() - 5
        noise = np.random.RandomState(len(X)).logistic(size=len(X))
        data[response] = np.round(eta + noise / 2, 3) if family == "gaussian" else eta > noise / 2
    return data | {"max_size": 3, "folds": 3, "curves": True}


def search_of(X: pd.DataFrame, mean: Any, **options: Any) -> dict[str, Any]:
    """A quick Gaussian search, whose last rows are the test rows."""
    y = np.round(np.asarray(mean) + np.random.RandomState(0).standard_normal(len(X)) / 2, 3)
    X, n = X.round(3), len(X) - TEST_ROWS
    data = {"X": X[:n], "y": y[:n], "X_test": X[n:], "y_test": y[n:]}
    return data | {"max_size": 2, "folds": 3} | options


def normal_columns(n: int, p: int) -> pd.DataFrame:
    values = np.random.RandomState(n + p).standard_normal((n + TEST_ROWS, p))
    return pd.DataFrame(values).add_prefix("x")


def heaped() -> dict[str, Any]:
    """x0 is 0 in about four rows of five."""
    X = normal_columns(160, 3)
    X["x0"] = (5 * X["x0"] - 4).clip(0)
    return search_of(X, 2 * np.sqrt(X["x0"]) + X["x1"], curves=True)


def crowded() -> dict[str, Any]:
    """x0 lies in two tight bunches, far apart."""
    X = normal_columns(160, 3)
    mean = np.abs(X["x0"]) + X["x1"] ** 2
    X["x0"] += np.where(np.arange(len(X)) % 4 == 0, 100, 0)
    return search_of(X, mean, curves=True)


def bent_in_clusters() -> dict[str, Any]:
    """x0 acts as a curve. x1 is a trait of the cluster, whose own effect looks like a curve."""
    X = normal_columns(120, 3)
    clusters = np.arange(len(X)) % 15
    X["x1"] = X["x1"].to_numpy()[clusters]
    mean = X["x0"] ** 2 + X["x1"] + np.cos(clusters**2)
    return search_of(X, mean, curves=True, clusters=clusters[:-TEST_ROWS])


def before_and_after() -> dict[str, Any]:
    """x3 and x4 are nearly equal, and their difference has the largest effect."""
    X = normal_columns(80, 5)
    mean = 0.6 * X["x0"] + 0.5 * X["x1"] + 1.5 * X["x4"]
    X["x4"] = X["x3"] + X["x4"] / 50
    return search_of(X, mean, max_size=3)


def with_typo() -> dict[str, Any]:
    """x0 is filled from x1, which is ten times too large in a training row and a test row."""
    X = normal_columns(80, 3)
    X["x1"] = 1 + X["x0"] + X["x1"] / 2
    mean = X["x0"] + X["x1"] / 2 + X["x2"]
    X.loc[::5, "x0"] = np.nan
    X.loc[[0, 80], "x1"] = 12.0
    return search_of(X, mean, impute=True, keep="x1", max_size=3)


def pair_with_blanks() -> dict[str, Any]:
    """x3 is missing where it is greatest, and x4 all but determines it."""
    data = before_and_after()
    X = data["X"] = data["X"].copy()
    X.loc[(X.index % 5 == 0) | (X["x3"] == X["x3"].max()), "x3"] = np.nan
    return data | {"impute": True, "keep": ["x3", "x4"]}


def with_telling_gaps() -> dict[str, Any]:
    """x0 and x1 are missing in the same rows, where y is higher. x2's gaps tell nothing."""
    X = normal_columns(120, 3)
    is_skipped = np.arange(len(X)) % 4 == 0
    mean = X["x0"] - X["x1"] + X["x2"] / 3 + 3 * is_skipped
    X.loc[is_skipped, ["x0", "x1"]] = np.nan
    X.loc[::11, "x2"] = np.nan
    return search_of(X, mean, impute=True, max_size=3)


def with_blanks(data: dict[str, Any]) -> dict[str, Any]:
    """x0 is often missing, and the others seldom."""
    for name in ("X", "X_test"):
        shares = np.r_[0.3, np.full(data[name].shape[1] - 1, 0.07)]
        data[name] = data[name].mask(np.random.RandomState(1).rand(*data[name].shape) < shares)
    return data | {"max_size": 3, "impute": True}


def in_clusters() -> dict[str, Any]:
    """Each cluster has an effect of its own, and they differ in size."""
    clusters = np.minimum(np.arange(60) % 17, np.arange(60) % 13)
    y = np.round(simulated("gaussian")["y"] + 1.5 * np.cos(clusters**2), 3)
    return {"y": y, "clusters": clusters}
