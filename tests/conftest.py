import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import plasso_r as pl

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
