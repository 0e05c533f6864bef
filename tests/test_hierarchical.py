"""The Hierarchical prior: what must not move it, and what it must not shrink."""

import numpy as np
import pandas as pd
import pytest
from hunting import likelihood_slope
from hypothesis import given, settings
from hypothesis import strategies as st
from support import FAMILY_LINKS, in_r, make_data, quietly, run_r, with_ones

import plasso_r as pl

EVERY_FAMILY = [*FAMILY_LINKS, ("negbin", "log")]
SEEDS = st.integers(0, 10_000)


def study(seed, family="gaussian", n=90, noise=2):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(n, 2 + noise))).add_prefix("x")
    table["year"] = rng.integers(-4, 5, n).astype(float)
    table["arm"] = rng.choice(["control", "treated"], n)
    table["site"] = rng.choice(list("abcd"), n)
    eta = table["x0"] + table["year"] * (table["arm"] == "treated") / 2 + 2 * (table["site"] == "a")
    y = {
        "gaussian": eta + rng.normal(size=n),
        "binomial": rng.binomial(1, 1 / (1 + np.exp(-eta / 2))),
        "poisson": rng.poisson(np.exp(1 + eta / 4)),
        "negbin": rng.poisson(rng.gamma(3, np.exp(1.5 + eta / 4) / 3)),
        "gamma": rng.gamma(5, np.exp(eta / 6)),
    }[family]
    return table.assign(y=y)


def results(formula, table, family, **options):
    with quietly():
        selection = pl.select(formula, table, family, max_size=3, folds=2, **options)
        model = selection.at(size=3)
    offset = options.get("offset")
    means = np.r_[model.predict(table, offset=offset), model.predictive_mean]
    return np.r_[means, selection.tradeoff["mean"], model.dispersion or 0]


@settings(max_examples=16)
@given(SEEDS, st.sampled_from(EVERY_FAMILY), st.floats(-4, 4), st.floats(-3000, 3000))
@pytest.mark.slow
def test_units_origins_levels_and_order_move_nothing(seed, family_link, power, origin):
    family, link = family_link
    table, rng = study(seed, family), np.random.default_rng(seed)
    options = {"link": link, "sample_weight": rng.uniform(0.5, 2, len(table))}
    options |= {"offset": rng.uniform(0, 0.1, len(table)), "keep": ["arm"] * (seed % 2)}
    other = table.assign(
        year=(table["year"] + origin) * 10**power,
        x0=-table["x0"] / 10**power,
        x1=table["x1"] + origin,
        arm=table["arm"].replace({"control": "usual care"}),
        site=table["site"].replace({"a": "z", "c": "a"}),
    )
    ours = results("y ~ year * arm + I(year^2) + x0 * x1 + site * x2", table, family, **options)
    moved = results("y ~ I(year^2) + x2 * site + x1 * x0 + arm * year", other, family, **options)
    np.testing.assert_allclose(moved, ours, rtol=1e-4, atol=1e-4)


@settings(max_examples=6)
@given(SEEDS, st.sampled_from(["gaussian", "binomial", "negbin"]))
@pytest.mark.slow
def test_nor_do_they_in_wide_data_with_a_rare_level(seed, family):
    table = study(seed, family, n=40, noise=60)
    table.loc[0, "site"] = "_only once"
    other = table.assign(site=table["site"].replace({"_only once": "z"}), x0=table["x0"] * 50 + 9)
    ours = results("y ~ .", table, family, keep="site")
    moved = results("y ~ .", other.iloc[:, ::-1], family, keep="site")
    np.testing.assert_allclose(moved, ours, rtol=1e-4, atol=1e-4)


def test_a_product_of_a_variable_far_from_zero_is_not_lost():
    table = study(1, n=200).eval("year = year + 2015")
    model = pl.select("y ~ year * arm + x0 + site", table).at(size=4)
    x = pd.get_dummies(table[["year", "arm", "x0", "site"]], drop_first=True, dtype=float)
    plain = np.linalg.lstsq(with_ones(x.eval("both = year * arm_treated")), table["y"])[0]
    assert model.coef["year:arm[treated]"] == pytest.approx(plain[-1], rel=0.05)


@settings(max_examples=16)
@given(SEEDS, st.sampled_from(FAMILY_LINKS), st.sampled_from([8, 120]))
def test_a_kept_variable_is_not_shrunk(seed, family_link, p):
    """Its likelihood's score is 0 in the full model, as it is with no prior."""
    family, link = family_link
    X, y = make_data(family, p=p, seed=seed)
    with quietly():
        selection = pl.select(X, y, family, link=link, keep="v2", max_size=1, folds=2)
    eta = with_ones(X) @ selection.full_model.coef
    scores = likelihood_slope(y.to_numpy(), eta, family, link) * (X["v2"] - X["v2"].mean())
    assert abs(scores.sum()) < 0.01 * np.sqrt((scores**2).sum())
    if family == "gaussian":
        assert selection.at(size=1).coef["v2"] == pytest.approx(
            np.polyfit(X["v2"], y, 1)[0], abs=1e-5
        )


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_with_every_variable_kept_it_is_the_glm_with_its_intervals(family):
    X, y = make_data(family, p=3)
    ours = pl.select(X, y, family, keep=list(X)).at(size=3).summary(level=0.9)
    fitted = "lm(y ~ x)" if family == "gaussian" else f"glm(y ~ x, {family})"
    ends = "confint" if family == "gaussian" else "confint.default"
    theirs = in_r(f"f <- {fitted}; unname(cbind(coef(f), {ends}(f, level = 0.9)))", x=X, y=y)
    # A GLM's Hessian may be 2% out of date.
    within = np.ptp(theirs, axis=1)[:, None] * (1e-7 if family == "gaussian" else 0.005)
    assert (np.abs(ours[["coef", "lower", "upper"]] - theirs) < within).all(axis=None)


def test_a_penalty_weight_of_zero_keeps_a_variable_too():
    X, y = make_data(p=12)
    fit = pl.fit(X, y, prior=pl.Hierarchical(), penalty_weights={"v2": 0}, lambda_=100)
    assert fit.coef["v2"] == pytest.approx(np.polyfit(X["v2"], y, 1)[0], rel=1e-8)


def test_a_kept_variable_that_separates_is_shrunk_and_the_others_are_not():
    table = study(0, "binomial")
    table.loc[table["site"] == "d", "y"] = 0
    with pytest.warns(
        pl.PlassoWarning, match=r"shrinks columns 'site\[b\]', .*'site\[d\]', though"
    ):
        selection = pl.select("y ~ .", table, "binomial", keep=["site", "x1"], max_size=2)
    assert abs((table["y"] - selection._fit.predictive_mean) @ table["x1"]) < 0.01


def is_unmoved_by_a_huge_effect(seed, shape, power):
    X, y = make_data(n=shape[0], p=shape[1], seed=seed)
    X = X / X.std()

    def full(size):
        with quietly():
            return pl.fit(X, y + size * X["v4"], prior=pl.Hierarchical(), lambda_=1e9).full_model

    plain, moved = full(0 if shape[1] < shape[0] else 10), full(10**power)
    gaps = (moved.coef - plain.coef).drop(["(Intercept)", "v4"])
    standard_error = 1 / np.sqrt(shape[0])
    return gaps.abs().max() < standard_error and 0.8 < moved.s2 / plain.s2 < 1.25


@settings(max_examples=14)
@given(SEEDS, st.sampled_from([(60, 5), (150, 30)]), st.floats(2, 7))
def test_a_huge_exact_effect_moves_no_other_coefficient_by_much(seed, shape, power):
    assert is_unmoved_by_a_huge_effect(seed, shape, power)


def test_nor_on_most_wide_tables():
    """The iteration can have several fixed points there. Two of these tables end at another."""
    unmoved = [is_unmoved_by_a_huge_effect(seed, (60, 400), 2 + seed / 2) for seed in range(10)]
    assert sum(unmoved) >= 8


def test_a_few_strong_effects_are_found_among_thousands():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 2000))
    y = X[:, :2] @ [2, -1.5] + rng.normal(size=80)
    full = pl.fit(X, y, prior=pl.Hierarchical(), lambda_=10).full_model
    np.testing.assert_allclose(full.coef.iloc[1:3], [2, -1.5], atol=0.35)


@pytest.mark.parametrize(("family", "link"), EVERY_FAMILY)
@pytest.mark.slow
def test_a_weight_counts_rows(family, link):
    X, y = make_data(family, n=40)
    counts = np.resize([1, 3, 0, 2], 40)
    rows = np.repeat(np.arange(40), counts)
    options = {"family": family, "link": link, "prior": pl.Hierarchical(), "lambda_": 10}
    weighted = pl.fit(X, y, sample_weight=counts, **options).full_model
    repeated = pl.fit(X.iloc[rows], y.iloc[rows], **options).full_model
    np.testing.assert_allclose(weighted.coef, repeated.coef, rtol=1e-6, atol=1e-9)


@pytest.mark.slow
def test_intervals_hold_a_kept_treatment_among_noise():
    covered = []
    for seed in range(150):
        rng = np.random.default_rng(seed)
        X = np.c_[rng.integers(0, 2, 100), rng.normal(size=(100, 15))]
        fit = pl.select(X, X[:, 0] / 2 + rng.normal(size=100), keep="x0", max_size=2, folds=2)
        row = fit.at(size=2).summary(level=0.9).loc["x0"]
        assert row["coef"] == pytest.approx((row["lower"] + row["upper"]) / 2)
        covered.append(row["lower"] < 0.5 < row["upper"])
    assert 0.85 <= np.mean(covered) <= 0.95


@pytest.mark.slow
def test_a_model_with_kept_variables_exports_as_it_is(tmp_path):
    selection = pl.select("y ~ year * arm + x0 + x1", study(2), keep="arm")
    selection.at(size=3).export_r(tmp_path)
    assert "WRONG" not in run_r('source("reproduce.R")', cwd=tmp_path)


@pytest.mark.slow
def test_r_reads_the_terms_of_a_formula_as_python_does(tmp_path):
    table = study(3).eval("year = year + 2015").eval("x1 = exp(x1)")
    table.to_csv(tmp_path / "study.csv", index=False)
    formula = (
        "y ~ year * arm + I(year^2) + I((x0 + 1)^3) + poly(x0, 2) + I(x2 / x1) + x2 + log(x1) + "
        "I(log(x1)^2) + I(x1^0.5) + site + site:x2"
    )
    printed = run_r(
        "study <- read.csv('study.csv')\n"
        f"selection <- select_variables({formula}, study, keep = 'arm', max_size = 2)\n"
        "cat(format(selection$state$predicted$mean, digits = 17))",
        cwd=tmp_path,
    )
    ours = pl.select(formula, table, keep="arm", max_size=2)._fit.predictive_mean
    np.testing.assert_allclose(ours, np.array(printed.split(), float), rtol=1e-7)
