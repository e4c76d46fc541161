"""Why a hub's optimum pays penalties, for causes that only a solver finds."""

import time

from hubenv import Episode, Hub, HubError, audit
from hubenv.model.episodes import Window, WindowsOf
from hubenv.model.variables import state_variables
from hubenv_oracle.planning.plan import solve

EPISODES = 12
SECONDS = 3.0
"""For all of them together: a check must stay quick."""
RUN_STEPS = 2000
"""Of a longer run only the beginning is solved: no later state is known to be right."""


def _beginning(hub: Hub, run: Episode) -> Window:
    initial = {each.name: float(each.initial[0]) for each in state_variables(hub.model([run]))}
    return Window.of(WindowsOf([run])[0], 0, RUN_STEPS, initial)


def penalty_warnings(hub: Hub) -> list[str]:
    """A sentence on the first unintended penalty in the optima of a sample of episodes."""
    episodes = list(dict.fromkeys(each for split in hub.splits for each in hub.episodes(split)))
    deadline = time.monotonic() + SECONDS
    for run in episodes[:: -(-len(episodes) // EPISODES)]:
        if (seconds := deadline - time.monotonic()) <= 0:
            break
        episode = _beginning(hub, run) if hub.continuous and run.steps > RUN_STEPS else run
        try:
            plan = solve(hub, episode, time_limit=seconds)
        except HubError as error:
            return [f"episode {episode.id} cannot be solved: {error}"]
        if plan.status != "optimal" or not plan.penalty_cost:
            continue
        causes = audit(hub, episode, plan.schedule).shortfalls
        if hub.prices.surplus < hub.prices.highest:  # Dumping is then an ordinary cost.
            causes = [cause for cause in causes if " is in surplus " not in cause]
        if not causes:
            continue
        seconds = max(deadline - time.monotonic(), 0.1)
        if (
            plan.notes
            or solve(hub, episode, time_limit=seconds, strict=True).status == "infeasible"
        ):
            advice = " ".join(plan.notes) or "No schedule avoids a penalty."
            if any(" is in surplus " in cause for cause in causes):
                advice += " A minimum load or a by-product may need an outlet."
            return [f"in the optimum of episode {episode.id}, {'; '.join(causes)}. {advice}"]
    return []
