"""How far a present deviation lasts, measured on the training split.

The environment lets every deviation fade by 0.9 an hour. That is too slow for a kettle in a home,
and too fast for a campus on a holiday.
"""

import numpy as np

from hubenv import Hub
from hubenv.base.arrays import Array
from hubenv.model.timeline import DAY_MINUTES
from hubenv.observation import entries
from hubenv.observation.scaling import scaling_of
from hubenv.simulation.outlook import Outlook

LEAST_DAYS = 14


def fading_gains(hub: Hub) -> Array | None:
    """By series and lead, the least-squares factor on the environment's correction.

    None without enough dated training data. A series' own `correlation` or `forecast` stands.
    """
    day = DAY_MINUTES // hub.step_minutes
    if not hub.dated or "train" not in hub.splits:
        return None
    timeline = hub.timeline(hub.episodes("train"))
    if timeline.rows < LEAST_DAYS * day:
        return None
    named, leads = entries.observed_series(hub, timeline, named_only=True), np.arange(day + 1)
    gains = np.ones((len(named), day + 1))
    for s, (series, entry) in enumerate(zip(named, scaling_of(hub).series, strict=False)):
        about = hub.series.about(series.name)
        if about.correlation is not None or about.forecast or series.published_hours == np.inf:
            continue
        table = np.nan_to_num(
            entries.outlook(series, timeline, entry, scaled=False), posinf=0, neginf=0
        )
        missed, decay = (
            table[entries.ACTUAL] - table[entries.EXPECTED],
            entries.decay(series, timeline, leads),
        )
        for lead in leads[1:]:
            carried = table[entries.DEVIATION, :-lead] * table[entries.SENSITIVITY, lead:]
            carried *= timeline.episodes.left[:-lead] >= lead
            if size := carried @ carried:
                gains[s, lead] = np.clip(carried @ missed[lead:] / size, 0.0, 1.0) / decay[lead]
    return gains


def corrected(outlook: Outlook, gains: Array) -> Array:
    """The outlook's forecasts, with the present deviation carried as far as it lasts."""
    ahead, count = outlook.ahead.copy(), min(gains.shape[1], outlook.ahead.shape[1])
    expected, near = outlook.expected[:, :count], ahead[:, :count]
    forecast = (np.arange(count) >= outlook.known[:, np.newaxis]) & np.isfinite(near + expected)
    near[forecast] = expected[forecast] + gains[:, :count][forecast] * (
        near[forecast] - expected[forecast]
    )
    return ahead
