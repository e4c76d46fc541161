"""Hubs drawn at random: series that take one value for each episode, such as a battery's size.

They are part of an episode's data, so the environment, the audit and the oracle see the same hub,
and a step costs no more than with any other series.

Each value is observed after the clock, from -1 to 1 over its range. The draws are made once, from
`series.seed`, and are stratified: a split has one in each equal part of the range.

- A hub without dates has 1,000 episodes to train on, and 100 each for validation and test.
  `nominal` has the middle of each range.
- A dated hub trains on each episode `series.draws` times, by default 16, with ids such as
  `2023-01-05#3`. Other splits have each once.
- A continuous hub trains on each run `series.draws` times. A window has its run's values. Other
  splits have each run once, so a score is that of one hub.

`decide` takes each value as one number in `forecasts`. Keys that take only numbers, such as a
building's `loss_kw_per_k`, a charger's `max_kw` or `daily_kwh`, cannot be drawn.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from hubenv.base.limits import check_rows
from hubenv.model.episodes import Episode
from hubenv.series.drawn import SIZES, random_stream
from hubenv.series.settings import Series

DRAWS = 16


def with_uniform(
    splits: dict[str, list[Episode]], settings: Series, names: Sequence[str], size: int
) -> dict[str, list[Episode]]:
    """The same splits, with a value of each named series drawn for every episode.

    `size` is how many numbers the hub needs for each step.
    """
    if not names:
        return splits
    copies = {split: _copies(splits, split, settings) for split in splits}
    rows = sum(copies[split] * each.steps for split in splits for each in splits[split])
    fix = "Shorten the episodes." if "nominal" in splits else "Lower series.draws."
    check_rows(rows, size, fix, key=f"series.{names[0]}.uniform")
    found: dict[str, list[Episode]] = {}
    for split, originals in splits.items():
        count, found[split] = copies[split] * len(originals), []
        values = {name: _drawn(settings, name, split, count) for name in names}
        for i in range(count):
            copy, place = divmod(i, len(originals))
            episode = originals[place]
            label = f"{episode.id}#{copy}" if copy else episode.id
            own = {name: np.full(episode.steps, values[name][i]) for name in names}
            found[split].append(
                dataclasses.replace(
                    episode,
                    id=f"{split}-{i}" if "nominal" in splits and split in SIZES else label,
                    series=episode.series | own,
                    expected=episode.expected | own,
                )
            )
    return found


def _copies(splits: dict[str, list[Episode]], split: str, settings: Series) -> int:
    if "nominal" in splits:  # Without dates, a split is one typical day or is full already.
        return SIZES.get(split, 1) // len(splits[split])
    # Training must not tell the hub from the date. A score must not count any day twice.
    return (settings.draws or DRAWS) if split == "train" else 1


def _drawn(settings: Series, name: str, split: str, count: int) -> list[float]:
    """One from each of `count` equal parts of the range, so that few still cover it."""
    low, high = settings.named[name].uniform or (0.0, 0.0)
    random = random_stream(settings.seed, split, name)
    shares = (random.permutation(count) + random.random_sample(count)) / count
    return [(low + high) / 2] if split == "nominal" else list(low + (high - low) * shares)
