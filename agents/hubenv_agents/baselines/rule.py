"""What an operator would set up: a price threshold for each device, tuned on training days."""

from enum import IntEnum
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hubenv import Episode, Hub, HubVectorEnv
from hubenv.base.arrays import Array
from hubenv.devices import EVCharger
from hubenv.model.blocks import Control, Lever, Model
from hubenv.observation.scaling import leads_of, scaling_of
from hubenv.simulation.interfaces import interface_of
from hubenv.simulation.marginal_values import is_bonus
from hubenv_agents.baselines.thinning import evenly, pieces, usual_steps
from hubenv_agents.policies.price_profile import main_price_columns

TUNING_STEPS = 1500
"""About this many steps of the training split are played for each setting that is tried."""
LEAST_WEEKS = 4
"""A continuous hub is tuned on so many at least, however short its steps."""
TRIALS = np.arange(-3, 4) / 3
WIDTHS = (0.75, 0.25, 0.1)
"""How far around its present value a setting is tried, in each round."""


class Setting(IntEnum):
    """The rows of `Rule.settings`: a constant, then the weight of each thing that moves it."""

    HEIGHT = 0
    LEVEL = 1
    COUNTDOWN = 2
    SINE = 3
    COSINE = 4
    PRICE = 5


class Rule:
    """Charges, or runs, while energy costs less than a threshold, and discharges above it.

    The cost is the hub's marginal one, so spare PV is stored and used later. A threshold is indexed
    to the mean and spread of that cost in the day ahead, so it holds at any level of prices. Its
    settings are its height, how it falls as the device's own store fills, and how it moves with the
    clock. The stations of a car park share their settings.
    """

    batched = True

    def __init__(self, hub: Hub) -> None:
        self.env_options: dict[str, Any] = {"action_mode": "value", "indexed": True}
        self.interface = interface_of(hub, **self.env_options)
        self._prices = main_price_columns(hub, self.interface)
        self._steps = None if hub.continuous else self.interface.observations[0].scale
        leads = leads_of(hub, self.interface)
        spans = np.diff(leads, append=leads[-1] + 1)[: len(self._prices)]
        self._weights = spans / max(spans.sum(), 1)
        groups, levels = zip(*(_own(hub, e.name) for e in self.interface.actions), strict=True)
        self._groups = [list(dict.fromkeys(groups)).index(group) for group in groups]
        self._levels = [level or 0 for level in levels]
        names = [entry.name for entry in self.interface.observations]
        self._clock = [names.index(name) for name in ("time_sin", "time_cos")]
        self.settings = np.zeros((len(Setting), len(set(groups))))
        episodes = pieces(hub, "train")
        model = hub.model(episodes[:1])
        free = {
            (setting, group)
            for control, group, level in zip(model.controls, self._groups, levels, strict=False)
            for setting in _free_settings(hub, model, control, has_level=level is not None)
        }
        self._bonuses = np.array([is_bonus(each, model) for each in model.controls], dtype=bool)
        self._tune(hub, episodes, sorted(free))

    def __call__(self, observation: ArrayLike) -> NDArray[np.float32]:
        return self._act(np.asarray(observation), self.settings)

    def _act(self, seen: Array, settings: Array) -> NDArray[np.float32]:
        height, level, countdown, sine, cosine, price = np.moveaxis(
            settings[..., self._groups], -2, 0
        )
        action = (
            height - level * (seen[..., self._levels] - 0.5) + countdown * (2 * seen[..., :1] - 1)
        )
        action += sine * seen[..., self._clock[:1]] + cosine * seen[..., self._clock[1:]]
        action += price * np.arcsinh(mean := self._mean_price(seen))
        # A bonus is a sum of money. At lower prices than it was tuned on, it runs a unit at a loss.
        action = np.where(self._bonuses & (mean < self._lowest), np.minimum(action, 0.0), action)
        return np.asarray(np.clip(action, -1, 1), dtype=np.float32)

    def _mean_price(self, seen: Array) -> Array:
        """Up to the episode's end. An entry of a thinned look-ahead stands for several steps."""
        prices = seen[..., self._prices]
        if self._steps is None:
            return np.asarray(np.sum(prices * self._weights, axis=-1, keepdims=True))
        shown = np.clip(seen[..., :1] * self._steps, 1, max(len(self._prices), 1))
        return np.asarray(np.sum(prices, axis=-1, keepdims=True) / shown)

    def _tune(self, hub: Hub, episodes: list[Episode], free: list[tuple[Setting, int]]) -> None:
        """One setting at a time, keep the value that costs least."""
        least = LEAST_WEEKS if hub.continuous else 1
        count = min(max(TUNING_STEPS // usual_steps(hub, episodes), least), len(episodes))
        chosen = evenly(episodes, count)
        env = HubVectorEnv(len(TRIALS) * count, hub, episodes=chosen, **self.env_options)
        lengths = np.tile([each.steps for each in chosen], len(TRIALS))
        first = np.asarray(env.reset(seed=0, options={"episode": chosen * len(TRIALS)})[0], float)
        self._lowest = float(self._mean_price(first).min())
        # The time of day comes last, or it would stand in for settings that carry over better.
        plain = [each for each in free if each[0] not in (Setting.SINE, Setting.COSINE)]
        for width, index in (*product(WIDTHS, plain), *product(WIDTHS[1:], free)):
            trials = np.repeat(self.settings[np.newaxis], len(TRIALS), axis=0)
            trials[:, *index] += width * TRIALS
            seen, _ = env.reset(seed=0, options={"episode": chosen * len(TRIALS)})
            costs, each = np.zeros(env.num_envs), np.repeat(trials, count, axis=0)
            for t in range(min(lengths.max(), 2 * TUNING_STEPS)):
                seen, rewards, *_ = env.step(self._act(np.asarray(seen, float), each))
                costs -= rewards * (t < lengths)
            by_episode = costs.reshape(len(TRIALS), count)
            totals = by_episode.sum(axis=1)
            if index not in plain:  # It must save more than its standard error, or it fits chance.
                totals += np.sqrt(count) * np.std(by_episode - by_episode[TRIALS == 0], axis=1)
            nearest_first = np.argsort(np.abs(TRIALS), kind="stable")  # Ties change nothing.
            self.settings = trials[nearest_first[totals[nearest_first].argmin()]]


def _free_settings(hub: Hub, model: Model, control: Control, *, has_level: bool) -> list[Setting]:
    """Those that are tuned for an entry. The others stay 0."""
    free = [Setting.HEIGHT] + [Setting.LEVEL] * has_level
    if is_bonus(control, model):
        # The dispatch weighs the unit against the real price. A timer would hold it on in vain.
        return free
    free += [Setting.COUNTDOWN] * (not hub.continuous) + [Setting.SINE, Setting.COSINE]
    # An entry in kW is not indexed, so it has to follow the price itself.
    return free + [Setting.PRICE] * (control.lever in (Lever.SET_POINT, Lever.PEAK))


def _own(hub: Hub, entry: str) -> tuple[str, int | None]:
    """Whose settings an entry of the action takes, and the observation's entry for its level."""
    device, names = entry.partition(".")[0], [each.name for each in scaling_of(hub).present]
    if isinstance(hub.devices.get(device), EVCharger):
        need = f"{entry}.needed_kwh"
        return device, names.index(need) if need in names else None
    own = (i for i, name in enumerate(names) if name.startswith(f"{device}."))
    return entry, next(own, None)
