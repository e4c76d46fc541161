"""Scoring a policy against the optimum and against doing nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hubenv import Episode, Hub, HubError, load
from hubenv.checks.warnings.cars import oversized_sessions
from hubenv.hub.loading import HubSource
from hubenv_oracle.planning.plan import Plan, Progress, avoidable_penalties, solve_all
from hubenv_oracle.scoring.assumptions import result_notes
from hubenv_oracle.scoring.intervals import Interval, captured_interval, mean_interval
from hubenv_oracle.scoring.optima import limit_for, optimum_of, unproven_notes
from hubenv_oracle.scoring.policies import Wrap, setup_for
from hubenv_oracle.scoring.recording import Recording
from hubenv_oracle.scoring.resets import reset_notes
from hubenv_oracle.scoring.rollouts import record, record_idle
from hubenv_oracle.scoring.weeks import few_weeks_notes, week_table, weekly_optima

NOTHING = 1e-7
"""A saving below this share of the money that changes hands is rounding."""


@dataclass(frozen=True, eq=False)
class Score:
    """A policy's result. Every figure is a sum over the same episodes."""

    cost: float
    optimum: float
    """With perfect foresight. For a solve that was cut short, its bound."""
    idle: float
    """With every action at zero."""
    regret: float
    """`cost - optimum`."""
    captured: float | None
    """`(idle - cost) / (idle - optimum)`, or None where there is nothing to save."""
    co2_kg: float
    unserved_kwh: float
    episodes: pd.DataFrame = field(repr=False)
    """The same by episode, with the parts of the cost."""
    notes: list[str]
    """What a reader of these figures must be told."""
    _starts: NDArray[np.datetime64] | None = field(default=None, repr=False)
    _recording: Recording | None = field(default=None, repr=False)
    _plans: Sequence[Plan] = field(default=(), repr=False)
    _weeks: pd.DataFrame | None = field(default=None, repr=False)
    """For a continuous hub, the policy's and idle's cost by week."""

    @cached_property
    def captured_interval(self) -> Interval | None:
        """A 95% bootstrap interval for `captured` over episodes, in blocks if they are dated.

        A continuous hub's is over blocks of weeks. It is None unless at least two episodes, or
        blocks, have something to save.
        """
        if self.captured is None:
            return None
        parts, starts = self.episodes, self._starts
        if self._weeks is not None:
            if (weeks := by_week(self)) is None or len(weeks) < 2:
                return None
            parts, starts = weeks, weeks["start"].to_numpy()
        idle, cost, optimum = (parts[key].to_numpy() for key in ("idle", "cost", "optimum"))
        interval = mean_interval(idle - cost, idle - optimum, starts=starts)
        return captured_interval(interval, self.captured)


def by_week(score: Score) -> pd.DataFrame | None:
    """A continuous hub's weeks with the optimum's costs too, which takes a replay of the plans."""
    if score._weeks is None or "optimum" in score._weeks:
        return score._weeks
    optima = weekly_optima(score._plans)
    return None if optima is None else score._weeks.assign(optimum=optima)


def evaluate(
    hub: HubSource,
    policy: Any,
    split: str = "test",
    *,
    episodes: int | Episode | Sequence[Episode] | None = None,
    plans: Sequence[Plan] | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
    wrap: Wrap | None = None,
    **env_options: Any,
) -> Score:
    """Run a policy on a split, its first `episodes`, or a list of episodes, and score it.

    `plans` from `solve_all` save solving again for each policy, and `time_limit` is for each
    solve. A continuous hub's episodes are its runs, and have a limit unless it is `math.inf`.
    Other arguments are those of `HubEnv`; a policy from `hubenv_agents` brings its own.

    A Stable-Baselines3 model that holds its training environment runs with that one's options, in
    copies of its wrappers. For any other policy, `wrap` takes a `HubEnv` and returns it inside
    the wrappers of training, as a Gymnasium environment or a `VecEnv`.

    A function that states no action mode runs in power mode. It gets a note if it then does far
    worse than idle. Any function gets one if it holds a policy with other options, another scaling,
    wrappers or a memory. `captured` is None when there is nothing to save. Where a bound stands in
    for the optimum, the figures against the best plan found are in the note. To tell a gain by the
    reset from a tie, the three episodes that leave most in a store are solved again with that
    forbidden.

    A model runs as it was trained, is refused with what to pass, or gets a note on what was
    assumed. Recurrent models keep their memory through each episode, and masked ones get their
    action masks.

    - One that holds its training environment runs with its options, in copies of its Gymnasium and
      `VecEnv` wrappers. A note says if the hub has another scaling.
    - One with wrappers inside `SubprocVecEnv` workers runs only once `wrap` gives them, unless they
      only log or are `RewardWrapper`s. A subclass of `HubEnv` there is refused.
    - One that was reloaded, or whose workers are closed, needs `action_mode`, its other options,
      and `wrap`. One that last saw normalised observations is refused without `wrap`.

    Wrappers follow these rules.

    - If `wrap` returns a Gymnasium environment, the `VecEnv` wrappers that a model holds go around
      it.
    - A note says if `wrap` leaves out a wrapper that the model holds, or if the copies of a batch
      differ in options, scaling, wrappers or their numeric attributes. The first copy is used.
    - Running statistics are frozen. Copies leave out monitors, video recorders and `TimeLimit`.
    - Costs are the hub's own, whatever a wrapper does to rewards. A wrapper that ends an episode
      early or sets its state is refused.
    - `rollout`, `hindsight`, `decide` and `export_minari` take `wrap` too. Where a result has no
      `notes`, they are warnings. `decide` takes one step, so it warns of a policy with a memory.
    """
    hub = load(hub)
    chosen = _choose(hub, split, [episodes] if isinstance(episodes, Episode) else episodes, plans)
    setup = setup_for(hub, policy, env_options, wrap)
    table, recording = record(setup, chosen)
    idle, at_rest = record_idle(hub, chosen)
    if plans is None:
        plans = solve_all(hub, chosen, time_limit=limit_for(hub, time_limit), progress=progress)
    optima = [optimum_of(plan) for plan in plans]
    table.insert(1, "optimum", np.array(optima, dtype=np.float64))
    table.insert(2, "idle", idle["cost"].to_numpy())
    table.insert(3, "regret", table["cost"].to_numpy() - table["optimum"].to_numpy())
    sums = table.sum()
    saving = sums["idle"] - sums["optimum"]
    worthwhile = saving > NOTHING * (table["idle"].abs().sum() + table["optimum"].abs().sum())
    notes = unproven_notes(plans, sums["idle"], sums["cost"])
    notes += _notes(plans, idle, saving if worthwhile else 0.0) + reset_notes(hub, plans)
    notes += oversized_sessions(hub, chosen)
    weeks = None
    if hub.continuous:
        weeks = week_table(hub, chosen, cost=recording.costs, idle=at_rest.costs)
        notes += few_weeks_notes(weeks)
    if seen := _seen_in_training(hub, chosen):
        notes.append(
            f"{seen} of {len(chosen)} episodes are in the training split, so this does not show "
            "how a trained policy does on days that it never saw."
        )
    notes += setup.notes + result_notes(setup.options, sums["cost"], sums["idle"], sums["optimum"])
    if setup.interface.forecast == "perfect":
        notes.append("The policy saw the true future: its forecasts were perfect.")
    return Score(
        cost=float(sums["cost"]),
        optimum=float(sums["optimum"]),
        idle=float(sums["idle"]),
        regret=float(sums["regret"]),
        captured=float((sums["idle"] - sums["cost"]) / saving) if worthwhile else None,
        co2_kg=float(sums["co2_kg"]),
        unserved_kwh=float(sums["unserved_kwh"]),
        episodes=table,
        notes=notes,
        _starts=np.array([episode.times[0] for episode in chosen]),
        _recording=recording,
        _plans=tuple(plans),
        _weeks=weeks,
    )


def _seen_in_training(hub: Hub, episodes: Sequence[Episode]) -> int:
    """How many are episodes of the training split or, in a continuous hub, start in its runs."""
    train = hub.episodes("train") if "train" in hub.splits else []
    if not hub.continuous:
        return len(set(episodes) & set(train))
    return sum(any(r.times[0] <= e.times[0] <= r.times[-1] for r in train) for e in episodes)


def _choose(
    hub: Hub, split: str, episodes: int | Sequence[Episode] | None, plans: Sequence[Plan] | None
) -> list[Episode]:
    if episodes is None or isinstance(episodes, int | np.integer):
        if episodes is not None and episodes < 1:
            raise HubError(f"episodes must be at least 1, but is {episodes}.")
        chosen = hub.episodes(split)[:episodes]
    elif not (chosen := list(episodes)):
        raise HubError("there are no episodes to evaluate.")
    if plans is not None and (
        len(plans) != len(chosen)
        or not all(_solves(plan, hub, each) for plan, each in zip(plans, chosen, strict=True))
    ):
        raise HubError(
            "the plans are for another hub, other episodes or another start than are evaluated."
        )
    if any(plan.strict for plan in plans or ()):
        raise HubError("a policy can cost less than a strict plan. Solve them without strict.")
    return chosen


def _solves(plan: Plan, hub: Hub, episode: Episode) -> bool:
    solved = plan.episode
    return (
        (plan.hub is hub or plan.hub == hub)
        and plan.start is None
        and (
            solved.same_as(episode)
            or (
                not (hub.continuous or episode.sessions)
                and np.array_equal(solved.times, episode.times)
                and all(np.array_equal(solved.series[k], v) for k, v in episode.series.items())
            )
        )
    )


def _notes(plans: Sequence[Plan], idle: pd.DataFrame, saving: float) -> list[str]:
    notes = []
    if not saving:
        notes.append("Idle is already optimal, so there is no saving to capture.")
    elif (penalties := idle["penalty_cost"].sum()) > 1e-6 * saving:
        notes.append(
            f"Idle pays {penalties:,.6g} in penalties for unserved demand, surplus or missed "
            "targets, so captured is flattered by them. Compare regrets instead."
        )
    if forced := sum(plan.penalty_cost > 1e-6 * abs(plan.cost or 0) for plan in plans):
        notes.append(f"Even the optimum pays penalties in {forced} of {len(plans)} episodes.")
    return notes + avoidable_penalties(plans)
