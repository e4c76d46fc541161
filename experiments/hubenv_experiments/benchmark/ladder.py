"""What a benchmark is asked to run, checked before any work starts."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field

from hubenv import Hub, HubError, list_presets, load
from hubenv.base.errors import suggest
from hubenv_agents.deploy.loading import BUILT_IN, stored_generalist
from hubenv_agents.policies.generalist import unknown_device
from hubenv_agents.training.train import AGENTS
from hubenv_experiments.benchmark.records import Run, fingerprint
from hubenv_experiments.own.agents import OwnAgent, names_code
from hubenv_experiments.own.files_read import changed
from hubenv_experiments.own.importing import kind_sources, with_kinds
from hubenv_experiments.own.sources import Sources

PRESETS_ONLY = "pretrained"


@dataclass(frozen=True)
class Entry:
    """A hub, and the agents to run on it."""

    hub: Hub
    fingerprint: str
    agents: list[str]
    kinds: Sources
    """The user's modules that define its devices."""


@dataclass(frozen=True)
class Ladder:
    entries: list[Entry]
    seeds: int
    steps: int | None
    split: str
    first: int | None
    notes: list[str]
    time_limit: float | None = None
    """For each optimum that is not in the folder yet."""
    own: dict[str, OwnAgent] = field(default_factory=dict, kw_only=True)
    """The user's agents, by name."""

    def runs(self) -> list[tuple[Entry, str, int | None]]:
        """Seed 0 of everything comes first, so a benchmark that is cut short has every row."""
        return [
            (entry, agent, seed if self._takes(agent, "seed") else None)
            for seed in range(self.seeds)
            for entry in self.entries
            for agent in entry.agents
            if seed == 0 or self._takes(agent, "seed")
        ]

    def steps_for(self, agent: str) -> int | None:
        return self.steps if self._takes(agent, "steps") else None

    def code_of(self, agent: str) -> str | None:
        return self.own[agent].digest if agent in self.own else None

    def edited_since(self, run: Run) -> str | None:
        """What the user has changed of that on which a run of their own agent rested."""
        other_code = run.agent in self.own and run.code != self.code_of(run.agent)
        return changed(run.own_files) or ("the agent's code" if other_code else None)

    def _takes(self, agent: str, argument: str) -> bool:
        return self.own[agent].takes_a(argument) if agent in self.own else agent in AGENTS


def whole_ladder() -> list[str]:
    return [*BUILT_IN, *AGENTS]


def suite_of(name: str) -> list[str]:
    """The hubs that `--suite` stands for."""
    suites = {"real": list_presets(real=True)}
    if name not in suites:
        raise HubError(f"there is no suite '{name}'. {suggest(name, suites)}")
    return list(suites[name])


def choose(
    hubs: Sequence[str],
    agents: Sequence[str],
    *,
    seeds: int,
    steps: int | None,
    split: str,
    first: int | None,
    time_limit: float | None = None,
) -> Ladder:
    """Each of `hubs` and `agents` may be a comma list. None at all means every one."""
    names = _listed(agents, "--agent") or whole_ladder()
    own = {name: OwnAgent.named(name) for name in names if names_code(name)}
    for name in names:
        if name not in (*whole_ladder(), *own):
            hint = f"{suggest(name, whole_ladder())} One of your own is MODULE:NAME."
            raise HubError(f"there is no agent '{name}'. {hint}")
        if name in own:
            own[name].check_steps(steps)
    presets = list_presets()
    entries: dict[str, Entry] = {}
    notes = []
    for source in _listed(hubs, "--hub") or presets:
        hub = load(source)
        fitting = [name for name in names if name != PRESETS_ONLY or source in presets]
        if agents and fitting != names:
            notes.append(f"{hub.name} has no {PRESETS_ONLY} policy.")
        if not agents and unknown_device(stored_generalist(), hub) is not None:
            fitting.remove("generalist")
        kinds = kind_sources(hub)
        entry = Entry(hub, with_kinds(fingerprint(hub, split, first), kinds), fitting, kinds)
        if entries.setdefault(hub.name, entry).fingerprint != entry.fingerprint:
            raise HubError(
                f"two hubs are named '{hub.name}', so their rows could not be told apart. Give "
                f"{source} another name."
            )
    if not any(entry.agents for entry in entries.values()):
        raise HubError(f"there is nothing to run: none of these hubs has a {PRESETS_ONLY} policy.")
    return Ladder(list(entries.values()), seeds, steps, split, first, notes, time_limit, own=own)


def _listed(values: Sequence[str], option: str) -> list[str]:
    names = []
    for value in values:
        is_file = os.path.lexists(value) or os.path.lexists(value.rpartition(":")[0])
        is_file &= option == "--hub"
        parts = [value] if is_file else [part.strip() for part in value.split(",") if part.strip()]
        if not parts:
            raise HubError(f"{option} is empty. Give a name, or leave it out for all of them.")
        names += parts
    return list(dict.fromkeys(names))
