"""The Gymnasium environment."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded

from hubenv.base.arrays import Array, Singles
from hubenv.base.errors import HubError
from hubenv.envs.base import EnvBase
from hubenv.envs.rendering import frame
from hubenv.envs.spaces import checked_action, checked_options, checked_seed, spaces_of
from hubenv.hub.loading import HubSource
from hubenv.model.episodes import Episode
from hubenv.model.totals import COST, TERMINATED, TRUNCATED
from hubenv.observation.interface import ActionMode, Forecast
from hubenv.simulation.infos import read_totals
from hubenv.simulation.state import State


class HubEnv(EnvBase, gym.Env[Singles, Singles]):
    """An energy hub, stepped through one episode. Its id is `hubenv/Hub-v0`.

    The agent decides what links one step to the next. The rest of the step is the cheapest
    dispatch given those decisions.

    ## Actions

    A `Box(-1, 1)`, named by `action_names`. Entries outside it are clipped. All zeros in power
    mode is the idle policy. In value mode, `value = offset + scale * (a + 3 a^3)` per kWh, with
    the offset and scale of `interface.actions`.

    | entry for | power mode: -1, 0, 1 | value mode |
    | --- | --- | --- |
    | a store | full discharge, rest, full charge | marginal value of a stored kWh |
    | a building | full cooling, thermostat, full heating | marginal value of a kWh of heat |
    | a flexible load, a car | minimum, even pace, maximum | marginal value of a served kWh |
    | a supply's daily cap | a ceiling: nothing, even pace, maximum | surcharge per kWh |
    | a committed unit | off (below -1/3), dispatch, on (above 1/3) | bonus for being on |
    | a task | wait (below -1/3), run, run | the same |
    | a demand charge | a ceiling: nothing to `max_kw`; exactly 0 is dispatch | the same |
    | a ramp, `control = "agent"` | no input to full input; exactly 0 is dispatch | the same |

    In curve mode a marginal value becomes `slices` of them, `offset + scale * sinh(5 a) / 3`, for
    equal slices of the states of charge that the step can reach. They are sorted to fall, and the
    dispatch stops where they cross the marginal price. A daily cap's values are negative. A pool,
    a ramp and `control = "agent"` get such a curve over their power. A unit or a task keeps one
    bonus, and a demand charge one entry: the peak that the month will reach anyway.

    A request that cannot be met is cut back as little as possible. Stores, flexible loads and
    tasks are brought to their targets when that is cheaper than missing them.

    ## Observations

    A flat float32 `Box(-100, 100)`, named by `observation_names`. Each entry is
    `(value - offset) / scale`, as `interface.observations` lists, from the training split alone.

    | entries | meaning |
    | --- | --- |
    | `steps_left` | with the present one, over `episode_steps`; not in a continuous hub |
    | `time_sin`, `time_cos` | the local time of day |
    | `weekend`, `season_sin`, `season_cos` | in a dated hub only |
    | `NAME.level_kwh` | a store's state of charge, over its capacity |
    | `NAME.served_kwh`, `NAME.bought_kwh` | the day's energy so far, over its most |
    | `NAME.on`, `NAME.locked_steps` | a unit's state, and how long it must keep it |
    | `NAME.peak_kw` | the month's highest purchase so far, over its most |
    | `NAME.temperature_c`, `NAME.input_kw` | a building's temperature; a ramped unit's last input |
    | `NAME.needed_kwh`, `NAME.hours_left` | of the car at a station, or 0 |
    | `SERIES`, `SERIES+1`, ... | now, then published or forecast; 0 past the episode's end |

    In a continuous hub the look-ahead has no end, and shows one step an hour beyond the twelfth.

    ## Reward and info

        reward = -cost = -(operating_cost + carbon_price * co2_kg + penalty_cost)

    in the hub's currency, unscaled. The end of an episode is `terminated`, and that of a
    training window `truncated`. `info` has `cost`,
    `operating_cost`, `carbon_cost`, `penalty_cost`, `co2_kg`, `unserved_kwh`, `surplus_kwh` and
    `missed_kwh`. With `detail` it also has five dictionaries: `requested` and `applied` by power
    mode's entries, `bill` by item (summing to `cost`), `flows`, a row of the schedule, and
    `shadow_prices`: by carrier, what one more kWh of demand would add to `cost`, with the either/or
    choices held.

    ## Arguments

    - `hub`: a `Hub`, a preset's name or a path.
    - `split`: the episodes that `reset` draws from, unless `episodes` lists them. On a continuous
      hub's `train` split it draws windows, with random starts and states of charge.
      `reset(options={"episode": episode})` starts any one, and `get_state` and `set_state`
      go back to any step.
    - `lookahead_hours`: how far ahead each series is observed.
    - `forecast`: `"past"`, or `"perfect"` to observe the true future.
    - `firm`: meet every request even at a penalty, and enforce no target against it.
    - `indexed`: marginal values follow the mean and spread of the prices in the day ahead.
    - `summary`: with indexed curves, append the look-ahead condensed for each control.
    - `slices`: the entries of each curve, from 1 to 16. By default 4.
    - `render_mode`: `"rgb_array"` makes `render` draw the episode so far.

    ## Actions in detail

    A hub with nothing to decide has one entry, `none`, which does nothing. An action with a NaN or
    of the wrong shape raises `HubError` and changes nothing.

    A store's entry is a share of `max_charge_kw` or `max_discharge_kw`, or without one, of the
    power that fills or empties it in a step. Under the idle policy a task runs as soon as it can. A
    charger that can give back does so fully at -1.

    A demand charge's ceiling is never below the month's peak so far. 1 sets no ceiling, and exactly
    0 lets the dispatch weigh the charge against this step alone, with a tier's jump spread over
    that tier.

    The marginal price that scales a value is what it costs the dispatch to give half the device's
    power more, or less. With `indexed`, it is taken over the look-ahead, up to 24 hours or the
    episode's end, from published prices and the expected values of other series. A committed unit's
    bonus is not indexed.

    In curve mode the entries are `NAME.slice_1` to `NAME.slice_N`, from the lowest slice up, and a
    value is cut off below the price of a miss. Beyond the peak that a demand charge's entry names,
    from nothing to `max_kw`, the dispatch weighs the charge against this step. With tiers, it frees
    its whole tier. If `indexed`, 0 is the mean draw of the day ahead. `requested` is the median of
    a curve, or the kW beyond which a demand charge counts.

    A store's terminal constraint depends on the power that the hub will have spare, which is
    estimated from the expected values of its series. It is enforced once the target could not be
    reached on:

    - a hard day, if the entry is exactly 0 or a marginal value: demand 25% higher, half the sun,
      little use for by-products.
    - an easy day, for any other set point: a quarter of the demand, twice the sun, the help of
      other stores.

    In value and curve mode a capped supply also keeps back what the rest of a hard day would need.

    An optimum that pays penalties may do what the environment would cut back, such as shed load now
    to avoid more later. With `firm=True`, every request is met even at a penalty, and no target
    overrules it. So that `plan.actions` can replay every optimum without that option, a power-mode
    action multiplied by 2⁻⁹⁰ is firm too. Every entry must then have a size from 2⁻¹²⁶, which
    stands for zero, to 2⁻⁹⁰. Only steps that need it are written so. Replay a plan without
    `firm=True`: its ceilings may lie a rounding error low, which that option would enforce at a
    penalty.

    ## Observations in detail

    A forecast's deviation is relative for loads and availabilities. Expected values are fixed a day
    ahead, so beyond 24 hours a forecast takes that of the same time on the coming day.

    In a continuous hub, windows and runs have one observation space. The look-ahead runs on past a
    window's end, and past its run's it repeats the last day's expected values. A day of 5-minute
    steps makes 36 entries, and `price+144` is the value 144 steps ahead. A window carries its first
    state and owes only what falls due inside it. All windows share one copy of the data.

    Entries named `summary:...` rest only on what the look-ahead shows, up to 24 hours. For each:

    - series: Its forecast's means over blocks of hours, and how far it now is from its expected
      value.
    - control: `value_1` to `value_16`: a price taker's marginal values over this step's reach, by
      dynamic programming on the forecasts, written as curve-mode entries. Then its state, its
      ratios, and the marginal prices at which it can take and give power, now and ahead.

    ## Shadow prices

    A shadow price is the right-hand slope of the step's `cost` in the demand on a carrier, per kWh.
    The action's set points and the either/or choices are held. It includes carbon, penalties and
    the rise of a demand charge, but not a tier's jump, and nothing that falls due in a later step.

    - Where a carrier is unused, or a unit is exactly at its limit, it is the price of the source
      that would give the next kWh.
    - Where a meter, a store or a multimode unit is at rest, it is that of the direction or mode
      that the dispatch would take.
    - Where no more can be had, or only by starting a committed unit or one with a minimum load, it
      is the `unserved` penalty.
    - Where a store would give the kWh, or charge less, it is its running cost, often 0, since
      stored energy is not billed.
    - Where more demand lets a cheaper unit run, as heat does for a CHP, it may be negative.
    """

    metadata: dict[str, Any] = {  # noqa: RUF012  (Gymnasium's convention)
        "render_modes": ["rgb_array"],
        "render_fps": 4,
    }

    def __init__(
        self,
        hub: HubSource,
        split: str = "train",
        *,
        episodes: Sequence[Episode] | None = None,
        action_mode: ActionMode = "power",
        lookahead_hours: float = 24,
        forecast: Forecast = "past",
        detail: bool = True,
        render_mode: str | None = None,
        firm: bool = False,
        indexed: bool = False,
        slices: int | None = None,
        summary: bool = False,
    ) -> None:
        if render_mode not in (None, "rgb_array"):
            raise HubError(f"render_mode must be 'rgb_array' or None, not {render_mode!r}.")
        self.render_mode, self._detail = render_mode, detail
        self._shown: list[Array] = []
        self._open(
            hub,
            action_mode=action_mode,
            lookahead_hours=lookahead_hours,
            forecast=forecast,
            firm=firm,
            indexed=indexed,
            slices=slices,
            summary=summary,
        )
        self.observation_space, self.action_space = spaces_of(self.interface)
        self._simulate(split, episodes, detail=detail or bool(render_mode))
        self._action_shape = (len(self.action_names),)
        self._running = False

    @property
    def episode(self) -> Episode:
        """The episode that the last `reset` started."""
        return self.simulator.episode()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Singles, dict[str, Any]]:
        """Start a drawn episode, or the one in `options["episode"]`.

        `options["state"]` is some values by name to start from, or a `State` to continue.
        """
        options = checked_options(options, "episode", "state")
        episodes, states = (
            None if options.get(key) is None else [options[key]] for key in ("episode", "state")
        )
        return self._begun(self._start(checked_seed(seed), episodes, states)), {}

    def get_state(self) -> State:
        """The episode, the step, and every state of charge, switch and peak, as a value."""
        return self._states()[0]

    def set_state(self, state: State) -> Singles:
        """Continue exactly from a state of this hub, and return its observation."""
        return self._begun(self._continue([state], streams=True))

    def _begun(self, observations: Singles) -> Singles:
        self._running, self._shown = not self.simulator.ended, []
        if self.render_mode:
            self._first = self.get_state()
        observation: Singles = observations[0]
        return observation

    def step(self, action: Singles) -> tuple[Singles, float, bool, bool, dict[str, Any]]:
        """Dispatch one step. A refused action leaves the state as it was."""
        if not self._running:
            raise ResetNeeded("no episode is running. Call reset() first.")
        simulator = self.simulator
        actions = checked_action(action, self._action_shape, self.interface)[np.newaxis]
        observations, results, ended, _ = simulator.step(actions)
        result, ending = results.tolist()[0], ended.item()
        info = simulator.info(result) if self._detail else read_totals(result)
        if self.render_mode:
            self._shown.append(results[0])
        self._running = not ending
        return observations[0], -result[COST], ending == TERMINATED, ending == TRUNCATED, info

    def render(self) -> Any:
        """The episode so far as an RGB array, or None without a `render_mode`."""
        if self.render_mode is None:
            return None
        if not self.simulator.started:
            raise ResetNeeded("there is no episode to draw. Call reset() first.")
        flows = self.simulator.parts["flows"]
        return frame(self.hub, self._first, self._shown, flows)
