"""More training days from few: a day's loads, a little rescaled, under a nearby day's weather."""

import numpy as np

from hubenv import Episode, Hub
from hubenv.observation.entries import foreseen_series
from hubenv_agents.baselines.thinning import pieces, usual_steps
from hubenv_agents.learners.common.augmentation import shape_of

NEARBY_EPISODES = 20
NEARBY_WEEKS = 3
LOAD_SPREAD = 1.15
WEATHER = ("availability", "irradiance", "wind")


def with_mixed_weather(hub: Hub, episodes: list[Episode], steps: int, seed: int) -> list[Episode]:
    """`episodes`, repeated up to about `steps` steps, with all beyond the training split mixed.

    `episodes` go through the training split in order, again and again. Without this a network
    learns by heart which days the forecast got wrong.
    """
    originals, rng = pieces(hub, "train"), np.random.default_rng([seed, 1])
    fixed = foreseen_series(hub)
    roles = {n: role.name for n, (_, role) in hub.series_uses().items() if n not in fixed}
    weather = [name for name, role in roles.items() if role in WEATHER]
    # Drawn days already span their error model, and a capped supply may not serve a higher load.
    loads = [name for name, role in roles.items() if role == "power" and hub.dated]
    if len(originals) < 2 or not (weather or loads):
        return episodes
    mixed, reach = list(originals), NEARBY_WEEKS if hub.continuous else NEARBY_EPISODES
    for i in range(len(originals), max(steps // usual_steps(hub, originals), len(episodes))):
        place = i % len(originals)
        episode = episodes[i] if i < len(episodes) else originals[place]
        nearby = originals[max(place - reach, 0) : place + reach + 1]
        partners = [each for each in nearby if shape_of(hub, each) == shape_of(hub, episode)]
        episode = episode.take(partners[rng.integers(len(partners))], weather)
        for name in loads:
            episode = episode.take(episode, [name], LOAD_SPREAD ** rng.uniform(-1, 1))
        mixed.append(episode)
    return mixed
