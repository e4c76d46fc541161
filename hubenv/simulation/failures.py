"""What to raise when the kernel could not dispatch a step."""

from hubenv.base.arrays import Array
from hubenv.base.errors import HubError
from hubenv.checks.precision import explained
from hubenv.hub.hub import Hub
from hubenv.kernel.layout import RECORD, Status
from hubenv.model.blocks import Model
from hubenv.model.bounds import runaway_message


def step_failure(status: Status, hub: Hub, model: Model, memory: Array) -> Exception:
    """`memory` is the kernel's, as the step left it."""
    if status == Status.RUNAWAY:
        return HubError(runaway_message(model.flows[memory.view(RECORD)[0]["culprit"]]))
    if status == Status.TOO_MANY_NODES:
        return HubError(
            "a step has too many either/or choices to search. Merge identical units, or "
            "drop some minimum loads."
        )
    fault = f"the dispatch of a step failed ({status.name.lower()}). This is a fault in hubenv."
    return explained(RuntimeError(fault), hub, model.timeline.members)
