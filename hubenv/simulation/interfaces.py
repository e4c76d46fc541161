"""A hub's interface under given options. That of value mode takes dispatching the hub."""

from collections import Counter

from hubenv.base import limits
from hubenv.base.errors import KeyedError
from hubenv.hub.hub import Hub
from hubenv.observation.interface import Entry, EnvOptions, Interface
from hubenv.observation.scaling import leads_of, scaled_as, scaling_of
from hubenv.observation.summary import summary_names


def interface_of(hub: Hub, **env_options: object) -> Interface:
    """The interface of `HubEnv(hub, **env_options)`, without making the environment."""
    options, scaling = EnvOptions(**env_options), scaling_of(hub)
    leads = leads_of(hub, options)
    count = len(scaling.present) + len(scaling.series) * len(leads)
    what, fix = "entries of an observation", "Look less far ahead."
    limits.at_most(limits.OBSERVATIONS, count, what, fix, key="lookahead_hours")
    ahead = [
        Entry(name=f"{entry.name}+{k}" if k else entry.name, offset=entry.offset, scale=entry.scale)
        for entry in scaling.series
        for k in leads.tolist()
    ]
    names = Counter(entry.name for entry in (*scaling.present, *scaling.series))
    if clash := [name for name, count in names.items() if count > 1]:
        raise KeyedError(f"series.{clash.pop()}", "is also the name of an observation. Rename it.")
    if options.summary:
        series, controls = ([e.name for e in each] for each in (scaling.series, scaling.actions))
        ahead += [Entry(name=n) for n in summary_names(series, controls, leads, hub.step_minutes)]
    actions = control_entries(hub, options.action_mode)
    if slices := options.slices:
        ends = [f".slice_{k + 1}" for k in range(slices)]
        actions = [
            entry.model_copy(update={"name": entry.name + end})
            for entry, lever in zip(actions, scaling.levers, strict=True)
            for end in (ends if lever.has_curve else [""])
        ]
    return Interface(
        **options.model_dump(),
        step_minutes=hub.step_minutes,
        actions=tuple(actions) or (Entry(name="none"),),
        observations=(*scaling.present, *ahead),
    )


def control_entries(hub: Hub, action_mode: str) -> list[Entry]:
    """For each control, the offset and scale of its entries of the action."""
    if action_mode == "power":
        return scaling_of(hub).actions
    from hubenv.simulation.marginal_values import MarginalValues  # Numba loads slowly.

    values = hub.remember(MarginalValues)
    entries = values.entries
    if action_mode == "curve":
        entries = [
            entry.model_copy(update={"offset": sign * entry.offset + 0.0})
            for entry, sign in zip(entries, values.signs, strict=True)
        ]
    if hub.scaling_from is not None:
        entries = scaled_as(control_entries(hub.scaling_from, action_mode), entries)
    return entries
