"""Data, and ways to reach R and Python that go around the product."""

import io
import os
import subprocess
import sys
import textwrap
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special, stats

import plasso_r as pl
from plasso_r.bridge.session import session

ROOT = Path(__file__).parents[1]
FAMILY_LINKS = [
    ("gaussian", "identity"),
    ("binomial", "logit"),
    ("binomial", "probit"),
    ("binomial", "cloglog"),
    ("poisson", "log"),
    ("gamma", "log"),
    ("gamma", "inverse"),
]
INVERSE_LINKS = {
    "identity": lambda eta: eta,
    "logit": special.expit,
    "probit": stats.norm.cdf,
    "cloglog": lambda eta: -np.expm1(-np.exp(eta)),
    "log": np.exp,
    "inverse": lambda eta: 1 / eta,
}


def make_data(family="gaussian", n=80, p=5, seed=0):
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(n, p)) + 0.5 * rng.normal(size=(n, 1))
    signal = z[:, :3] @ np.array([1.0, -0.8, 0.4])[:p]
    X = pd.DataFrame(z * np.resize([1, 4, 0.3], p) + np.resize([0, 7, -2, 20], p)).add_prefix("v")
    y = {
        "gaussian": 2 + signal + rng.normal(size=n),
        "binomial": rng.binomial(1, special.expit(signal)),
        "poisson": rng.poisson(np.exp(1 + 0.4 * signal)),
        "gamma": rng.gamma(5, np.exp(0.5 + 0.2 * signal) / 5),
        "negbin": rng.poisson(rng.gamma(2, np.exp(1.5 + 0.5 * signal) / 2)),
    }[family]
    return X, pd.Series(y, dtype=float)


def with_ones(X):
    return np.column_stack([np.ones(len(X)), X])


def normal_table(n, names, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(rng.normal(size=(n, len(names))), columns=list(names)), rng


def least_squares(X, y):
    return np.linalg.lstsq(with_ones(X), y)[0]


def in_r(code, **values):
    """Evaluate `code` in the embedded R, with none of r_scripts in sight."""
    values = {k: v if isinstance(v, str) else np.asarray(v, float) for k, v in values.items()}
    return evaluated(code, values, in_scripts=False)


def in_core(code, **values):
    return evaluated(code, values, in_scripts=True)


def evaluated(code, values, in_scripts):
    current = session()
    from rpy2 import rinterface

    from plasso_r.bridge.convert import from_r, to_r

    with current.lock:
        parent = current.call_guarded.closureenv if in_scripts else rinterface.globalenv
        scope = rinterface.baseenv["new.env"](parent=parent)
        for name, value in values.items():
            scope[name] = to_r(value, [])
        return from_r(rinterface.evalr(f"suppressWarnings({{{code}}})", envir=scope))


def r_table(name):
    """One of R's datasets, with its factors as categories."""
    lines = in_r(f"capture.output(write.csv({name}, row.names = FALSE))")
    table = pd.read_csv(io.StringIO("\n".join(lines)))
    factors = in_r(f"names(Filter(is.factor, {name}))")
    return table.astype(dict.fromkeys(factors, "category"))


def run_python(code, *, cwd=None, check=True, **variables):
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=environment(**variables),
        timeout=200,
    )
    assert not check or done.returncode == 0, done.stderr
    return done


def run_r(code, cwd=ROOT):
    """What `code` prints in an R of its own, with all of r_scripts in sight."""
    scripts = str(ROOT / "r_scripts")
    loading = f"source({scripts + '/load.R'!r}); scripts <- load_plasso({scripts!r})"
    showing = "invisible(list2env(as.list(scripts), globalenv()))"
    start = f"invisible(compiler::enableJIT(0)); {loading}; {showing}"
    done = subprocess.run(
        ["Rscript", "-"], input=f"{start}\n{code}", capture_output=True, text=True, cwd=cwd
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def environment(**variables):
    """Ours, less what an embedded R has added."""
    kept = {name: value for name, value in os.environ.items() if name != "R_HOME"}
    return kept | {name: str(value) for name, value in variables.items()}


def without_r(folder):
    """Variables under which Python finds no R, on the PATH or in its conda environment."""
    if not Path(sys.base_prefix, "conda-meta").exists():
        return {"PATH": folder}
    (folder / "lib").symlink_to(Path(sys.base_prefix, "lib"))
    return {"PATH": folder, "PYTHONHOME": folder}


def program(path, body=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


@contextmanager
def quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pl.PlassoWarning)
        yield
