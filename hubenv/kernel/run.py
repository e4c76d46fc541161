"""The functions that Python calls: start episodes, take a step, and look at an action's range.

Each environment has a row of `cursors`: its row of the table, the steps left in its episode, and
the counter of its own random stream, which makes its episodes independent of all the others.
"""

import math

import numpy as np

from hubenv.base.arrays import Array, Integers, Singles
from hubenv.kernel.branch import dispatch
from hubenv.kernel.controls import apply_action, middle
from hubenv.kernel.jit import entry, inner
from hubenv.kernel.layout import RECORD, Autoreset, Record, Status
from hubenv.kernel.limits import initial_state, open_step
from hubenv.kernel.observe import observe
from hubenv.kernel.settle import settle
from hubenv.model.bounds import RUNAWAY

ROW, LEFT, STREAM = range(3)


@entry
def advance(
    memory: Array,
    numbers: Array,
    pool: Integers,
    clock: Singles,
    outlook: Singles,
    decay: Singles,
    state_scale: Array,
    cursors: Integers,
    states: Array,
    actions: Array,
    observations: Singles,
    finals: Singles,
    results: Array,
    ended: Integers,
    autoreset: int,
) -> int:
    """Step every environment. Mark in `ended` 1 for an episode's end, and -1 for a reset."""
    m = memory.view(RECORD)[0]
    for i in range(len(actions)):
        for c in range(actions.shape[1]):
            if not math.isfinite(actions[i, c]):
                return Status.BAD_ACTION.value
    for i in range(len(cursors)):
        cursor, state, result = cursors[i], states[i], results[i]
        for k in range(len(result)):
            result[k] = 0.0
        if cursor[LEFT] == 0:
            ended[i] = -1
            _draw_episode(m, pool, cursor, state)
        else:
            _load_row(m, memory, numbers[cursor[ROW]])
            status = _step(m, state, actions[i], result)
            if status != Status.SOLVED:
                return status.value
            cursor[LEFT] -= 1
            ended[i] = cursor[LEFT] == 0
            if not ended[i]:
                cursor[ROW] += 1
            elif autoreset == Autoreset.SAME_STEP:
                observe(clock, outlook, decay, state_scale, cursor[ROW], 0, state, finals[i])
                _draw_episode(m, pool, cursor, state)
        row, left = cursor[ROW], cursor[LEFT]
        observe(clock, outlook, decay, state_scale, row, left, state, observations[i])
    return Status.SOLVED.value


@entry
def restart(
    memory: Array,
    pool: Integers,
    clock: Singles,
    outlook: Singles,
    decay: Singles,
    state_scale: Array,
    cursors: Integers,
    states: Array,
    wanted: Integers,
    observations: Singles,
) -> None:
    """Start the environments that are `wanted`: 1 on a drawn episode, 2 at their cursors."""
    m = memory.view(RECORD)[0]
    for i in range(len(cursors)):
        if wanted[i] == 1:
            _draw_episode(m, pool, cursors[i], states[i])
        elif wanted[i] == 2:
            initial_state(m, states[i])
        row, left = cursors[i, ROW], cursors[i, LEFT]
        observe(clock, outlook, decay, state_scale, row, left, states[i], observations[i])


@entry
def action_spans(memory: Array, row: Array, state: Array, spans: Array) -> None:
    """The kW that -1, 0 and 1 stand for in each entry of a power-mode action."""
    m = memory.view(RECORD)[0]
    _load_row(m, memory, row)
    open_step(m, state)
    for c in range(m.controls):
        spans[c, 0], spans[c, 1], spans[c, 2] = m.control_low[c], middle(m, c), m.control_high[c]


@inner
def _load_row(m: Record, memory: Array, row: Array) -> None:
    for v in range(m.varying):
        memory[m.varying_at[v]] = row[v]


@inner
def _step(m: Record, state: Array, action: Array, result: Array) -> Status:
    """The state changes only if the step is solved."""
    open_step(m, state)
    apply_action(m, state, action)
    status = dispatch(m)
    if status != Status.SOLVED:
        return status
    for flow in range(m.flows):
        if m.best[flow] > RUNAWAY * m.size_kw and m.unlimited[flow] and m.cost[flow] != 0:
            m.culprit = flow
            return Status.RUNAWAY
    settle(m, state, result)
    return status


@inner
def _draw_episode(m: Record, pool: Integers, cursor: Integers, state: Array) -> None:
    """Pick from the pool with the SplitMix64 generator (Steele, Lea and Flood, 2014)."""
    z = np.uint64(cursor[STREAM]) + np.uint64(0x9E3779B97F4A7C15)
    cursor[STREAM] = np.int64(z)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    episode = (z ^ (z >> np.uint64(31))) % np.uint64(len(pool))
    cursor[ROW], cursor[LEFT] = pool[episode, 0], pool[episode, 1]
    initial_state(m, state)
