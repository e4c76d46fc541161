"""Every row of a packed model dispatched in one call, with no action and nothing observed."""

from typing import Any

import numpy as np

from hubenv.base.arrays import Array, Integers
from hubenv.hub.hub import Hub
from hubenv.kernel import run
from hubenv.kernel.layout import RECORD, Autoreset, Status, new_memory
from hubenv.kernel.pack import Packed
from hubenv.model.blocks import Model
from hubenv.simulation.failures import step_failure


def idle_rows(
    hub: Hub, model: Model, packed: Packed, left: Integers | int, states: Array, width: int
) -> Array:
    """The first `width` numbers of each row's result under the idle policy.

    `left` is how many rows follow each. A row that follows another starts where that ended, and
    any other from its row of `states`, all of which are left as they are after the row.
    """
    rows, memory = len(states), new_memory(packed.head)
    record = memory.view(RECORD)[0]
    record["value_mode"] = record["slices"] = record["always_firm"] = 0
    cursors = np.zeros((rows, 3), dtype=np.int64)
    cursors[:, run.ROW], cursors[:, run.LEFT] = np.arange(rows), left + 1
    numbers, integers, singles = (np.zeros((1, 1), kind) for kind in ("f8", "i8", "f4"))
    views: tuple[Any, ...] = (singles, singles[np.newaxis], singles, numbers, integers, integers[0])
    views += (singles[:0], singles[np.newaxis], singles[:0])
    results, ended = np.zeros((rows, width)), np.zeros(rows, dtype=np.int64)
    actions = np.zeros((rows, len(model.controls)))
    by_row: list[Any] = [cursors, numbers, states, actions, singles, singles, results, ended]
    arguments: list[Any] = [
        packed.numbers,
        (integers, numbers),
        views,
        *by_row,
        int(Autoreset.CHAIN),
    ]
    status = run.advance(memory, *arguments)
    if status:
        raise step_failure(Status(status), hub, model, memory)
    return results
