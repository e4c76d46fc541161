import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from hubenv import Hub, HubEnv, HubError, HubVectorEnv
from hubenv.wrappers import DictObservations, VectorDictObservations
from hubenv_oracle import evaluate
from small_hubs import site_table

GRID = {"kind": "supply", "carrier": "electricity", "price": "price"}


def test_each_entry_is_in_one_part_under_its_name():
    plain = HubEnv("village", lookahead_hours=3)
    env = DictObservations(HubEnv("village", lookahead_hours=3))
    flat = dict(zip(plain.observation_names, plain.reset(seed=3)[0], strict=True))
    seen = env.reset(seed=3)[0]
    assert seen in env.observation_space
    pairs = [
        pair for part in seen for pair in zip(env.names[part].flat, seen[part].flat, strict=True)
    ]
    assert sorted(pairs) == sorted(flat.items())
    assert list(env.names["state"]) == list(plain.get_state())
    series = env.names["present"][3:]
    assert env.names["lookahead"].tolist() == [[f"{s}+{k}" for s in series] for k in (1, 2, 3)]
    with pytest.warns(UserWarning, match="different from the unwrapped"):
        check_env(env, skip_render_check=True)


def test_a_thinned_look_ahead_says_its_leads_and_empty_parts_are_left_out():
    series = site_table(days=20)[["price"]]
    hub = Hub(continuous=True, step_minutes=15, series=series, devices={"grid": GRID})
    env = DictObservations(HubEnv(hub, lookahead_hours=5))
    assert env.lead_hours.tolist() == [*np.arange(1, 13) / 4, 4, 5]
    assert {part: each.shape for part, each in env.reset()[0].items()} == {
        "present": (6,),
        "lookahead": (14, 1),
    }
    assert list(DictObservations(HubEnv(hub, lookahead_hours=0)).reset()[0]) == ["present"]


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_the_vector_form_equals_gymnasiums_batch_of_single_ones(mode):
    ours = VectorDictObservations(HubVectorEnv(2, "village", autoreset_mode=mode))
    theirs = gym.vector.SyncVectorEnv(
        [lambda: DictObservations(HubEnv("village"))] * 2, autoreset_mode=mode
    )
    assert ours.observation_space == theirs.observation_space
    np.testing.assert_equal(ours.reset(seed=1)[0], dict(theirs.reset(seed=1)[0]))
    ours.action_space.seed(0)
    finals = 0
    for _ in range(26):
        action = ours.action_space.sample()
        (mine, *_, info), (wanted, *_, their_info) = ours.step(action), theirs.step(action)
        np.testing.assert_equal(mine, dict(wanted))
        np.testing.assert_equal(
            list(info.get("final_obs", ())), list(their_info.get("final_obs", ()))
        )
        finals += "final_obs" in info
    assert finals == (mode == "SameStep")


def test_a_policy_on_dictionaries_scores_as_its_flat_twin():
    names = DictObservations(HubEnv("village")).names
    place = HubEnv("village").observation_names.index(names["lookahead"][2, 1])
    entries = len(HubEnv("village").action_names)

    def act(seen):
        return np.full(entries, seen["lookahead"][2, 1])

    flat = evaluate("village", lambda seen: np.full(entries, seen[place]), episodes=2)
    assert flat.cost != flat.idle
    assert evaluate("village", act, episodes=2, wrap=DictObservations).cost == flat.cost
    act.wrap_env = DictObservations
    assert evaluate("village", act, episodes=2).cost == flat.cost


def test_mistakes():
    with pytest.raises(HubError, match="Use VectorDictObservations"):
        DictObservations(HubVectorEnv(2, "village"))
    with pytest.raises(HubError, match="Use DictObservations"):
        VectorDictObservations(HubEnv("village"))
    with pytest.raises(HubError, match="wraps a hub's environment"):
        DictObservations(gym.make("Pendulum-v1"))
    with pytest.raises(HubError, match="inside the wrappers that reshape"):
        DictObservations(gym.wrappers.FrameStackObservation(HubEnv("village"), 2))
