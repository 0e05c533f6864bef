"""Each warning names its cause, and its advice works: the mended fit gives no warning at all."""

import numpy as np
import pandas as pd
import pytest
from support import make_data, quietly

import plasso_r as pl

X, Y = make_data()
EVENTS, COUNTS, SIZES = (make_data(family)[1] for family in ("binomial", "poisson", "gamma"))
WIDE_X, WIDE_Y = make_data(n=60, p=200)
NOISE = np.random.default_rng(0).normal(size=(60, 200))
WIDE = {"X": WIDE_X - WIDE_X.mean(), "y": WIDE_Y}
TIGHT_X, TIGHT_Y = make_data(n=30, p=29, seed=2)
SQUARE = dict(zip("Xy", make_data(n=40, p=38), strict=True))
YEARS = np.random.default_rng(0).uniform(0.2, 5, 80)
CLAIMS = np.random.default_rng(0).poisson(3 * YEARS * np.exp(0.3 * X["v0"]))
CELLS = pd.DataFrame({"a": np.repeat([0, 1], 8), "b": np.repeat(np.arange(8) % 4, 2)})
SEEN = np.arange(16) ** 2 + 5
SEPARATED = X["v0"] + X["v2"] / 0.3 > -2 / 0.3
Z_SCORE = ((X["v1"] - X["v1"].mean()) / X["v1"].std()).round(4)
STRONG = 200 * X["v0"] + Y
GELMAN = {"prior": pl.Gelman()}
HIERARCHICAL = {"prior": pl.Hierarchical()}

# What the warning says, the fit that gives it, and then each mend that it advises.
ADVICE = [
    ("set normalize_weights", {"sample_weight": np.full(80, 0.3)}, {"normalize_weights": True}),
    ("'z', 'v1'|'v1', 'z'.*function of the others", {"X": X.assign(z=Z_SCORE)}, {"X": X}),
    ("one measurement, drop one", {"X": X.assign(cm=2.54 * X["v0"]), "lambda_": 0.01}, {"X": X}),
    ("'v0', 'cm'.*not estimable.*Drop a", {"X": X.assign(cm=2.54 * X["v0"]), "lambda_": 0},
     {"X": X}),
    ("Rescale y, or give the prior a smaller a", {"y": Y / 100}, {"y": Y},
     {"prior": pl.Raftery(a=1e-6)}),
    ("larger kappa, or use the Flat", {"y": STRONG, "lambda_": 0}, {"prior": pl.Raftery(100)},
     {"prior": pl.Flat()}),
    ("larger c, or use the Flat", {"y": STRONG, "lambda_": 0, "prior": pl.GPrior()},
     {"prior": pl.GPrior(1e6)}, {"prior": pl.Flat()}),
    ("Subtract the columns' means", WIDE | {"X": WIDE["X"].assign(v0=WIDE_X["v0"] + 500)}, WIDE),
    ("few rows to spare.*Subtract", {"X": TIGHT_X + 50, "y": TIGHT_Y, "lambda_": 0.1},
     {"X": TIGHT_X - TIGHT_X.mean()}),
    ("Widen the prior, or use the Hierarchical", {"prior": pl.Conjugate(3, 1e-4, 1, 3)},
     {"prior": pl.Conjugate(3, 1e4, 1, 3)}, HIERARCHICAL),
    ("cannot estimate the dispersion.*Hierarchical",
     WIDE | GELMAN | {"lambda_": 0.3}, HIERARCHICAL),
    ("Rescale sample weights to average 1", GELMAN | {"sample_weight": np.full(80, 0.1)},
     {"sample_weight": np.ones(80)}),
    ("overestimates the dispersion.*Hierarchical",
     {"y": SIZES / 1e5, "family": "gamma", "link": "inverse", "lambda_": 1e-6},
     {"y": SIZES * 10}, HIERARCHICAL),
    ("Rescale such columns", GELMAN | {"X": X.assign(v0=X["v0"] / 1000)}, {"X": X}),
    ("more draws, or use plug-in",
     {"y": EVENTS, "family": "binomial", "lambda_": 0.02, "posterior": pl.MCMC(200, 20)},
     {"posterior": pl.MCMC(4000, 200)}, {"posterior": "plugin"}),
    ("no refit, or refit to a full model that shrinks",
     {"y": SEPARATED, "family": "binomial", "method": "lasso", "refit": True}, {"refit": False},
     {"method": "plasso", **HIERARCHICAL}),
    ("its PPS is poor. Use plasso", WIDE | {"method": "wplasso"}, {"method": "plasso"}),
    ("smaller tol, such as 1e-13, or a smaller fraction",
     WIDE | {"method": "lasso", "grid": "fraction", "fractions": [0.995]},
     {"tol": 1e-13}, {"fractions": [0.2]}),
    ("different model in each fold. Use grid lambda", SQUARE | {"grid": "fraction"},
     {"grid": "lambda"}),
    (r"GCV chose \d\d predictors for 60 rows.*tuning cv",
     {"X": NOISE, "y": NOISE[:, :3].sum(axis=1) + Y[:60].to_numpy(), "tuning": "gcv"},
     {"tuning": "cv"}),
    ("one row for each individual, or fix lambda",
     {"X": CELLS, "y": np.arange(16) % 2, "family": "binomial", "sample_weight": SEEN},
     {"X": CELLS.to_numpy().repeat(SEEN, 0), "y": (np.arange(16) % 2).repeat(SEEN),
      "sample_weight": None},
     {"lambda_": 0.01}),
    ("fits far better.*logarithm.*--exposure", {"y": CLAIMS, "family": "poisson", "offset": YEARS},
     {"offset": np.log(YEARS)}),
    ("Poisson family allows.*negbin", {"y": 5 * COUNTS, "family": "poisson", "lambda_": 0.1},
     {"family": "negbin"}),
    ("no trial counts", {"y": COUNTS / 50, "family": "binomial"},
     {"sample_weight": np.full(80, 50)}),
    ("whole path, raise max_iter", {"lambda_": 10, "max_iter": 8}, {"max_iter": 10**5}),
    ("every fold.*Raise max_iter", {"max_iter": 150}, {"max_iter": 10**5}),
]  # fmt: skip


@pytest.mark.parametrize("advice", ADVICE, ids=[advice[0] for advice in ADVICE])
@pytest.mark.slow
def test_following_the_advice_ends_the_warning(advice):
    says, faulty, *mends = advice
    faulty = {"X": X, "y": Y} | faulty
    with quietly(), pytest.warns(pl.PlassoWarning, match=says):
        pl.fit(**faulty)
    for mend in mends:
        assert np.isfinite(pl.fit(**faulty | mend).coef).all()


def test_few_events_are_named_and_twenty_are_enough():
    options = {"family": "binomial", "lambda_": 0.05, "metrics": True}
    with pytest.warns(pl.PlassoWarning, match="only 8 of the rarer class. That.*at least 20"):
        pl.compare(X, np.arange(80) % 10 > 0, ["lasso"], **options)
    pl.compare(X, np.arange(80) % 4 == 0, ["lasso"], **options)


@pytest.mark.parametrize("digits", [2, 4, 6])
@pytest.mark.parametrize("sources", [["v1"], ["v0", "v1", "v3"]])
def test_a_rounded_function_of_other_columns_leaves_the_variance_alone(digits, sources):
    total = X[sources].sum(axis=1)
    table = X.assign(z=((total - total.mean()) / total.std()).round(digits), kind=EVENTS.map(str))
    rows = {"sample_weight": 1 + np.arange(80) % 2, "offset": SIZES}
    with pytest.warns(pl.PlassoWarning) as raised:
        fit = pl.fit(table, Y + SIZES, **rows)
    said = str(raised[0].message)
    assert [name for name in table if repr(name) in said] == [*sources, "z"]
    without = pl.fit(table.drop(columns="z"), Y + SIZES, **rows)
    assert fit.sigma2 == pytest.approx(without.sigma2, rel=0.03)
    assert fit.full_loss == pytest.approx(without.full_loss, rel=0.03)


def test_what_is_no_mistake_gives_no_warning():
    rng = np.random.default_rng(0)
    bands = np.exp(-((np.linspace(0, 1, 80) - rng.random((6, 1))) ** 2) / 0.1)
    amounts = rng.normal(size=(60, 6))
    spectra = amounts @ bands + 1e-3 * rng.normal(size=(60, 80))
    fit = pl.fit(spectra, amounts[:, 0] + 0.3 * rng.normal(size=60), lambda_=0.002)
    assert np.triu(np.corrcoef(spectra[:, fit.coef[1:] != 0].T), 1).max() > 0.999
    assert "maker[rare]" in pl.fit(X.assign(maker=["rare", *"ab" * 39, "a"]), Y).coef
    assert "v0" in pl.fit(X, CLAIMS, family="poisson", offset=np.log(YEARS * 365)).selected
