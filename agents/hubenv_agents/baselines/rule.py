"""What an operator would set up: a price threshold for each device, tuned on training days."""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hubenv import Hub, HubVectorEnv
from hubenv.base.arrays import Array
from hubenv.observation.scaling import scaling_of
from hubenv.simulation.interfaces import interface_of
from hubenv_agents.baselines.thinning import evenly
from hubenv_agents.policies.price_profile import main_price_columns

TUNING_STEPS = 1500
"""About this many steps of the training split are played for each setting that is tried."""
TRIALS = np.linspace(-1, 1, 7)
WIDTHS = (0.75, 0.25, 0.1)
"""How far around its present value a setting is tried, in each round."""


class Rule:
    """Charges, or runs, while energy costs less than a threshold, and discharges above it.

    The cost is the hub's marginal one, so spare PV is stored and used later. A threshold has three
    settings: its height, how it follows the mean of the prices ahead, and how it falls as the
    device's own store fills.
    """

    batched = True

    def __init__(self, hub: Hub) -> None:
        self.env_options = {"action_mode": "value"}
        self.interface = interface_of(hub, **self.env_options)
        self._prices = main_price_columns(hub, self.interface)
        self._steps = self.interface.observations[0].scale
        clock, state = len(scaling_of(hub).clock), [e.name for e in scaling_of(hub).state]
        devices = [name.partition(".")[0] for name in state]
        self._levels = [
            clock + devices.index(device) if device in devices else 0
            for device in (entry.name.partition(".")[0] for entry in self.interface.actions)
        ]
        self.settings = np.zeros((3, len(self._levels)))
        self._tune(hub)

    def __call__(self, observation: ArrayLike) -> NDArray[np.float32]:
        return self._act(np.asarray(observation), self.settings)

    def _act(self, seen: Array, settings: Array) -> NDArray[np.float32]:
        shown = np.clip(seen[..., :1] * self._steps, 1, max(len(self._prices), 1))
        price = np.sum(seen[..., self._prices], axis=-1, keepdims=True) / shown
        height, follows, falls = np.moveaxis(settings, -2, 0)
        action = height + follows * np.arcsinh(price) - falls * (seen[..., self._levels] - 0.5)
        return np.asarray(np.clip(action, -1, 1), dtype=np.float32)

    def _tune(self, hub: Hub) -> None:
        """One setting at a time, keep the value that costs least."""
        episodes = hub.episodes("train")
        count = min(max(TUNING_STEPS // hub.episode_steps, 1), len(episodes))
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
