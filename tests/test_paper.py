"""The printed tables, the audit's rule, and running at scale."""

import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import psutil
import pytest
from support import ROOT, environment, in_r, quietly

import plasso_r as pl
from plasso_r import bridge
from plasso_r.cli import main
from plasso_r.paper import Design, real_data, reproduce
from plasso_r.paper.audit import audited, mean_row
from plasso_r.paper.checkpoints import Checkpoints, fingerprint, source_files
from plasso_r.paper.report import render
from plasso_r.paper.runner import _run_task
from plasso_r.paper.simulations import paper_studies, user_studies
from plasso_r.paper.study import Study

DESIGN = Design(n=30, beta=[2, 0, 1], methods=["plasso"])


@pytest.mark.slow
def test_table_4_to_the_printed_digit(capsys, tmp_path):
    assert main(["reproduce", "bodyfat", "--out", str(tmp_path)]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].endswith("match: 132 of 132 with λ predicted.")
    assert len(lines) <= 62 and max(map(len, lines)) <= 100
    assert main(["reproduce", "bodyfat", "--details", "--out", str(tmp_path)]) == 0
    assert "What our own cross-validation selects" in capsys.readouterr().out
    table = pd.read_csv(tmp_path / "results.csv").dropna(subset="published")
    fixed, random = table[table.setting != "case III"], table[table.setting == "case III"]
    coefficients, pps = fixed[fixed.statistic != "pps"], fixed[fixed.statistic == "pps"]
    assert (len(coefficients), len(pps)) == (9 * 14, 6)
    assert coefficients.ours.round(2).tolist() == coefficients.published.tolist()
    assert (pps.ours - pps.published).abs().max() <= 0.001
    assert pps.published.tolist() == [1.946, 1.933, 1.933, 2.112, 1.913, 1.902]
    assert (set(fixed.verdict), set(random.verdict)) == ({"matches"}, {"not comparable"})
    assert (tmp_path / "results.png").read_bytes().startswith(b"\x89PNG")
    assert "| abdomen | 0.55 |" in (tmp_path / "results.md").read_text()


def test_no_printed_number_reaches_table_4_and_glmnet_gives_its_numbers(monkeypatch, bodyfat):
    monkeypatch.delattr(real_data, "printed_values")
    table = reproduce("bodyfat", published_only=True).query("setting == 'full data'")
    ours = table.set_index(["method", "statistic"]).ours["alasso"]
    theirs = in_r(
        "as.numeric(coef(glmnet::glmnet(x, y, lambda = at, thresh = 1e-13)))",
        x=bodyfat[0], y=bodyfat[1], at=ours["lambda"],
    )  # fmt: skip
    np.testing.assert_allclose(ours.iloc[:14], theirs, atol=1e-4)
    assert ours["abdomen"] != pl.paper.fit_as_printed(*bodyfat, "alasso").coef["abdomen"]


@pytest.mark.slow
def test_table_5(chapman):
    table = reproduce("chapman", replications=2, published_only=True).dropna(subset="published")
    fixed = table[table.setting != "case III"]
    assert set(fixed[fixed.method == "alasso"].verdict) == {"matches"}
    slopes = fixed[~fixed.statistic.isin(["(Intercept)", "pps"])]
    assert slopes.difference.abs().max() < 0.01
    assert fixed[fixed.statistic == "pps"].difference.abs().max() < 0.002


def test_without_the_chapman_data_the_rest_goes_on(monkeypatch, tmp_path):
    if bridge.call("package_version_text", {"name": "forward"}):
        pytest.skip("the R package forward supplies the data")
    monkeypatch.setenv("PLASSO_R_DATA", str(tmp_path))
    with pytest.warns(pl.PlassoWarning, match=r"Skipping chapman.*forward.*PLASSO_R_DATA"):
        assert set(reproduce(["chapman", DESIGN], replications=2).experiment) == {"design"}
    with pytest.raises(pl.paper.DataUnavailableError):
        reproduce("chapman")


@pytest.mark.slow
def test_spambase():
    X, y = pl.paper.load_spambase()
    assert (X.shape, (y == "spam").sum()) == ((4601, 57), 1813)
    table = reproduce("spambase", replications=1, published_only=True)
    pps = table.query("statistic == 'pps' and setting == 'first try'").set_index("method").ours
    assert pps.between(0.2, 0.3).all()
    assert table.query("statistic == 'wins'").ours.item() == (pps["plasso"] < pps["alasso"])


@pytest.mark.slow
def test_all_24_settings_stand_beside_their_printed_numbers():
    table = reproduce(["table1", "table2", "table3"], replications=1)
    assert table.groupby(["experiment", "setting"]).ngroups == 24
    assert table.groupby("recipe").published.count().to_dict() == {
        "as published": 288,
        "equations": 0,
    }
    assert set(table.verdict.dropna()) == {"not comparable"}


@pytest.mark.slow
def test_table_2_agrees_within_monte_carlo_error():
    study = paper_studies("table2", None, seed=0, extras=False)[6]
    with quietly():
        runs = pd.DataFrame([row for number in range(100) for row in study.replicate(number)])
    assert study.setting == "n=200 sigma=1"
    printed = {"alasso": (3.19, 0.9569), "plasso": (1.36, 1.2703), "wplasso": (1.674, 1.2533)}
    for method, (mean, sd) in printed.items():
        zeros = runs.zeros[runs.method == method]
        assert abs(zeros.mean() - mean) < 3 * np.hypot(zeros.sem(), sd / 500**0.5)


def test_a_reason_explains_a_difference_and_does_not_excuse_it():
    def judged(setting, centre):
        row = mean_row("pps", pd.Series(centre + 0.1 * np.resize([-1, 1], 500)))
        row |= {"experiment": "table3", "setting": setting, "method": "wplasso"}
        return row | {"recipe": "as published", "printed_runs": 500}

    cells = [("n=100 sigma=1", 1.3), ("n=100 sigma=2", 1.6085), ("n=200 sigma=1", 0.8)]
    table = audited([judged(*cell) for cell in cells])
    assert table.verdict.tolist() == ["differs", "matches", "differs"]
    assert table.reason.notna().tolist() == [True, False, False]
    assert "differs at n=100 sigma=1: no rule for λ" in " ".join(render(table).split())


def test_simulated_data_follow_the_design():
    law = {"seed": 1, "replication": 0, "n": 40_000, "beta": np.array([3.0, 0, 1]), "sigma": 2}
    drawn = bridge.call("simulate_linear", law)["test"]
    np.testing.assert_allclose(np.cov(drawn["x"].T)[0], [1, 0.5, 0.25], atol=0.03)
    noise = drawn["y"] - drawn["x"] @ law["beta"]
    assert (noise.mean(), noise.std()) == pytest.approx((2, 2), abs=0.04)
    heavy = bridge.call("simulate_linear", law | {"df": 1.5})["test"]["x"]
    # The upper quartile of t with 1.5 degrees of freedom.
    assert np.median(np.abs(heavy)) == pytest.approx(0.8726, abs=0.02)


@pytest.mark.parametrize(
    ("experiment", "method", "centre", "spread", "flags", "verdict"),
    [
        ("table1", "plasso", 0.6066 + 0.02, 0.14, {}, "matches"),
        ("table1", "plasso", 0.6066 + 0.03, 0.14, {}, "differs"),
        ("table3", "alasso", 5.0, 0.14, {}, "not comparable"),
        ("table3", "alasso", 20.0, 0.14, {}, "differs"),
        ("table2", "wplasso", 0.7268, 0.14, {"infinite_mean": True}, "not comparable"),
    ],
)
def test_the_rule(experiment, method, centre, spread, flags, verdict):
    row = mean_row("pps", pd.Series(centre + spread * np.resize([-1, 1], 500)))
    row |= {"experiment": experiment, "setting": "n=50 sigma=1", "method": method}
    assert (
        audited([row | {"recipe": "as published", "printed_runs": 500} | flags]).verdict[0]
        == verdict
    )


@pytest.fixture(scope="module")
def alone():
    return reproduce(DESIGN, replications=60)


@pytest.mark.slow
def test_the_numbers_do_not_depend_on_the_workers(alone):
    assert reproduce(DESIGN, replications=60, n_jobs=2).equals(alone)
    assert not reproduce(DESIGN, replications=60, seed=1).ours.equals(alone.ours)


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(alone):
    from distributed import Client, LocalCluster, WorkerPlugin

    class DiesOnce(WorkerPlugin):
        def setup(self, worker):
            self.doomed = worker.name == 0 and not os.path.exists(marker)  # noqa: PTH110

        def transition(self, key, start, finish, **_):
            if self.doomed and finish == "executing":
                open(marker, "w").close()  # noqa: PTH123
                os.kill(os.getpid(), signal.SIGKILL)

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, **options) as cluster,
        Client(cluster) as client,
    ):
        marker = os.path.join(next(iter(cluster.workers.values())).local_directory, "died")  # noqa: PTH118
        client.register_plugin(DiesOnce())
        table = reproduce(DESIGN, replications=60, scheduler=cluster.scheduler_address)
        assert os.path.exists(marker)  # noqa: PTH110
    assert table.equals(alone)


@pytest.mark.slow
def test_a_run_that_loses_a_worker_and_is_then_killed_resumes(tmp_path):
    call = (
        "reproduce(Design(30, [2, 0, 1], methods=['plasso']), replications=200, n_jobs=2, out='.')"
    )
    command = [sys.executable, "-c", f"from plasso_r.paper import *; {call}"]
    process = psutil.Popen(
        command, cwd=tmp_path, env=environment(), start_new_session=True, stderr=subprocess.DEVNULL
    )

    def wait_for(count):
        for _ in range(5000):
            checkpoints = list(tmp_path.glob("checkpoints/*/*.json"))
            if len(checkpoints) >= count:
                return checkpoints
            assert process.poll() is None
            time.sleep(0.02)
        raise TimeoutError

    try:
        before = wait_for(1)
        next(
            child for child in process.children() if "LokyProcess" in " ".join(child.cmdline())
        ).kill()
        finished = wait_for(len(before) + 2)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    assert len(finished) < 8
    finished[0].write_text(finished[0].read_text().replace('"zeros": ', '"zeros": 1'))
    kept = finished[1].stat().st_mtime_ns
    assert reproduce(DESIGN, replications=200, out=tmp_path).equals(
        reproduce(DESIGN, replications=200)
    )
    assert finished[1].stat().st_mtime_ns == kept


@pytest.mark.slow
def test_other_settings_and_software_are_never_mixed_in(alone, tmp_path):
    other = Design(n=30, beta=[2, 0, 1], methods={"plasso": {"rule": "1se"}})
    for name, seed in ((other, 0), (DESIGN, 1)):
        reproduce(name, replications=25, seed=seed, out=tmp_path)
    assert reproduce(DESIGN, replications=60, out=tmp_path).equals(alone)
    study, newer = user_studies([DESIGN], 60, 0)[0], fingerprint() | {"r": "9.9.9"}
    assert Checkpoints(tmp_path / "checkpoints", fingerprint()).read(study, range(25))
    assert Checkpoints(tmp_path / "checkpoints", newer).read(study, range(25)) is None
    with pytest.raises(pl.REnvironmentError, match=r"worker's r is .* not 9\.9\.9"):
        _run_task(0, study.replicate, range(1), newer)


def test_a_design_with_the_users_own_model():
    methods = {"mine": {"reference": lambda X, y, new: 2 + new @ [2, 0, 1]}}
    table = reproduce(Design(30, [2, 0, 1], methods=methods), replications=3)
    assert table.set_index("statistic").ours["zeros"] == 1


def test_the_checkpoints_key_sees_every_source_file():
    files = {*ROOT.glob("plasso_r/**/*.py"), *ROOT.glob("r_scripts/**/*.R")}
    assert set(source_files().values()) == files
    assert {"R/prior-full-model.R", "_inputs/design.py"} <= source_files().keys()


def test_a_version_1_checkpoint_still_opens():
    study = Study("design", "sample", {"seed": 0}, None, None, 1)
    saved = Checkpoints(ROOT / "tests/samples/checkpoints-v1", {"r": "4.2.2"}).read(study, range(1))
    assert json.dumps(saved["records"][0]["pps"]) == "0.5"


@pytest.mark.parametrize(
    "call",
    [
        lambda: reproduce("table9"),
        lambda: reproduce("table1", replications=0),
        lambda: reproduce("table1", n_jobs=2, scheduler="tcp://127.0.0.1:1"),
        lambda: Design(n=3, beta=[1]),
        lambda: Design(n=30, beta=[1], methods=["ridge"]),
        lambda: Design(n=30, beta=[1], methods={"mine": {"prio": 1}}),
    ],
)
def test_bad_requests(call):
    with pytest.raises(pl.InputError):
        call()
