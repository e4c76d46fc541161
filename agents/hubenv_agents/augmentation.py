"""More training days from few: each day's loads under another day's rescaled prices."""

from collections import defaultdict

import numpy as np

from hubenv import Episode, Hub


def training_episodes(hub: Hub, *, steps: int, price_spread: float, seed: int) -> list[Episode]:
    """The training split, extended with recombined episodes to about `steps` steps in all.

    A year of history is few enough days for a network to learn by heart, and next year's prices
    will have another level. A new episode keeps one training episode's loads and weather and
    takes all its prices from another, times one factor between `1 / price_spread` and
    `price_spread`, so buying and selling prices keep their relation. A hub whose prices are not
    columns of a dated table gets its training split as it is.
    """
    originals = list(hub.episodes("train"))
    if not has_dated_prices(hub) or len(originals) < 2:
        return originals

    by_length = defaultdict(list)  # a daylight-saving day pairs only with its like
    for episode in originals:
        by_length[episode.steps].append(episode)
    rng, names = np.random.default_rng(seed), hub.price_series
    total = sum(episode.steps for episode in originals)
    episodes = list(originals)
    while total < steps:
        loads = originals[len(episodes) % len(originals)]
        partners = by_length[loads.steps]
        prices = partners[rng.integers(len(partners))]
        episodes.append(loads.take(prices, names, price_spread ** rng.uniform(-1, 1)))
        total += loads.steps
    return episodes


def has_dated_prices(hub: Hub) -> bool:
    """Whether a price is a column of a dated table, as a market's is."""
    return hub.series.dated and any(hub.series.about(n).values is None for n in hub.price_series)
