"""Compare the oracle with PyPSA on random hubs with CHP, storage and unit commitment."""

import argparse
import math
import os
import sys
from collections.abc import Sequence

from benchmarks.agreement import TOLERANCE, difference
from benchmarks.arguments import whole_number
from benchmarks.committed_hubs import committed_hub
from benchmarks.pypsa_model import pypsa_optimum
from hubenv import Hub, HubError
from hubenv_oracle import solve


def compare(hub: Hub) -> tuple[float, str]:
    """The relative difference between the two optima, and both in words."""
    episode = hub.episodes("test")[0]
    plan = solve(hub, episode)
    ours = f"ours {plan.cost!r} ({plan.status}, penalties {plan.penalty_cost:g})"
    try:
        theirs = pypsa_optimum(hub, episode)
    except HubError as error:
        return math.inf, f"{ours}; {error}"
    proven = plan.cost if plan.status == "optimal" else None
    return math.inf if proven is None else difference(proven, theirs), f"{ours}, PyPSA {theirs!r}"


def main(arguments: Sequence[str] | None = None) -> int:
    """Print each mismatch and a summary. The exit status is 1 if there was a mismatch."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.crosscheck", description=__doc__)
    parser.add_argument("--hubs", type=whole_number(1), default=200, help="default: 200")
    parser.add_argument("--seed", type=whole_number(0), default=0, help="default: 0")
    parser.add_argument("--ramps", action="store_true", help="give some units a ramp limit")
    options = parser.parse_args(arguments)
    worst, agreed = 0.0, 0
    for index in range(options.hubs):
        hub = committed_hub(options.seed, index, ramps=options.ramps)
        found, both = compare(hub)
        worst = max(worst, found)
        if found <= TOLERANCE:
            agreed += 1
        else:
            print(f"Mismatch on {hub.name}: {both}", flush=True)
    print(
        f"{agreed} of {options.hubs} hubs agree with PyPSA within {TOLERANCE:g}. "
        f"The worst relative difference is {worst:.1e}."
    )
    return int(agreed < options.hubs)


if __name__ == "__main__":
    os.environ["HUBENV_CACHE"] = "0"
    sys.exit(main())
