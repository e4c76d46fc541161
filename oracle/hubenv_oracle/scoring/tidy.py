"""Results as flat tables, with a row for each observation and a column for each variable."""

from collections.abc import Mapping, Sequence

import pandas as pd

from hubenv import Episode, HubError
from hubenv_oracle.planning.plan import Plan
from hubenv_oracle.scoring.recording import Recording
from hubenv_oracle.scoring.score import Score


def tidy_scores(scores: Mapping[str, Score]) -> pd.DataFrame:
    """A row for each policy and episode: `policy`, `episode`, and all of `Score.episodes`."""
    check_scores(scores)
    tables = {name: score.episodes for name, score in scores.items()}
    return pd.concat(tables, names=["policy"]).reset_index()


def tidy_schedules(results: Mapping[str, Score] | Sequence[Plan]) -> pd.DataFrame:
    """A row for each episode and step: `episode`, `step`, `time`, flows and states of charge.

    For scores by name, it also has `policy` and each step's costs, and no policy is run again.
    A plan that the solver did not get as far as has no rows.

    `time` is the local clock at the step's start, and a state of charge is that at its end.
    """
    if isinstance(results, Mapping):
        check_scores(results)
        tables = [
            _labelled(trace.episode, trace.schedule.join(trace.totals), policy=name)
            for name, score in results.items()
            for trace in recording_of(score).traces
        ]
    elif isinstance(results, Sequence) and results and all(isinstance(p, Plan) for p in results):
        tables = [_labelled(plan.episode, plan.schedule) for plan in results]
    else:
        raise HubError(
            "tidy_schedules takes a list of plans, or scores by name, as in {'ppo': score}."
        )
    table = pd.concat([each for each in tables if len(each)] or tables, ignore_index=True)
    # An episode in which a carrier cannot overflow has no column for its surplus.
    slack = [name for name in table.columns if name.startswith(("unserved.", "surplus."))]
    return table.fillna(dict.fromkeys(slack, 0.0))


def check_scores(scores: Mapping[str, Score]) -> None:
    """Refuse anything but scores by name."""
    named = isinstance(scores, Mapping) and all(isinstance(name, str) for name in scores)
    if not (named and scores and all(isinstance(each, Score) for each in scores.values())):
        raise HubError("give results of evaluate by name, as in {'ppo': score}.")


def recording_of(score: Score) -> Recording:
    """What the policy did while it was scored."""
    if score._recording is None:
        raise HubError("this score holds no actions. Use one that evaluate returned.")
    return score._recording


def _labelled(episode: Episode, table: pd.DataFrame, **labels: str) -> pd.DataFrame:
    steps = table.index.to_numpy(dtype=int)
    keys = {**labels, "episode": episode.id, "step": steps, "time": episode.times[steps]}
    return pd.concat([pd.DataFrame(keys, table.index), table], axis=1)
