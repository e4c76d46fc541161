"""The policy `generalist`: one control network, wired anew to each hub.

It has one group of weights for each kind of control of each kind of device. It reads only the
controls' summaries, which are free of a hub's size, currency and series.
"""

from collections.abc import Sequence
from dataclasses import replace

from hubenv import Hub, HubError
from hubenv.model.blocks import Control
from hubenv.observation.scaling import training_episodes
from hubenv.simulation.interfaces import interface_of
from hubenv_agents.policies.control_network import Wiring
from hubenv_agents.policies.policy import Policy
from hubenv_agents.policies.record import describe


def controls_of(hub: Hub) -> list[Control]:
    """In the order of the action."""
    return hub.model(training_episodes(hub)[:1]).controls


def group_of(hub: Hub, control: Control) -> str:
    """Such as `converter.toggle`."""
    device = hub.devices[control.flow.device.partition(".")[0]]
    return f"{device.kind}.{control.lever.name.lower()}".replace("multimode.", "converter.")


def shared_wiring(hub: Hub, groups: Sequence[str]) -> Wiring:
    """Each of the hub's controls takes the weights of its kind."""
    controls = controls_of(hub)
    return Wiring(
        context=(),
        groups=tuple(groups),
        members=tuple(groups.index(group_of(hub, control)) for control in controls),
        curved=tuple(control.lever.has_curve for control in controls),
    )


def unknown_device(stored: Policy, hub: Hub) -> str | None:
    """The first device of a kind that no hub of its training had."""
    kinds = stored.record.training["kinds"]
    return next((name for name, device in hub.devices.items() if device.kind not in kinds), None)


def require_known(stored: Policy, hub: Hub) -> None:
    """Refuse a hub with such a device."""
    if (name := unknown_device(stored, hub)) is not None:
        raise HubError(
            f"The policy 'generalist' does not know the kind '{hub.devices[name].kind}' of the "
            f"device '{name}'. It knows {', '.join(stored.record.training['kinds'])}. Train a "
            "network for this hub: hubenv train HUB --agent best --out DIR"
        )


def wired_to(stored: Policy, hub: Hub) -> Policy:
    """The stored network as a policy for this hub."""
    assert isinstance(stored.inputs, Wiring)
    about = {"hub": describe(hub), "interface": interface_of(hub, **stored.env_options)}
    wiring = shared_wiring(hub, stored.inputs.groups)
    return replace(stored, record=stored.record.model_copy(update=about), inputs=wiring)
