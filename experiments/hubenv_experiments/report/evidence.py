"""What a report is drawn from: the scores, and every step of each policy and of the optimum."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hubenv import HubError, audit
from hubenv.base.arrays import Array
from hubenv.model.blocks import Model
from hubenv.model.timeline import DAY_MINUTES
from hubenv_oracle import Plan, Score
from hubenv_oracle.scoring.hindsight import Hindsight, explain, explain_steps
from hubenv_oracle.scoring.optima import trace_of
from hubenv_oracle.scoring.prospects import Prospects
from hubenv_oracle.scoring.recording import Trace
from hubenv_oracle.scoring.score import NOTHING
from hubenv_oracle.scoring.tidy import check_scores, recording_of

LONGEST_DAYS = 2
"""Longer episodes are looked at by calendar day."""
RANKING_SHARE = 0.75
"""Of the time for hindsight, so much may go into ranking a run's days by their regret."""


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
    """On each day its regret or, where that is not known, its cost less the optimum's."""

    @property
    def picks(self) -> dict[str, int]:
        """The places of its worst, median and best days, as far as they differ."""
        order = np.argsort(-self.losses, kind="stable").tolist()
        places = {"worst": 0, "median": len(order) // 2, "best": len(order) - 1}
        words = {1: ["worst"], 2: ["worst", "best"]}.get(len(order), list(places))
        return {word: order[places[word]] for word in words}


class Evidence:
    """Policies that were scored on the same episodes, from the cheapest to the costliest."""

    def __init__(self, scores: Mapping[str, Score], seconds: float) -> None:
        """`seconds` are for all of the hindsight."""
        _check_alike(scores)
        first = next(iter(scores.values()))
        recording, self.plans = recording_of(first), first._plans
        self.hub, self.episodes = recording.hub, recording.episodes
        check_solved(self.plans)
        self.proven = all(plan.status == "optimal" for plan in self.plans)
        self.reference = "optimum" if self.proven else "best plan found"
        self.optimum = [trace_of(plan) for plan in self.plans]
        self.money = self.hub.currency or "money"
        steps = max(e.steps for e in self.episodes) if self.hub.continuous else None
        minutes = (steps or self.hub.episode_steps) * self.hub.step_minutes
        self.long = minutes > LONGEST_DAYS * DAY_MINUTES
        self.noun = "day" if self.long or minutes == DAY_MINUTES else "episode"
        self.days = self._days()
        ranking = sorted(scores.items(), key=lambda named: named[1].cost)
        traces = [recording_of(score).traces for _, score in ranking]
        self.runs = self.long and self.hub.continuous
        """Whether hindsight is by day, and not by episode."""
        self._prospects = [Prospects(plan) for plan in self.plans] if self.runs else []
        self._deadline = time.monotonic() + seconds
        regrets = self._daily_regrets(traces, RANKING_SHARE * seconds) if self.runs else None
        self.loss = "extra cost" if self.long and regrets is None else "regret"
        self.entrants = [
            self._entrant(name, score, None if regrets is None else regrets[i])
            for i, (name, score) in enumerate(ranking)
        ]
        self._models: dict[int, Model] = {}
        self._balances: dict[Trace | Plan, dict[str, pd.DataFrame]] = {}

    def model(self, episode: int) -> Model:
        if episode not in self._models:
            self._models[episode] = self.hub.model([self.episodes[episode]])
        return self._models[episode]

    def balances(self, played: Trace | Plan) -> dict[str, pd.DataFrame]:
        """What each device gives to each carrier. Several days may be shown from one long run."""
        if played not in self._balances:
            self._balances[played] = audit(self.hub, played.episode, played.schedule).balances_kw
        return self._balances[played]

    def _daily_regrets(self, policies: list[list[Trace]], seconds: float) -> Array | None:
        """By policy and day. None as soon as it is clear that `seconds` are not enough for all."""
        start, regrets = time.monotonic(), np.zeros((len(policies), len(self.days)))
        for d, day in enumerate(self.days):
            for p, traces in enumerate(policies):
                spent = time.monotonic() - start
                if spent > seconds * min(0.1 + 1.5 * d / len(self.days), 1.0):
                    return None
                regret = self._prospects[day.episode].regret(
                    traces[day.episode], day.rows, seconds / 10
                )
                if regret is None:
                    return None
                regrets[p, d] = regret
        return regrets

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

    def _entrant(self, name: str, score: Score, regrets: Array | None) -> Entrant:
        traces = recording_of(score).traces
        losses = score.episodes["regret"].to_numpy()
        if regrets is not None:
            losses = regrets
        elif self.long:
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

    def hindsights(self) -> dict[tuple[str, int], Hindsight | None]:
        """By policy and day, for the days that are shown. Unused time is handed on."""
        wanted: dict[tuple[str, int], list[int]] = {}
        for entrant in reversed(self.entrants):  # So the cheapest policy gets most.
            for place in reversed(entrant.picks.values()):
                whole = place if self.runs else self.days[place].episode
                wanted.setdefault((entrant.name, whole), []).append(place)
        traces = {entrant.name: entrant.traces for entrant in self.entrants}
        found: dict[tuple[str, int], Hindsight | None] = {}
        for done, ((name, _), places) in enumerate(wanted.items()):
            day, now = self.days[places[0]], time.monotonic()
            trace, end = (
                traces[name][day.episode],
                now + (self._deadline - now) / (len(wanted) - done),
            )
            explained = (
                explain_steps(self._prospects[day.episode], trace, day.rows, end)
                if self.runs
                else explain(self.plans[day.episode], trace, end)
            )
            found |= {(name, place): explained for place in places}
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
