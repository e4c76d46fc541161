"""From today's measurements and forecasts to set points."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hubenv import Episode, HubEnv, load
from hubenv.base.arrays import Singles
from hubenv.hub.hub import history_of
from hubenv.hub.loading import HubSource
from hubenv.model.episodes import excerpt_of
from hubenv.model.totals import TOTALS
from hubenv.observation.entries import cut_off_notes
from hubenv.observation.scaling import scaling_of
from hubenv_agents.deploy.loading import ready
from hubenv_agents.deploy.measurements import episode_from, state_from
from hubenv_agents.deploy.site_time import moment_of

if TYPE_CHECKING:
    from hubenv_oracle.scoring.policies import Setup, Wrap

Time = str | dt.datetime | np.datetime64


@dataclass(frozen=True)
class Decision:
    """What to do in one step, and what the hub's model expects of it."""

    set_points: dict[str, float]
    """By power mode's entries, in kW and positive when a store charges; 0 or 1 for a switch."""
    flows: dict[str, float]
    """Every device's part of the dispatch, with the columns of `Plan.schedule`."""
    totals: dict[str, float]
    """The step's cost, CO2 and shortfalls, named as in the environment's `info`."""
    next_state: dict[str, float]
    """The state after the step, for what the site does not measure."""


def decide(
    hub: HubSource,
    policy: Any,
    *,
    time: Time,
    state: Mapping[str, float],
    forecasts: Mapping[str, ArrayLike] | pd.DataFrame,
    measured: Mapping[str, float] | None = None,
    episode_start: Time | None = None,
    wrap: "Wrap | None" = None,
    **env_options: Any,
) -> Decision:
    """The set points that the environment would apply for `policy`, on any date.

    - `policy`: a name or folder for `load_policy`, or anything that `evaluate` takes.
    - `time`: the start of the step, on the site's clock.
    - `state`: each state entry of the observation, in its own unit. For each charging station,
      `needed_kwh` and `hours_left` (0 if it is empty); its `served_kwh` is optional.
    - `forecasts`: each named series in its own unit, from this step to 24 hours ahead or the
      episode's end. A pandas Series with times is aligned by them.
    - `measured`: the present value of some series. It is dispatched, and corrects the forecast
      as in the environment.
    - `episode_start`: when the episode began. By default episodes go on as the hub's own do.
      A continuous hub has none, and no end target.
    - `wrap`: as in `evaluate`.

    In a loop, load the hub and the policy once. A time with a zone is converted, if the hub has
    one. `locked_steps` is how many steps, this one included, a unit must stay as it is. Lists of
    forecasts start at this step, and must reach further if the policy looks further.

    The result has these attributes.

    - `set_points`: By power mode's entries, in kW and positive when a store charges; 0 or 1 for a
      switch. For a capped supply or a demand charge, the kW bought.
    - `flows`: Every device's part of the dispatch, with the columns of `Plan.schedule`.
    - `totals`: Cost, CO2 and shortfalls, named as in `info`. Check `unserved_kwh`.
    - `next_state`: The model's state after the step, for what the site does not measure. It can be
      the next call's `state`, once the cars that arrive are added.

    Given an environment's state, its day-ahead forecasts (`episode.expected`, and prices as
    published) and its present values as `measured`, `set_points` equals that environment's
    `info["applied"]`. Enforcing a terminal constraint rests on `forecasts`, so with fresher ones it
    can start at another step. A car is taken to be there from the step's start, and is owed no more
    than the rest of its stay allows. Beyond 24 hours, a series that is not published so far ahead
    repeats its first day, as in training.

    A missing, unknown, NaN or out-of-range value raises `HubError`. A value so far from the
    training data that the observation cuts it off, as one in the wrong unit often is, draws a
    warning. The hub still needs its data, from which the policy's scaling comes.
    """
    from hubenv_oracle.scoring.rollouts import warn_of  # It brings the solver along.

    hub = load(hub)
    setup = ready(hub, policy, env_options, wrap)
    interface = setup.interface
    moment = moment_of(hub, time, episode_start, interface.lookahead_hours)
    episode = episode_from(hub, interface, moment, forecasts, {} if measured is None else measured)
    present, cars = state_from(hub, episode, moment.step, state)
    env = HubEnv(hub, episodes=[present.episode], **interface.env_options)
    observation = env.set_state(present)
    info = env.step(_action(setup, env, observation))[-1]
    warn_of(setup.notes)
    after = dict(env.get_state())
    for car in cars:
        after |= car.after(hub.step_minutes / 60, info["flows"])
    now = moment.times[moment.step]
    then = now + np.timedelta64(hub.step_minutes, "m")
    if now.astype("datetime64[M]") != then.astype("datetime64[M]"):
        # The kernel leaves a peak standing when the episode ends with the month.
        after |= dict.fromkeys(scaling_of(hub).peaks, 0.0)
    return Decision(info["applied"], info["flows"], {key: info[key] for key in TOTALS}, after)


def _planned(setup: "Setup", env: HubEnv) -> Any:
    """The episode's own past is made up, so a planner gets that of the hub's data or none."""
    (outlook,) = env.simulator.outlooks(setup.policy.horizon_hours)
    site, now = history_of(setup.hub), outlook.episode.times[outlook.step]
    before = now - np.timedelta64(setup.hub.step_minutes, "m")
    rows = np.flatnonzero(site.times == before).tolist() if site else []
    if site and not rows and hasattr(setup.policy, "for_hub"):
        setup.notes.append(
            "The hub's data do not reach up to this step, so the planner knows nothing of the "
            "last weeks. It plans better if the hub's series are kept up to date."
        )

    def past(steps: int) -> Episode | None:
        end = rows[-1] + 1 if rows else 0
        return excerpt_of(site, max(end - steps, 0), end) if site and end else None

    return setup.policy.act_on_outlooks([replace(outlook, past=past)])[0]


def _action(setup: "Setup", env: HubEnv, observation: Singles) -> Any:
    """The hub's action in the present state. What the policy cannot be shown joins the notes."""
    from hubenv_oracle.scoring.layers import layers_of, may_remember
    from hubenv_oracle.scoring.policies import as_callable
    from hubenv_oracle.scoring.wrapped import WrappedHub

    state = env.get_state()
    if not hasattr(setup.policy, "act_on_outlooks"):  # A planner is handed the real values.
        setup.notes.extend(cut_off_notes(setup.interface, observation))
    elif not setup.wrapped:
        return _planned(setup, env)
    if setup.wrapped:
        wrapped = WrappedHub(setup, [state.episode])
        action, act = wrapped.play(state)[0][0][0], wrapped.act
        remembers = any(map(may_remember, layers_of(wrapped.env)[:-1]))
    else:
        act, remembers = as_callable(setup.policy, env), False
        action = act(observation)
    if state.step and (remembers or getattr(act, "remembers", False)):
        setup.notes.append(
            "The model or its wrappers may remember earlier steps, and decide shows them only "
            "this one. To keep their memory, pass a function that holds it between calls."
        )
    return action
