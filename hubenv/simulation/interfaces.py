"""A hub's interface under given options. That of value mode takes dispatching the hub."""

from collections import Counter

from hubenv.base import limits
from hubenv.base.errors import KeyedError
from hubenv.hub.hub import Hub
from hubenv.observation.interface import Entry, EnvOptions, Interface
from hubenv.observation.scaling import leads_of, scaled_as, scaling_of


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
    actions = scaling.actions
    if options.action_mode == "value":
        from hubenv.simulation.marginal_values import MarginalValues  # Numba loads slowly.

        actions = hub.remember(MarginalValues).entries
        if hub.scaling_from is not None:
            parent = interface_of(hub.scaling_from, action_mode="value", lookahead_hours=0)
            actions = scaled_as(parent.actions, actions)
    return Interface(
        **options.model_dump(),
        step_minutes=hub.step_minutes,
        actions=tuple(actions) or (Entry(name="none"),),
        observations=(*scaling.present, *ahead),
    )
