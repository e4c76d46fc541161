import random

import numpy as np
import pytest

from hubenv import HubEnv, HubError
from hubenv.model.episodes import excerpt_of
from promises import check_physics, play, turnover
from random_hubs import random_hub
from random_sites import random_site
from small_hubs import battery, grid, hub_of, load, only, site, site_table, steps_of

INDEXED = {"action_mode": "value", "indexed": True}


def values(hub, steps, action=0.0, **options):
    infos = steps_of(hub, *[action] * steps, **INDEXED, **options)
    return [info["requested"]["battery"] for info in infos]


def test_offset_and_scale_are_the_mean_and_spread_of_the_prices_that_are_left():
    hub = hub_of(4, grid=grid([0.1, 0.1, 0.3, 0.3]), house=load(10), battery=battery())
    assert values(hub, 4) == pytest.approx([0.2, 0.7 / 3, 0.3, 0.3])
    # A flat price has a spread of a fifth of itself.
    assert values(hub, 4, 1.0)[::3] == pytest.approx([0.2 + 4 * 0.1, 0.3 + 4 * 0.06])
    assert values(hub, 4, lookahead_hours=1) == pytest.approx([0.1, 0.2, 0.3, 0.3])


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize(
    ("publication", "unaffected"),
    [({}, 7), ({"published_hours": 0}, 30), ({"published_at": "13:00"}, 13)],
)
def test_only_what_is_published_enters(tmp_path, continuous, publication, unaffected):
    length = {"continuous": True} if continuous else {"episode_steps": 48}
    hub = site(tmp_path, site_table(), length, price=publication)
    days = excerpt_of(hub.episodes("train")[0], 0, 48)
    other = days.replace(
        price=days.series["price"] * np.where(np.arange(48) < 30, 1, 3), load=1.0, sun=0.0
    )
    before, after = (values(hub, 32, 0.5, episodes=[each]) for each in (days, other))
    assert after[:unaffected] == before[:unaffected]
    assert after[unaffected] > before[unaffected]


def test_the_option_is_named_only_where_it_is_set_and_needs_value_mode():
    assert "indexed" not in HubEnv("village", action_mode="value").interface.env_options
    assert HubEnv("village", **INDEXED).interface.env_options["indexed"]
    with pytest.raises(HubError, match='needs action_mode="value"'):
        HubEnv("village", indexed=True)


@pytest.mark.parametrize("make", [random_hub, random_site])
def test_random_hubs_keep_their_physics(make, thorough):
    for seed in range(200 if thorough else 12):
        hub, rng = make(random.Random(seed)), np.random.default_rng(seed)
        actions = rng.uniform(-1, 1, (only(hub).steps, len(HubEnv(hub, "test").action_names)))
        cost, schedule, infos = play(hub, only(hub), actions, **INDEXED)
        check_physics(hub, only(hub), schedule, cost, turnover(infos))
