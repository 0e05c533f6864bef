"""Choosing among a selection's models, and what is printed for one."""

import json
import subprocess

import numpy as np
import pandas as pd
import pytest
from support import ROOT, make_data, quietly, with_ones

import plasso_r as pl
from plasso_r.cli import main

X, Y = make_data(n=120)
FOLDS = np.arange(120) % 3 + 1
ROUGH = X.assign(v1=X["v1"].mask(X.index % 5 == 0), y=Y + 2 * (X["v0"] - X["v0"].mean()) ** 2)


@pytest.fixture(scope="module")
def curved():
    with quietly():
        return pl.select(ROUGH, "y", curves=True, impute=True, folds=2, max_size=2, tol=1e-14)


def test_explained_is_measured_from_a_weighted_intercept_with_its_offset():
    weights, offset = np.arange(120) % 4 + 1.0, np.linspace(-2, 2, 120)
    options = {"sample_weight": weights, "offset": offset, "folds": FOLDS, "prior": pl.Flat()}
    table = pl.select(X, Y, keep="v0", max_size=2, **options).tradeoff
    net = Y.to_numpy() - offset
    means = [np.average(net[fold != FOLDS], weights=weights[fold != FOLDS]) for fold in FOLDS]
    null_loss = np.average((net - means) ** 2, weights=weights)
    np.testing.assert_allclose(table["explained"], 1 - table["mean"] / null_loss)
    assert table.columns[-1] == "explained"


@pytest.mark.parametrize("loss", ["deviance", "pps"])
@pytest.mark.parametrize("family", ["poisson", "gamma"])
def test_keep_does_not_move_what_all_the_variables_explain(family, loss):
    X, y = make_data(family, n=120, p=2)
    options = {"offset": np.linspace(0, 0.3, 120), "folds": 2, "loss": loss, "prior": pl.Gelman()}
    with quietly():
        free, kept = (pl.select(X, y, family, keep=k, **options).by_size for k in (None, "v0"))
    assert free["explained"][0] == 0
    assert kept["explained"][2] == pytest.approx(free["explained"][2], rel=1e-4)


def test_under_the_pps_explained_has_no_units():
    tables = [pl.select(X, Y * unit, loss="pps", folds=2).by_size for unit in (1, 1e-3)]
    assert (tables[1]["mean"] < 0).all()
    np.testing.assert_allclose(tables[0]["explained"], tables[1]["explained"], atol=1e-4)


def test_a_share_takes_the_least_size_that_has_it(curved):
    gains = curved.by_size["explained"]
    edge = gains[1] / gains[2]
    assert [curved.suggest_size(share=s) for s in (edge - 1e-6, edge + 1e-6, 1)] == [1, 2, 2]
    for share in (0, 90):
        with pytest.raises(pl.InputError, match="share must be"):
            curved.suggest_size(share=share)


def test_an_old_selection_has_explained_unless_it_kept_a_variable():
    assert pl.load(ROOT / "tests/samples/selection-v4-curves-impute.plasso").suggest_size(share=1)
    kept = pl.load(ROOT / "tests/samples/selection-v4.plasso")
    assert kept.tradeoff["explained"].isna().all()
    assert "explained" not in repr(kept)
    with pytest.raises(pl.InputError, match="earlier release"):
        kept.suggest_size(share=0.9)


def test_named_variables_are_projected_whatever_the_search_was_held_to():
    selection = pl.select(X, Y, keep="v0", max_size=1, costs={("v2", "v3"): 7, "v4": 1}, folds=2)
    names = ["v2", "v3", "v4"]
    model = selection.at(variables=names)
    expected = np.linalg.lstsq(with_ones(X[names]), model.predictive_mean)[0]
    np.testing.assert_allclose(model.coef[model.coef != 0], expected, rtol=1e-6)
    assert "3 of 5 variables, cost = 8" in repr(model)
    assert selection.at(variables="v0").coef.equals(selection.at(size=1).coef)
    with pytest.raises(pl.InputError, match="did not try its lambda or its variables"):
        model.predict(X, interval=0.9, calibrated=True)
    with pytest.raises(pl.InputError, match="Give either"):
        selection.at(size=1, variables=names)
    with quietly():
        wide = pl.select(*make_data(n=12, p=14), max_size=1, folds=2)
    with pytest.raises(pl.InputError, match="too many columns for the rows"):
        wide.at(variables=[f"v{k}" for k in range(12)])


@pytest.mark.parametrize("names", [["v1", "v0", "v4"], []])
@pytest.mark.slow
def test_a_model_of_named_variables_replays(curved, names, tmp_path):
    for number, selection in enumerate([curved, pl.select(X, Y, folds=2, tol=1e-14)]):
        model = selection.at(variables=names)
        assert model.selected_columns == sorted(names)
        folder = model.export_r(tmp_path / f"export{number}")
        subprocess.run(["Rscript", "reproduce.R"], cwd=folder, check=True, capture_output=True)
        with quietly():
            case = pl.write_case(tmp_path / f"case{number}", model)
        assert json.loads((case / "expected.json").read_text())["coef"] == model.coef.tolist()


def test_a_summary_prints_only_the_models_terms_and_holds_them_all(curved):
    model = curved.at(variables=["v0", "v1"])
    summary = model.summary(level=0.9)
    assert model.curved == ["v0"]
    assert list(summary.index) == list(model.coef.index)
    for text in (repr(summary), summary._repr_html_(), repr(summary.round(2))):
        assert not any(word in text for word in ("v4", "curve(", "penalty", "NaN"))
        assert all(word in text for word in ("v1", "upper", "v0 is curved"))
    part = summary.loc[["v0"], ["coef"]]
    assert "v0 is curved" in repr(part) and "v0 is curved" in part._repr_html_()
    assert "v4" in repr(summary.loc[["v4"]])
    assert "penalty" in repr(summary[["coef", "penalty"]])


def test_a_size_that_repeats_a_model_is_not_printed():
    selection = pl.select("y ~ v0:v1 + v2:v3", X.assign(y=Y + 9 * X["v0"] * X["v1"]), folds=2)
    assert list(selection.tradeoff.index) == [0, 1, 2, 3, 4]
    lines = [line.lstrip("* ") for line in repr(selection).splitlines()]
    assert [line[0] for line in lines if line[0].isdigit()] == ["0", "2", "4"]


def test_the_commands_take_a_share_or_variables(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X.assign(y=Y).to_csv("data.csv", index=False)
    start = ["select", "data.csv", "--response", "y", "--folds", "2", "--json"]
    assert main([*start, "--variables", "V3,v4"]) == 0
    assert json.loads(capsys.readouterr().out)["selected"] == ["v3", "v4"]
    assert main([*start, "--save", "all"]) == 0
    assert json.loads(capsys.readouterr().out)["tradeoff"][0]["explained"] == 0
    assert main(["predict", "all", "data.csv", "--share", "0.5"]) == 0
    saved = pl.load("all")
    expected = saved.at(size=saved.suggest_size(share=0.5)).predict(X)
    printed = pd.Series(capsys.readouterr().out.split()[1:]).astype(float)
    np.testing.assert_allclose(printed, expected)
