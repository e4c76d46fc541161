"""What an operator would set up: a price threshold for each device, tuned on training days."""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hubenv import Hub, HubVectorEnv
from hubenv.base.arrays import Array
from hubenv.devices import EVCharger
from hubenv.observation.scaling import leads_of, scaling_of
from hubenv.simulation.interfaces import interface_of
from hubenv_agents.baselines.thinning import evenly, pieces, usual_steps
from hubenv_agents.policies.price_profile import main_price_columns

TUNING_STEPS = 1500
"""About this many steps of the training split are played for each setting that is tried."""
LEAST_WEEKS = 4
"""A continuous hub is tuned on so many at least, however short its steps."""
TRIALS = np.linspace(-1, 1, 7)
WIDTHS = (0.75, 0.25, 0.1)
"""How far around its present value a setting is tried, in each round."""


class Rule:
    """Charges, or runs, while energy costs less than a threshold, and discharges above it.

    The cost is the hub's marginal one, so spare PV is stored and used later. A threshold has three
    settings: its height, how it follows the mean of the prices ahead, and how it falls as the
    device's own store fills. The stations of a car park share their settings.
    """

    batched = True

    def __init__(self, hub: Hub) -> None:
        self.env_options = {"action_mode": "value"}
        self.interface = interface_of(hub, **self.env_options)
        self._prices = main_price_columns(hub, self.interface)
        self._steps = None if hub.continuous else self.interface.observations[0].scale
        leads = leads_of(hub, self.interface)
        spans = np.diff(leads, append=leads[-1] + 1)[: len(self._prices)]
        self._weights = spans / max(spans.sum(), 1)
        groups, levels = zip(*(_own(hub, e.name) for e in self.interface.actions), strict=True)
        self._groups = [list(dict.fromkeys(groups)).index(group) for group in groups]
        self._levels = [level or 0 for level in levels]
        self._has_level = np.array([level is not None for level in levels])
        self.settings = np.zeros((3, len(set(groups))))
        self._tune(hub)

    def __call__(self, observation: ArrayLike) -> NDArray[np.float32]:
        return self._act(np.asarray(observation), self.settings)

    def _act(self, seen: Array, settings: Array) -> NDArray[np.float32]:
        height, follows, falls = np.moveaxis(settings[..., self._groups], -2, 0)
        level = (seen[..., self._levels] - 0.5) * self._has_level
        action = height + follows * np.arcsinh(self._mean_price(seen)) - falls * level
        return np.asarray(np.clip(action, -1, 1), dtype=np.float32)

    def _mean_price(self, seen: Array) -> Array:
        """Up to the episode's end. An entry of a thinned look-ahead stands for several steps."""
        prices = seen[..., self._prices]
        if self._steps is None:
            return np.asarray(np.sum(prices * self._weights, axis=-1, keepdims=True))
        shown = np.clip(seen[..., :1] * self._steps, 1, max(len(self._prices), 1))
        return np.asarray(np.sum(prices, axis=-1, keepdims=True) / shown)

    def _tune(self, hub: Hub) -> None:
        """One setting at a time, keep the value that costs least."""
        episodes, least = pieces(hub, "train"), LEAST_WEEKS if hub.continuous else 1
        count = min(max(TUNING_STEPS // usual_steps(hub, episodes), least), len(episodes))
        chosen = evenly(episodes, count)
        env = HubVectorEnv(len(TRIALS) * count, hub, episodes=chosen, action_mode="value")
        lengths = np.tile([each.steps for each in chosen], len(TRIALS))
        for width, index in product(WIDTHS, np.ndindex(self.settings.shape)):
            trials = np.repeat(self.settings[np.newaxis], len(TRIALS), axis=0)
            trials[:, *index] += width * TRIALS
            seen, _ = env.reset(seed=0, options={"episode": chosen * len(TRIALS)})
            costs, each = np.zeros(env.num_envs), np.repeat(trials, count, axis=0)
            for t in range(min(lengths.max(), 2 * TUNING_STEPS)):
                seen, rewards, *_ = env.step(self._act(np.asarray(seen, float), each))
                costs -= rewards * (t < lengths)
            totals = costs.reshape(len(TRIALS), count).sum(axis=1)
            nearest_first = np.argsort(np.abs(TRIALS), kind="stable")  # Ties change nothing.
            self.settings = trials[nearest_first[totals[nearest_first].argmin()]]


def _own(hub: Hub, entry: str) -> tuple[str, int | None]:
    """Whose settings an entry of the action takes, and the observation's entry for its level."""
    device, names = entry.partition(".")[0], [each.name for each in scaling_of(hub).present]
    if isinstance(hub.devices.get(device), EVCharger):
        need = f"{entry}.needed_kwh"
        return device, names.index(need) if need in names else None
    own = (i for i, name in enumerate(names) if name.startswith(f"{device}."))
    return entry, next(own, None if hub.continuous else 0)  # 0 is the countdown.
