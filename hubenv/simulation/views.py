"""The tables from which the kernel writes observations."""

import numpy as np

from hubenv.base.arrays import Array, Flags, Integers, Singles
from hubenv.hub.hub import Hub
from hubenv.kernel.observe import Views, tabulate
from hubenv.model.blocks import Model
from hubenv.model.episodes import Episode
from hubenv.model.timeline import DAY_MINUTES, Timeline
from hubenv.observation import entries
from hubenv.observation.entries import ACTUAL, DEVIATION, EXPECTED, KNOWN
from hubenv.observation.interface import Interface
from hubenv.observation.scaling import leads_of, scaling_of

TABULATED_BYTES = 64_000_000
"""Up to this size the look-ahead is worked out once for each row, and a step only copies it."""


def views_of(
    hub: Hub, model: Model, interface: Interface, summary: tuple[Singles, Singles]
) -> Views:
    """A continuous hub's tables go on for a day after each run, with what was last expected."""
    timeline, scaling = model.timeline, scaling_of(hub)
    source, real, calendar = _rows(timeline)
    series, leads = entries.observed_series(hub, timeline), leads_of(hub, interface)
    outlook = np.empty((len(series), 5, len(source)), dtype=np.float32)
    decay = np.empty((len(series), len(leads)), dtype=np.float32)
    for s, (each, entry) in enumerate(zip(series, scaling.series, strict=True)):
        table = entries.outlook(each, timeline, entry)
        known = entries.ALWAYS if interface.forecast == "perfect" else table[KNOWN]
        table[KNOWN] = np.minimum(known, timeline.episodes.left + 1)
        outlook[s], decay[s] = table[:, source], entries.decay(each, timeline, leads)
    outlook[:, ACTUAL, ~real] = outlook[:, EXPECTED, ~real]
    outlook[:, DEVIATION, ~real] = outlook[:, KNOWN, ~real] = 0.0

    drawn = (timeline.series(name)[source] for name in hub.drawn_values)
    clock = [*entries.clock(hub, calendar).values(), *drawn]
    columns: list[Array] = [
        np.clip((values - entry.offset) / entry.scale, -entries.BOUND, entries.BOUND)
        for values, entry in zip(clock, scaling.clock, strict=True)
    ]
    scales = [(entry.offset, entry.scale) for entry in scaling.state]
    for shown, entry in zip(model.shown, scaling.shown, strict=True):
        for values in (shown.value, shown.weight):
            columns.append(
                (np.full(timeline.rows, values)[source] * real / entry.scale).astype("f4")
            )
        scales.append((model.stocks.index(shown.stock), 1.0))
    far = np.array([leads, entries.expected_at(leads, hub.step_minutes)], dtype=np.int64)
    near = np.logical_and.accumulate((far == np.arange(len(leads))).all(axis=0))
    far = np.ascontiguousarray(far[:, ~near])
    fits = len(source) * decay.nbytes <= TABULATED_BYTES
    ahead = np.zeros((len(source) * fits, decay.size), dtype=np.float32)
    if fits:
        # A continuous hub's last rows are only looked ahead to.
        observed = np.flatnonzero(real)[-1] + 2 if hub.continuous else 0
        seen = np.full(observed, len(leads)) if observed else timeline.episodes.left + 1
        tabulate(outlook, decay, far, np.minimum(seen, len(leads)), ahead)
    return Views(
        np.column_stack(columns).astype("f4"),
        outlook,
        decay,
        np.array(scales, dtype=np.float64).reshape(-1, 2),
        far,
        np.flatnonzero(real & hub.continuous),
        *summary,
        ahead,
    )


def _rows(timeline: Timeline) -> tuple[Integers, Flags, Timeline]:
    """Each row of the tables: the step that it copies, whether it is that step, and its time."""
    if not timeline.continuous:
        return np.arange(timeline.rows), np.ones(timeline.rows, dtype=bool), timeline
    day, step = DAY_MINUTES // timeline.step_minutes, np.timedelta64(timeline.step_minutes, "m")
    after, source, real, runs = np.arange(day + 1), [], [], []
    for first, run in zip(timeline.episodes.starts, timeline.members, strict=True):
        end, period = first + run.steps, min(day, run.steps)
        source += [np.arange(first, end), end - period + after % period]
        real += [np.ones(run.steps, dtype=bool), np.zeros(day + 1, dtype=bool)]
        runs.append(Episode("", np.append(run.times, run.times[-1] + step * (after + 1)), {}, {}))
    calendar = Timeline(runs, timeline.step_minutes, timeline.episode_steps)
    return np.concatenate(source), np.concatenate(real), calendar
