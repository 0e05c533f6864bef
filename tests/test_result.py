"""Choosing a model, and showing one."""

import html

import matplotlib.pyplot as plt
import numpy as np
import pytest
from support import make_data, run_r

import plasso_r as pl
from plasso_r.cli import main


@pytest.fixture(scope="module")
def fit(bodyfat):
    return pl.fit(*bodyfat, tol=1e-16)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_suggest_size_uses_paired_differences_from_the_full_model(fit, bodyfat):
    X, y = bodyfat
    differences = []
    for fold in range(1, 6):
        test = fit.folds == fold
        fold_fit = pl.fit(X[~test], y[~test], lambda_=1e3, lambdas=fit.cv.index, tol=1e-16)
        design = X[test].assign(**{"(Intercept)": 1.0})[fit.coef.index]
        sparse = (design @ fold_fit.path.iloc[1:].T).rsub(y[test], axis="index") ** 2
        differences.append(
            sparse.sub((y[test] - design @ fold_fit.full_model.coef) ** 2, axis="index")
        )
    stacked = np.vstack(differences)
    excess, error = stacked.mean(axis=0), stacked.std(axis=0, ddof=1) / 249**0.5
    best = fit.cv.reset_index().groupby("nonzero")["mean"].idxmin()
    np.testing.assert_allclose(
        fit.tradeoff[["excess", "excess_se"]].T, [excess[best], error[best]], atol=1e-6
    )
    assert fit.suggest_size() == best.index[excess[best] <= error[best]].min() == 4
    assert fit.at(size=4).lambda_ == fit.tradeoff["lambda"][4]


def test_suggest_size_says_when_there_is_none():
    X, y = make_data()
    fit = pl.fit(X, y + 5 * X.v0**2, reference=lambda _, __, new: y[new.index] + 5 * new.v0**2)
    with pytest.warns(pl.PlassoWarning, match="No model on the path"):
        assert fit.suggest_size() is None
    with pytest.raises(pl.InputError, match="needs cross-validation"):
        pl.fit(X, y, lambda_=1).suggest_size()


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "wplasso", "as_published": True}, {"method": "alasso"}, {"family": "gamma"}],
)
def test_at_equals_a_fit_at_that_lambda(options):
    X, y = make_data(options.get("family", "gaussian"))
    fit = pl.fit(X, y, lambdas=[0.5, 0.1, 0.01], **options)
    for lambda_ in (0.1, 0.0456):
        moved = fit.at(lambda_=lambda_)
        direct = pl.fit(X, y, lambdas=[0.5, 0.1, 0.01], lambda_=lambda_, **options)
        assert moved.coef.equals(direct.coef)
        assert moved.penalty.equals(direct.penalty)
        assert moved.dispersion == direct.dispersion != fit.at(lambda_=0.5).dispersion
        assert moved.pps(X, y) == direct.pps(X, y)
        assert (moved.stability is None) == (lambda_ not in fit.cv.index)


def test_at_finds_a_size_between_two_points_of_the_grid(bodyfat):
    coarse = pl.fit(*bodyfat, lambdas=[10, 0.001])
    assert [len(coarse.at(size=size).selected) for size in (0, 3, 7)] == [0, 3, 7]
    with pytest.raises(pl.InputError, match="No point of the path has 5 predictors"):
        pl.fit(*bodyfat, lambdas=[10, 5]).at(size=5)


def test_summary_and_repr(fit):
    assert fit.summary().columns.tolist() == ["coef", "full_model", "penalty", "stability"]
    assert fit.summary()["coef"].equals(fit.coef)
    assert "5 of 13 predictors" in repr(fit)
    assert "abdomen" in repr(fit)
    assert "knee" not in repr(fit)


def test_names_are_escaped_in_jupyter_and_in_plots():
    X, y = make_data("binomial", p=2)
    names = ["<script>alert(1)</script>", r"$\frac$"]
    fit = pl.fit(X.set_axis(names, axis="columns"), y.map({0: "!", 1: "<b>"}), family="binomial")
    assert html.escape(names[0]) in fit._repr_html_()
    assert "<script" not in fit._repr_html_()
    assert "<b>" not in fit._repr_html_()
    fit.plot_path().figure.canvas.draw()


def test_plots_draw_the_fits_numbers_on_the_axes_given(fit):
    _, (first, second, third) = plt.subplots(1, 3)
    assert fit.plot_path(first) is first
    assert {text.get_text() for text in first.texts} == set(fit.penalty.index)
    assert [fit.lambda_] * 2 in [list(line.get_xdata()) for line in first.lines]
    assert fit.plot_cv(second) is second
    assert list(second.lines[0].get_ydata()) == fit.cv["mean"].tolist()
    rules = {line.get_label(): line.get_xdata()[0] for line in second.lines[1:]}
    assert rules == {f"rule {rule}": fit.cv_choices[rule] for rule in ("min", "1se")}
    assert fit.plot_tradeoff(third) is third
    lines = {line.get_label(): line for line in third.lines}
    assert lines["full model"].get_ydata()[0] == fit.full_loss
    assert list(lines["suggested size: 4"].get_xdata()) == [4]


def test_labels_do_not_overlap_with_100_predictors():
    ax = pl.fit(*make_data(n=150, p=100)).plot_path()
    ax.figure.canvas.draw()
    boxes = [plt.Text.get_window_extent(text) for text in ax.texts]
    assert len(boxes) == 14
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


@pytest.mark.parametrize("options", [{"penalty_weights": [np.inf] * 5}, {"lambdas": [1, 0.1, 0]}])
@pytest.mark.filterwarnings("error")
@pytest.mark.slow
def test_plots_of_a_path_that_reaches_zero(options):
    fit = pl.fit(*make_data(), **options)
    for ax in (fit.plot_path(), fit.plot_cv(), fit.plot_tradeoff()):
        ax.figure.canvas.draw()
        assert np.isfinite(ax.get_xlim()).all()


@pytest.mark.parametrize("name", ["suggest_size", "plot_cv", "plot_tradeoff"])
def test_a_selected_model_speaks_of_its_search(name):
    model = pl.select(*make_data(), max_size=1, folds=2).at(size=1)
    with pytest.raises(pl.InputError, match=f"{name} has no meaning for one model of a search"):
        getattr(model, name)()


@pytest.mark.parametrize("more", [0, 1])
def test_a_model_of_counts_gives_the_probability_of_a_success(more, tmp_path, capsys):
    X, y = make_data("binomial")
    table = X.assign(won=y + more, lost=1 - y)
    fit = pl.fit("cbind(won, lost) ~ v0", table, family="binomial", lambda_=0.01)
    fit.save(tmp_path / "fit")
    table.to_csv(tmp_path / "new.csv", index=False)
    main(["predict", str(tmp_path / "fit"), str(tmp_path / "new.csv")])
    assert "probability of a success" in repr(fit)
    assert "probability of a success" in capsys.readouterr().err


@pytest.mark.parametrize(
    "options",
    [
        {"method": "alasso"},
        {"method": "alasso", "as_published": True, "family": "binomial"},
        {"penalty_weights": "mle"},
        {"penalty_weights": "mode"},
    ],
)
def test_standardize_has_no_meaning_with_estimated_weights(options):
    with pytest.raises(pl.InputError, match="standardize has no meaning"):
        pl.fit(*make_data("binomial"), standardize=False, **options)


def test_standardize_goes_to_the_methods_that_use_it():
    X, y = make_data()
    raw = {"standardize": False, "lambda_": 0.1}
    assert pl.fit(X, y, "alasso", as_published=True, **raw).coef.equals(
        pl.fit(X, y, "lasso", **raw).coef
    )
    same = pl.compare(X, y, **raw)["pps"] == pl.compare(X, y, lambda_=0.1)["pps"]
    assert same.index[same].tolist() == ["alasso"]
    with pytest.raises(pl.InputError, match="standardize has no meaning"):
        pl.compare(X, y, ["alasso"], **raw)


def test_a_summary_is_numbers_and_shows_its_baselines():
    X, Y = make_data()
    table = X.assign(town=np.resize(["north", "<east>"], len(X)), y=Y)
    for fit in (pl.fit(table, "y", lambda_=0), pl.fit("y ~ town * v0", table, lambda_=0)):
        summary = fit.summary()
        assert summary.attrs["baselines"] == {"town[north]": "<east>"}
        assert summary.to_numpy().dtype == float
        assert all("<east>" in str(shown) for shown in (fit, summary, summary[["coef"]].round(2)))
        assert all("&lt;east&gt;" in shown._repr_html_() for shown in (fit, summary))
    printed = run_r("print(round(summary(plasso(Sepal.Width ~ ., iris, lambda = 0)), 2))")
    assert printed.count("setosa") == 2
