"""What a report is drawn from: the scores, and every step of each policy and of the optimum."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hubenv import HubError
from hubenv.base.arrays import Array
from hubenv.model.timeline import DAY_MINUTES
from hubenv_oracle import Plan, Score
from hubenv_oracle.scoring.hindsight import Hindsight, explain
from hubenv_oracle.scoring.optima import trace_of
from hubenv_oracle.scoring.recording import Trace
from hubenv_oracle.scoring.score import NOTHING
from hubenv_oracle.scoring.tidy import check_scores, recording_of

LONGEST_DAYS = 2
"""Longer episodes are looked at by calendar day."""


@dataclass(frozen=True)
class Day:
    """What is looked at as one: an episode, or a calendar day of a long one."""

    name: str
    episode: int
    rows: slice
    start: np.datetime64


@dataclass(frozen=True)
class Entrant:
    """A policy."""

    name: str
    score: Score
    traces: list[Trace]
    losses: Array
    """Its cost less the optimum's, on each day."""

    @property
    def picks(self) -> dict[str, int]:
        """The places of its worst, median and best days, as far as they differ."""
        order = np.argsort(-self.losses, kind="stable").tolist()
        places = {"worst": 0, "median": len(order) // 2, "best": len(order) - 1}
        words = {1: ["worst"], 2: ["worst", "best"]}.get(len(order), list(places))
        return {word: order[places[word]] for word in words}


class Evidence:
    """Policies that were scored on the same episodes, from the cheapest to the dearest."""

    def __init__(self, scores: Mapping[str, Score]) -> None:
        _check_alike(scores)
        first = next(iter(scores.values()))
        recording, self.plans = recording_of(first), first._plans
        self.hub, self.episodes = recording.hub, recording.episodes
        check_solved(self.plans)
        self.proven = all(plan.status == "optimal" for plan in self.plans)
        self.reference = "optimum" if self.proven else "best plan found"
        self.optimum = [trace_of(plan) for plan in self.plans]
        self.money = self.hub.currency or "money"
        minutes = self.hub.episode_steps * self.hub.step_minutes
        self.long = minutes > LONGEST_DAYS * DAY_MINUTES
        self.noun = "day" if self.long or minutes == DAY_MINUTES else "episode"
        self.days = self._days()
        ranking = sorted(scores.items(), key=lambda named: named[1].cost)
        self.entrants = [self._entrant(name, score) for name, score in ranking]

    def _days(self) -> list[Day]:
        days = []
        for e, episode in enumerate(self.episodes):
            if not self.long:
                days.append(Day(episode.id, e, slice(0, episode.steps), episode.times[0]))
                continue
            periods = self.hub.timeline([episode]).days
            for number, first in enumerate(periods.starts.tolist(), start=1):
                start, rows = episode.times[first], slice(first, first + periods.left[first] + 1)
                name = str(start)[:10] if self.hub.dated else f"{episode.id}, day {number}"
                days.append(Day(name, e, rows, start))
        return days

    def _entrant(self, name: str, score: Score) -> Entrant:
        traces = recording_of(score).traces
        losses = score.episodes["regret"].to_numpy()
        if self.long:
            above = [
                (own.totals["cost"] - best.totals["cost"]).to_numpy()
                for own, best in zip(traces, self.optimum, strict=True)
            ]
            losses = np.array([above[day.episode][day.rows].sum() for day in self.days])
        # A chart scales itself, and would blow a solver's rounding up to a full bar.
        paid = [trace.totals["cost"].abs().to_numpy() for trace in traces]
        rounding = NOTHING * np.array([paid[day.episode][day.rows].sum() for day in self.days])
        return Entrant(name, score, traces, np.where(np.abs(losses) > rounding, losses, 0.0))

    def bills(self) -> pd.DataFrame:
        """Money by item, with a column for the optimum and then one for each policy."""
        runs = [self.optimum, *(entrant.traces for entrant in self.entrants)]
        sums = [pd.concat(trace.bill for trace in traces).sum() for traces in runs]
        table = pd.concat(sums, axis=1).fillna(0.0)
        if not any(plan.penalty_cost for plan in self.plans):
            # Replayed with float32 actions, a plan can miss a target by a hair that it did not.
            table.loc[table.index.isin(["unserved", "surplus", "missed"]), 0] = 0.0
        table.index = table.index.str.replace(".", " ")  # So that a narrow column can wrap.
        return table

    def hindsights(self, seconds: float) -> dict[tuple[str, int], Hindsight]:
        """By policy and episode, for the days that are shown. Unused time is handed on."""
        wanted = {
            (entrant.name, e): entrant.traces[e]
            for entrant in reversed(self.entrants)  # So the cheapest policy gets most.
            for e in (self.days[place].episode for place in reversed(entrant.picks.values()))
        }
        found: dict[tuple[str, int], Hindsight] = {}
        end = time.monotonic() + seconds
        for (name, e), trace in wanted.items():
            now = time.monotonic()
            share = (end - now) / (len(wanted) - len(found))
            found[name, e] = explain(self.plans[e], trace, now + share)
        return found


def check_solved(plans: Sequence[Plan]) -> None:
    if unsolved := sum(plan.cost is None for plan in plans):
        raise HubError(
            "a report needs the oracle's schedules, but the solver was stopped before it had one "
            f"for {unsolved} of {len(plans)} episodes. Raise the time limit."
        )


def _check_alike(scores: Mapping[str, Score]) -> None:
    check_scores(scores)
    (name, first), *others = scores.items()
    for other, score in others:
        ours, theirs = first.episodes["idle"], score.episodes["idle"]
        if not (
            recording_of(first).hub == recording_of(score).hub
            and ours.index.equals(theirs.index)
            and np.allclose(ours, theirs, rtol=1e-9, atol=0)
        ):
            raise HubError(
                f"'{name}' and '{other}' were scored on different hubs or episodes. A report "
                "compares policies on the same ones."
            )
