"""Pickles and saveRDS files of earlier releases; and today's pickles, which name nothing that may
move."""

import enum
import pickle
import pickletools

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from support import ROOT, make_data, run_python, run_r

import plasso_r as pl
from plasso_r.conformance import bits

SAMPLE = ROOT / "tests/samples/pickles-0.1.0.pkl"
Column = enum.Enum("Column", "A B")


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
def test_pickles_of_the_first_release_work():
    old = pickle.loads(SAMPLE.read_bytes())
    X, y, expected = pd.DataFrame(old["X"]), old["y"], old["expected"]
    for fit in (old["fit"], pickle.loads(pickle.dumps(old["fit"]))):
        np.testing.assert_allclose(fit.predict(X, interval=0.9), expected["fit"], rtol=1e-12)
        np.testing.assert_allclose(fit.at(lambda_=0.1).coef, expected["at"], rtol=1e-9)
        assert "g[w]" in repr(fit) and fit.suggest_size() is not None
    assert old["full_model"].V.equals(old["fit"].full_model.V)
    np.testing.assert_allclose(old["classifier"].predict_proba(X), expected["classifier"])
    for regressor in (old["regressor"], clone(old["regressor"]).fit(X, y)):
        np.testing.assert_allclose(regressor.predict(X), expected["regressor"], rtol=1e-9)
    assert "1se" in repr(old["unfitted"].fit(X, y))
    assert isinstance(old["error"], pl.InputError)


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
def test_pickles_of_the_second_release_work():
    old = pickle.loads(SAMPLE.with_name("pickles-0.2.0.pkl").read_bytes())
    X, expected = pd.DataFrame(old["X"]), old["expected"]
    np.testing.assert_allclose(old["fit"].at(size=1).predict(X), expected["fit"], rtol=1e-9)
    assert old["full_model"].V.equals(old["fit"].full_model.V)
    for regressor in (old["regressor"], clone(old["regressor"]).fit(X, old["y"])):
        np.testing.assert_allclose(regressor.predict(X), expected["regressor"], rtol=1e-9)
    assert clone(old["regressor"]).prior == pl.Raftery(3)


@pytest.mark.slow
def test_a_fit_that_the_second_release_saved_in_r_works():
    run_r("""
        old <- readRDS("tests/samples/fit-0.2.0.rds")
        fit <- old$fit
        same <- function(ours, name) stopifnot(all.equal(ours, old$expected[[name]], 1e-9))
        same(predict(fit, old$data, interval = 0.9), "predict")
        same(coef(at(fit, size = 1)), "at")
        same(pps(fit, old$data), "pps")
        same(residuals(fit), "residuals")
        stopifnot(nobs(fit) == 32, all.equal(c(logLik(fit)), -32 * old$expected$pps))
        stopifnot(all.equal(fitted(fit), unname(predict(fit, old$data[selected_columns(fit)]))))
    """)


@pytest.mark.slow
def test_an_old_pickle_loads_before_anything_is_imported():
    run_python(f"import pickle; print(pickle.load(open({str(SAMPLE)!r}, 'rb'))['fit'])")


def test_a_pickle_names_no_private_class_and_has_a_version():
    fit = pl.fit(*make_data())
    for value in (fit, fit.full_model):
        texts = [text for _, text, _ in pickletools.genops(pickle.dumps(value))]
        assert {t for t in texts if str(t).startswith("plasso_r.")} == {"plasso_r._pickles"}
    assert pickle.loads(pickle.dumps(fit.full_model)).w.equals(fit.full_model.w)
    restore, (manifest,) = fit.__reduce__()
    with pytest.raises(pl.FormatError, match="version 99, which is newer"):
        restore(manifest | {"version": 99})


def test_labels_that_no_file_can_hold_still_pickle():
    X, y = make_data(p=2)
    fit = pl.fit(X.set_axis(list(Column), axis="columns"), y)
    assert pickle.loads(pickle.dumps(fit)).coef.equals(fit.coef)


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
@pytest.mark.slow
def test_the_third_release_s_selection_keeps_its_full_model(tmp_path):
    old = pickle.loads(SAMPLE.with_name("pickles-0.3.0.pkl").read_bytes())
    table, expected = pd.DataFrame(old["table"]), old["expected"]
    models = {"size": old["selection"].at(size=2), "budget": old["selection"].at(budget=3)}
    for name, model in (models | {"negbin": old["negbin"].at(size=1)}).items():
        np.testing.assert_allclose(model.predict(table), expected[name], rtol=1e-9)
        assert "WRONG" not in run_r("source('reproduce.R')", model.export_r(tmp_path / name))
    np.testing.assert_allclose(models["size"].summary(level=0.9)["lower"], expected["lower"])
    assert old["selector"].transform(table[["a", "b", "g"]]).shape == (60, 2)
    again = pl.select("y ~ a * b + g", table, costs=old["costs"], prior=pl.Shrinkage())
    np.testing.assert_allclose(again.tradeoff["mean"], old["selection"].tradeoff["mean"], 1e-9)


@pytest.mark.slow
def test_what_the_third_release_saved_in_r_works():
    run_r("""
        old <- readRDS("tests/samples/fits-0.3.0.rds")
        same <- function(ours, name) stopifnot(all.equal(ours, old$expected[[name]], 1e-9))
        model <- at(old$selection, size = 2)
        same(predict(model, old$data, interval = 0.9, calibrated = TRUE), "predict")
        same(confint(model), "confint")
        same(coef(at(old$selection, budget = 2)), "budget")
        printed <- capture.output(print(old$selection))
        stopifnot(head(old$expected$printed, -1) %in% printed)
        same(predict(at(old$negbin, lambda = 0.5), old$data, interval = 0.8), "negbin")
        same(c(logLik(old$negbin), deviance(old$negbin)), "likelihood")
    """)


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
@pytest.mark.filterwarnings("ignore:Some rows lack a variable that is in a product")
@pytest.mark.filterwarnings("ignore:Row 1 has none")
@pytest.mark.slow
def test_the_fourth_release_s_curves_and_fills_give_what_they_gave(tmp_path):
    old = pickle.loads(SAMPLE.with_name("pickles-0.4.0.pkl").read_bytes())
    new, expected = pd.DataFrame(old["new"]), old["expected"]
    saved = pl.load(SAMPLE.with_name("selection-v4-curves-impute.plasso"))
    for model in (old["model"], old["selection"].at(size=4), saved.at(size=4)):
        answers = {
            "size": model.predict(new, interval=0.9),
            "calibrated": model.predict(new, interval=0.8, calibrated=True),
            "summary": model.summary(level=0.9),
            "budget": saved.at(budget=3).predict(new, engine="numpy"),
            "counts": old["counts"].at(size=3).predict(new, interval=0.8),
            "selector": old["selector"].fit_.predict(new),
        }
        for name, answer in answers.items():
            np.testing.assert_allclose(answer, expected[name], rtol=1e-9, err_msg=name)
    # A model that was saved predicts exactly as it did, where the libraries are the reference's.
    if not bits.unlike_libraries():
        assert (old["model"].predict(new) == expected["size"][:, 0]).all()
    assert "WRONG" not in run_r("source('reproduce.R')", model.export_r(tmp_path))


@pytest.mark.slow
def test_what_the_fourth_release_saved_in_r_works():
    run_r("""
        old <- readRDS("tests/samples/fits-0.4.0.rds")
        same <- function(ours, name) stopifnot(all.equal(ours, old$expected[[name]], 1e-9))
        pdf(NULL)
        for (model in list(old$model, at(old$selection, size = 4))) {
          same(predict(model, old$new, interval = 0.9), "size")
          same(predict(model, old$new, interval = 0.8, calibrated = TRUE), "calibrated")
          same(structure(summary(model, level = 0.9), brief = NULL), "summary")
          stopifnot(all.equal(plot_effects(model)$a, old$expected$effects$a))
        }
        same(predict(at(old$selection, budget = 3), old$new), "budget")
        same(predict(at(old$counts, size = 3), old$new, interval = 0.8), "counts")
        stopifnot(any(grepl("+ curve(a)", capture.output(print(old$selection)), fixed = TRUE)))
    """)
