"""A hub written into a dataset as plain data, and the environment that is recovered from it."""

import json
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import Any

import numpy as np
from pydantic_core import to_jsonable_python

from hubenv import Episode, Hub, HubEnv, HubError, load
from hubenv.base.arrays import Singles
from hubenv.base.errors import suggest
from hubenv.devices.sessions import SessionTable
from hubenv.hub.loading import HubSource
from hubenv.model.episodes import Window, WindowsOf, run_of
from hubenv.observation.scaling import scaling_of
from hubenv_agents.training.identity import difference

_NO_EFFECT = ("name", "description", "currency", "variants", "series")
"""Keys that may differ. What `series` and `sessions` yield is compared, so that files can move."""
_END_OF_POOL, _WINDOWS = "(not drawn)", "(windows)"
_FIX = "Pass the hub that was recorded: dataset.recover_environment(hub=hub)."


class RecordedEnv(HubEnv):
    """A `HubEnv` on a dataset's hub, which also knows episodes by their ids.

    `hub` stands in for one that cannot be rebuilt. Either way it must equal the recorded one.
    It draws from `pool`, a split or some ids, unless the caller gives `episodes` or `split`.
    Where windows were recorded, it draws new ones from their runs.
    """

    def __init__(
        self,
        recorded: dict[str, Any],
        *,
        pool: str | Iterable[str] = "train",
        hub: HubSource | None = None,
        split: str | None = None,
        episodes: Sequence[Episode | str] | None = None,
        **options: Any,
    ) -> None:
        found = _rebuilt(recorded) if hub is None else load(hub)
        if problem := _difference(recorded, hub_as_data(found)):
            raise HubError(f"hub '{found.name}' is not the dataset's: {problem}. {_FIX}")
        self.hub, windows = found, False
        if split is None and episodes is None:
            if isinstance(pool, str):
                split = pool
            else:
                ids = list(takewhile(lambda each: each != _END_OF_POOL, pool))
                episodes, windows = [each for each in ids if each != _WINDOWS], _WINDOWS in ids
        chosen = None if episodes is None else [self._episode(each) for each in episodes]
        if windows and chosen:
            chosen = [found.remember(_open_runs)[each.id] for each in chosen]
            chosen = WindowsOf(chosen)
        super().__init__(found, split or "train", episodes=chosen, **options)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Singles, dict[str, Any]]:
        """As in `HubEnv`. `options["episode"]` may be an id, as in an episode's metadata."""
        if options and "episode" in options:
            options = {**options, "episode": self._episode(options["episode"])}
        return super().reset(seed=seed, options=options)

    def _episode(self, wanted: Episode | str) -> Episode:
        if not isinstance(wanted, str):
            return wanted
        if wanted.startswith("["):
            return _window(self.hub, wanted)
        known = self.hub.remember(_by_id)
        if wanted not in known:
            hint = suggest(wanted, known) if len(known) < 10 else ""
            raise HubError(f"hub '{self.hub.name}' has no episode '{wanted}'. {hint}".strip())
        return known[wanted]


def name_of(episode: Episode) -> str:
    """Its id, or all that makes a window: its run's id, first step, length and state."""
    if not isinstance(episode, Window):
        return episode.id
    return json.dumps([episode.run.id, episode.first, episode.steps, episode.initial])


def _window(hub: Hub, name: str) -> Window:
    try:
        run_id, first, steps, initial = json.loads(name)
        run = hub.remember(_open_runs)[run_id]
        if 0 <= first < first + steps <= run.steps and hub.continuous:
            state = {key: float(initial[key]) for key in scaling_of(hub).state_names}
            return Window.of(run, first, steps, state)
    except (ValueError, TypeError, KeyError):
        pass
    raise HubError(f"hub '{hub.name}' has no window {name}. Give an episode's options as recorded.")


def pool_of(hub: Hub, episodes: Sequence[Episode]) -> dict[str, None]:
    """The ids of episodes that the hub can give again, then a mark, then the hub's other ids.

    Minari combines only datasets with equal specs. Dictionaries that differ only in their order
    are equal, and JSON keeps the order, so each dataset can still name its own episodes.
    """
    known = hub.remember(_by_id)
    runs = dict.fromkeys(run_of(each)[0] for each in episodes)
    for each in runs:
        own = known.get(each.id)
        if own is not each and (own is None or _sums([own]) != _sums([each])):
            raise HubError(
                f"episode {each.id} is not one of hub '{hub.name}' as it stands, so its "
                "environment could not be recovered. Make a hub of the changed series."
            )
    mark = [_WINDOWS] * hub.continuous
    drawn = [each.id for each in runs] + mark * any(isinstance(each, Window) for each in episodes)
    return dict.fromkeys([*drawn, _END_OF_POOL, *known, *mark])


def hub_as_data(hub: Hub) -> dict[str, Any]:
    """The hub's keys, and enough about its series to notice a change in them."""
    origins = (hub.series, *hub.series.named.values())
    described = {
        "keys": hub.model_dump(exclude_none=True, exclude={"variants"}),
        "from_frames": any(each.data is not None for each in origins),
        "sums": {split: _sums(hub.episodes(split)) for split in hub.splits},
        "known": {
            name: [about.memory, about.published_hours, about.published_at, bool(about.forecast)]
            for name in hub.series_uses()
            for about in [hub.series.about(name)]
        },
    }
    # Pydantic's JSON mode would write an infinite limit as null.
    plain = to_jsonable_python(described, inf_nan_mode="constants", fallback=_as_plain)
    return dict(plain)


def _as_plain(table: object) -> object:
    """Sessions that a hub file lists are among its keys."""
    return table.rows() if isinstance(table, SessionTable) else "a table"


def _by_id(hub: Hub) -> dict[str, Episode]:
    return {each.id: each for split in hub.splits for each in hub.episodes(split)}


def _open_runs(hub: Hub) -> dict[str, Episode]:
    return {run.id: run for run in WindowsOf(hub.remember(_by_id).values())}


def _sums(episodes: Sequence[Episode]) -> dict[str, list[float]]:
    """Weighted sums. A hash would also tell apart the rounding of two machines."""
    times = np.concatenate([each.times for each in episodes]).astype("datetime64[m]")
    columns = {"the dates": times.astype(np.int64).astype(np.float64)}
    for name in episodes[0].series:
        parts = [part for each in episodes for part in (each.series[name], each.expected[name])]
        columns[f"the values of '{name}'"] = np.nan_to_num(np.concatenate(parts), posinf=-1.0)
    for name in episodes[0].sessions:
        cars = np.concatenate([each.sessions[name] for each in episodes])
        columns[f"the sessions of '{name}'"] = cars.ravel()
    return {
        name: [float(np.abs(values).sum()), float(values @ (2 + np.sin(np.arange(len(values)))))]
        for name, values in columns.items()
    }


def _rebuilt(recorded: dict[str, Any]) -> Hub:
    if recorded["from_frames"]:
        raise HubError(f"the dataset's hub was built from DataFrames, which it lacks. {_FIX}")
    try:
        return Hub(**recorded["keys"])
    except HubError as error:
        raise HubError(f"the dataset's hub cannot be rebuilt: {error} {_FIX}") from None


def _difference(then: dict[str, Any], now: dict[str, Any]) -> str | None:
    def settings(described: dict[str, Any]) -> dict[str, Any]:
        keys = {key: value for key, value in described["keys"].items() if key not in _NO_EFFECT}
        keys["devices"] = {n: {**device, "sessions": None} for n, device in keys["devices"].items()}
        order = list(keys["devices"])  # It is the order of the action's entries.
        return {**keys, "order of devices": order, "forecast settings": described["known"]}

    if found := difference(settings(then), settings(now)):
        return found.replace("its ", "the recorded ", 1)
    for split, columns in then["sums"].items():
        for name, sums in columns.items():
            others = now["sums"].get(split, {}).get(name, np.nan)
            if not np.allclose(sums, others, rtol=0, atol=1e-11 * sums[0]):
                return f"{name} in the {split} split have changed"
    return None
