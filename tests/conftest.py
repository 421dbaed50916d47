"""Fixtures that every test file may use."""

import os
from contextlib import contextmanager
from pathlib import Path

import dask
import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault(
    "OPENBLAS_NUM_THREADS", "1"
)  # for the workers of pytest -n, which share cores

settings.register_profile(
    "qxr",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("qxr")


@pytest.fixture(scope="session")
def data():
    """The folder of public field data."""
    folder = os.environ.get("QXR_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("QXR_TEST_DATA does not name the folder of public data")
    return Path(folder).resolve()


@pytest.fixture
def no_compute():
    """A context in which any dask computation fails the test."""

    def refuse(*args, **kwargs):
        pytest.fail("dask computed something before it was asked to")

    @contextmanager
    def context():
        with dask.config.set(scheduler=refuse):
            yield

    return context
