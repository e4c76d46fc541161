import pandas as pd
import pytest

import hubenv
from hubenv.checks.summary import summarise
from hubenv.hub.hub import site_of


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes to a file and gives its path."""

    def write(content, name="data.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def in_hub(tmp_path):
    """Loads a hub file with a load and a price, and gives every step's series by local time."""

    def in_hub(series, price="1", minutes=60, load='"load"', steps=None):
        path = tmp_path / "hub.toml"
        path.write_text(
            f"step_minutes = {minutes}\nepisode_steps = {steps or 1440 // minutes}\n{series}\n"
            f'[devices.grid]\nkind = "supply"\ncarrier = "electricity"\nprice = {price}\n'
            f'[devices.house]\nkind = "demand"\ncarrier = "electricity"\npower_kw = {load}\n'
        )
        hub = hubenv.load(path)
        site = site_of(hub)
        frame = pd.DataFrame(site.series, pd.DatetimeIndex(site.times))
        frame.attrs["warnings"] = " ".join(summarise(hub)["warnings"])
        return frame

    return in_hub
