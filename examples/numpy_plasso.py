"""The Gaussian predictive lasso in numpy and scikit-learn. It shares no code with plasso-r.

plasso-r vectors cases
plasso-r verify cases --only 'gaussian-*' --run 'python examples/numpy_plasso.py {case} {answer}'
"""

import json
import sys
from pathlib import Path
from types import SimpleNamespace as Bag
from typing import Any

import numpy as np
from scipy.optimize import brentq
from sklearn.linear_model import lasso_path


def ones(x: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(x)), x])


def variance(x: np.ndarray, v: np.ndarray, less: int) -> np.ndarray:
    return v @ (x - v @ x / v.sum()) ** 2 / (v.sum() - less)


def posterior(x: np.ndarray, y: np.ndarray, v: np.ndarray, prior: Any, groups: np.ndarray) -> Bag:
    """The full model: coefficients, V-hat and s^2."""
    X, n, k = ones(x), v.sum(), x.shape[1] + 1
    gram, moment = X.T * v @ X, X.T * v @ y
    m, a, d = np.zeros(k), prior.get("a", 0), prior.get("d", -k)
    if prior["name"] == "gelman":
        return bayesglm(X, y, prior)
    if prior["name"] == "chen_ibrahim":
        gamma = prior["gamma0"]
        V = np.linalg.inv((1 + gamma) * gram)
        coef = V @ X.T @ (v * (y + gamma * np.array(prior["alpha0"])))
        return Bag(coef=coef, V=V, s2=v @ (y - X @ coef) ** 2 / (n - k))
    if prior["name"] == "raftery":
        precision = np.diag([1 / variance(y, v, 1), *variance(x, v, 1) / prior["kappa"] ** 2])
        for group in set(groups):
            if len(block := np.flatnonzero(groups == group)) > 1:
                covariance = np.cov(x[:, block].T, aweights=v, ddof=0)
                precision[np.ix_(block + 1, block + 1)] = covariance / prior["kappa"] ** 2
        m[0] = v @ y / n
        if k <= len(y):
            # Least squares on each column that adds to those before it.
            ranks = [np.linalg.matrix_rank(X[:, :j]) for j in range(1, k + 1)]
            kept = np.diff(ranks, prepend=0) > 0
            m[0] = np.linalg.solve(gram[np.ix_(kept, kept)], moment[kept])[0]
    elif prior["name"] == "g":
        precision, m[0] = gram / prior.get("c", n), prior.get("intercept_mean", v @ y / n)
    elif prior["name"] == "conjugate":
        precision, m = np.linalg.inv(prior["v"]), np.array(prior["m"])
    else:
        precision = np.zeros((k, k))
    coef = np.linalg.solve(gram + precision, moment + precision @ m)
    squares = v @ (y - X @ coef) ** 2 + (coef - m) @ precision @ (coef - m)
    return Bag(coef=coef, V=np.linalg.inv(gram + precision), s2=(a + squares) / (n + d - 2))


def bayesglm(X: np.ndarray, y: np.ndarray, prior: Any) -> Bag:
    """The fixed point of bayesglm's EM steps, for unweighted rows."""
    scale = np.array([prior["intercept_scale"], *[prior["scale"]] * (X.shape[1] - 1)])
    scale = scale * 2 * y.std(ddof=1)
    rows = np.vstack([X.mean(axis=0), np.eye(X.shape[1])[1:]])
    sd2, s2, df = scale**2, y.var(), prior["df"]
    for _ in range(200):
        V = np.linalg.inv(X.T @ X + rows.T * (s2 / sd2) @ rows)
        coef = V @ X.T @ y
        sd2 = (coef**2 + s2 * V.diagonal() + df * scale**2) / (1 + df)
        s2 = np.mean((y - X @ coef) ** 2) + s2 * np.mean(np.sum(X @ V * X, axis=1))
    return Bag(coef=coef, V=V, s2=s2)


class Stage:
    """From training rows to a weighted lasso problem. Each fold builds one too."""

    def __init__(self, data: Any, options: Any, rows: np.ndarray) -> None:
        self.x, self.y, self.v = data["x"][rows], data["y"][rows], data["weights"][rows]
        self.method, published = options["method"], options["as_published"]
        self.points, self.mass = self.x, self.v
        if "x_future" in data:
            self.points, self.mass = data["x_future"], np.ones(len(data["x_future"]))
        self.live = np.ptp(self.x, axis=0) > 0
        self.full, self.means, self.w = None, self.y, np.ones(len(self.points))
        if "reference" in data:
            self.means = np.array(data["reference"][0]["mean"])
        elif "prior" in options:
            prior = dict(options["prior"])
            if "alpha0" in prior:
                prior["alpha0"] = np.array(prior["alpha0"])[rows]
            self.full = posterior(
                self.x[:, self.live], self.y, self.v, prior, data["groups"][self.live]
            )
            self.means = ones(self.points[:, self.live]) @ self.full.coef
            self.w = self.spread(self.points)
        self.lasso_x, self.lasso_y, self.lasso_v = self.points, self.means, self.mass
        if self.method == "wplasso" and published:
            self.lasso_x, self.lasso_y = (
                self.points / self.w[:, None] ** 0.5,
                self.means / self.w**0.5,
            )
        elif self.method == "wplasso":
            self.lasso_v = self.mass / self.w
        adaptive = self.method == "alasso" and not published
        self.set_weights(options.get("penalty_weights", "mle" if adaptive else None), options)

    def set_weights(self, given: Any, options: Any) -> None:
        raw = np.ones(len(self.live))
        if given == "mode" and self.full:
            raw[self.live] = 1 / np.abs(self.full.coef[1:])
        elif given == "mle":
            mle = posterior(self.x[:, self.live], self.y, self.v, {"name": "flat"}, raw)
            raw[self.live] = 1 / np.abs(mle.coef[1:])
        elif given:
            raw = np.array(given, dtype=float)
        raw[~self.live | (np.ptp(self.points, axis=0) == 0)] = np.inf
        self.used = np.isfinite(raw)
        self.rescaling = self.used.sum() / raw[self.used].sum()
        self.weights = raw
        if options["standardize"] and not isinstance(given, str):
            self.weights[self.used] *= np.sqrt(variance(self.lasso_x, self.lasso_v, 0))[self.used]

    def spread(self, x: np.ndarray) -> np.ndarray:
        """w(x)."""
        X = ones(x[:, self.live])
        return 1 + np.sum(X @ self.full.V * X, axis=1) if self.full else np.ones(len(x))

    def reduced(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Scaled so that the penalty is plain, with the unpenalised columns projected out."""
        root = np.sqrt(self.lasso_v / self.lasso_v.mean())[:, None]
        free = ones(self.lasso_x[:, self.weights == 0]) * root
        penalised = self.used & (self.weights > 0)
        both = np.column_stack([self.lasso_y, self.lasso_x[:, penalised] / self.weights[penalised]])
        projection = np.linalg.lstsq(free, both * root, rcond=None)[0]
        return both * root - free @ projection, projection, penalised

    def path(self, penalties: np.ndarray) -> np.ndarray:
        """One row of coefficients for each multiplier of the weights."""
        both, projection, penalised = self.reduced()
        slopes = lasso_path(both[:, 1:], both[:, 0], alphas=penalties, tol=1e-13, max_iter=10**6)[1]
        coef = np.zeros((len(self.used) + 1, len(penalties)))
        coef[np.r_[False, penalised]] = slopes / self.weights[penalised, None]
        coef[np.r_[True, self.weights == 0]] = projection[:, :1] - projection[:, 1:] @ slopes
        return coef.T

    def sigma2(self, path: np.ndarray) -> np.ndarray:
        if not self.full:
            return self.v @ (self.y[:, None] - ones(self.x) @ path.T) ** 2 / self.v.sum()
        gap, w = (self.means[:, None] - ones(self.points) @ path.T) ** 2, self.w[:, None]
        terms = self.full.s2 + gap / w if self.method == "wplasso" else self.full.s2 * w + gap
        return self.mass @ terms / self.mass.sum()

    def losses(
        self, path: np.ndarray, x: np.ndarray, y: np.ndarray, loss: str, with_w: bool = True
    ) -> np.ndarray:
        squares = (y[:, None] - ones(x) @ path.T) ** 2
        w = self.spread(x)[:, None] if self.method == "wplasso" and with_w else 1
        if loss == "deviance":
            return squares / w
        spread = self.sigma2(path) * w
        return (np.log(2 * np.pi * spread) + squares / spread) / 2


def cross_validate(data: Any, options: Any, penalties: np.ndarray) -> tuple[Any, Any, int]:
    scores, sizes = [], []
    for fold in np.unique(data["folds"]):
        test = data["folds"] == fold
        stage = Stage(data, options, ~test)
        target = data["y"][test]
        path, loss = stage.path(penalties), options["loss"]
        with_w = not (options["as_published"] and loss == "pps")
        losses = stage.losses(path, data["x"][test], target, loss, with_w)
        scores.append(np.average(losses, axis=0, weights=data["weights"][test]))
        sizes.append(data["weights"][test].sum())
    mean = np.average(scores, axis=0, weights=sizes)
    se = np.sqrt(np.average((scores - mean) ** 2, axis=0, weights=sizes) / (len(sizes) - 1))
    margin = {"min": 0, "1se": 1, "1sd": len(sizes) ** 0.5}[options["rule"]] * se[mean.argmin()]
    return mean, se, int(np.argmax(mean <= mean.min() + margin))


def solve(folder: Path) -> dict[str, Any]:
    options = json.loads((folder / "case.json").read_text())["options"]
    raw = json.loads((folder / "data.json").read_text())
    test = {name: np.array(value) for name, value in raw.pop("test").items()}
    data: Any = {
        name: value if name == "reference" else np.array(value) for name, value in raw.items()
    }
    n, p = np.shape(data["x"])
    data = {"weights": np.ones(n), "offset": 0, "groups": np.arange(p)} | data
    # A Gaussian offset only shifts y.
    data["y"] = data["y"] - data["offset"]
    stage = Stage(data, options, np.ones(n, dtype=bool))

    both = stage.reduced()[0]
    largest = np.abs(both[:, 0] @ both[:, 1:]).max() / len(both) / stage.rescaling
    lambdas = largest * np.geomspace(1, 1e-2 if len(both) < stage.used.sum() else 1e-4, 100)
    lambdas, fixed = np.array(options.get("lambdas", lambdas)), options.get("lambda")
    if "tau" in options:

        def excess(lambda_: float) -> float:
            slopes = stage.path(np.array([lambda_ * stage.rescaling]))[0, 1:]
            return np.abs(slopes[stage.used]) @ stage.weights[stage.used] - options["tau"]

        fixed = brentq(excess, lambdas[-1], lambdas[0], xtol=1e-14)
    answer: dict[str, Any] = {}
    if fixed is None:
        answer["cv_mean"], answer["cv_se"], chosen = cross_validate(
            data, options, lambdas * stage.rescaling
        )
    else:
        lambdas = np.unique([*lambdas, fixed])[::-1]
        chosen = int(np.argmax(lambdas == fixed))
    path = stage.path(lambdas * stage.rescaling)

    if stage.full:
        answer |= {"full_coef": np.zeros(p + 1), "s2": stage.full.s2, "w": stage.w}
        answer["full_coef"][np.r_[True, stage.live]] = stage.full.coef
    if stage.method.endswith("plasso"):
        answer["predictive_mean"] = stage.means + data.get("offset_future", data["offset"])
    shift, coef = test.get("offset", 0), path[chosen : chosen + 1]
    scores = stage.losses(coef, test["x"], test["y"] - shift, "pps")[:, 0]
    return answer | {
        "unit_penalty": stage.weights * stage.rescaling,
        "lambdas": lambdas,
        "path": path,
        "lambda": lambdas[chosen],
        "coef": coef[0],
        "dispersion": stage.sigma2(coef)[0],
        "predictions": ones(test["x"]) @ coef[0] + shift,
        "pps": np.average(scores, weights=test.get("weights")),
    }


if __name__ == "__main__":
    stages = {name: np.asarray(value).tolist() for name, value in solve(Path(sys.argv[1])).items()}
    Path(sys.argv[2]).write_text(json.dumps(stages).replace("Infinity", '"Inf"'))
