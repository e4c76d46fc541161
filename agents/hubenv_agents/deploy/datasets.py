"""Rollouts as Minari datasets, for offline RL. It needs the extra `minari`."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from hubenv import Episode, Hub, HubEnv, HubError, load
from hubenv.base.extras import require
from hubenv.base.files import replacing
from hubenv.envs.spaces import checked_action
from hubenv.hub.loading import HubSource
from hubenv.model.totals import TOTALS
from hubenv_agents.deploy.loading import Act, ready
from hubenv_agents.deploy.recorded import hub_as_data, name_of, pool_of

if TYPE_CHECKING:
    from hubenv_oracle.scoring.policies import Setup, Wrap

ENTRY_POINT = "hubenv_agents.recorded:RecordedEnv"
"""Datasets on disk hold this name, so it cannot change."""


def export_minari(
    hub: HubSource,
    policy: Any,
    dataset_id: str,
    *,
    split: str = "train",
    episodes: int | Sequence[Episode] | None = None,
    overwrite: bool = False,
    wrap: "Wrap | None" = None,
    **env_options: Any,
) -> Any:
    """Record a policy as a local Minari dataset, and return the `MinariDataset`.

    `policy` is `"oracle"`, a name or folder for `load_policy`, or anything that `evaluate` takes.
    `episodes` is a number from the start of `split`, or a list of the hub's own; by default the
    whole split. On a continuous hub's train split, a number is of windows, drawn with seed 0.
    `wrap` is as in `evaluate`, and further arguments are those of the environment.

    It writes to Minari's local folder, which `MINARI_DATASETS_PATH` moves. `overwrite` replaces a
    dataset of that id, and a failed export leaves the old one. The oracle acts in power mode only.
    Whole runs end `terminated`, and windows `truncated`.

    `dataset.recover_environment()` gives the same hub and options, drawing from the recorded
    episodes, or new windows from the runs of recorded windows. With `eval_env=True` it draws from
    the test split, and with `split` or `episodes` from those. Reset it with the `options` in an
    episode's metadata, and the recorded actions give exactly the recorded observations and rewards.

    `minari.combine_datasets` joins any exports of one hub with the same options. It drops the
    episodes' `options` and `eval_env`, and keeps the first export's environment: give `split` or
    `episodes` to recover another.

    The dataset holds the hub's keys, so presets, hub files and variants need nothing more. It does
    not hold the series' data, but the full paths of their files, which a published dataset shows.
    Charging sessions that are in no file are stored in full. If a data file has moved, or the hub
    was built from DataFrames, call `recover_environment(hub=hub)`. A hub whose devices or data
    differ from the recorded ones is refused.

    `infos` has the environment's totals, after a first row of zeros for the reset. The oracle's
    rare firm requests are stored as they are, so that they replay, and look like zero to a learner.
    An export that has some warns. `infos["firm"]` marks them, and `infos["plain_action"]` has every
    action at its ordinary size: imitate that.
    """
    minari, hub = require("minari", "minari"), load(hub)
    require("h5py", "minari")
    folder = _folder_for(dataset_id, overwrite)
    chosen = _chosen(hub, split, episodes)
    pool = pool_of(hub, chosen)
    oracle = isinstance(policy, str) and policy == "oracle"
    setup = ready(hub, None if oracle else policy, env_options, wrap)
    interface = setup.interface
    options = interface.env_options
    env = HubEnv(hub, episodes=chosen, detail=False, **options)
    actors = _oracle(hub, chosen, interface.action_mode) if oracle else _afresh(setup, env, chosen)
    records = [_record(env, each, actor) for each, actor in zip(chosen, actors, strict=True)]
    for note in setup.notes:
        warnings.warn(note, stacklevel=2)
    if firm := sum(int(each["infos"]["firm"].sum()) for each in records):
        warnings.warn(
            f"{firm} of the recorded actions are firm requests, which look like zero. To imitate "
            'them, use infos["plain_action"].',
            stacklevel=2,
        )

    keys = {"recorded": hub_as_data(hub), **options}
    name = str(policy) if isinstance(policy, str | Path) else type(policy).__name__
    buffer = require("minari.data_collector", "minari").EpisodeBuffer
    _folder_for(dataset_id, overwrite)  # Another run may have taken the id meanwhile.
    with replacing(folder.parent, [folder.name]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "`(code_permalink|author|author_email)` is set to None")
        env.spec = _spec(keys | {"pool": pool})
        return minari.create_dataset_from_buffers(
            dataset_id,
            [buffer(**each) for each in records],
            env=env,
            eval_env=_spec(keys | {"pool": "test" if "test" in hub.splits else pool}),
            algorithm_name=name,
            description=f"{len(chosen)} episodes of the hub '{hub.name}' under '{name}'.",
            data_format="hdf5",
            requirements=["hubenv"],
        )


def _spec(kwargs: dict[str, Any]) -> EnvSpec:
    return EnvSpec("hubenv/Hub-v0", entry_point=ENTRY_POINT, kwargs=kwargs)


def _chosen(hub: Hub, split: str, episodes: int | Sequence[Episode] | None) -> list[Episode]:
    if episodes is None:
        return hub.episodes(split)
    if isinstance(episodes, int | np.integer) and episodes >= 1:
        if hub.continuous and split == "train":
            return _windows(hub, int(episodes))
        return hub.episodes(split)[:episodes]
    listed = list(episodes) if isinstance(episodes, Sequence) else []
    if not listed or not all(isinstance(each, Episode) for each in listed):
        raise HubError(f"episodes must be a number from 1 or a list of episodes, not {episodes!r}.")
    return listed


def _windows(hub: Hub, count: int) -> list[Episode]:
    env, drawn = HubEnv(hub, lookahead_hours=0), list[Episode]()
    for _ in range(count):
        env.reset(seed=None if drawn else 0)
        drawn.append(env.episode)
    return drawn


def _oracle(hub: Hub, episodes: list[Episode], action_mode: str) -> Iterator[Act]:
    from hubenv_oracle import solve_all  # Other policies need no solver.

    if action_mode != "power":
        raise HubError('the oracle\'s actions are set points. Record it with action_mode="power".')

    return (_replay(iter(plan.actions)) for plan in solve_all(hub, episodes))


def _replay(actions: Iterator[Any]) -> Act:
    return lambda _: next(actions)


def _afresh(setup: "Setup", env: HubEnv, episodes: list[Episode]) -> Iterator[Act]:
    from hubenv_oracle.scoring.policies import as_callable
    from hubenv_oracle.scoring.rollouts import record

    if setup.wrapped:  # The dataset is of the plain hub, with the actions that reached it.
        yield from (_replay(iter(actions)) for actions in record(setup, episodes)[1].actions)
        return
    for _ in episodes:
        getattr(setup.policy, "reset", lambda: None)()
        yield as_callable(setup.policy, env)


def _record(env: HubEnv, episode: Episode, act: Act) -> dict[str, Any]:
    """The arguments of an `EpisodeBuffer`. As in Minari's own, infos start with the reset's."""
    from hubenv.simulation.set_points import plain_form  # Numba is slow to import.

    observations = [env.reset(options={"episode": episode})[0]]
    actions, rewards, endings, totals = [], [], [], [[0.0] * len(TOTALS)]
    for _ in range(episode.steps):
        # The step is taken with the action as it is stored, so that a replay is exact.
        asked = act(observations[-1].copy())
        action = checked_action(asked, (len(env.action_names),), env.interface).astype(np.float32)
        actions.append(np.where(np.isfinite(action), np.clip(action, -1, 1), action))
        observation, reward, terminated, truncated, info = env.step(actions[-1])
        observations.append(observation)
        rewards.append(reward)
        endings.append((terminated, truncated))
        totals.append([info[key] for key in TOTALS])
    taken = np.array([np.zeros_like(actions[0]), *actions])
    plain, firm = zip(*(plain_form(each, env.interface.action_mode) for each in taken), strict=True)
    infos = dict(zip(TOTALS, np.transpose(totals), strict=True))
    return {
        "options": {"episode": name_of(episode)},
        "observations": np.array(observations),
        "actions": taken[1:],
        "rewards": np.array(rewards),
        "terminations": np.array(endings)[:, 0],
        "truncations": np.array(endings)[:, 1],
        "infos": infos | {"firm": np.array(firm), "plain_action": np.array(plain, np.float32)},
    }


def _folder_for(dataset_id: str, overwrite: bool) -> Path:
    try:
        require("minari.dataset.minari_dataset", "minari").parse_dataset_id(dataset_id)
    except (TypeError, ValueError):
        raise HubError(
            f"{dataset_id!r} is not a Minari dataset id. Write one such as 'village/oracle-v0'."
        ) from None
    folder = Path(require("minari.storage", "minari").get_dataset_path(dataset_id))
    if folder.exists() and not (folder / "data" / "metadata.json").is_file():
        raise HubError(f"{folder} exists and is not a Minari dataset. Choose another id.")
    if folder.exists() and not overwrite:
        raise HubError(
            f"the dataset '{dataset_id}' exists in {folder}. Give another version, or "
            "overwrite=True."
        )
    return folder
