"""More training days from few: each day's loads under another day's rescaled prices.

A continuous hub's runs are cut into weeks for this, and joined again afterwards.
"""

import dataclasses
from collections import defaultdict
from itertools import cycle

import numpy as np

from hubenv import Episode, Hub
from hubenv.model.episodes import WindowsOf, excerpt_of
from hubenv.model.timeline import DAY_MINUTES
from hubenv_agents.baselines.thinning import pieces

SPIKE_SHARE = 0.1
HIGHEST_SPIKE = 10.0


def with_other_prices(hub: Hub, *, steps: int, price_spread: float, seed: int) -> list[Episode]:
    """The training split, extended with recombined episodes to about `steps` steps in all.

    A year of history is few enough days for a network to learn by heart, and next year's prices
    will have another level. A new episode keeps one training episode's loads and weather and
    takes all its prices from another, times one factor between `1 / price_spread` and
    `price_spread`, so buying and selling prices keep their relation. A hub whose prices are not
    columns of a dated table gets its training split as it is.
    """
    originals = pieces(hub, "train")
    if not has_dated_prices(hub) or len(originals) < 2:
        return originals

    alike = defaultdict(list)
    for episode in originals:
        alike[shape_of(hub, episode)].append(episode)
    rng, names = np.random.default_rng(seed), hub.price_series
    total = sum(episode.steps for episode in originals)
    episodes = list(originals)
    while total < steps:
        loads = originals[len(episodes) % len(originals)]
        partners = alike[shape_of(hub, loads)]
        prices = partners[rng.integers(len(partners))]
        episodes.append(loads.take(prices, names, price_spread ** rng.uniform(-1, 1)))
        total += loads.steps
    return episodes


def with_price_spikes(hub: Hub, episodes: list[Episode], seed: int) -> list[Episode]:
    """`episodes`, in which a share of those beyond the training split has a price spike.

    Markets spike far above anything in a year of history, and a network that never saw that acts
    at random when it matters most. All of an episode's prices rise by the same factors.
    """
    if not has_dated_prices(hub):
        return episodes
    rng, spiked = np.random.default_rng([seed, 2]), list(episodes)
    for i in range(len(pieces(hub, "train")), len(episodes)):
        episode = episodes[i]
        days = episode.steps * hub.step_minutes / DAY_MINUTES if hub.continuous else 1
        if rng.random() < SPIKE_SHARE * days:
            hours = np.arange(episode.steps) * hub.step_minutes / 60
            shape = np.exp(-np.square((hours - rng.choice(hours)) / rng.uniform(0.7, 3.0)))
            factors = HIGHEST_SPIKE ** (rng.random() * shape)
            higher = {name: episode.series[name] * factors for name in hub.price_series}
            spiked[i] = episode.replace(**higher)
    return spiked


def shape_of(hub: Hub, episode: Episode) -> tuple[int, str]:
    """Episodes swap series only with their like, so that noon stays noon when clocks change."""
    return episode.steps, str(episode.times[0]).partition("T")[2] if hub.continuous else ""


def to_draw_from(hub: Hub, episodes: list[Episode]) -> list[Episode]:
    """For an environment: the episodes, or windows of the runs that these weeks make in turn."""
    if not hub.continuous:
        return episodes
    runs, left = [], episodes[::-1]
    for run in cycle(hub.episodes("train")):
        if not left:
            break
        weeks, steps = [], 0
        while left and steps < run.steps:
            weeks.append(left.pop())
            steps += weeks[-1].steps
        series = {name: np.concatenate([w.series[name] for w in weeks]) for name in run.series}
        expected = {name: np.concatenate([w.expected[name] for w in weeks]) for name in run.series}
        whole = run if steps == run.steps else excerpt_of(run, 0, steps)
        runs.append(dataclasses.replace(whole, series=series, expected=expected))
    return WindowsOf(runs)


def has_dated_prices(hub: Hub) -> bool:
    """Whether a price is a column of a dated table, as a market's is."""
    return hub.dated and any(hub.series.about(n).values is None for n in hub.price_series)
