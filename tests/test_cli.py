"""fit, predict and compare on the command line."""

import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import environment, make_data, run_python, without_r

import plasso_r as pl
from plasso_r.cli import main

X, Y = make_data(n=60, p=3)
X["group"] = np.resize(["north", "south", "=1+1"], 60)
EXTRA = pd.DataFrame(
    {"w": np.resize([1, 2], 60), "o": np.sin(np.arange(60)), "k": np.resize([2, 10, 1], 60)[::-1]}
)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X.assign(y=Y).to_csv("data.csv", index=False)

    def run(*words, status=0):
        code = main(" ".join(words).split())
        captured = capsys.readouterr()
        assert code == status, captured.err
        assert status == 0 or captured.out == ""
        return captured.out if status == 0 else captured.err

    return run


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        (
            "--method wplasso --as-published --rule 1se --seed 3 --folds 4",
            {"method": "wplasso", "as_published": True, "rule": "1se", "seed": 3, "folds": 4},
        ),
        (
            "--prior g --prior-option c=5 --tau 1 --no-standardize",
            {"prior": pl.GPrior(5), "tau": 1, "standardize": False},
        ),
        (
            "--penalty-weights group=0 v1=inf --lambdas 1 0.1 --loss pps",
            {"penalty_weights": {"group": 0, "v1": np.inf}, "lambdas": [1, 0.1], "loss": "pps"},
        ),
        (
            "--prior gelman --posterior mcmc --draws 4000 --lambda 0.1",
            {"prior": pl.Gelman(), "posterior": pl.MCMC(4000), "lambda_": 0.1},
        ),
        ("--future future.csv --tol 1e-10", {"X_future": X[:20], "tol": 1e-10}),
    ],
)
def test_fit_gives_the_python_apis_bits(cli, flags, options):
    X[:20].to_csv("future.csv", index=False)
    answer, fit = (
        json.loads(cli("fit data.csv --response y --json", flags)),
        pl.fit(X, Y, **options),
    )
    assert (answer["coef"], answer["lambda"]) == (fit.coef.to_dict(), fit.lambda_)


def test_columns_with_roles(cli):
    pd.concat([X, EXTRA], axis="columns").assign(y=Y).to_csv("more.csv", index=False)
    flags = "--sample-weight w --offset o --categorical k --drop v2,group --save model --json"
    answer = json.loads(cli("fit more.csv --response y", flags))
    table = X[["v0", "v1"]].assign(k=EXTRA.k.astype("category"))
    fit = pl.fit(table, Y, sample_weight=EXTRA.w, offset=EXTRA.o)
    assert answer["coef"] == fit.coef.to_dict()
    lines = cli("predict model more.csv --offset o").split()[1:]
    assert list(map(float, lines)) == fit.predict(table, offset=EXTRA.o).tolist()
    assert "--offset must name" in cli("predict model more.csv", status=2)
    answer = json.loads(cli("fit more.csv --response y --fold-column w --drop o k --json"))
    assert answer["lambda"] == pl.fit(X, Y, folds=EXTRA.w).lambda_


@pytest.mark.parametrize(
    ("labels", "event"), [(["no", "yes"], "no"), ([1, 2], 1), ([False, True], False)]
)
def test_a_binary_response(cli, labels, event):
    y = pd.Series(labels)[(Y.median() < Y).astype(int)].to_numpy()
    X.assign(y=y).to_csv("data.csv", index=False)
    answer = json.loads(cli(f"fit data.csv --response y --family binomial --event {event} --json"))
    assert answer["event"] == event
    assert answer["coef"] == pl.fit(X, y, family="binomial", event=event).coef.to_dict()


def test_predict_writes_csv_in_which_text_stays_text(cli):
    assert "of 5 predictors" in cli("fit data.csv --response y --save model --plot sheet.png")
    assert Path("sheet.png").read_bytes().startswith(b"\x89PNG")
    new = X.iloc[:, ::-1].assign(**{"@id": "-2+3"})
    new.loc[4, "v0"] = np.nan
    new.to_csv("new.csv", index=False)
    text = cli("predict model new.csv --interval 0.9 --keep group @id --drop-missing")
    table = pd.read_csv(io.StringIO(text), dtype=object)
    assert table.columns.tolist() == ["row", "group", "'@id", "prediction", "lower", "upper"]
    assert table.iloc[2, :3].tolist() == ["4", "'=1+1", "'-2+3"]
    expected = pl.fit(X, Y).predict(X.drop(4), interval=0.9)
    assert table.iloc[:, 3:].astype(float).to_numpy().tolist() == expected.to_numpy().tolist()


def test_predicting_from_a_single_column(cli):
    cli("fit data.csv --response y --drop v1 v2 group --save model")
    expected = pl.load("model").predict([[5], [7]]).tolist()
    for text in ("v0\n5\n7\n", '"v0"\n"1",5\n"2",7\n', "v0\n5,0\n7,0\n"):
        Path("new.csv").write_text(text)
        assert list(map(float, cli("predict model new.csv").split()[1:])) == expected
    Path("new.csv").write_text("v0\n5\n\n7\n")
    assert "row 3 of column 'v0' is missing" in cli("predict model new.csv", status=2)


def test_compare(cli):
    answer = json.loads(
        cli("compare data.csv --response y --methods plasso lasso --splits 3 --json")
    )
    assert answer["methods"] == pl.compare(X, Y, ["plasso", "lasso"], splits=3).to_dict("index")
    assert cli("compare data.csv --response y --lambda 0.1").split()[:4] == [
        "method",
        "pps",
        "se",
        "size",
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("fit none.csv --response y", "none.csv: No such file"),
        ("fit . --response y", "Is a directory"),
        ("fit data.csv --response groop", "Did you mean 'group'"),
        ("fit data.csv --response group", "--family binomial"),
        ("fit data.csv --response y --drop y", "two roles"),
        ("fit data.csv --response y --save data.csv", "would overwrite"),
        ("fit data.csv --response y --save no/model", "cannot be written"),
        ("fit data.csv --response y --plot sheet.doc", "must end in"),
        ("fit data.csv --response y --draws 100", "without --posterior mcmc"),
        ("fit data.csv --response y --prior flat --prior-option c=1", "has no option 'c'"),
        ("fit data.csv --response y --lambda -1", "lambda_ must be"),
        ("fit data.csv --response y --sheet a", "no meaning"),
        ("predict data.csv data.csv", "not a saved fit"),
        ("verify . --answers .", "holds no cases"),
    ],
)
def test_a_users_mistake_gets_a_message(cli, words, message):
    assert message in cli(words, status=2)


@pytest.mark.slow
def test_standard_input_with_only_the_result_on_stdout():
    command = [sys.executable, "-m", "plasso_r", "fit", "-", "--response", "y", "--json"]
    text = X.assign(y=Y, same=1).to_csv()
    done = subprocess.run(command, input=text, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["lambda"] == pl.fit(X, Y).lambda_
    assert "warning: The coefficient is 0 for column 'same'" in done.stderr


def test_without_r_help_and_doctor_work_and_fit_says_why_not(cli, tmp_path):
    variables = environment(**without_r(tmp_path))

    def run(*words):
        command = [sys.executable, "-m", "plasso_r", *words]
        return subprocess.run(command, capture_output=True, text=True, env=variables)

    assert run("fit", "--help").returncode == 0
    doctor, fit = run("doctor"), run("fit", "data.csv", "--response", "y")
    assert (doctor.returncode, fit.returncode) == (1, 3)
    for text in (doctor.stdout, fit.stderr):
        assert "R is not installed" in text and "glmnet" in text and "Traceback" not in text


def test_reading_the_flags_imports_neither_numpy_nor_pandas():
    code = "import sys, plasso_r.cli as c; c.build_parser(); print(*sys.modules)"
    assert not {"numpy", "pandas"} & set(run_python(code).stdout.split())


@pytest.mark.slow
def test_the_command_leaves_no_temporary_folder_of_rs(tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n1,10\n2,30\n3,20\n4,50\n")
    code = "import sys, plasso_r.cli; sys.argv[1:] = 'fit a.csv --response y --lambda 1'.split()"
    done = run_python(f"{code}; plasso_r.cli.main()", cwd=tmp_path, TMPDIR=tmp_path)
    assert "1 of 1 predictors" in done.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


@pytest.mark.slow
def test_numbers_to_report(cli):
    counts, ids = make_data("negbin", n=60, p=3)[1], [f"p{k % 20}" for k in range(60)]
    X.assign(y=counts, id=ids).to_csv("counts.csv", index=False)
    data = "counts.csv --response y --family negbin --clusters id --folds 2 --prior gelman"
    options = {"family": "negbin", "clusters": ids, "folds": 2, "prior": pl.Gelman()}
    model = pl.select(X, counts, **options).at(size=2)
    shown = json.loads(cli("select", data, "--size 2 --level 0.9 --exponentiate --json --save m"))
    expected = model.summary(level=0.9, exponentiate=True)
    assert shown["summary"]["v0"]["lower"] == expected["lower"]["v0"]
    ends = pd.read_csv(io.StringIO(cli("predict m counts.csv --interval 0.8 --calibrated")))
    assert (
        ends["upper"].tolist() == model.predict(X, interval=0.8, calibrated=True)["upper"].tolist()
    )
    scores = cli("compare", data, "--methods select --size 2 --metrics --plot c.png")
    rmse = pl.compare(X, counts, "select", size=2, metrics=True, **options)["rmse"].item()
    assert f"{rmse:.4f}" in scores and Path("c.png").exists()
    assert "lower" in cli("fit data.csv --response y --refit --level 0.9")
    assert "refit" in cli("fit data.csv --response y --level 0.9", status=2)
    assert "needs --size" in cli("select data.csv --response y --level 0.9", status=2)
    assert "needs --metrics" in cli("compare data.csv --response y --plot c.png", status=2)
