"""Settings and fixtures for every test."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# torch and BLAS read these when they load, so they are set before any test module is imported.
# Test workers that each start a thread per core slow one another down many times over.
for variable in ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[variable] = "1"

os.environ["HUBENV_CACHE"] = "0"

SHARED = Path(__file__).resolve().parents[2] / "shared"
# With this set nothing is ever downloaded, whether the folder is there or not.
os.environ["HUBENV_DATA"] = str(SHARED / "benchmarks")

# The same examples on every run, and no clock: a first example may have to compile the kernel.
settings.register_profile(
    "deterministic",
    derandomize=True,
    database=None,
    deadline=None,
    print_blob=True,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("deterministic")


@pytest.fixture(scope="session")
def shared():
    """The reference sites and cases, which are kept beside the checkout and not in it."""
    if not SHARED.is_dir():
        pytest.skip("the reference data folder ../shared is not beside this checkout")
    return SHARED


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="check many more days and hubs")


@pytest.fixture(scope="session")
def thorough(request):
    """Whether to take the time for every test day and thousands of random hubs."""
    return request.config.getoption("--thorough")
