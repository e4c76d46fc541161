"""Running a policy inside wrappers: copies of those it was trained in, or those of `wrap`."""

import copy
import inspect
import zlib
from collections.abc import Sequence
from functools import cached_property
from importlib import import_module
from itertools import cycle, islice
from typing import Any

import gymnasium as gym
import numpy as np

from hubenv import Episode, HubEnv, HubError, HubVectorEnv, State
from hubenv.base.arrays import Array
from hubenv_oracle.scoring.layers import alters, copied, copy_around, layers_of, names_of_altering
from hubenv_oracle.scoring.models import STATISTICS_ADVICE, WRAP_ADVICE, saw_altered, shows_clock
from hubenv_oracle.scoring.policies import Act, Setup, as_callable, check_spaces, has_masks
from hubenv_oracle.scoring.taping import Tape, TapedEnv, TapedVectorEnv

MOST_DECISIONS = 1000
"""For each step of the hub. A wrapper that asks for more never lets the episode end."""


class WrappedHub:
    """A hub inside a policy's wrappers. A batch keeps its size, which wrappers' buffers have."""

    def __init__(self, setup: Setup, episodes: Sequence[Episode]) -> None:
        self._setup, self._episodes = setup, episodes
        self._cores: list[Any] = []
        self._twins = {id(setup.policy): setup.policy}
        self.env = self._build()
        self.act: Act | None = None
        """The policy, as it was last run."""
        check_spaces(setup, self.env.observation_space, self.env.action_space)
        for layer in (layers := layers_of(self.env)):
            self._freeze(layer)
        kept = names_of_altering(layers)
        lost = [each for each in names_of_altering(setup.trained.layers) if each not in kept]
        if lost and setup.wrap is not None:
            self._note(f"The model was trained in {', '.join(lost)}, which wrap leaves out.")
        predict = getattr(setup.policy, "predict", lambda: None)
        if "action_masks" in inspect.signature(predict).parameters and not has_masks(self.env):
            self._note("The model ran without action masks, because no wrapper gives any.")

    @cached_property
    def _single(self) -> TapedEnv:
        return TapedEnv(self._setup.hub, episodes=self._episodes, **self._setup.options)

    def _build(self) -> Any:
        wrap, layers = self._setup.wrap, self._setup.trained.layers
        if wrap is None and layers and isinstance(layers[-1], HubEnv | HubVectorEnv):
            return copy_around(layers[0], self._core_like, self._twins)
        envs = [self._wrapped_core()]
        outer = [layer for layer in layers if "venv" in vars(layer)]
        if not (isinstance(envs[0], gym.Env) and any(map(alters, outer))):
            return envs[0]
        # The model's own VecEnv wrappers go around what `wrap` made, or around the plain hub.
        envs += [self._wrapped_core() for _ in range(outer[0].num_envs - 1)]
        vec_env = import_module("stable_baselines3.common.vec_env")  # The model has loaded it.
        batch = vec_env.DummyVecEnv([lambda env=env: env for env in envs])
        below = outer[-1].venv
        if (batch.observation_space.shape, batch.action_space) != (
            below.observation_space.shape,
            below.action_space,
        ):
            raise HubError(
                f"the model's {type(outer[-1]).__name__} went around {below.observation_space} and "
                f"{below.action_space}, not {batch.observation_space} and {batch.action_space}. "
                "Pass the options that it was trained with, and with wrap= the wrappers inside it."
            )
        return copy_around(layers[0], lambda each: batch if each is below else None, self._twins)

    def _wrapped_core(self) -> Any:
        self._cores.append(core := copy.deepcopy(self._single))
        core.tape = Tape(self._episodes[:1], len(core.action_names), None)  # `wrap` may reset it.
        env = core if self._setup.wrap is None else self._setup.wrap(core)
        known = isinstance(env, gym.Env) or (hasattr(env, "env_is_wrapped") and env.num_envs == 1)
        if not known or layers_of(env)[-1] is not core:
            raise HubError(
                "wrap must return wrappers around the one environment that it is given, in this "
                f"process, but returned {env!r:.80}. {WRAP_ADVICE}"
            )
        return env

    def _core_like(self, trained: Any) -> Any:
        """What stands in for the hub of training, with all that a subclass or a wrapper added."""
        core: TapedEnv | TapedVectorEnv
        if isinstance(trained, HubEnv):
            core = copy.deepcopy(self._single)
        elif isinstance(trained, HubVectorEnv):
            core = TapedVectorEnv(
                trained.num_envs,
                self._setup.hub,
                episodes=self._episodes,
                detail=trained.simulator.detail,
                autoreset_mode=trained.autoreset_mode,
                **self._setup.options,
            )
        else:
            return None
        if not isinstance(core, type(trained)):
            core.__class__ = type(type(trained).__name__, (type(trained), type(core)), {})
        for name, value in vars(trained).items():
            if name not in vars(core) or name.endswith("_space"):
                vars(core)[name] = copied(value, self._twins | {id(trained): core})
        self._cores.append(core)
        return core

    def _freeze(self, layer: Any) -> None:
        """Running statistics stay as training left them, or a score would depend on the order."""
        if (statistics := vars(layer).get("obs_rms")) is None or not alters(layer):
            return
        parts = statistics.values() if isinstance(statistics, dict) else [statistics]
        fresh = any(getattr(part, "count", 1) < 1 for part in parts)
        if fresh and getattr(self._setup.policy, "num_timesteps", None) != 0:
            raise HubError(
                f"this {type(layer).__name__} is new, and lacks the statistics of training. "
                f"{STATISTICS_ADVICE} For another wrapper, let wrap set its obs_rms to that of the "
                "one in training."
            )
        for switch in {"training", "_update_running_mean"} & set(vars(layer)):
            setattr(layer, switch, False)

    def play(self, state: State | None = None) -> list[tuple[Array, float]]:
        """The actions that reach the hub in each episode, and their cost. From `state`, one."""
        runs: list[tuple[Array, float]] = []
        while waiting := self._episodes[len(runs) :]:
            self._run(tapes := self.load(waiting, state))
            runs += [
                (tape.actions[i, tape.first : end], float(tape.costs[i, :end].sum()))
                for tape in tapes
                for i, end in enumerate(tape.ends)
            ]
        return runs[: len(self._episodes)]

    def load(self, episodes: Sequence[Episode], state: State | None = None) -> list[Tape]:
        """Have the next reset start the first of these, as many as there are copies of the hub."""
        filled = cycle(episodes)
        for core in self._cores:
            size = vars(core).get("num_envs", 1)
            core.tape = Tape(list(islice(filled, size)), len(core.action_names), state)
        return [core.tape for core in self._cores]

    def _run(self, tapes: list[Tape]) -> None:
        env, policy = self.env, self._setup.policy
        seed = zlib.crc32(tapes[0].episodes[0].id.encode())  # For wrappers that draw noise.
        if isinstance(env, gym.Env):
            seen = env.reset(seed=seed)[0]
        else:
            env.seed(seed)
            seen = env.reset()
        self._compare_with_training(seen)
        getattr(policy, "reset", lambda: None)()
        self.act = as_callable(policy, self._cores[0], env)
        for _ in range(MOST_DECISIONS * max(tape.ends.max() for tape in tapes)):
            seen, _, *ended, _ = env.step(self.act(seen))
            running = np.concatenate([tape.step < tape.ends for tape in tapes])
            if not running.any():
                return
            if (running & np.any(ended, axis=0)).any():
                break
        raise HubError(
            "a wrapper ended or restarted an episode before its last step, and a score is for "
            "whole episodes. Pass wrap=, a function that puts only the other wrappers around the "
            "environment that it is given: wrap=lambda env: env for none."
        )

    def _compare_with_training(self, seen: Any) -> None:
        width = len(self._setup.interface.observations)
        given = self._setup.wrap is not None or self._setup.trained.interface is None
        if given and saw_altered(self._setup.policy, width) and shows_clock(seen, width):
            self._note(
                "The model was trained on rescaled observations, and ran on plain ones. "
                + STATISTICS_ADVICE
            )

    def _note(self, note: str) -> None:
        if note not in self._setup.notes:
            self._setup.notes.append(note)
