"""What to raise when the kernel could not dispatch a step."""

from collections.abc import Sequence

from hubenv.base.errors import HubError
from hubenv.checks.precision import explained
from hubenv.hub.hub import Hub
from hubenv.kernel.layout import Status
from hubenv.model.episodes import Episode


def step_failure(status: Status, hub: Hub, episodes: Sequence[Episode]) -> Exception:
    if status == Status.TOO_MANY_NODES:
        return HubError(
            "a step has too many either/or choices to search. Merge identical units, or "
            "drop some minimum loads."
        )
    fault = f"the dispatch of a step failed ({status.name.lower()}). This is a fault in hubenv."
    return explained(RuntimeError(fault), hub, episodes)
