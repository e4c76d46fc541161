"""What holds for every built-in hub."""

import re

import numpy as np
import pytest

import hubenv
from hubenv.presets import PRESETS
from hubenv_oracle import rollout
from promises import check_promises

DAYS = 100


@pytest.fixture(scope="module", params=list(PRESETS))
def hub(request):
    return hubenv.load(request.param)


def test_idle_serves_all_demand_on_every_day(hub):
    width = len(hubenv.HubEnv(hub, "test").action_names)

    def idle(observations):
        return np.zeros((len(observations), width))

    idle.batched = True
    for split in hub.splits:
        totals = rollout(hub, idle, hub.episodes(split)).sum()
        assert (totals["penalty_cost"], totals["unserved_kwh"]) == (0, 0)


def test_the_promises_hold_and_the_optimum_pays_no_penalty(hub, thorough):
    for seed, day in enumerate(hub.episodes("test")[: DAYS if thorough else 8]):
        assert check_promises(hub, day, seed, tries=1).penalty_cost == 0


def test_every_variant_loads(hub):
    assert [hub.variant(name).name for name in hub.variants] == [
        f"{hub.name}:{name}" for name in hub.variants
    ]


def test_the_file_says_where_its_numbers_come_from(hub):
    blocks = re.split(r"\n\n+", PRESETS[hub.name].read_text().lower())
    unmarked = [
        block
        for block in blocks
        if re.search(r"^\[(devices|series)\..*^\w+ = [-\d\[{]", block, re.MULTILINE | re.DOTALL)
        and not re.search("#.*(printed|derived|assumed|calibrated)", block)
    ]
    assert unmarked == []
