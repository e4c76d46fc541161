"""Solving the episodes that `--split` and `--episodes` choose."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hubenv_experiments.cli.progress import progress
from hubenv_experiments.formatting import counted

if TYPE_CHECKING:
    from hubenv import Hub
    from hubenv_oracle import Plan


def solve_split(
    hub: Hub, split: str, first: int | None, time_limit: float | None, *, strict: bool = False
) -> list[Plan]:
    """The oracle's plans for a split's first episodes, or for all of them."""
    from hubenv_oracle import solve_all
    from hubenv_oracle.scoring.optima import limit_for

    episodes, time_limit = hub.episodes(split)[:first], limit_for(hub, time_limit)
    with progress(
        f"Solving {counted(len(episodes), split + (' run' if hub.continuous else ' episode'))}"
    ) as update:
        return solve_all(hub, episodes, time_limit=time_limit, progress=update, strict=strict)
