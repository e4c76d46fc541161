"""More training days from few: each day's loads under another day's rescaled prices."""

from collections import defaultdict

import numpy as np

from hubenv import Episode, Hub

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


def with_price_spikes(hub: Hub, episodes: list[Episode], seed: int) -> list[Episode]:
    """`episodes`, in which a share of those beyond the training split has a price spike.

    Markets spike far above anything in a year of history, and a network that never saw that acts
    at random when it matters most. All of an episode's prices rise by the same factors.
    """
    if not has_dated_prices(hub):
        return episodes
    rng, spiked = np.random.default_rng([seed, 2]), list(episodes)
    for i in range(len(hub.episodes("train")), len(episodes)):
        if rng.random() < SPIKE_SHARE:
            episode = episodes[i]
            hours = np.arange(episode.steps) * hub.step_minutes / 60
            shape = np.exp(-np.square((hours - rng.choice(hours)) / rng.uniform(0.7, 3.0)))
            factors = HIGHEST_SPIKE ** (rng.random() * shape)
            higher = {name: episode.series[name] * factors for name in hub.price_series}
            spiked[i] = episode.replace(**higher)
    return spiked


def has_dated_prices(hub: Hub) -> bool:
    """Whether a price is a column of a dated table, as a market's is."""
    return hub.dated and any(hub.series.about(n).values is None for n in hub.price_series)
