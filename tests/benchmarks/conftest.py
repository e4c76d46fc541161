import pytest

import hubenv


@pytest.fixture(autouse=True)
def _no_cached_optima(monkeypatch):
    monkeypatch.setenv("HUBENV_CACHE", "0")


@pytest.fixture(scope="session")
def campus_file(shared):
    return shared / "sites" / "campus" / "hub.toml"


@pytest.fixture(scope="session")
def campus(campus_file):
    return hubenv.load(campus_file)
