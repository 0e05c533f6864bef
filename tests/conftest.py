import subprocess

import matplotlib
import pytest
from hypothesis import HealthCheck, settings
from support import ROOT

import plasso_r as pl
from plasso_r.cli.parser import build_parser
from plasso_r.cli.table_flags import roles_of, source_of
from plasso_r.reading.roles import training_data

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def bodyfat():
    return pl.paper.load_bodyfat()


@pytest.fixture(scope="session")
def chapman():
    try:
        return pl.paper.load_chapman()
    except pl.paper.DataUnavailableError as error:
        pytest.skip(str(error))


@pytest.fixture
def read(tmp_path):
    def run(content, *flags):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        options = build_parser().parse_args(["fit", str(path), "--response", "y", *flags])
        X, y, _ = training_data(source_of(options.data, options), roles_of(options))
        return X.assign(y=y)

    return run


@pytest.fixture
def in_process(monkeypatch):
    """A process of its own for each file that is read would make the tests slow."""
    for module in ("readstat", "workbooks"):
        monkeypatch.setattr(f"plasso_r.reading.{module}.isolated", lambda read, *args: read(*args))


@pytest.fixture(scope="session")
def cases(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases")
    pl.conformance.write_vectors(folder)
    return folder


@pytest.fixture(scope="session")
def r_library(tmp_path_factory):
    """A library with the R package in it."""
    folder = tmp_path_factory.mktemp("library")
    install = ["R", "CMD", "INSTALL", "--no-byte-compile", "-l", folder, ROOT / "r_scripts"]
    subprocess.run(install, check=True, capture_output=True)
    return folder
