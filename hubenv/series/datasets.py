"""The measured data sets that `[series] dataset` names, each as one table."""

from collections.abc import Callable
from pathlib import Path
from typing import Literal

import pandas as pd

from hubenv.series.download import Remote, fetch

DatasetName = Literal["stanford", "solar-home", "trondheim", "new-york"]

_GITHUB = "https://raw.githubusercontent.com"
_SESI = f"{_GITHUB}/jdechalendar/sesi/d8e71290d14bbec6e3e19ffbcc38daed81658082"
_BENCH = (
    f"{_GITHUB}/pierre-haessig/solarhome-control-bench/92f794b1e71f999b182219e35140b6e3ba4d59d0"
)
_HOME = f"{_GITHUB}/cvxgrp/home-energy-management/7ad69ed9518beb674298d251217f5328918f0688"
_MARKOV = f"{_GITHUB}/niklauskun/MarkovESValuation/ea178a428c204d159361d46955b3888b8fa29334"

FILES: dict[str, list[Remote]] = {
    "stanford": [
        Remote(
            f"{_SESI}/data/jl_in/jlInput.csv",
            "ee8fee00c097c8539fffd3eed1921df09f70b05b40a8719ee19a7d688eaa8314",
        ),
    ],
    "solar-home": [
        Remote(
            f"{_BENCH}/data/data_2011-2012.csv",
            "4292385624653d7cced9ae8da4fb039fa57a3f478ceae5dfee72c7ca77c3f00a",
        ),
    ],
    "trondheim": [
        Remote(
            f"{_HOME}/data/loads.csv",
            "ae2963b31cde84d105fa31ce530a0a6be018610385bd5649a3bf338d5194b696",
        ),
        Remote(
            f"{_HOME}/data/da_prices.csv",
            "aabe451b36a2937a98f250806e88025141f8dc53f0623812178c8791d84c3332",
        ),
        Remote(
            f"{_HOME}/data/tou_prices.csv",
            "2286883bdc720dca7567abf101175390568019f13dcc2515b913ad7cd4d83e22",
        ),
    ],
    "new-york": [
        Remote(
            f"{_MARKOV}/RTP_data/RTP_NYC_2010_2019.mat",
            "1a8f07633ce20ea01b053afc057e851af9adffc2a7c01e111a481ab0316b3a87",
        ),
        Remote(
            f"{_MARKOV}/DAP_data/DAP_NYC_2010_2019.mat",
            "0475a6c132db1b7fa749941a1863d1e3810ceae19870e1c846b165cfa9f862d7",
        ),
    ],
}


def dataset_table(name: str) -> pd.DataFrame:
    """The columns of all the data set's files, by time."""
    paths = [fetch(name, remote) for remote in FILES[name]]
    table = pd.concat([_READERS[path.suffix](path) for path in paths], axis=1, sort=True)
    table.attrs["hubenv_name"] = f"data set {name}"  # For the reader's messages.
    return table


def _csv(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, index_col=0, parse_dates=True).rename_axis("time")


def _nyiso(path: Path) -> pd.DataFrame:
    """A matrix with a column for each day up to the end of 2019. Before 2016 some are missing."""
    from scipy.io import loadmat  # Slow to import.

    name = path.name.partition("_")[0]
    times = pd.date_range("2016-01-01", "2020-01-01", freq="5min", inclusive="left", name="time")
    return pd.DataFrame({name: loadmat(path)[name].ravel(order="F")[-len(times) :]}, times)


_READERS: dict[str, Callable[[Path], pd.DataFrame]] = {".csv": _csv, ".mat": _nyiso}
