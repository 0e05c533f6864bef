"""Formulas, against R's own glm and model.matrix."""

import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.model_selection import cross_val_score
from support import ROOT, in_r, make_data, quietly, run_python, run_r

import plasso_r as pl
from plasso_r._inputs.formula.encoding import learn_formula
from plasso_r.cli import main
from plasso_r.estimators import PredictiveLassoClassifier, PredictiveLassoRegressor

RNG = np.random.default_rng(0)
NUMBERS = pd.DataFrame(
    {
        "a": RNG.uniform(1, 9, 90),
        "b": RNG.normal(size=90),
        "floor area": RNG.uniform(30, 200, 90),
        "class": RNG.choice([2.0, 4, 10], 90),
        "n": RNG.integers(5, 20, 90),
    }
)
NUMBERS["k"] = RNG.binomial(NUMBERS["n"], 1 / (1 + np.exp(-NUMBERS["b"])))
NUMBERS["y"] = np.exp(np.sin(NUMBERS["a"]) + 0.5 * NUMBERS["b"] + RNG.normal(size=90))
TABLE = NUMBERS.assign(zone=np.resize(["n", "s", "e"], 90), old=np.resize([True, False], 90))
IN_R = """
    d <- setNames(data.frame(x), c("a", "b", "floor area", "class", "n", "k", "y"))
    d$zone <- rep_len(c("n", "s", "e"), 90); d$old <- rep_len(c(TRUE, FALSE), 90)
    ns <- splines::ns; bs <- splines::bs
"""
FORMULAS = [
    ("log(y) ~ ns(a, 3) + zone * b", "gaussian"),
    ("y ~ . - k - n", "gamma"),
    ("sqrt(y) ~ (a + b + zone)^2 - a:b + poly(`floor area`, degree = 3)", "gaussian"),
    ("I(y - 2^-b) ~ I(-a^2 / 3 + 1) + log(a + 1, 10) + factor(class) + class:b", "gaussian"),
    ("y ~ zone:a + old:b + poly(b, 2, raw = TRUE):a", "gaussian"),
    ("y ~ ns(a, knots = c(3, 5.5), Boundary.knots = c(2, 8)):old + ns(b, df = 1)", "gaussian"),
    ("k ~ b + factor(zone) + offset(log(n)) + offset(a / 100)", "poisson"),
    ("cbind(k, n - k) ~ b * old", "binomial"),
    ("factor(old) ~ a", "binomial"),
    ("log10(y) ~ log2(a) + log1p(n) + exp(b) + abs(b) + log(k + 1, base = 3)", "gaussian"),
    ("scale(y) ~ scale(a) + scale(b, center = FALSE) + scale(n, scale = 3)", "gaussian"),
    ("y ~ bs(a, 5) + bs(b, degree = 1, knots = 0) + as.factor(class) / n", "gaussian"),
    ("I(b > 0) ~ I(a <= 5):k + I(n == 9) + I((n != 7) * (k < 3)) + I(n >= 12)", "binomial"),
    ("y ~ I(old):zone:a + (b + n)^02", "gaussian"),
]
NEW = TABLE.iloc[[5, 0, 70]].assign(a=[0.5, 5, 12], b=[-4, 0, 5])


@pytest.mark.parametrize(("formula", "family"), FORMULAS)
def test_with_no_penalty_a_formula_gives_what_glm_gives(formula, family):
    fit = pl.fit(formula, TABLE, "lasso", family, refit=True, lambda_=0)
    theirs = in_r(
        f"""{IN_R}
        family <- {family.replace("gamma", "Gamma('log')")}
        fit <- glm({formula}, family, d, epsilon = 1e-14, maxit = 500)
        new <- d[c(6, 1, 71), ]; new$a <- c(0.5, 5, 12); new$b <- c(-4, 0, 5)
        list(unname(fitted(fit)), unname(predict(fit, new, "response")), length(coef(fit)))""",
        x=NUMBERS,
    )
    assert len(fit.coef) == theirs[2][0]
    for engine in ("r", "numpy"):
        np.testing.assert_allclose(fit.predict(TABLE, engine=engine), theirs[0], rtol=1e-5)
        np.testing.assert_allclose(fit.predict(NEW, engine=engine), theirs[1], rtol=1e-5)
    np.testing.assert_allclose(fit.predict(NEW, engine="numpy"), fit.predict(NEW), rtol=1e-11)


@pytest.mark.slow
def test_r_gives_the_same_bits_from_its_own_formula_and_from_a_saved_fit(tmp_path):
    NUMBERS.to_numpy(float).T.tofile(tmp_path / "x")
    script = ['x <- matrix(readBin("x", "double", 1e4), 90)', IN_R]
    fits = []
    for number, (formula, family) in enumerate(FORMULAS):
        fits.append(pl.fit(formula, TABLE, family=family, lambdas=[1, 0.1, 0.01]))
        fits[-1].save(tmp_path / f"fit{number}", include_data=False)
        script.append(f"""
            in_r <- plasso({formula}, d, "{family}", lambdas = c(1, 0.1, 0.01))
            for (fit in list(in_r, read_plasso("fit{number}"))) {{
              values <- c(coef(fit), predict(fit, d[selected_columns(fit)]), pps(fit, d))
              cat(paste(names(coef(fit)), collapse = "|"), sprintf("%a", values), sep = "\\t")
              cat("\\n")
            }}""")
    lines = run_r("\n".join(script), tmp_path).splitlines()
    for number, line in enumerate(lines):
        fit, (names, *values) = fits[number // 2], line.split("\t")
        assert names == "|".join(fit.coef.index)
        ours = [*fit.coef, *fit.predict(TABLE[fit.selected_columns]), fit.pps(TABLE)]
        assert list(map(float.fromhex, values)) == ours, fit.formula
    assert len(lines) == 2 * len(FORMULAS)


TERMS = st.recursive(
    st.sampled_from(["a", "b", "zone", "factor(class)", "poly(n, 2)", "I(old)", "I(k > 4)"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from("+-:*/"), inner).map(" ".join),
        st.tuples(inner, st.sampled_from("+:*/"), inner).map(lambda parts: f"({' '.join(parts)})"),
        st.tuples(inner, inner).map(lambda pair: f"({pair[0]} + {pair[1]})^2"),
    ),
    max_leaves=6,
)


@given(terms=TERMS)
def test_any_formula_has_the_columns_of_rs_model_matrix(terms):
    formula = f"y ~ k + {terms}"
    theirs = in_r(f"{IN_R}; unname(model.matrix({formula}, d))", x=NUMBERS)
    np.testing.assert_allclose(learn_formula(formula, TABLE)[2], theirs[:, 1:], rtol=1e-14)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        *[
            (f"y ~ {bad}", r"(cannot have|cannot be read).*may use.*ns\(x")
            for bad in (
                *("sin(a)", "a > 2", "a %in% b", "(1 | zone)", "I(1 < a < 2)", "np.log(a)", "a b"),
                *("log10(a, 2)", "log(a, bas = 2)", "scale(a, b)", "1 / a", "(a - a) / b"),
                *("system('ls')", "__import__('os')", "log(a", "a +", "2:a", "log(poly(a, 2))"),
                *("ns(a, intercept = TRUE)", "I(a[1])", "cbind(a, b)", "a:offset(b)", "I(3)"),
                *("{a + b}", "a ~ b", "factor(a + 1)", "I(" + "-" * 5000 + "a)", "poly(a, b)"),
            )
        ],
        ("y ~ a - 1", "always has an intercept"),
        ("y ~ a + (b - 1)", "always has an intercept"),
        ("y ~ a + b - (1)", "always has an intercept"),
        ("y ~ a + b - (b + (1))", "always has an intercept"),
        ("y ~ bs(a, 2)", "degree must be at most 3, and at most df"),
        ("y ~ a - -b", "cannot have '- -'"),
        ("y ~ 1", "no predictors"),
        ("a + b", "needs a response"),
        ("y ~ y + a", "cannot be a predictor"),
        ("y ~ zonee", "Did you mean 'zone'"),
        ("y ~ log(b)", r"'log\(b\)' is nan in row \d"),
        ("y ~ sqrt(zone)", "'zone' holds labels"),
        ("y ~ poly(class, 3)", r"'poly\(class, 3\)'.*more than 3 different values"),
        ("y ~ ns(a, 2.5)", "df must be a whole number"),
        ("cbind(k, n) ~ a", "for the binomial family"),
    ],
    ids=lambda text: text[:30],
)
def test_what_a_formula_cannot_have(formula, message):
    with pytest.raises(pl.InputError, match=message):
        pl.fit(formula, TABLE)


def test_true_and_false_are_a_factor_whatever_holds_them(tmp_path):
    TABLE.to_csv(tmp_path / "data.csv", index=False)
    for table in (TABLE.to_dict("list"), pl.read_table(tmp_path / "data.csv")):
        assert learn_formula("y ~ old:a", table)[0].names == ("old[False]:a", "old[True]:a")


def test_names_stay_text_and_unused_columns_are_never_read():
    name = "q`); stop('{x}') # \\"
    table = TABLE.assign(**{name: TABLE["b"]}, junk=np.nan)
    fit = pl.fit(r"y ~ I(2 * `q\`); stop('{x}') # \\`) + a", table, lambda_=0.01)
    assert fit.selected_columns == [name, "a"]
    assert pl.fit("y ~ . - junk - b", table, lambda_=1).formula in repr(
        pl.fit("y ~ . - junk - b", table, lambda_=1)
    )


def test_a_saved_fit_predicts_from_the_selected_columns_with_no_r_and_no_parser(tmp_path):
    options = {"penalty_weights": {"log(`floor area`)": np.inf}, "lambda_": 0.01}
    formula = "k ~ ns(a, 3) + zone:b + log(`floor area`) + offset(log(n))"
    fit = pl.fit(formula, TABLE, family="poisson", **options)
    assert fit.selected_columns == ["a", "zone", "b", "n"]
    assert pickle.loads(pickle.dumps(fit)).predict(NEW).equals(fit.predict(NEW))
    fit.save(tmp_path / "fit")
    done = run_python(
        f"""
        import sys, pandas as pd, plasso_r as pl
        rows = pd.DataFrame({NEW[fit.selected_columns].to_dict("list")})
        print(pl.load("fit").predict(rows, engine="numpy").tolist())
        assert not {{"rpy2", "formulaic"}} & sys.modules.keys()
        """,
        cwd=tmp_path,
    )
    np.testing.assert_allclose(json.loads(done.stdout), fit.predict(NEW), rtol=1e-12)
    with zipfile.ZipFile(tmp_path / "fit") as old, zipfile.ZipFile(tmp_path / "bad", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'["log"', b'["system"'))
    with pytest.raises(pl.FormatError, match="unknown operation"):
        pl.load(tmp_path / "bad")


def test_the_sample_of_a_saved_formula_opens():
    fit = pl.load(ROOT / "tests/samples/fit-v3-formula.plasso")
    rows = pd.DataFrame({"wt": [2.0, 6], "hp": [100, 300], "cyl": [4, 8]})
    theirs = """
        fit <- lm(log(mpg) ~ splines::ns(wt, 2) + poly(hp, 2) + factor(cyl), mtcars)
        unname(predict(fit, data.frame(wt = c(2, 6), hp = c(100, 300), cyl = c(4, 8))))"""
    np.testing.assert_allclose(fit.predict(rows), in_r(theirs))


def test_every_option_that_takes_rows_works_with_a_formula():
    formula, weights = "k ~ log(a) + zone + offset(log(n))", 1 + np.arange(90) % 2
    plain = TABLE[["a", "zone"]].assign(a=np.log(TABLE["a"]))
    shared = {"family": "poisson", "sample_weight": weights, "refit": True}
    fit = pl.fit(formula, TABLE, X_future=TABLE[:40], **shared)
    offsets = {"offset": np.log(TABLE["n"]), "offset_future": np.log(TABLE["n"][:40])}
    theirs = pl.fit(plain, TABLE["k"], X_future=plain[:40], **offsets, **shared)
    np.testing.assert_allclose(fit.at(size=2).coef, theirs.at(size=2).coef)
    table = pl.compare(formula, TABLE, "lasso", **shared)
    expected = pl.compare(plain, TABLE["k"], "lasso", offset=offsets["offset"], **shared)
    np.testing.assert_allclose(table, expected)

    def reference(X_train, y_train, X_new):
        assert list(X_new) == ["a", "b"]
        return y_train.mean() + X_new["b"]

    assert pl.fit("y ~ log(a) + b", TABLE, reference=reference, lambda_=0.1).selected == ["b"]
    X, y = make_data(n=30, p=300)
    with quietly():
        assert pl.fit("y ~ .", X.assign(y=y)).coef.equals(pl.fit(X, y).coef)


def test_two_columns_are_successes_and_failures():
    X, counts = TABLE[["a", "b"]], np.column_stack([TABLE["k"], TABLE["n"] - TABLE["k"]])
    shares = {"y": TABLE["k"] / TABLE["n"], "sample_weight": TABLE["n"]}
    expected = pl.fit(X, family="binomial", **shares)
    for y in (counts, pd.DataFrame(counts), counts.tolist()):
        fit = pl.fit(X, y, family="binomial")
        assert fit.coef.equals(expected.coef)
        assert fit.pps(X, y) == expected.pps(X, **shares)
    with pytest.raises(pl.InputError, match=r"successes is 0\.\d+ in row 0.*whole numbers"):
        pl.fit(X, counts / counts.sum(axis=1, keepdims=True), family="binomial")


def test_the_estimators_take_the_response_from_either_side():
    X, y = TABLE[["a", "b", "zone"]], TABLE["y"]
    expected = pl.fit("y ~ ns(a, 3) + b", TABLE).predict(X)
    for formula, data in [
        ("y ~ ns(a, 3) + b", [TABLE]),
        ("y ~ ns(a, 3) + b", [TABLE, y]),
        ("y ~ ns(a, 3) + b", [X, y]),
        ("~ ns(a, 3) + b", [X, y.to_numpy()]),
    ]:
        model = PredictiveLassoRegressor(formula=formula).fit(*data)
        assert model.predict(X).tolist() == expected.tolist()
    assert (model.feature_importances_ > 0).tolist() == [True, True, False]
    with pytest.raises(pl.InputError, match=r"y is not 'log\(y\)'"):
        PredictiveLassoRegressor(formula="log(y) ~ a").fit(TABLE, y)
    classes = np.where(TABLE["k"] > TABLE["n"] / 2, "most", "few")
    assert cross_val_score(PredictiveLassoClassifier(formula=".^2"), X, classes, cv=2).min() > 0.6


def test_the_command_reads_only_what_the_formula_uses(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = TABLE[["a", "class", "n", "k"]].assign(
        id=[f"p{k}" for k in range(90)], w=TABLE["n"] % 3
    )
    table.to_csv("data.csv", index=False)
    formula = "cbind(k, n - k) ~ . - id - w - class + factor(class):log(a)"
    flags = ["--formula", formula, "--family", "binomial", "--lambda", "0.001", "--save", "fit"]
    assert main(["fit", "data.csv", *flags, "--future", "data.csv", "--json"]) == 0
    fit = pl.fit(formula, table, family="binomial", lambda_=0.001, X_future=table)
    assert json.loads(capsys.readouterr().out)["coef"] == fit.coef.to_dict()
    table[["class", "a"]].to_csv("new.csv", index=False)
    assert main(["predict", "fit", "new.csv"]) == 0
    assert list(map(float, capsys.readouterr().out.split()[1:])) == fit.predict(table).tolist()
    flags = ["--formula", "log(a) ~ .", "--drop", "id", "--sample-weight", "w", "--json"]
    assert main(["compare", "data.csv", *flags, "--methods", "lasso"]) == 0
    ours = pl.compare("log(a) ~ class + n + k", table, "lasso", sample_weight=table["w"])
    assert json.loads(capsys.readouterr().out)["methods"] == ours.to_dict("index")
