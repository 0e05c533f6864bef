"""What the pictures draw, on awkward tables."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from support import run_r

import plasso_r as pl
from plasso_r._results import effect_plots, plots

pytestmark = pytest.mark.slow

N = 600
RNG = np.random.default_rng(0)
A, B, NOISE = RNG.normal(size=(3, N))
ROWS = np.arange(N)
QUESTIONS = [
    f"How satisfied were you, overall, with the {thing} that you had at your last visit?"
    for thing in ("service", "food", "$room^$", "price")
]
SURVEY = pd.DataFrame(RNG.normal(size=(N, 4)), columns=QUESTIONS)
SCORE = SURVEY.sum(axis=1) + SURVEY.iloc[:, 0] ** 2 + NOISE


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def panels(model):
    return {ax.get_xlabel(): ax for ax in model.plot_effects()}


def words(texts):
    return [text.get_text() for text in texts]


def slope(line):
    return np.polyfit(*line.get_data(), 1)[0]


def assert_readable(texts):
    """They differ, overlap nowhere, and lie inside their figure."""
    figure = texts[0].figure.figure
    figure.draw_without_rendering()
    boxes = [plt.Text.get_window_extent(text) for text in texts]
    assert len(set(words(texts))) == len(texts)
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_a_product_has_a_line_for_each_arm_and_says_where_a_number_is_held():
    table = pd.DataFrame({"arm": np.where(ROWS % 2, "_$new^$", "old"), "x": A})
    table["y"] = np.where(ROWS % 2, 2, -1) * A + NOISE / 5
    drawn = panels(pl.fit("y ~ arm * x", table, lambda_=0))
    assert words(drawn["x"].get_legend().get_texts()) == ["_$new^$", "old"]
    assert list(map(slope, drawn["x"].lines[:2])) == pytest.approx([2, -1], abs=0.05)
    assert drawn["arm"].get_title() == f"x held at {np.sort(A)[N // 2]:.4g}"
    drawn["x"].figure.draw_without_rendering()


@pytest.mark.filterwarnings("ignore:With .* predictors to choose from")
@pytest.mark.parametrize("count", [3, 84, 150])
def test_levels_are_readable_and_many_are_sorted(count):
    names = np.array([f"Household income: band {k} of the survey" for k in range(count)])
    truth = np.random.default_rng(1).permutation(count)
    table = pd.DataFrame({"band": names[ROWS % count], "a": A})
    y = 10 * truth[ROWS % count] + A + NOISE
    ax = panels(pl.fit(table, y, prior=pl.Flat(), lambda_=0))["band"]
    assert_readable(ax.get_xticklabels())
    assert ax.bbox.height > 2 * ax.figure.dpi
    if count > 12:
        places, effects = ax.lines[0].get_data()
        assert (np.diff(effects[np.argsort(places)]) > 0).all()
        assert f"…{truth.argmax()} of" in words(ax.get_xticklabels())[-1]


def test_labels_that_differ_in_two_places_stay_distinct():
    labels = [f"{'x' * 20} {a} {'y' * 30} {b}" for a in "ab" for b in "cd"]
    assert len(set(plots.short_labels(labels, 24))) == 4


def test_the_bulk_of_the_data_sets_the_axes():
    table = pd.DataFrame({"skewed": np.where(ROWS == 0, 900, np.exp(A)), "b": B})
    table["dose"] = np.resize([0, 1, 10, 100, 1000], N)
    drawn = panels(pl.fit(table, table @ [0.3, 1, 0.001] + NOISE, lambda_=0))
    assert np.quantile(table["skewed"], 0.97) < drawn["skewed"].get_xlim()[1] < 15
    assert drawn["skewed"].get_title() == "not drawn: outliers to 900"
    assert np.ptp(drawn["b"].get_ylim()) < 10
    assert drawn["dose"].lines[0].get_xdata()[-1] == 1000


def test_effects_keep_to_the_range_of_the_design_points():
    table = pd.DataFrame({"a": A, "b": B})
    future = table[A > 0.5]
    model = pl.select(table, A + B + NOISE, X_future=future, folds=2).at(size=2)
    grid, effect = panels(model)["a"].lines[0].get_data()
    assert (grid[0], grid[-1]) == (future["a"].min(), A.max())
    assert np.interp(future["a"].median(), grid, effect) == pytest.approx(0, abs=0.02)


def test_being_missing_is_a_point_of_its_own():
    table = pd.DataFrame({"a": np.where(ROWS % 4, A, np.nan), "tick": np.where(B > 0, 1, np.nan)})
    model = pl.select(table, A + 3 * (ROWS % 4 == 0) + 2 * (B > 0) + NOISE, impute=True, folds=2)
    model = model.at(size=2)
    drawn, median = panels(model), np.sort(A[ROWS % 4 > 0])[225]
    typical, no_a, no_tick = model.predict(
        pd.DataFrame({"a": [median, np.nan, median], "tick": [1, 1, np.nan]})
    )
    assert words(drawn["tick"].get_xticklabels()) == ["1", "(empty)"]
    assert drawn["tick"].lines[0].get_ydata() == pytest.approx([0, no_tick - typical])
    (label,) = drawn["a"].get_xticklabels(minor=True)
    assert label.get_text() == "(empty)"
    point = [label.get_position()[0], no_a - typical]
    assert drawn["a"].lines[1].get_xydata()[0] == pytest.approx(point)
    assert_readable(drawn["a"].get_xticklabels(which="both"))


def test_a_factor_of_numbers_and_a_boolean_are_drawn_with_gaps(tmp_path):
    table = pd.DataFrame({"k": ROWS % 3 + 1.0, "a": A, "flag": pd.array(B > 0)})
    table["y"] = table["k"] * (1 + A) + 2 * (B > 0) + NOISE
    table = table.assign(k=table["k"].mask(ROWS % 10 == 0), flag=table["flag"].mask(ROWS % 7 == 0))
    model = pl.select("y ~ factor(k) + k:a + flag", table, impute=True, folds=2).at(size=3)
    drawn = panels(model)
    assert words(drawn["k"].get_xticklabels()) == ["1", "2", "3", "(empty)"]
    assert list(map(slope, drawn["a"].lines[:3])) == pytest.approx([1, 2, 3], abs=0.3)
    assert np.isfinite(drawn["k"].lines[0].get_ydata()).all()
    pl.select(table, "y", impute=True, folds=2).at(size=3).save(tmp_path / "plain")
    for ax in (drawn["flag"], panels(pl.load(tmp_path / "plain"))["flag"]):
        assert words(ax.get_xticklabels()) == ["False", "True"]


def test_long_names_are_readable_on_paths_and_by_cost():
    assert_readable(pl.fit(SURVEY, SCORE, folds=2).plot_path().texts)
    costs = dict(zip(QUESTIONS, [1, 2, 4, 200], strict=True))
    ax = pl.select(SURVEY, SCORE, costs=costs, folds=2).plot_tradeoff()
    assert len(ax.texts) >= 3
    assert_readable(ax.texts)
    assert ax.get_xlim()[0] > -1


def test_a_sheet_with_effects_squashes_and_clips_nothing(monkeypatch):
    selection = pl.select(SURVEY, SCORE > 1, "binomial", curves=True, folds=2)
    sheets = []
    monkeypatch.setattr(plots, "save_figure", lambda figure, path: sheets.append(figure))
    effect_plots.save_with_effects(selection.plot_tradeoff, selection.at(size=4), 0.95, "a.png")
    tradeoff, *effects = sheets[0].axes
    assert_readable(tradeoff.get_xticklabels())
    assert_readable([effects[0].yaxis.label, *(ax.xaxis.label for ax in effects)])
    assert min(ax.bbox.height for ax in sheets[0].axes) > 2 * sheets[0].dpi


def test_r_plots_a_selected_models_effects_with_distinct_labels(tmp_path):
    levels = np.array([f"General hospital of county {k}" for k in range(84)])
    table = pd.DataFrame({"site": levels[ROWS % 84], "arm": np.where(B > 0, "new", "old"), "x": A})
    table["y"] = ROWS % 84 + np.where(B > 0, 2, -1) * A + NOISE / 100
    table.to_csv(tmp_path / "data.csv", index=False)
    run_r(
        """selection <- select_variables(y ~ site + arm * x, read.csv("data.csv"), folds = 2)
        model <- at(selection, size = 3)
        pdf("drawn.pdf", compress = FALSE, useKerning = FALSE)
        before <- par("mar", "mfrow", "cex", "mgp")
        plot(model)
        stopifnot(identical(before, par("mar", "mfrow", "cex", "mgp")))""",
        tmp_path,
    )
    lines = (tmp_path / "drawn.pdf").read_text("latin-1").splitlines()
    drawn = [line.partition("(")[2].removesuffix(") Tj") for line in lines if line.endswith("Tj")]
    counties = [text.rpartition("...")[2] for text in drawn if text.startswith("General")]
    assert counties == [str(k) for k in range(84)]
    assert f"x held at {np.sort(A)[N // 2]:.4g}" in drawn
    assert drawn.count("new") == 2, "on the arm's axis, and in the legend of x"
