"""The embedded R: exact, quiet, interruptible, and a good guest in the user's process."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from jupyter_client.manager import start_new_kernel
from support import ROOT, environment, in_r, make_data, run_python, without_r

import plasso_r as pl
from plasso_r import bridge

FIT = "pl.fit(*pl.paper.load_bodyfat())"


@given(
    arrays.arrays(
        float, arrays.array_shapes(max_dims=2, min_side=0), elements=st.floats(allow_nan=False)
    )
)
def test_doubles_survive_both_ways(values):
    for layout in (values, np.asfortranarray(values), values[::-1]):
        back = bridge.call("identity", {"x": layout})
        in_r("gc(FALSE, full = FALSE)")
        assert back.shape == layout.shape
        assert back.tobytes() == layout.tobytes()


def test_r_sees_the_matrix_that_python_has():
    assert in_r("c(x[1, 3], x[2, 1], dim(x))", x=[[1, 2, 3], [4, 5, 6]]).tolist() == [3, 4, 2, 3]


def test_every_na_becomes_a_quiet_nan():
    for missing in in_r("list(c(1L, NA), c(TRUE, NA), c(1, NA_real_))"):
        with np.errstate(invalid="raise"):
            assert np.array_equal(missing + 1, [2, np.nan], equal_nan=True)


def test_rs_warnings_and_errors_become_pythons_and_nothing_is_printed(capfd, caplog):
    with pytest.warns(pl.RWarning, match="NaNs produced"):
        bridge.call("log", {"x": -1.0})
    with pytest.raises(pl.RError, match="non-numeric argument"):
        bridge.call("log", {"x": "a"})
    with pytest.raises(pl.REnvironmentError, match=r"(?i)nosuchpackage.*Fix it.*nosuchpackage"):
        bridge.call("need_package", {"name": "nosuchpackage"})
    bridge.call("message", {"x": "hello"})
    assert capfd.readouterr() == ("", "")
    assert not caplog.records


@pytest.mark.slow
def test_threads_get_the_answers_of_one_thread():
    def fit(seed):
        return pl.fit(*make_data(seed=seed), seed=seed).path.to_numpy().tobytes()

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(fit, range(24))) == list(map(fit, range(24)))


@pytest.mark.slow
def test_a_lazy_silent_start_that_leaves_the_host_alone_and_takes_only_libraries(tmp_path):
    (tmp_path / "library").mkdir()
    (tmp_path / "_rinterface_cffi_api.py").write_text("print('This may bring another BLAS.')")
    in_r("sum <- function(...) 0; save(sum, file = path)", path=str(tmp_path / ".RData"))
    (tmp_path / ".Rprofile").write_text(
        'cat("Welcome\\n"); message("hi"); options(matprod = "internal", warn = 2)\n'
        'RNGkind("Wichmann-Hill"); .libPaths(c("library", .libPaths()))\n'
    )
    done = run_python(
        f"""
        import locale, os, signal, sys
        import plasso_r as pl, plasso_r.cli
        optional = {{"rpy2", "sklearn", "matplotlib", "scipy", "distributed", "openpyxl", "polars"}}
        assert not optional & set(sys.modules)
        # joblib and threadpoolctl set variables of their own as they are imported.
        import plasso_r.paper
        handler = lambda *_: None
        signal.signal(signal.SIGINT, handler)
        host = locale.setlocale(locale.LC_ALL), dict(os.environ)
        print({FIT}.coef.tolist())
        assert locale.setlocale(locale.LC_ALL) == host[0]
        assert signal.getsignal(signal.SIGINT) is handler
        assert host[1].items() <= os.environ.items()
        assert all(name.startswith("R_") for name in os.environ.keys() - host[1].keys())
        from rpy2.rinterface import evalr
        assert not evalr("interactive()")[0]
        assert evalr("exists('lm') && exists('mtcars') && exists('setClass')")[0]
        assert not list(evalr("ls(globalenv(), all.names = TRUE)"))
        assert evalr(".libPaths()")[0].endswith("/library")
        assert evalr("basename(dirname(.libPaths()[1]))")[0] == {tmp_path.name!r}
        """,
        cwd=tmp_path,
    )
    assert (done.stdout, done.stderr) == (f"{pl.fit(*pl.paper.load_bodyfat()).coef.tolist()}\n", "")


@pytest.mark.slow
def test_sharing_r_with_the_users_own_rpy2_code():
    done = run_python(
        f'''
        from rpy2 import robjects
        from rpy2.rinterface_lib import callbacks
        callbacks.consolewrite_print = mine = lambda text: None
        robjects.r("""
            suppressWarnings(RNGkind("Knuth-TAOCP", sample.kind = "Rounding")); set.seed(5)
            crossprod <- sample <- function(...) stop("the user's own")
            options(matprod = "internal", OutDec = ",", warn = 2)
            glmnet::glmnet.control(big = 0.1, itrace = 1)
            state <- function() list(
              mget(ls(globalenv(), all.names = TRUE), globalenv()), options(), RNGkind(), search(),
              glmnet::glmnet.control(), getwd()
            )
        """)
        before = robjects.r("state()")
        import plasso_r as pl
        print({FIT}.coef.tolist())
        X, y = pl.paper.load_bodyfat()
        pl.fit(X[["age"]], y > 20, family="binomial", posterior="mcmc", lambda_=0.1)
        assert robjects.r["identical"](before, robjects.r("state()"))[0]
        assert callbacks.consolewrite_print is mine
        '''
    )
    assert done.stdout == f"{pl.fit(*pl.paper.load_bodyfat()).coef.tolist()}\n"


@pytest.mark.slow
def test_ctrl_c_stops_r_and_the_session_survives():
    """The fit would run for hours, so only an interrupt lets this end."""
    run_python(
        f"""
        import os, signal, threading
        import plasso_r as pl
        expected = {FIT}.coef
        X, y = pl.paper.load_spambase()

        def interrupted_with():
            threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
            try:
                pl.fit(X, y, family="binomial", posterior=pl.MCMC(100_000), folds=100)
            except BaseException as error:
                return type(error)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        assert interrupted_with() is KeyboardInterrupt
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        def leave(*_):
            raise SystemExit
        signal.signal(signal.SIGINT, leave)
        assert interrupted_with() is SystemExit
        assert {FIT}.coef.equals(expected)
        """
    )


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.slow
def test_starting_in_a_thread_and_then_forking():
    done = run_python(
        f"""
        import os, sys
        from concurrent.futures import ThreadPoolExecutor
        import plasso_r as pl
        with ThreadPoolExecutor() as pool:
            expected = pool.submit(lambda: {FIT}.coef).result()
        if os.fork() == 0:
            sys.exit(not {FIT}.coef.equals(expected))
        assert os.wait()[1] == 0
        from rpy2.rinterface import evalr
        assert evalr("dir.exists(tempdir())")[0]
        """,
        PYTHONWARNINGS="ignore::DeprecationWarning",
    )
    assert done.stderr == ""


@pytest.mark.parametrize("variable", ["PATH", "R_HOME"])
@pytest.mark.slow
def test_a_missing_r_names_the_fix(variable, tmp_path):
    hidden = without_r(tmp_path) if variable == "PATH" else {variable: tmp_path}
    done = run_python(f"import plasso_r as pl; {FIT}", check=False, **hidden)
    assert "REnvironmentError" in done.stderr
    assert "Fix it with: " in done.stderr


@pytest.mark.slow
def test_select_never_calls_glmnet_and_so_need_not_set_its_controls():
    done = run_python(
        "import plasso_r as pl; X, y = pl.paper.load_bodyfat(); "
        "loaded = lambda: pl.bridge.call('isNamespaceLoaded', {'name': 'glmnet'})[0]; "
        "pl.select(X, y, max_size=2, curves=True); pl.select(X, y > 20, family='binomial'); "
        "print(loaded()); pl.select(X, y, max_size=2, prior=pl.Shrinkage()); print(loaded())"
    )
    assert done.stdout.split() == ["False", "True"]


def test_provenance(bodyfat):
    X, y = bodyfat
    provenance = pl.fit(X, y, seed=4).provenance
    assert provenance["r"] == in_r("as.character(getRversion())")
    assert provenance["packages"]["glmnet"] == in_r("packageDescription('glmnet')$Version")
    assert provenance["blas"] == in_r("extSoftVersion()[['BLAS']]")
    assert (provenance["seed"], provenance["options"]["prior"]["kappa"]) == (4, 2.85)
    assert provenance["data_hash"] == pl.fit(X.to_numpy(), y, "lasso").provenance["data_hash"]
    assert provenance["data_hash"] != pl.fit(X, np.nextafter(y, 99)).provenance["data_hash"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.slow
def test_progress_shows_on_a_terminal_and_not_in_a_pipe():
    code = (
        "import plasso_r as pl, plasso_r._support.progress as bars; bars.DELAY_SECONDS = 0;"
        "import time; X, y = pl.paper.load_bodyfat(); pl.fit(X, y, folds=60)"
    )
    assert run_python(code).stderr == ""
    shown = run_python(f"import pty, sys; pty.spawn([sys.executable, '-c', {code!r}])").stdout
    assert "Fitting" in shown
    assert "/61" in shown


@pytest.mark.parametrize("has_widgets", [False, True])
@pytest.mark.slow
def test_progress_shows_in_jupyter_with_no_warning(has_widgets, tmp_path):
    def output_of(code):
        messages = []
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=200)
        assert reply["content"]["status"] == "ok", reply
        shown = [message for message in messages if message["msg_type"] in kinds]
        return str([message["content"] for message in shown])

    kinds = ("stream", "display_data", "comm_open")
    manager, client = start_new_kernel(env=environment(IPYTHONDIR=tmp_path))
    try:
        if not has_widgets:
            output_of("import sys; sys.modules['ipywidgets'] = None")
        output_of("import plasso_r as pl, plasso_r._support.progress as bars")
        assert output_of(f"bars.DELAY_SECONDS = 999; fit = {FIT}") == "[]"
        output_of("bars.DELAY_SECONDS = 0; X, y = pl.paper.load_bodyfat()")
        shown = output_of("fit = pl.fit(X, y)")
        assert "Fitting" in shown and "Warning" not in shown
        assert ("widget-view" in shown) == has_widgets
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_only_the_bridge_knows_rpy2_and_r_uses_exported_functions():
    package = ROOT / "plasso_r"
    importing = {
        path.parent.name for path in package.rglob("*.py") if "from rpy2" in path.read_text()
    }
    assert importing == {"bridge"}
    assert not [path for path in (ROOT / "r_scripts").rglob("*.R") if ":::" in path.read_text()]
