"""The functions that Python calls: start episodes, take a step, and look at an action's range.

Each environment has a row of `cursors`: its row of the table, the steps left in its episode, and
the counter of its own random stream, which makes its episodes independent of all the others.
Its row of `origins` has the place in the pool that it drew, then the state that a window began in.
"""

import math

import numpy as np

from hubenv.base.arrays import Array, Flags, Integers, Singles
from hubenv.kernel.bases import choose_basis, read_weights
from hubenv.kernel.branch import dispatch, hold_choices
from hubenv.kernel.controls import apply_action, middle
from hubenv.kernel.curves import apply_curves, write_places
from hubenv.kernel.jit import entry, inline, inner, thin
from hubenv.kernel.lanes import first, load, prefetch, prefetch_all, where
from hubenv.kernel.layout import LANES, RECORD, Autoreset, Record, Status
from hubenv.kernel.limits import open_step
from hubenv.kernel.observe import Plain, observe, prefetch_view
from hubenv.kernel.settle import settle
from hubenv.kernel.shadow_prices import close_unused, open_unused, write_prices
from hubenv.kernel.slopes import write_slopes
from hubenv.model.bounds import RUNAWAY
from hubenv.model.totals import RESET, TERMINATED, TRUNCATED

ROW, LEFT, STREAM = range(3)

Pool = tuple[Integers, Array]
"""For each start that can be drawn: its row and its steps; then its state, followed by how much
may be added at random to each of the first variables."""


@entry
def advance(
    memory: Array,
    numbers: Array,
    pool: Pool,
    views: Plain,
    cursors: Integers,
    origins: Array,
    states: Array,
    actions: Array,
    observations: Singles,
    finals: Singles,
    results: Array,
    ended: Integers,
    autoreset: int,
) -> int:
    """Step every environment, and say in `ended` what became of its episode."""
    m = memory.view(RECORD)[0]
    for i in range(len(actions)):
        for c in range(actions.shape[1]):
            if not math.isfinite(actions[i, c]):
                return Status.BAD_ACTION.value
    read_weights(m)
    for i in range(len(cursors)):
        cursor, state, result = cursors[i], states[i], results[i]
        following = min(i + 1, len(cursors) - 1)  # Its numbers lie elsewhere in the tables.
        prefetch_all(numbers[cursors[following, ROW]])
        prefetch(cursors[following], 3 * LANES)
        prefetch(states[following], LANES)
        prefetch(actions[following], LANES)
        prefetch(results[following], LANES)
        for k in range(len(result)):
            result[k] = 0.0
        if autoreset == Autoreset.CHAIN and i > 0 and not ended[i - 1]:
            for k in range(len(state)):
                state[k] = states[i - 1, k]
        if cursor[LEFT] == 0:
            ended[i] = RESET
            _draw(pool, cursor, origins[i], state)
        else:
            _load_row(m, memory, numbers[cursor[ROW]])
            if autoreset != Autoreset.CHAIN:
                prefetch_view(views, cursor[ROW])
            _pose(m, state, actions[i])
            if autoreset != Autoreset.CHAIN:
                prefetch_all(observations[i])
            status = _solve(m)
            if status != Status.SOLVED:
                return status.value
            if len(result) > m.shadow_prices_at:
                _price_carriers(m, state, actions[i], result[m.shadow_prices_at :])
            settle(m, state, result)
            cursor[LEFT] -= 1
            ending = TRUNCATED if m.open_ended else TERMINATED
            ended[i] = ending * (cursor[LEFT] == 0)
            if not ended[i]:
                cursor[ROW] += 1
            elif autoreset == Autoreset.SAME_STEP:
                observe(views, cursor[ROW], 0, state, finals[i])
                _draw(pool, cursor, origins[i], state)
        if autoreset != Autoreset.CHAIN:
            observe(views, cursor[ROW], cursor[LEFT], state, observations[i])
    return Status.SOLVED.value


@entry
def differentiate(
    memory: Array,
    numbers: Array,
    rows: Integers,
    states: Array,
    actions: Array,
    results: Array,
    moves: Array,
    slopes: Array,
    places: Array,
) -> int:
    """Step each state in its row, and write the slopes of its cost and of its next state."""
    m = memory.view(RECORD)[0]
    read_weights(m)
    for i in range(len(rows)):
        prefetch_all(numbers[rows[min(i + 1, len(rows) - 1)]])
        _load_row(m, memory, numbers[rows[i]])
        _pose(m, states[i], actions[i])
        status = _solve(m)
        if status != Status.SOLVED:
            return status.value
        hold_choices(m)
        write_slopes(m, states[i], moves, slopes[i])
        write_places(m, places[i])
        settle(m, states[i], results[i])
    return Status.SOLVED.value


@entry
def restart(
    pool: Pool,
    views: Plain,
    cursors: Integers,
    origins: Array,
    states: Array,
    wanted: Flags,
    observations: Singles,
) -> None:
    """Draw an episode for the environments that are `wanted`, and observe all."""
    for i in range(len(cursors)):
        if wanted[i]:
            _draw(pool, cursors[i], origins[i], states[i])
        observe(views, cursors[i, ROW], cursors[i, LEFT], states[i], observations[i])


@entry
def action_spans(memory: Array, row: Array, state: Array, spans: Array) -> None:
    """The kW that -1, 0 and 1 stand for in each entry of a power-mode action."""
    m = memory.view(RECORD)[0]
    _load_row(m, memory, row)
    open_step(m, state)
    for c in range(m.controls):
        spans[c, 0], spans[c, 1], spans[c, 2] = m.control_low[c], middle(m, c), m.control_high[c]


@entry
def choose_bases(memory: Array, numbers: Array, bases: Integers) -> None:
    """The basis from which each row's solves should start."""
    m = memory.view(RECORD)[0]
    read_weights(m)
    for row in range(len(numbers)):
        _load_row(m, memory, numbers[row])
        choose_basis(m, bases[row])


@inner
def _load_row(m: Record, memory: Array, row: Array) -> None:
    for v in range(m.varying):
        memory[m.varying_at[v]] = row[v]
    if m.weights_vary:
        read_weights(m)


@thin
def _pose(m: Record, state: Array, action: Array) -> None:
    open_step(m, state)
    if m.slices:
        apply_curves(m, state, action)
    else:
        apply_action(m, state, action)


@thin
def _price_carriers(m: Record, state: Array, action: Array, prices: Array) -> None:
    opened = open_unused(m)
    if opened:
        _pose(m, state, action)
    write_prices(m, state, opened, prices)
    if opened:
        close_unused(m)
        _pose(m, state, action)


@thin
def _solve(m: Record) -> Status:
    status = dispatch(m)
    if status != Status.SOLVED:
        return status
    for at in range(0, m.flows, LANES):
        priced = where(load(m.cost, at) == 0.0, 0.0, load(m.unlimited, at))
        lane = first(load(m.best, at) * priced > RUNAWAY * m.size_kw)
        if lane < LANES:
            m.culprit = at + lane
            return Status.RUNAWAY
    return status


@inner
def _draw(pool: Pool, cursor: Integers, origin: Array, state: Array) -> None:
    spans, starts = pool
    place = _random(cursor) % np.uint64(len(spans))
    cursor[ROW], cursor[LEFT], origin[0] = spans[place, 0], spans[place, 1], place
    for k in range(len(state)):
        state[k] = starts[place, k]
    for k in range(starts.shape[1] - len(state)):
        state[k] += starts[place, len(state) + k] * (_random(cursor) >> np.uint64(11)) * 2.0**-53
    for k in range(1, len(origin)):
        origin[k] = state[k - 1]


@inline
def _random(cursor: Integers) -> np.uint64:
    """The SplitMix64 generator (Steele, Lea and Flood, 2014)."""
    z = np.uint64(cursor[STREAM]) + np.uint64(0x9E3779B97F4A7C15)
    cursor[STREAM] = np.int64(z)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))
