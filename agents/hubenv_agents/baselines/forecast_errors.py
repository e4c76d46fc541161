"""Scenarios for stochastic MPC: the errors that the environment's forecasts made in training."""

import dataclasses

import numpy as np

from hubenv import Episode, Hub, HubVectorEnv, State
from hubenv.base.arrays import Array
from hubenv.model.episodes import excerpt_of
from hubenv.model.timeline import DAY_MINUTES
from hubenv_agents.baselines.thinning import evenly

PATHS = 16
"""How many errors are kept for each time of day."""


class ForecastErrors:
    """For each time of day, how the next 24 hours of training days differed from the forecast."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        episodes = _from_midnights(hub) if hub.continuous else hub.episodes("train")
        day = DAY_MINUTES // hub.step_minutes
        chosen = evenly(episodes, PATHS)
        chosen = list({id(each): each for each in chosen}.values())
        steps = min(*(each.steps for each in chosen), day * -(-PATHS // len(chosen)))
        env = HubVectorEnv(len(chosen), hub, episodes=chosen)
        env.reset(seed=0, options={"episode": chosen})
        self._errors: list[list[dict[str, Array]]] = [[] for _ in range(min(steps, day))]
        for t in range(steps):
            for episode, outlook in zip(chosen, env.simulator.outlooks(), strict=True):
                count = min(day, episode.steps - t - 1)
                error = {
                    name: episode.series[name][t + 1 :][:count] - values[outlook.step + 1 :][:count]
                    for name, values in outlook.episode.series.items()
                }
                self._errors[t % day].append(error)
            env.step(np.zeros((len(chosen), len(env.action_names)), "f4"))

    def scenarios(self, outlook: State, count: int) -> list[Episode]:
        """The forecast plus and minus each of some errors, so that their mean is the forecast."""
        forecast, now = outlook.episode, outlook.step
        if self._hub.continuous:
            now = int(forecast.times[now].astype("datetime64[m]").astype(np.int64))
            now = now % DAY_MINUTES // self._hub.step_minutes
        errors = self._errors[now % len(self._errors)]
        uses, found = self._hub.series_uses(), []
        for k in range(count):
            error = errors[(now + k // 2 * (len(errors) // 2 + 1)) % len(errors)]
            series = {name: values.copy() for name, values in forecast.series.items()}
            for name, values in series.items():
                ahead, role = values[outlook.step + 1 :][: len(error[name])], uses[name][1]
                room = np.minimum(ahead - role.low, role.high - ahead)
                ahead += (-1) ** k * np.clip(error[name][: len(ahead)], -room, room)
            found.append(dataclasses.replace(forecast, series=series))
        return found


def _from_midnights(hub: Hub) -> list[Episode]:
    """Two days from each midnight of the training runs. Failing that, the runs as they are."""
    runs, steps = hub.episodes("train"), 2 * DAY_MINUTES // hub.step_minutes
    return [
        excerpt_of(run, first, first + steps)
        for run in runs
        for first in np.flatnonzero(run.times == run.times.astype("datetime64[D]")).tolist()
        if first + steps <= run.steps
    ] or runs
