"""The agent `best`, which learns from the oracle and then from the simulator.

1. The oracle solves each training episode, and its duals say what a stored kWh was worth.
2. The network learns to name that value from the observation alone.
3. PPO improves it. Each reward is measured against the oracle's step, with the difference in
   stored energy credited at the oracle's value, so a step's reward is close to its own regret.
   The credits cancel over an episode. Only the reward sees the future, never the network.

In a continuous hub the episodes are the calendar weeks of the training runs.
"""

import math

import numpy as np
import torch
from gymnasium.vector import AutoresetMode

from hubenv import Hub, HubVectorEnv
from hubenv.base.arrays import Array
from hubenv.model.blocks import Lever, Model
from hubenv.observation.scaling import scaling_of
from hubenv.simulation.marginal_values import MarginalValues
from hubenv_agents.baselines.thinning import evenly, usual_steps
from hubenv_agents.learners.best.guide import CARRIED, LEVEL, VALUE, guide
from hubenv_agents.learners.best.networks import Networks, Rollout
from hubenv_agents.learners.best.settings import BestSettings
from hubenv_agents.learners.common.augmentation import (
    has_dated_prices,
    with_other_prices,
    with_price_spikes,
)
from hubenv_agents.learners.common.learner import Arrays, Snapshot, require_decisions
from hubenv_agents.learners.common.weather_mixing import with_mixed_weather
from hubenv_agents.policies.policy import Policy
from hubenv_agents.policies.record import Record

MOST_STEPS = 14_000_000
ROLLOUT_STEPS = 24
SOLVED_PER_ROUND = 1200


def _default_steps(hub: Hub) -> int:
    """More entries take more to learn, and so do a market's prices, which differ every day."""
    steps = 500_000 * len(scaling_of(hub).actions) ** 1.7 * (4 if has_dated_prices(hub) else 1)
    return min(int(round(steps, -5)), MOST_STEPS)


class BestLearner:
    """A `Learner`. Steps that the oracle solves count as steps done."""

    def __init__(self, hub: Hub, settings: BestSettings, seed: int) -> None:
        require_decisions(hub)
        self._hub, self._settings = hub, settings
        wanted = settings.steps or _default_steps(hub)
        solved = min(settings.guided_steps, wanted // 20)
        episodes = with_other_prices(
            hub, steps=solved, price_spread=settings.price_spread, seed=seed
        )
        episodes = with_price_spikes(hub, with_mixed_weather(hub, episodes, solved, seed), seed)
        count = min(max(solved // usual_steps(hub, episodes), 1), len(episodes))
        self._episodes = evenly(episodes, count)
        envs = min(settings.envs, math.ceil(wanted / ROLLOUT_STEPS))
        self._env = HubVectorEnv(
            envs,
            hub,
            episodes=self._episodes,
            action_mode="value",
            autoreset_mode=AutoresetMode.SAME_STEP,
        )
        self.interface = self._env.interface
        self._starts = np.cumsum([0, *(episode.steps for episode in self._episodes)])
        self._rows = int(self._starts[-1])
        self._updates = max(math.ceil((wanted - self._rows) / (envs * ROLLOUT_STEPS)), 1)
        self.steps = self._rows + self._updates * envs * ROLLOUT_STEPS
        self._networks = Networks(self._env, settings, seed)
        self._seen, _ = self._env.reset(seed=seed)
        self._credit = np.zeros(envs)
        self._costs = np.empty(0)
        self._stocks = np.empty((0, 3, len(hub.model(episodes[:1]).stocks)))
        self._updated, self._scale = 0, 0.0

    def advance(self) -> int:
        if len(self._costs) < self._rows:
            self._solve_some()
            if len(self._costs) == self._rows:
                self._imitate()
        else:
            self._improve()
        return len(self._costs) + self._updated * self._env.num_envs * ROLLOUT_STEPS

    def _solve_some(self) -> None:
        first = int(np.searchsorted(self._starts, len(self._costs)))
        count = math.ceil(SOLVED_PER_ROUND / usual_steps(self._hub, self._episodes))
        costs, stocks = guide(self._hub, self._episodes[first : first + count])
        self._costs = np.concatenate([self._costs, costs])
        self._stocks = np.concatenate([self._stocks, stocks])

    def _imitate(self) -> None:
        """Fit the actor to the oracle's marginal values, at the oracle's levels."""
        model = self._hub.model(self._episodes)
        value = np.zeros((self._rows, len(model.controls)))
        for c, (control, entry) in enumerate(
            zip(model.controls, self.interface.actions, strict=True)
        ):
            # A task's entry is a bonus per kWh for running, which is what its energy is worth.
            own = [s for s, k in enumerate(model.stocks) if k.inflow.device == control.flow.device]
            if cars := [s for s in own if model.stocks[s].handover]:
                # The mean over the cars that are there. An empty station's dual means nothing.
                cars = [s for s in cars if model.stocks[s] in (control.owner, *control.pooled)]
                there = np.column_stack([model.stocks[s].inflow.high for s in cars]) > 0
                above = (self._stocks[:, VALUE, cars] - entry.offset) / entry.scale
                value[:, c] = np.sum(above * there, axis=1) / np.maximum(there.sum(axis=1), 1)
            elif own and control.lever != Lever.PEAK:
                # Energy bought under a cap is a burden, and its entry is a surcharge.
                sign = -1 if control.lever == Lever.ALLOWANCE else 1
                value[:, c] = (sign * self._stocks[:, VALUE, own[0]] - entry.offset) / entry.scale
        actions = np.linspace(-1, 1, 201)
        targets = np.interp(value, actions + 3 * actions**3, actions)
        updates = min(self._settings.imitation_updates, self.steps // 200)
        self._networks.imitate(self._observations_on_the_oracles_path(model), targets, updates)

    def _observations_on_the_oracles_path(self, model: Model) -> Array:
        episodes, stocks = self._episodes, self._stocks.shape[2]
        env = HubVectorEnv(len(episodes), self._hub, episodes=episodes, action_mode="value")
        starts, lengths = self._starts[:-1], np.diff(self._starts)
        found = np.empty((self._rows, len(self.interface.observations)), dtype=np.float32)
        seen, _ = env.reset(seed=0, options={"episode": episodes})
        for t in range(lengths.max()):
            found[starts[t < lengths] + t] = seen[t < lengths]
            seen = env.step(np.zeros((len(episodes), len(self.interface.actions)), "f4"))[0]
        scaling = scaling_of(self._hub)
        for s, (stock, entry) in enumerate(zip(model.stocks, scaling.state[:stocks], strict=True)):
            later = np.flatnonzero(~stock.periods.opens)
            level = self._stocks[later - 1, LEVEL, s]
            found[later, len(scaling.clock) + s] = (level - entry.offset) / entry.scale
            for j, shown in enumerate(model.shown, -len(model.shown)):
                if shown.stock is stock and np.any(shown.weight):
                    values = (
                        np.asarray(shown.value)[later] + np.asarray(shown.weight)[later] * level
                    )
                    found[later, len(scaling.present) + j] = values / scaling.shown[j].scale
        return found.astype(np.float64)

    def _improve(self) -> None:
        settings, simulator, networks = self._settings, self._env.simulator, self._networks
        done = self._updated / self._updates
        std = settings.initial_std * (settings.final_std / settings.initial_std) ** done
        # An entry with little at stake needs more noise for its effect to show beside the others'.
        stakes = self._hub.remember(MarginalValues).stakes + 1e-300
        spreads = torch.tensor(
            std * np.minimum(np.sqrt(stakes.max() / stakes), 3), dtype=torch.float32
        )
        rollout = Rollout()
        for _ in range(ROLLOUT_STEPS):
            rows = simulator.rows
            actions = networks.explore(self._seen, spreads, rollout)
            self._seen, rewards, ended, _, _ = self._env.step(actions)
            oracle = self._stocks[rows]
            ahead = simulator.stock_levels() - oracle[:, LEVEL]
            credit = np.where(ended, 0.0, np.sum(oracle[:, CARRIED] * ahead, axis=1))
            rollout.rewards.append(rewards + self._costs[rows] + credit - self._credit)
            rollout.ended.append(ended)
            self._credit = credit
        self._scale = self._scale or float(np.abs(rollout.rewards).mean()) or simulator.money_scale
        self._updated += 1
        rate = settings.learning_rate * min(1, 2 * (1 - done), self._updated / 3)
        networks.update(rollout, self._seen, spreads, self._scale, rate)

    def policy(self, record: Record) -> Policy:
        return Policy(self._networks.layers(), record, self._networks.profile)

    def state(self) -> Snapshot:
        arrays: Arrays = {"seen": self._seen, "credit": self._credit, "costs": self._costs}
        arrays |= {"stocks": self._stocks, **self._env.simulator.checkpoint()}
        own = Snapshot(arrays, {"updated": self._updated, "scale": self._scale})
        return Snapshot.of(own=own, networks=self._networks.state())

    def restore(self, state: Snapshot) -> None:
        own = state.part("own")
        arrays = {name: array.copy() for name, array in own.arrays.items()}
        self._seen, self._credit = arrays["seen"], arrays["credit"]
        self._costs, self._stocks = arrays["costs"], arrays["stocks"]
        self._env.simulator.restore(arrays)
        self._updated, self._scale = own.values["updated"], own.values["scale"]
        self._networks.restore(state.part("networks"))
