import gymnasium as gym
import numpy as np
import pytest

from hubenv import HubEnv, HubError, HubVectorEnv
from hubenv.wrappers import DiscreteActions, VectorDiscreteActions


def table(entries, **options):
    env = gym.Env()
    env.action_space = gym.spaces.Box(-1, 1, (entries,))
    return DiscreteActions(env, **options).table


def test_few_entries_get_every_combination():
    assert table(1, levels=5).ravel().tolist() == [0, -0.5, 0.5, -1, 1]
    assert [len(table(entries)) for entries in (1, 2, 3, 4)] == [15, 11**2, 5**3, 3**4]


@pytest.mark.parametrize("entries", [1, 3, 5, 7, 32, 200])
def test_the_table_is_bounded_starts_idle_and_moves_every_entry_both_ways(entries):
    rows = table(entries)
    assert len(np.unique(rows, axis=0)) == len(rows) <= 128
    assert not rows[0].any()
    assert (rows.min(axis=0) == -1).all()
    assert (rows.max(axis=0) == 1).all()
    np.testing.assert_array_equal(rows, table(entries))


def test_each_of_several_entries_can_move_alone():
    rows = table(7).tolist()
    assert all(row in rows for row in [*np.eye(7).tolist(), *(-np.eye(7)).tolist()])


def test_an_index_steps_as_its_row_does_alone_and_in_a_batch():
    plain, single = HubEnv("district"), DiscreteActions(HubEnv("district"))
    batch = VectorDiscreteActions(HubVectorEnv(2, "district"))
    assert single.action_space == batch.single_action_space == gym.spaces.Discrete(125)
    for env in (plain, single, batch):
        env.reset(seed=4)
    for index in (17, 0, 124, 60):
        seen, reward, *_ = plain.step(single.table[index])
        np.testing.assert_equal(single.step(index)[:2], (seen, reward))
        together, rewards, *_ = batch.step([index, 3])
        np.testing.assert_equal((together[0], rewards[0]), (seen, reward))


@pytest.mark.parametrize("action", [-1, 15, 0.5, True, [1], "1", None, [[1], [1, 2]]])
def test_an_action_outside_the_table_is_refused(action):
    with pytest.raises(HubError, match="a whole number from 0 to 14"):
        DiscreteActions(HubEnv("village")).step(action)


def test_wrong_options_and_environments_are_named():
    env, batch = HubEnv("village"), HubVectorEnv(2, "village")
    for make, message in [
        (lambda: DiscreteActions(env, levels=4), "levels must be odd"),
        (lambda: DiscreteActions(env, max_actions=2), "max_actions"),
        (lambda: DiscreteActions(DiscreteActions(env)), "not for Discrete"),
        (lambda: DiscreteActions(batch), "Use VectorDiscreteActions"),
        (lambda: VectorDiscreteActions(env), "Use DiscreteActions"),
        (lambda: VectorDiscreteActions(batch).step(1), "2 whole numbers"),
    ]:
        with pytest.raises(HubError, match=message):
            make()
