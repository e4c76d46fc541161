"""The kW that -1, 0 and 1 stand for in each entry, for an outlook that no simulator made."""

import numpy as np

from hubenv import Hub, HubEnv, State
from hubenv.base.arrays import Array
from hubenv.model.blocks import Lever, Model
from hubenv.model.quantities import quantities_of

PLAIN = {Lever.STORE, Lever.TOGGLE, Lever.SET_POINT}


class Spans:
    """Asks a simulator where they depend on the state. Use it from one thread at a time."""

    def __init__(self, hub: Hub, model: Model) -> None:
        self._hub = hub
        self._plain = {c.lever for c in model.controls} <= PLAIN and not any(
            stock.band for stock in model.stocks
        )
        self._series = [
            source
            for name in dict.fromkeys(control.flow.device for control in model.controls)
            for _, source, _ in quantities_of(hub.devices[name])
            if isinstance(source, str)
        ]
        self._last: tuple[list[bytes], HubEnv] | None = None

    def __call__(self, state: State, model: Model) -> Array:
        """`model` is that of the state's episode."""
        if self._plain:
            spans = []
            for c in model.controls:
                low, top = (
                    v[state.step] if isinstance(v, np.ndarray) and v.ndim else v
                    for v in (c.low, c.top)
                )
                spans.append((low, 0.0 if c.lever == Lever.STORE else (low + top) / 2, top))
            return np.array(spans, dtype=np.float64)
        # A simulator is slow to make, and serves for as long as the steered devices' data do.
        episode = state.episode
        data = episode.times, *episode.sessions.values(), *map(episode.series.get, self._series)
        key = [np.asarray(each).tobytes() for each in data]
        if self._last is None or self._last[0] != key:
            self._last = key, HubEnv(self._hub, episodes=[episode], lookahead_hours=0)
            self._episode = episode
        env = self._last[1]
        env.set_state(State(self._episode, state.step, state._named, state._hub))
        return env.simulator.spans()
