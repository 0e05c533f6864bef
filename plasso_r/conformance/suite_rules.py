"""Small cases, each built so that one rule of the specification decides its answer."""

from typing import Any

import numpy as np
import pandas as pd

from plasso_r.conformance.suite_data import (
    TEST_ROWS,
    normal_columns,
    rare_levels,
    search_of,
    simulated,
    with_typo,
)
from plasso_r.priors import ChenIbrahim, Gelman, Hierarchical, Raftery, Shrinkage

Arguments = dict[str, Any]


def rule_cases() -> dict[str, dict[str, tuple[str, Arguments]]]:
    """By family and name: a description, and the arguments of `write_case`."""
    selections = {"search": _search(), "curves": _curves(), "impute": _fills()}
    metrics = {
        "binomial": ("Ties, weights and proportions, under the probit link.", _scored()),
        "clusters": ("Events come together, and the means are too high.", _scored_clusters(1)),
        "clusters-even": ("The errors of a cluster cancel out.", _scored_clusters(-1)),
    }
    return selections | {"hierarchical": _prior(), "metrics": metrics} | _fits()


def _fits() -> dict[str, dict[str, tuple[str, Arguments]]]:
    X, few = simulated("gaussian")["X"], {"lambdas": [0.4, 0.1, 0.02]}
    fixed = few | {"lambda_": 0.1}
    flicker = np.arange(60) % 2
    nearly_constant = X.assign(x2=0.7 + flicker * 2.0**-53, x4=0.75 + flicker * 2.0**-24)
    rounded = X.assign(x5=(X["x1"] / 7 + X["x3"] / 13 - 5.3).round(2))
    separated = simulated("binomial", p=3, edge="separated")
    rare = {"sample_weight": np.where(separated["y"], 1, 5000), "lambdas": [1e-3, 1e-4, 1e-5]}
    pairs = {"clusters": np.arange(60) // 2, "folds": 25}
    is_absent = X.index % 7 == 0
    absent = {"X": X.assign(x2=1.0 * is_absent), "sample_weight": 3.0 * ~is_absent}
    uneven = {"sample_weight": np.where(simulated("binomial")["X"]["x0"] > 0, 3, 0.3)}
    return {
        "gaussian": {
            "nearly-constant": ("Columns vary only by rounding.", fixed | {"X": nearly_constant}),
            "far-from-zero": (
                "Raftery's b₀ needs nearly collinear columns.",
                fixed | _changed(12, x5=lambda X: (X["x1"] + 0.4 * X["x5"] + 2000).round(3)),
            ),
            "rounded-harmless": (
                "Raftery's b₀ is not taken where it hardly lowers s².",
                fixed | _changed(200, x5=lambda X: (X["x1"] / 7 + X["x3"] / 13 - 5.3).round(1)),
            ),
            "rounded-published": (
                "As published, there is no b₀.",
                fixed | {"X": rounded, "as_published": True},
            ),
            "refit-ends": (
                "The grid ends where no refit exists.",
                simulated("gaussian", n=8, p=10)
                | {"refit": True, "lambda_": 0.4, "lambdas": [0.8, 0.1, 0.01, 0.001]},
            ),
            "refit-again": (
                "A fold's path comes back to a size, and its last model counts.",
                simulated("gaussian", n=20, p=14)
                | {"refit": True, "level": 0.8, "folds": 3}
                | {"lambdas": np.round(0.8 ** np.arange(20), 3)},
            ),
            "weight-0": (
                "Rows of weight 0 are as if absent, but keep their place.",
                few | absent | {"normalize_weights": True},
            ),
            "determined": (
                "Others determine a column to nine digits.",
                fixed | _changed(60, x5=lambda X: (X["x1"] / 7 + X["x3"] / 13).round(9)),
            ),
            "bound-loose": ("A bound that does not bind.", few | {"tau": 100}),
            "barred": (
                "Columns of infinite weight do not make the grid that of wide data.",
                simulated("gaussian", n=8, p=9)
                | {"penalty_weights": [1, np.inf, np.inf] * 3, "lambda_": 0.1},
            ),
            "gcv-light": (
                "GCV is infinite unless d < N.",
                few | {"method": "lasso", "tuning": "gcv", "sample_weight": np.full(60, 0.075)},
            ),
            "guesses": (
                "Chen and Ibrahim's guesses follow their rows, at the default weight.",
                few | {"prior": ChenIbrahim(alpha0=np.arange(60) / 10)},
            ),
        },
        "binomial": {
            "rare": ("A rare event lowers the clip.", separated | rare | {"method": "lasso"}),
            "refit-ends": (
                "The grid ends where the columns separate the classes.",
                _separated_by_two() | {"method": "lasso", "refit": True},
            ),
            "weight-0": (
                "Rows of weight 0 have no part in the prior's plain sds.",
                fixed | {"sample_weight": 1.0 * (X.index % 3 == 0)},
            ),
            "shrinkage-clip": ("An inner fold's probability meets the clip.", _misplaced_row()),
            "shrinkage-one-event": ("An inner fold with one class is skipped.", _one_event()),
            "intercept-prior": (
                "A tight prior on the intercept, with uneven weights.",
                fixed | uneven | {"prior": Gelman(intercept_scale=0.1)},
            ),
            "guesses-separated": (
                "With no MLE, the Gelman prior gives the guesses.",
                separated | fixed | {"prior": ChenIbrahim(0.5)},
            ),
        },
        "negbin": {"wide": ("θ by the evidence, if p > n.", simulated("negbin", 12, 14) | fixed)},
        "clusters": {
            "small-folds": ("Small folds stay whole, in clusters.", few | pairs),
            "lasso": (
                "The last fit stands in for the full model.",
                few | pairs | {"method": "lasso"},
            ),
        },
    }


def _search() -> dict[str, tuple[str, Arguments]]:
    few_points = _correlated(40, 6)
    few_points["X_future"] = few_points["X"][:4]
    wide_future = _wide(20, 24)
    wide_future["X_future"] = wide_future["X"][:10]
    wide_costs = _wide(14, 18) | {"max_size": 3, "costs": {f"x{j}": 1 + j % 3 for j in range(18)}}
    return {
        "interaction": ("Neither variable of the product helps alone.", _interaction()),
        "swaps": ("One swap is not enough, and a reference has no rival.", _swaps()),
        "shortlist": ("The best model is not the first by the approximation.", _heavy_tailed(2)),
        "shortlist-ends": ("The best model is not among the first four.", _heavy_tailed(9, 0.1)),
        "unpromising": ("A swap that gains does not seem to.", _heavy_tailed(4, 0.1)),
        "wide": ("With p ≥ n, a swap must gain the margin.", _wide(27, 31)),
        "wide-future": (
            "The margin follows the design points' count.",
            wide_future,
        ),
        "wide-reference": ("The margin with no s².", _wide(16, 20) | {"reference": _ridge}),
        "overfitted": (
            "The best size predicts better than the full model.",
            _wide(17, 21) | {"reference": _ridge},
        ),
        "rival": ("The rival keeps a product's variables, and swaps follow it.", _rival()),
        "panel": ("Variables that share a price help only together.", _panel()),
        "costs": ("Cheap models lie between the best of each size.", _priced()),
        "cheap-pair": ("Only dropping a variable reaches a cheap pair.", _cheap_pair()),
        "exact": ("A fit that is all but exact.", _nearly_exact()),
        "absent-baseline": (
            "Under another prior, a level that a fold lacks passes for the baseline.",
            rare_levels() | {"max_size": 2, "keep": "group", "prior": Raftery()},
        ),
        "few-points": ("No model has a coefficient for every design point.", few_points),
        "separated": ("A column separates the given means.", _certain()),
        "none": ("No size is near the full model.", _correlated(40, 6) | {"max_size": 1}),
        "survey": (
            "Survey weights, in the suggested size.",
            _surveyed(_correlated(25, 6)) | {"level": 0.9},
        ),
        "nearly-full": (
            "A model is behind by over its error, but by very little.",
            _nearly_linear(),
        ),
        "wide-costs": ("The margin, in the search by cost.", wide_costs),
        "absent-level": (
            "A level that a fold lacks adds nothing to its term's width.",
            rare_levels() | {"max_size": 2, "loss": "pps"},
        ),
        "kept": (
            "One model, whose full model keeps a variable.",
            _correlated(40, 6) | {"keep": "x4", "at": {"size": 2}},
        ),
    }


def _prior() -> dict[str, tuple[str, Arguments]]:
    return {
        "worked": ("The worked step of the specification.", _worked()),
        "binomial": ("A binomial term leaps sooner, and one at a time.", _sparse_classes()),
        "twins": ("Equal columns leap together, and a category by its width.", _twins()),
        "levels": ("A category's leap is tested on its width.", _many_levels(0.4)),
        "strong": ("t moves by a factor of 10 at most.", _strong(100)),
        "strongest": ("t stops at 10¹⁰.", _hardly_noisy()),
        "kept-twins": ("In H, even a kept term's variance is finite.", _kept_twins()),
        "late-leap": ("A term leaps when all else has settled.", _drawn_classes(10, "cloglog")),
        "old-weights": (
            "H keeps a W that is within 2%.",
            _drawn_classes(7, "logit") | {"lambda_": 0.005},
        ),
        "overshoot": ("Newton's first step must be halved.", _outbreak(100)),
        "separated": ("A kept term that separates the classes is learned.", _kept_separator()),
        "crowded": ("Kept terms that are too many for the rows are learned.", _all_kept()),
        "close": ("A second start that gains too little is not kept.", _close_pair(0.2)),
        "close-among-many": ("Among 30 columns, this pair is not missed.", _close_pair(0.4, p=30)),
        "close-terms": (
            "A term of several columns is never missed.",
            _with_formula(_close_pair(0.5), "x0 + poly(x2, 2) + poly(x3, 2)"),
        ),
        "close-few-rows": ("With few rows to spare there is no second start.", _close_pair(1, 20)),
    }


def _curves() -> dict[str, tuple[str, Arguments]]:
    X, weighted = normal_columns(60, 2), {"curves": True, "sample_weight": np.full(60, 5)}
    heavy = _squares(60, 2, 0.6) | weighted
    grid = X[:60].round(3).assign(x0=np.resize([-2, -1, 0, 1, 2], 60))
    return {
        "weak": ("Under 100 rows, a curve needs more evidence.", _squares(70, 3, 0.19)),
        "few-rows": ("Under 60 rows, a curve has three knots.", _squares(40, 2, 0.6)),
        "many-rows": ("From a total weight of 300, a curve has six knots.", heavy),
        "many-binary": ("Binary rows keep five knots.", _classes(X, X["x0"] ** 2 - 1, **weighted)),
        "grid": ("Five design values allow five knots.", heavy | {"X_future": grid}),
        "many": ("Among over 20 candidates, a curve needs more evidence.", _many_candidates()),
        "survey": ("Survey weights bring the correction.", _surveyed(_squares(100, 3, 0.16))),
        "candidates": ("Which columns may bend.", _candidates()),
        "merged": ("Two knots give way to their mean.", _bunched(2)),
        "merged-heavy": (
            "With more weight, a curve may swing further.",
            _bunched(4) | {"sample_weight": np.full(150, 20)},
        ),
        "touching": ("Knots within a millionth of their span merge.", _squeezed()),
        "masked": ("A small curve shows only once a large one is in.", _masked()),
        "budget": (
            "One model, by its budget.",
            _squares(40, 2, 0.6) | {"costs": {"x0": 3, "x1": 2}, "at": {"budget": 2}},
        ),
    }


def _fills() -> dict[str, tuple[str, Arguments]]:
    future = _blanked(_correlated(60, 4))
    future["X_future"] = future["X"][(future["X"].index % 4 > 0) | (future["X"].index < 12)]
    return {
        "blocks": ("Few rows limit a block, and an unrelated column joins none.", _blocks()),
        "empty": ("A category's missing values, with intervals.", _empty_level()),
        "product": ("A product is filled for itself.", _blanked(_interaction())),
        "shifted": ("The rows that lack x0 have greater values than the others.", _shifted()),
        "shifted-seldom": ("The same, where x0 is seldom missing.", _shifted(1.45)),
        "shifted-tails": ("x0 is missing in both tails.", _shifted(0.7, np.abs)),
        "shifted-own": (
            "A small model's own fill may go as far as the shifted ones.",
            _shifted(0, closeness=1.5) | {"keep": ["x0", "x1"]},
        ),
        "shifted-square": (
            "A term with a power is shifted as a whole.",
            _with_formula(_shifted(), "x0 + I(x0^2) + x1 + x2"),
        ),
        "pair-squares": (
            "A term with a power is all but determined, beyond its seen values.",
            _with_formula(_extreme_blank(), "x0 + I(x0^2) + x1 + I(x1^2)"),
        ),
        "light": ("The rows that have x0 weigh less than 6.", _lightly_seen()),
        "no-product": (
            "A model that lacks the formula's product keeps its bounds.",
            _with_formula(with_typo(), "x0 * x2 + x1") | {"keep": ["x0", "x1"]},
        ),
        "rival": ("The swaps misjudge a pair that is often missing.", _gappy_pair()),
        "unseen": ("No design point has x0, so it is left out, though it is kept.", _unseen()),
        "curve-typo": (
            "A curve has gaps, so the EM starts from the lines. A fill meets its bound.",
            _curve_with_typo(),
        ),
        "origin": ("A product's fill lies beyond all its values.", _far_from_origin()),
        "future": (
            "A column is often missing in the rows, but seldom at the design points.",
            future,
        ),
        "poisson": ("Gaps make a Poisson count negative binomial.", _blanked(_counts())),
        "wide-block": ("A block has 100 columns at most.", _many_valued(101)),
        "many-terms": ("Among very many terms, each has only its best links.", _many_terms()),
        "square": (
            "A term with a power has no line, and its columns are bounded together.",
            _with_formula(with_typo(), "x0 + I(x0^2) + x1 + x2") | {"at": {"size": 2}},
        ),
        "slow": ("The EM algorithm stops after 100 fills.", _seldom_seen()),
        "counts": ("Calibrated intervals for counts with gaps.", _sparse_counts(0.8)),
        "counts-narrow": (
            "A count's interval holds the count nearest its mean.",
            _sparse_counts(0.5),
        ),
        "proxies": (
            "Often missing columns look good only as the full model fills them.",
            _proxies(),
        ),
        "complete-points": ("Gaps tell of y, and the design points have none.", _complete_points()),
        "ratio": ("A variable that is only in a ratio has a column for gaps.", _blanked(_ratio())),
        "tick-box": ("A category's blank is a value, if it has only one other.", _tick_box()),
        "named": (
            "One model, by its variables.",
            _blanked(_correlated(40, 3)) | {"at": {"variables": ["x0", "x2"]}},
        ),
        "size": ("One model, by its size.", _blanked(_correlated(60, 4)) | {"at": {"size": 2}}),
    }


def _changed(n: int, **columns: Any) -> Arguments:
    data = simulated("gaussian", n=n)
    return data | {name: data[name].assign(**columns) for name in ("X", "X_test")}


def _with_formula(data: Arguments, terms: str) -> Arguments:
    return data | {"X": f"y ~ {terms}", "y": data["X"].assign(y=data["y"])}


def _with_response(data: Arguments, y: Any, family: str) -> Arguments:
    return data | {"y": y[:-TEST_ROWS], "y_test": y[-TEST_ROWS:], "family": family}


def _as_fit(data: Arguments) -> Arguments:
    """For `fit` at a fixed λ, where only the full model is of interest."""
    rows = {name: value for name, value in data.items() if name not in ("max_size", "folds")}
    return rows | {"prior": Hierarchical(), "lambda_": 0.05, "lambdas": [0.2]}


def _surveyed(data: Arguments) -> Arguments:
    weights = np.resize([10.0, 10, 20, 150, 30], len(data["y"]))
    return data | {"sample_weight": weights, "normalize_weights": True}


def _ridge(X: pd.DataFrame, y: Any, new: pd.DataFrame) -> np.ndarray:
    """A reference that is nearly least squares."""
    x, centre = (X - X.mean()).to_numpy(), np.mean(y)
    slopes = np.linalg.solve(x.T @ x + 0.01 * np.eye(x.shape[1]), x.T @ (y - centre))
    return np.round(centre + (new - X.mean()).to_numpy() @ slopes, 4)


def _related_columns(n: int, p: int, share: float = 1) -> pd.DataFrame:
    X = normal_columns(n, p + 1)
    return X.iloc[:, :p].add(share * X.iloc[:, p], axis=0)


def _correlated(n: int, p: int) -> Arguments:
    X = _related_columns(n, p)
    return search_of(X, X @ (0.8 * (-0.6) ** np.arange(p)), max_size=4)


def _interaction() -> Arguments:
    X = normal_columns(60, 4)
    mean = 2 * X["x0"] * X["x1"] + 0.7 * X["x2"] + 0.6 * X["x3"]
    return _with_formula(search_of(X, mean, max_size=3), "x0 * x1 + x2 + x3")


def _swaps(n: int = 28) -> Arguments:
    X = _related_columns(n, 8, 2)
    return search_of(X, X @ np.cos(np.arange(8) ** 2), max_size=4, reference=_ridge)


def _classes(X: pd.DataFrame, eta: Any, **options: Any) -> Arguments:
    y = np.asarray(eta) > np.random.RandomState(0).logistic(size=len(X))
    return _with_response(search_of(X, eta, **options), y, "binomial")


def _separated_by_two() -> Arguments:
    X = normal_columns(40, 3)
    data = _classes(X, 1000 * (2 * X["x0"] + X["x1"]))
    return _as_fit(data) | {"prior": None, "lambda_": 0.25, "lambdas": [0.02]}


def _misplaced_row() -> Arguments:
    data = simulated("binomial", p=3, edge="separated")
    X, y = data["X"].copy(), data["y"].copy()
    X.iloc[0, 0], y[0] = 4, False
    return _as_fit(data) | {"X": X, "y": y, "prior": Shrinkage()}


def _one_event() -> Arguments:
    X = normal_columns(30, 3)
    is_event = X["x0"] >= X["x0"][:-TEST_ROWS].max()
    data = _with_response(search_of(X, is_event), is_event.to_numpy(), "binomial")
    return _as_fit(data) | {"prior": Shrinkage()}


def _heavy_tailed(proxies: int, noise: float = 0.5) -> Arguments:
    """x0 is best, but its tails make the approximation rank it behind its noisy signs."""

    def reference(X: pd.DataFrame, y: Any, new: pd.DataFrame) -> np.ndarray:
        return np.round(0.5 + 0.499 * np.tanh(new["x0"].to_numpy() / 2), 4)

    X = normal_columns(40, 1 + proxies)
    x0 = (2 * X["x0"] ** 3).clip(-25, 25)
    X = (noise * X).add(np.tanh(x0 / 2), axis=0).assign(x0=x0)
    return _classes(X, 2 * x0, reference=reference, max_size=1)


def _counts() -> Arguments:
    X = _related_columns(60, 3)
    y = np.random.RandomState(0).poisson(np.exp(1 + X @ [0.5, -0.3, 0]))
    return _with_response(search_of(X, y, loss="pps"), y, "poisson")


def _sparse_counts(level: float) -> Arguments:
    X = normal_columns(80, 2)
    y = np.random.RandomState(0).poisson(np.exp(X @ [1, 0.5]))
    return _blanked(_with_response(search_of(X, y, level=level), y, "poisson"))


def _scored() -> Arguments:
    """The test rows are the training rows, which are few enough for the added events to count."""
    X = normal_columns(40, 2).round()
    trials = np.resize([1, 2, 4], len(X))
    y = np.random.RandomState(0).binomial(trials, 1 / (1 + np.exp(1 - 1.5 * X["x0"]))) / trials
    rows = {"X": X, "y": y, "X_test": None, "y_test": None, "sample_weight": trials}
    return search_of(X, y, level=0.9) | rows | {"family": "binomial", "link": "probit"}


def _scored_clusters(sign: int) -> Arguments:
    """The two rows of a cluster share their luck, or have the opposite."""
    X = normal_columns(40, 2).round(1)
    luck = np.random.RandomState(0).logistic(size=len(X) // 2)
    y = X["x0"] + X["x1"] > np.outer(luck, [1, sign]).ravel()
    rows = {"X": X, "y": y, "X_test": None, "y_test": None, "clusters": X.index // 2}
    points = {"X_future": X[X["x1"] > 0], "max_size": 1, "keep": "x0"}
    return search_of(X, y, level=0.9) | rows | points | {"family": "binomial"}


def _wide(n: int, p: int) -> Arguments:
    X = _related_columns(n, p).round(1)
    return search_of(X, X.iloc[:, :6] @ [1, -1, 1, -0.7, 0.7, 0.5], max_size=4)


def _rival(n: int = 60, effect: float = 1) -> Arguments:
    """x3 and x4 matter only together, beside a product. x7 stands in for x5 and x6."""
    X = normal_columns(n, 8)
    mean = 3 * X["x0"] * X["x1"] + effect * X["x4"] + X[["x2", "x5", "x6"]] @ [0.9, 0.7, 0.7]
    X["x4"] = X["x3"] + X["x4"] / 20
    X["x7"] = X["x5"] + X["x6"] + X["x7"] / 2
    X[["x2", "x5"]] /= 100
    return _with_formula(search_of(X, mean, max_size=5), "x0 * x1 + x2 + x3 + x4 + x5 + x6 + x7")


def _panel() -> Arguments:
    X = normal_columns(40, 5)
    mean = 0.6 * X["x0"] + 0.5 * X["x1"] + 1.5 * X["x4"]
    X["x4"] = X["x3"] + X["x4"] / 10
    costs = {"x0": 1, "x1": 2, "x2": 1.5, ("x3", "x4"): 4}
    return search_of(X, mean, reference=_ridge, costs=costs)


def _priced(n: int = 40) -> Arguments:
    prices = {f"x{j}": price for j, price in enumerate([9, 7, 4, 2.5, 1, 0.25])}
    return _correlated(n, 6) | {"costs": prices, "max_size": 3}


def _cheap_pair() -> Arguments:
    """x2 and x3 matter only together. The best three have them, but not the best two."""
    X = normal_columns(80, 4)
    mean = X @ [2, 1, 0, 1.5]
    X["x3"] = X["x2"] + X["x3"] / 20
    return search_of(X, mean, max_size=3, costs={"x0": 9, "x1": 8, "x2": 1, "x3": 1})


def _nearly_exact() -> Arguments:
    """The first variable leaves so little that the second is not worth suggesting."""
    X = normal_columns(40, 3).round(3)
    y = np.round(X["x0"] + 1e-5 * (0.6 * X["x1"] + np.cos(X.index**2) / 2), 9).to_numpy()
    return _with_response(search_of(X, y, max_size=1), y, "gaussian")


def _certain() -> Arguments:
    def by_sign(X: pd.DataFrame, y: Any, new: pd.DataFrame) -> np.ndarray:
        return np.where(new["x0"] > 0, 1.0, 0.0)

    X = _related_columns(40, 3)
    return _classes(X, 4 * X["x0"], reference=by_sign, max_size=1)


def _nearly_linear() -> Arguments:
    def reference(X: pd.DataFrame, y: Any, new: pd.DataFrame) -> np.ndarray:
        return (new["x0"] + new["x1"] + 2e-5 * (new["x0"] ** 2 - 1)).to_numpy()

    X = normal_columns(60, 2)
    return search_of(X, X["x0"] + X["x1"] + X["x0"] ** 2 - 1, reference=reference)


def _strong(effect: float, n: int = 40) -> Arguments:
    X = normal_columns(n, 3)
    return _as_fit(search_of(X, effect * X.sum(axis=1)))


def _hardly_noisy() -> Arguments:
    X = normal_columns(40, 2).round(3)
    return _as_fit(search_of(X, 1e5 * X.sum(axis=1))) | {"lambda_": 1e4, "lambdas": [1e5]}


def _kept_twins() -> Arguments:
    X = normal_columns(40, 3)
    y = np.random.RandomState(0).poisson(np.exp(1 + X["x0"] / 2))
    X["x1"] = X["x0"] + 1e-5 * X["x1"]
    data = _as_fit(_with_response(search_of(X, y), y, "poisson"))
    return data | {"X": X[:-TEST_ROWS].round(8), "penalty_weights": [0, 0, 1]}


def _drawn_classes(seed: int, link: str) -> Arguments:
    """For rules that about one such table in a hundred shows."""
    random = np.random.RandomState(seed)
    X = pd.DataFrame(random.standard_normal((60 + TEST_ROWS, 50)).round(1)).add_prefix("x")
    effects = random.uniform(0.3, 1.5, random.randint(1, 6))
    return _as_fit(_classes(X, X.iloc[:, : len(effects)] @ effects, link=link))


def _outbreak(count: float) -> Arguments:
    """Two rows have far higher counts, and x0 marks them."""
    X = normal_columns(40, 2)
    X["x0"] = 1.0 * (X.index < 2)
    y = np.random.RandomState(0).poisson(2 + count * X["x0"])
    return _as_fit(_with_response(search_of(X, y), y, "poisson")) | {"refit": True, "level": 0.9}


def _many_levels(effect: float) -> Arguments:
    X = normal_columns(40, 30).round(1)
    levels = np.arange(len(X)) % 8
    X["x1"] = np.array(list("abcdefgh"))[levels]
    return _as_fit(search_of(X, X["x0"] + effect * np.cos(levels)))


def _bunched(every: int) -> Arguments:
    X = normal_columns(150, 1)
    X["x0"] = np.where(X.index % every, X["x0"] / 100, X["x0"] + 3)
    return search_of(X, np.abs(X["x0"] - 2), curves=True, max_size=1, at={"size": 1})


def _squeezed() -> Arguments:
    X = normal_columns(150, 1)
    data = search_of(X, X["x0"].abs(), curves=True, max_size=1, at={"size": 1})
    return data | {"X": data["X"].where(data["X"].abs() > 0.8, data["X"] * 1e-7)}


def _worked() -> Arguments:
    X = pd.DataFrame({"a": [-1.0, 1] * 4, "b": [-1.0, -1, 1, 1] * 2})
    return _as_fit({"X": X, "y": [1.0, 5, 2, 4, 0, 4, 1, 7], "X_test": None, "y_test": None})


def _sparse_classes(n: int = 75) -> Arguments:
    X = _related_columns(n, 30).round(1)
    return _as_fit(_classes(X, X["x0"] + X["x1"] - X["x2"] / 2))


def _twins(n: int = 40, effect: float = 2.5) -> Arguments:
    X = normal_columns(n, 50).round(1)
    levels = np.arange(len(X)) % 3
    mean = 2 * X["x0"] + effect * (levels == 1)
    X["x1"], X["x2"] = X["x0"], np.array(["a", "b", "c"])[levels]
    return _as_fit(search_of(X, mean)) | {"lambda_": 0.3}


def _kept_separator() -> Arguments:
    X = normal_columns(40, 3)
    return _as_fit(_classes(X, 1000 * X["x0"])) | {"penalty_weights": [0, 0, 1]}


def _all_kept() -> Arguments:
    X = normal_columns(8, 6)
    return _as_fit(search_of(X, X["x0"])) | {"penalty_weights": [0, 0, 0, 0, 0, 1]}


def _close_pair(effect: float, n: int = 60, p: int = 4) -> Arguments:
    X = normal_columns(n, p).round(2)
    mean = X["x0"] + effect * X["x3"]
    X["x3"] = X["x2"] + X["x3"] / 50
    return _as_fit(search_of(X, mean))


def _squares(n: int, p: int, bend: float) -> Arguments:
    X = normal_columns(n, p)
    return search_of(X, X["x0"] + X["x1"] + bend * (X["x0"] ** 2 + X["x1"] ** 2), curves=True)


def _many_candidates(bend: float = 0.145) -> Arguments:
    X = normal_columns(100, 30).round(1)
    mean = X["x0"] + bend * (X.iloc[:, :4] ** 2).sum(axis=1)
    return search_of(X, mean, curves=True, max_size=1, at={"size": 1})


def _candidates() -> Arguments:
    """x0 has five values, x1 has two columns, and x2 is under a logarithm."""
    X = normal_columns(60, 3)
    mean = X["x1"] ** 3 / 3 + X["x2"] ** 2
    X["x0"], X["x2"] = np.arange(len(X)) % 5, np.exp(X["x2"])
    data = search_of(X, mean + (X["x0"] - 1.5) ** 2, curves=True, max_size=3)
    return _with_formula(data, "x0 + x1 + I(x1^2) + log(x2)")


def _masked() -> Arguments:
    X = normal_columns(100, 2)
    return search_of(X, 3 * X["x0"] ** 2 + 0.4 * X["x1"] ** 2, curves=True)


def _blanked(data: Arguments) -> Arguments:
    """x0 is missing in a quarter of the rows, and x1 in a ninth."""
    table = "y" if isinstance(data["X"], str) else "X"
    for name in (table, "X_test"):
        rows = data[name] = data[name].copy()
        rows.loc[rows.index % 4 == 0, "x0"] = np.nan
        rows.loc[rows.index % 9 == 1, "x1"] = np.nan
    return data | {"impute": True, "max_size": 2}


def _blocks() -> Arguments:
    X = _related_columns(24, 9, 1.5)
    X["x1"] = np.cos(np.arange(len(X)) ** 2)
    return _blanked(search_of(X, X["x0"] + X["x1"]))


def _many_valued(levels: int) -> Arguments:
    """A category foretells x0. The weights would let them share a block."""
    X = normal_columns(2 * levels, 2)
    codes = X.index % levels
    X["x0"], X["x1"] = np.cos(codes**2) + X["x0"] / 3, codes.astype(str)
    data = search_of(X, X["x0"], sample_weight=np.full(2 * levels, 4), at={"variables": ["x0"]})
    data["X"] = data["X"].assign(x0=data["X"]["x0"].mask(data["X"].index % 4 == 0))
    return data | {"impute": True, "max_size": 1}


def _many_terms() -> Arguments:
    """Two sets of 72 columns. Each column's best links are all within its own set."""
    X = normal_columns(16, 146)
    X = (X.iloc[:, :144] + 4 * X[["x144", "x145"] * 72].to_numpy()).round(1)
    X.iloc[0, :16] = np.nan
    options = {"sample_weight": np.full(16, 15), "prior": Raftery(), "at": {"size": 1}}
    return search_of(X, X["x20"], impute=True, max_size=1) | options


def _seldom_seen() -> Arguments:
    X = _related_columns(120, 2, 20)
    mean, X["x0"] = X["x1"], X["x0"].where(X.index % 15 == 0)
    return search_of(X, mean, impute=True, max_size=1, at={"size": 1})


def _proxies() -> Arguments:
    """Each of x2 to x6 is nearly the mean of y, but is missing in two rows of three."""
    X = normal_columns(90, 7)
    mean = X["x0"] + 0.7 * X["x1"]
    for j in range(2, 7):
        X[f"x{j}"] = (mean + X[f"x{j}"] / 3).where((X.index + j) % 3 == 0)
    return search_of(X, mean, impute=True, max_size=1, at={"size": 1})


def _complete_points() -> Arguments:
    """x1 fills x0 well, but the model lacks it."""
    X = _related_columns(60, 2, 3)
    data = _blanked(search_of(X, X["x0"] + 3 * (X.index % 4 == 0), at={"variables": ["x0"]}))
    return data | {"X_future": data["X"].dropna()}


def _far_from_origin() -> Arguments:
    """x0 is near 20. It follows x1, and is missing where that is most extreme."""
    X = normal_columns(60, 3)
    X["x0"] += 2 * X["x1"]
    mean = X["x0"] * X["x1"] + X["x2"]
    X["x0"] = (X["x0"] + 20).mask(X["x1"].abs() > 1.2)
    return _with_formula(search_of(X, mean, impute=True, max_size=3), "x0 * x1 + x2")


def _shifted(cut: float = 0.4, measure: Any = np.positive, closeness: float = 2.5) -> Arguments:
    X = normal_columns(120, 3)
    X["x0"] = X["x1"] + X["x0"] / closeness
    mean = 2 * X["x0"] + X["x2"]
    X["x0"] = X["x0"].mask(measure(X["x1"]) > cut)
    return search_of(X, mean, impute=True, keep="x0", max_size=2, folds=2)


def _extreme_blank() -> Arguments:
    X = normal_columns(40, 2)
    X["x0"] = X["x1"] + X["x0"] / 20
    X.loc[0, ["x0", "x1"]] = 4.0
    mean, X["x0"] = X["x0"], X["x0"].mask(X.index % 10 == 0)
    return search_of(X, mean, impute=True, max_size=1, at={"size": 1})


def _lightly_seen() -> Arguments:
    X = _related_columns(40, 2, 2)
    is_seen = X.index % 3 > 0
    mean, X["x0"] = X["x0"], X["x0"].where(is_seen)
    weights = np.where(is_seen, 0.22, 1)[:-TEST_ROWS]
    return search_of(X, mean, impute=True, sample_weight=weights, at={"variables": ["x0", "x1"]})


def _gappy_pair() -> Arguments:
    X = normal_columns(120, 5)
    mean = 0.6 * X["x0"] + 0.5 * X["x1"] + 1.5 * X["x4"]
    X["x4"] = X["x3"] + X["x4"] / 30
    X.loc[::4, "x3"] = X.loc[1::4, "x4"] = np.nan
    return search_of(X, mean, impute=True, max_size=3, folds=2)


def _unseen() -> Arguments:
    data = _shifted()
    return data | {"X_future": data["X"][data["X"]["x0"].isna()], "keep": ["x1", "x0"]}


def _curve_with_typo() -> Arguments:
    """x1 follows the square of x0, and is far too large in a row that lacks x0."""
    X = normal_columns(120, 3)
    X["x1"] = X["x0"] ** 2 + X["x1"]
    mean = 2 * np.abs(X["x0"]) + X["x2"]
    X.loc[::4, "x0"] = np.nan
    X.loc[[0, 120], "x1"] = 30.0
    return search_of(X, mean, impute=True, curves=True, keep=["x0", "x1"], max_size=3, folds=2)


def _ratio() -> Arguments:
    X = normal_columns(40, 3) + 5
    data = search_of(X, 5 * X["x0"] / X["x2"] + X["x1"], at={"size": 2})
    return _with_formula(data, "I(x0 / x2) + x1 + x2")


def _tick_box() -> Arguments:
    X = normal_columns(40, 3)
    mean = X["x0"] + 2 * (X["x2"] > 0)
    X["x2"] = pd.Series("yes", X.index).where(X["x2"] > 0)
    return _blanked(search_of(X, mean, at={"size": 2}))


def _empty_level() -> Arguments:
    X = _related_columns(70, 3)
    levels = np.digitize(X["x2"], [-0.6, 0.6])
    mean = X["x0"] + 1.5 * levels
    X["x2"] = pd.Series(np.array(["a", "b", "c"])[levels]).mask(X.index % 6 == 2)
    return _blanked(search_of(X, mean, level=0.8))
