"""The standard suite of cases."""

from typing import Any

import numpy as np

from plasso_r._inputs.choices import LINKS
from plasso_r.conformance.suite_data import (
    TEST_ROWS,
    before_and_after,
    bent,
    bent_in_clusters,
    crowded,
    heaped,
    in_clusters,
    pair_with_blanks,
    rare_levels,
    sampled,
    simulated,
    smoother,
    with_blanks,
    with_formula,
    with_telling_gaps,
    with_typo,
    with_variances,
)
from plasso_r.conformance.suite_rules import rule_cases
from plasso_r.priors import (
    ChenIbrahim,
    Conjugate,
    Flat,
    Gelman,
    GPrior,
    Hierarchical,
    Raftery,
    Shrinkage,
)

_WEIGHTS = np.resize([1.0, 2, 3, 0.5], 60)
_OFFSETS = np.round(np.sin(np.arange(70)), 3)
_ROWS = {"sample_weight": _WEIGHTS, "offset": _OFFSETS[:60] / 4, "offset_test": _OFFSETS[60:] / 4}
_ROWS["sample_weight_test"] = _WEIGHTS[:TEST_ROWS]
_FEW_LAMBDAS = np.round(0.5 * 0.7 ** np.arange(12), 4)
_FEW = {"lambdas": _FEW_LAMBDAS}
_INTERVALS = {"refit": True, "level": 0.9, "lambdas": _FEW_LAMBDAS}

Cases = dict[str, tuple[str, dict[str, Any]]]
"""By name: a description, and the arguments of `write_case` that are not the family's usual."""


def standard_cases() -> dict[str, dict[str, Any]]:
    """The arguments of `write_case`, by name. `as_printed` is a method of `fit_as_printed`,
    and those with `max_size` are for `select`, whose `at` may then choose one model.
    """
    families = {"gaussian": _gaussian() | _gaussian_paths(), "binomial": _binomial(), **_others()}
    families |= {"select": _selections(), "clusters": _clustered(), "intervals": _intervals()}
    families |= {"hierarchical": _hierarchical(), "curves": _curves(), "impute": _imputed()}
    for family, cases in rule_cases().items():
        families[family] = families.get(family, {}) | cases
    arguments = {}
    for family, cases in families.items():
        for name, (description, options) in cases.items():
            data = simulated(family if family in LINKS else "gaussian")
            arguments[f"{family}-{name}"] = data | options | {"description": description}
    for name, (description, data) in _printed().items():
        del data["family"]
        method = name.partition("-")[0]
        arguments[f"printed-{name}"] = data | {"as_printed": method, "description": description}
    return arguments


def _given_means(**options: Any) -> tuple[str, dict[str, Any]]:
    return "Means are given for each fold.", {"reference": smoother, **options}


def _gaussian() -> Cases:
    X = simulated("gaussian")["X"]
    conjugate = Conjugate(m=[1, 0.5, 0, 0, 0, 0, 0], V=np.eye(7) + 0.25, a=2, d=4)
    outside_means = 3 + np.round(X["x0"] + np.tanh(X["x0"]) - X["x1"] / 5, 3)
    return {
        "plasso": ("The defaults.", {}),
        "wplasso": ("The weighted fit of the paper's equation.", {"method": "wplasso"}),
        "wplasso-published": ("Row-scaled.", {"method": "wplasso", "as_published": True}),
        "alasso": ("Zou's adaptive lasso.", {"method": "alasso"}),
        "alasso-published": (
            "Equal weights, and the rule of one standard deviation.",
            {"method": "alasso", "as_published": True, "rule": "1sd"},
        ),
        "lasso": ("The ordinary lasso, at one standard error.", {"method": "lasso", "rule": "1se"}),
        "g-prior": ("Zellner's prior.", {"prior": GPrior()}),
        "conjugate": ("A prior with a mean and a full V.", {"prior": conjugate}),
        "flat": ("The path is the ordinary lasso's.", {"prior": Flat()}),
        "gelman": ("bayesglm, with a prior that matters.", {"prior": Gelman(0.02, 3, 4)}),
        "chen-ibrahim": ("One guess for all the rows.", {"prior": ChenIbrahim(0.2, 3.0)}),
        "reference": ("Means from outside.", {"reference": outside_means, "lambda_": 0.1}),
        "fixed-lambda": ("A λ that is off the grid.", {"lambda_": 0.123}),
        "bound": ("The bound in place of λ.", {"tau": 2.0}),
        "bound-weights": ("The bound has no c.", {"tau": 3.0, "penalty_weights": [1, 2, 3] * 2}),
        "unstandardised": ("The penalty on the raw coefficients.", {"standardize": False}),
        "mode-weights": ("Weights from the posterior mode.", {"penalty_weights": "mode"}),
        "custom-weights": (
            "One column free, and one kept out.",
            {"penalty_weights": [1, 0, 2, 0.5, np.inf, 1]},
        ),
        "pps-loss": ("Cross-validation by PPS.", {"method": "wplasso", "loss": "pps"}),
        "weights-offset": ("Sample weights and an offset.", _ROWS),
        "survey-weights": (
            "Weights that are only relative.",
            {"sample_weight": 250 * _WEIGHTS, "normalize_weights": True, "method": "wplasso"},
        ),
        "future-offset": (
            "Design points with offsets.",
            _ROWS | {"X_future": X[5:45], "offset_future": _OFFSETS[:40]},
        ),
        "raftery": ("Other constants.", {"prior": Raftery(0.5, 3, 5), "folds": 30}),
        "g-prior-fixed": (
            "With c and m given.",
            {"prior": GPrior(9, intercept_mean=0), "folds": 3},
        ),
        "shrinkage": ("With weights.", _ROWS | {"prior": Shrinkage(), "method": "wplasso"}),
        "reference-variances": (
            "Means and variances are given for each fold.",
            {"reference": with_variances, "method": "wplasso", "X_test": None, "y_test": None},
        ),
        "future": ("Design points in a sub-population.", {"X_future": X[X["x0"] > 0]}),
        "categorical": ("Raftery's block for dummies.", simulated("gaussian", edge="categorical")),
        "constant": ("A constant column.", simulated("gaussian", edge="constant")),
        "constant-conjugate": (
            "This prior keeps a constant column.",
            simulated("gaussian", edge="constant") | {"prior": conjugate},
        ),
        "rounded": (
            "Raftery's b₀.",
            {"X": X.assign(x5=(X["x1"] / 7 + X["x3"] / 13 - 5.3).round(2))} | _FEW,
        ),
        "rare-baseline": ("A fold lacks the baseline level.", rare_levels() | _FEW),
        "alasso-wide": (
            "With no MLE, the mode gives the weights.",
            simulated("gaussian", n=20, p=25) | {"method": "alasso", "lambdas": [0.8, 0.4, 0.2]},
        ),
        "pps-published": (
            "The row-scaled wplasso, cross-validated by PPS.",
            _FEW | {"method": "wplasso", "as_published": True, "loss": "pps"},
        ),
        "one-predictor": ("glmnet alone refuses this.", simulated("gaussian", p=1)),
        "wide": ("p > n.", simulated("gaussian", n=30, p=45)),
        "long": (
            "Long enough for the route gram.",
            simulated("gaussian", 2600, 20, "coarse") | _FEW,
        ),
        "collinear": ("The coefficients are not unique.", simulated("gaussian", edge="collinear")),
    }


def _gaussian_paths() -> Cases:
    by_gcv, wide = {"tuning": "gcv", "grid": "fraction"}, simulated("gaussian", n=20, p=25)
    coarse = {"fractions": np.arange(19) / 20}
    free = {"penalty_weights": [1, 0, 2, 0.5, np.inf, 1]}
    return {
        "gcv": ("GCV on the grid of λ.", _ROWS | {"tuning": "gcv", "method": "wplasso"}),
        "fraction": ("Cross-validation over the fraction.", free | coarse | {"grid": "fraction"}),
        "fraction-gcv": ("GCV on the grid of fractions.", by_gcv),
        "fraction-published": (
            "The same for the row-scaled wplasso.",
            by_gcv | {"method": "wplasso", "as_published": True},
        ),
        "fraction-wide": ("The exact path when p > n.", wide | by_gcv | coarse),
        "refit": ("The selected columns, refitted.", _ROWS | {"refit": True, "loss": "pps"}),
        "refit-wide": (
            "Shrinkage with a refit, when p > n.",
            wide | {"refit": True, "prior": Shrinkage(), "lambdas": [1.2, 0.8, 0.5, 0.3, 0.2]},
        ),
    }


def _printed() -> Cases:
    """Each name starts with its method."""
    return {
        "plasso": (
            "Cp chooses a point that is no lasso solution.",
            simulated("gaussian", n=17, p=8),
        ),
        "wplasso": ("The same for the scaled rows.", simulated("gaussian", n=17, p=10)),
        "alasso": ("Five blocks, and three rows left over.", simulated("gaussian", n=38, p=4)),
        "plasso-falling": ("The norm falls along LAR's path.", simulated("gaussian", n=25, p=22)),
        "plasso-constant": (
            "Cp's variance skips a column.",
            simulated("gaussian", edge="constant"),
        ),
        "plasso-categorical": ("With dummies.", simulated("gaussian", edge="categorical")),
        "plasso-one-spare-row": ("Cp still, at p = n - 2.", simulated("gaussian", n=12, p=10)),
        "wplasso-no-spare-row": ("GCV, at p = n - 1.", simulated("gaussian", n=12, p=11)),
        "alasso-wide": ("A block's path ends in an exact fit.", simulated("gaussian", n=10, p=12)),
    }


def _binomial() -> Cases:
    X = simulated("binomial")["X"]
    trials = np.resize([4.0, 7, 10], 60)
    shares = np.round(trials / (1 + np.exp(-X["x0"] - np.cos(np.arange(60))))) / trials
    separated = simulated("binomial", p=3, edge="separated")
    outlier = {"X": separated["X"].copy(), "y": separated["y"].copy()}
    outlier["X"].iloc[0, 0], outlier["y"][0] = 7, False
    widest = simulated("binomial", n=20, p=104) | {"lambda_": 0.1, "lambdas": [0.3, 0.2]}
    return {
        "plasso": ("Plug-in means under the Gelman prior.", {}),
        "probit": ("The probit link.", {"link": "probit"}),
        "cloglog": ("The cloglog link.", {"link": "cloglog", "loss": "pps"}),
        "alasso": ("Weights from the MLE.", {"method": "alasso"}),
        "lasso": ("The ordinary lasso.", {"method": "lasso"}),
        "chen-ibrahim": ("The default guess and weight.", {"prior": ChenIbrahim()}),
        "two-valued": (
            "A range scales this column's prior.",
            simulated("binomial", edge="two-valued"),
        ),
        "normal-prior": ("Infinite degrees of freedom.", _ROWS | {"prior": Gelman(1, 5, np.inf)}),
        "shrinkage": ("With a refit.", {"prior": Shrinkage(), "refit": True}),
        "reference": _given_means(),
        "reference-probit": _given_means(link="probit", folds=3),
        "proportions": ("Trials as weights.", {"y": shares, "sample_weight": trials}),
        "proportions-scored": (
            "The binomial density, in the CV loss and the PPS.",
            {"y": shares, "sample_weight": trials, "loss": "pps", "X_test": None, "y_test": None},
        ),
        "heavy-weights": (
            "bayesglm diverges from its own start.",
            {"sample_weight": 500 * _WEIGHTS, "lambda_": 0.02},
        ),
        "separated": ("No MLE: the mode gives weights.", separated | {"penalty_weights": "mle"}),
        "clip": (
            "A held-out probability meets the clip.",
            separated | outlier | {"method": "lasso", "lambdas": [0.1, 0.05, 0.02, 0.01, 0.005]},
        ),
        "wide": ("p > n.", simulated("binomial", n=30, p=35) | {"lambda_": 0.05}),
        "long": (
            "Long enough for the route warm.",
            simulated("binomial", 3200, 20, "coarse") | _FEW,
        ),
        "widest": ("So wide that the iteration takes its n × n form.", widest),
        "widest-arm": ("The same by arm's own code.", widest | {"prior": Gelman(always_arm=True)}),
        "future": ("Design points in a sub-population.", {"X_future": X[X["x1"] > 9]}),
        "mcmc": ("MCMC in every fold.", sampled("binomial", 2) | {"folds": 2}),
    }


def _hierarchical() -> Cases:
    fixed = {"prior": Hierarchical(), "lambda_": 0.05, "lambdas": [0.2]}
    free = {"penalty_weights": [1, 0, 2, 0.5, np.inf, 1]}
    return {
        "formula": (
            "Products, one with a category, and a power of a variable far from 0.",
            with_formula("x0 * group + x1 * x3 + I(x3^2) + ns(x4, 2)") | fixed,
        ),
        "wide": ("A term leaps.", simulated("gaussian", n=30, p=45) | fixed | {"lambda_": 0.3}),
        "luck": (
            "Intervals when p > n.",
            simulated("gaussian", n=30, p=45)
            | fixed
            | {"lambda_": 0.6, "refit": True, "level": 0.9},
        ),
        "gamma": ("A penalty weight of 0 keeps a term.", simulated("gamma") | _ROWS | fixed | free),
        "cloglog": (
            "The observed Hessian, and intervals.",
            simulated("binomial") | fixed | {"link": "cloglog", "refit": True, "level": 0.9},
        ),
    }


def _selections() -> Cases:
    usual, mixed = {"max_size": 4}, simulated("gaussian", edge="categorical")
    given = usual | {"reference": smoother}
    prices = {"x0": 7, ("x1", "x3"): 4, "x4": 1, "group": 2.5}
    return {
        "gaussian": ("The defaults.", usual),
        "keep": (
            "A category, a kept variable, weights and offsets.",
            mixed | _ROWS | usual | {"keep": "x5", "level": 0.9},
        ),
        "formula": (
            "A spline and an interaction.",
            with_formula("ns(x0, 2) + x1 * x3 + group")
            | {"max_size": 3, "prior": Raftery(), "loss": "pps"},
        ),
        "costs": (
            "A shared price, free variables, and a kept one.",
            mixed | usual | {"costs": prices, "keep": "x0", "level": 0.8},
        ),
        "rare-levels": (
            "A fold lacks the baseline, and a fold lacks another level.",
            rare_levels() | _ROWS | {"max_size": 3, "keep": "group"},
        ),
        "negbin": (
            "θ in every step.",
            simulated("negbin", edge="categorical") | _ROWS | {"max_size": 2, "level": 0.9},
        ),
        "clusters": ("With intervals.", in_clusters() | {"max_size": 3, "level": 0.9}),
        "pair": ("Two variables matter only together.", before_and_after()),
        "binomial": ("The logit link.", simulated("binomial") | {"max_size": 3}),
        "poisson-reference": ("Means are given for each fold.", simulated("poisson") | given),
        "gamma-reference": ("Means are given for each fold.", simulated("gamma") | given),
    }


def _curves() -> Cases:
    X = bent("gaussian")["X"]
    weights = {"sample_weight": np.resize([1.0, 0.5, 1.5], 160), "level": 0.9}
    return {
        "gaussian": ("With weights and intervals.", bent("gaussian") | weights),
        "binomial": ("The score test for a GLM.", bent("binomial")),
        "heaped": ("A column that is mostly 0.", heaped()),
        "crowded": ("Knots merge, so that the curve stays near its data.", crowded()),
        "future": (
            "The design points reach only part of the range.",
            bent("gaussian") | {"X_future": X[X["x0"].between(-0.8, 0.8)]},
        ),
        "clusters": ("Rao and Scott's correction keeps a false curve out.", bent_in_clusters()),
    }


def _imputed() -> Cases:
    return {
        "gaussian": ("Weights and offsets.", with_blanks(simulated("gaussian")) | _ROWS),
        "binomial": ("With curves.", with_blanks(bent("binomial"))),
        "typo": ("A fill meets its bound.", with_typo()),
        "pair": ("A fill that is nearly certain has no bounds.", pair_with_blanks()),
        "gaps": ("Two variables are missing together, which tells of y.", with_telling_gaps()),
    }


def _clustered() -> Cases:
    data = in_clusters() | {"prior": Shrinkage()}
    return {
        "shrinkage": ("Whole clusters in the inner folds.", data | _ROWS),
        "select": ("The same for a search.", data | {"max_size": 3}),
        "intervals": ("Standard errors over clusters.", data | _INTERVALS | {"prior": Raftery()}),
    }


def _intervals() -> Cases:
    future = {"X_future": simulated("gaussian")["X"][5:45], "offset_future": _OFFSETS[:40]}
    return {
        "calibrated": ("From held-out residuals, with weights.", _ROWS | {"level": 0.8}),
        "gaussian": ("A t posterior, at other design points.", _ROWS | _INTERVALS | future),
        "shrinkage": ("Stretched by the shrinkage.", _INTERVALS | {"prior": Shrinkage()}),
        "binomial": ("A linearised projection.", simulated("binomial") | _INTERVALS),
        "negbin": ("Whole counts.", simulated("negbin") | _INTERVALS),
    }


def _others() -> dict[str, Cases]:
    exposure = np.round(np.log(np.resize([1, 2, 0.5], 70)), 3)
    fixed = {"lambda_": 0.05}
    return {
        "poisson": {
            "plasso": ("With exposure.", {"offset": exposure[:60], "offset_test": exposure[60:]}),
            "alasso": ("Weights from the MLE.", {"method": "alasso"}),
            "lasso": ("The ordinary lasso.", {"method": "lasso"}),
            "refit": ("The refit to y.", _ROWS | {"method": "lasso", "refit": True}),
            "reference": _given_means(),
            "mcmc": (
                "MCMC with a guess.",
                sampled("poisson", 1.2) | {"prior": ChenIbrahim(0.1, 3.0), "lambda_": 0.4},
            ),
        },
        "negbin": {
            "plasso": ("θ again in each fold.", _ROWS | {"folds": 3, "lambdas": _FEW_LAMBDAS}),
            "lasso": ("θ of the GLM with every column.", fixed | {"method": "lasso"}),
            "shrinkage": ("θ by the ridge's evidence.", fixed | {"prior": Shrinkage()}),
            "reference": _given_means(loss="pps", folds=3, lambdas=_FEW_LAMBDAS),
            "poisson": (
                "No overdispersion.",
                fixed
                | {"y": simulated("poisson")["y"].clip(2, 4), "y_test": np.resize([2, 3], 10)},
            ),
        },
        "gamma": {
            "plasso": ("The log link.", {}),
            "inverse": ("The inverse link.", fixed | {"link": "inverse"}),
            "alasso": ("Weights from the MLE.", fixed | {"method": "alasso"}),
            "lasso": ("The ordinary lasso.", fixed | {"method": "lasso"}),
            "shrinkage": ("With an unknown dispersion.", fixed | {"prior": Shrinkage()}),
            "reference": _given_means(loss="pps", folds=3),
        },
    }
