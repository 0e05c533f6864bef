"""Python against a separate Rscript process, and against glmnet and bayesglm called directly."""

import itertools
import subprocess

import numpy as np
import pytest
from support import FAMILY_LINKS, ROOT, in_r, make_data, quietly

import plasso_r as pl

PRIORS = {
    "raftery": pl.Raftery(),
    "g": pl.GPrior(),
    "conjugate": pl.Conjugate([1, 0, 0, 0, 0], np.eye(5) + 0.5, 1, 3),
    "flat": pl.Flat(),
    "gelman": pl.Gelman(),
    "chen_ibrahim": pl.ChenIbrahim(),
    "none": None,
}


def grid():
    gaussian, glm_priors = ("gaussian", "identity"), ("gelman", "chen_ibrahim")
    for method, prior in itertools.product(("plasso", "wplasso"), list(PRIORS)[:-1]):
        for option in ("cv", "published", "rows", "future"):
            yield *gaussian, method, prior, option
    yield *gaussian, "alasso", "none", "published"
    for (family, link), option in itertools.product(FAMILY_LINKS, ("short", "rows", "mcmc")):
        yield from ((family, link, "plasso", prior, option) for prior in glm_priors)
        if option != "mcmc":
            yield from ((family, link, method, "none", option) for method in ("alasso", "lasso"))


@pytest.mark.slow
def test_python_equals_rscript(tmp_path):
    X, settings = make_data(p=4)[0].to_numpy(), list(grid())
    responses = {family: make_data(family, p=4)[1].to_numpy() for family, _ in FAMILY_LINKS}
    weights, offset = np.resize([1, 2, 0.5, 3], 80), np.sin(np.arange(80)) / 50
    for name, values in {"x": X, "weights": weights, "offset": offset, **responses}.items():
        (tmp_path / name).write_bytes(values.tobytes(order="F"))
    lines = ["family link method prior option", *map(" ".join, settings), ""]
    (tmp_path / "grid").write_text("\n".join(lines))
    rscript = subprocess.Popen(["Rscript", ROOT / "tests/grid.R", ROOT / "r_scripts", tmp_path])
    options = {
        "cv": {"seed": 3},
        "short": {"lambdas": [0.125, 0.03125], "folds": 3, "rule": "1se"},
        "published": {"as_published": True, "loss": "pps"},
        "rows": {"sample_weight": weights, "offset": offset, "lambda_": 0.0625},
        "future": {"X_future": X[:20], "standardize": False, "tau": 0.25},
        "mcmc": {"posterior": pl.MCMC(200, 20), "lambda_": 0.0625, "lambdas": [0.125]},
    }
    ours = []
    for family, link, method, prior, option in settings:
        y, shift = responses[family], options[option].get("offset")
        with quietly():
            fit = pl.fit(X, y, method, family, link=link, prior=PRIORS[prior], **options[option])
        parts = [fit.coef, fit.lambda_, fit.dispersion, fit.penalty, fit.path]
        parts += [] if fit.cv is None else [fit.cv["mean"], fit.cv["se"]]
        parts += [fit.predictive_mean, fit.predict(X, offset=shift), fit.pps(X, y, offset=shift)]
        ours.append(np.concatenate([np.ravel(part) for part in parts if part is not None]))
    assert rscript.wait(200) == 0
    assert len(settings) == 119
    for row, (setting, values) in enumerate(zip(settings, ours, strict=True), start=1):
        assert values.tolist() == np.fromfile(tmp_path / f"result{row}").tolist(), setting


@pytest.mark.parametrize(("family", "link"), FAMILY_LINKS)
@pytest.mark.slow
def test_path_equals_bare_glmnet_on_the_predictive_means(family, link):
    X, y = make_data(family)
    fit = pl.fit(X, y, family=family, link=link, lambda_=0.01)
    call = {
        "gaussian": "m",
        "poisson": 'm, "poisson"',
        "binomial": 'cbind(1 - m, m), "binomial"' if link == "logit" else "m, binomial(link)",
        "gamma": "m, Gamma(link)",
    }[family]
    bare = in_r(
        f"t(as.matrix(coef(glmnet::glmnet(x, {call}, lambda = grid))))",
        x=X, m=fit.predictive_mean, grid=fit.path.index, link=link,
    )  # fmt: skip
    assert (fit.path.to_numpy() == bare).all()


def test_wplasso_and_alasso_equal_bare_glmnet(bodyfat):
    X, y = bodyfat
    template = "t(as.matrix(coef(glmnet::glmnet({}, lambda = grid))))"
    for arguments, options in {
        "x, m, weights = 1 / w": {},
        "x / sqrt(w), m / sqrt(w)": {"as_published": True},
    }.items():
        fit = pl.fit(X, y, "wplasso", **options)
        values = {"m": fit.predictive_mean, "w": fit.full_model.w, "grid": fit.path.index}
        assert (fit.path.to_numpy() == in_r(template.format(arguments), x=X, **values)).all()
    fit = pl.fit(X, y, "alasso")
    arguments = "x, y, penalty.factor = w, standardize = FALSE"
    bare = in_r(template.format(arguments), x=X, y=y, w=fit.penalty_weights, grid=fit.path.index)
    assert (fit.path.to_numpy() == bare).all()


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
@pytest.mark.parametrize(("seed", "folds"), [(0, 5), (11, 10), (2, 40)])
@pytest.mark.slow
def test_lasso_chooses_as_cv_glmnet_does(family, seed, folds):
    X, y = make_data(family, seed=seed)
    weights = np.resize([1.0, 2, 3], len(y))
    fit = pl.fit(X, y, "lasso", family, seed=seed, folds=folds, sample_weight=weights)
    theirs = in_r(
        """set.seed(seed)
        glmnet::cv.glmnet(x, y, v, lambda = grid, nfolds = k, family = family, keep = TRUE)[
          c("lambda", "lambda.min", "lambda.1se", "cvm", "cvsd", "foldid")]""",
        x=X, y=y, v=weights, grid=fit.path.index, seed=seed, k=folds, family=family,
    )  # fmt: skip
    assert fit.folds.tolist() == theirs["foldid"].tolist()
    # glmnet returns λ through a division and a product, so compare positions on the grid.
    for rule in ("min", "1se"):
        position = theirs["lambda"].tolist().index(theirs[f"lambda.{rule}"][0])
        assert fit.cv_choices[rule] == fit.path.index[position]
    assert fit.lambda_ == fit.cv_choices["min"]
    np.testing.assert_allclose(fit.cv[["mean", "se"]].T, [theirs["cvm"], theirs["cvsd"]], rtol=1e-9)


@pytest.mark.parametrize(("family", "link"), FAMILY_LINKS)
@pytest.mark.parametrize("plain", [True, False])
def test_plugin_means_equal_bayesglm(family, link, plain):
    X, y = make_data(family)
    X["flag"] = X["v4"] > 0
    weights = np.ones(80) if plain else np.resize([1.0, 2, 4], 80)
    offset = np.zeros(80) if plain else np.cos(np.arange(80)) / 50
    rows = {} if plain else {"sample_weight": weights, "offset": offset}
    fit = pl.fit(X, y, family=family, link=link, prior=pl.Gelman(), lambda_=9, lambdas=[9], **rows)
    name = "Gamma" if family == "gamma" else family
    fitted = in_r(
        f"fitted(arm::bayesglm(y ~ x, {name}(link), weights = v, offset = o))",
        x=X, y=y, v=weights, o=offset, link=link,
    )  # fmt: skip
    assert fit.predictive_mean.tolist() == fitted.tolist()


def test_the_grid_is_glmnets_but_whole(bodyfat):
    fit = pl.fit(*bodyfat)
    glmnet_grid = in_r("glmnet::glmnet(x, m)$lambda", x=bodyfat[0], m=fit.predictive_mean)
    assert len(glmnet_grid) < len(fit.path) == 100
    np.testing.assert_allclose(fit.path.index[: len(glmnet_grid)], glmnet_grid, rtol=1e-10)
    assert not fit.path.iloc[0, 1:].any()
    wide = pl.fit(*make_data(n=20, p=30), "lasso").path.index
    assert wide[-1] / wide[0] == pytest.approx(0.01)
