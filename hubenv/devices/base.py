"""What every kind of device has in common."""

import sys
from abc import abstractmethod
from typing import Any, ClassVar

from hubenv.base.errors import HubError, KeyedError, suggest
from hubenv.base.params import Amount, Params
from hubenv.model.ledger import Ledger
from hubenv.model.step import Step

KINDS: dict[str, type["Device"]] = {}


class Device(Params):
    """A device's parameters, its part of one time step, and an independent check of that part.

    A subclass with a default for `kind` can be named in hub files from then on. No two classes
    may share a kind, since hub files and variants know a device by its kind alone.
    """

    steered: ClassVar[bool] = False
    """Whether it has a terminal constraint, whose enforcement takes knowing its limits ahead."""
    unforeseen: ClassVar[tuple[str, ...]] = ()
    """The keys that its enforcement takes as they are expected, and so need not be known."""

    kind: str
    fixed_cost_per_day: Amount = 0.0
    """Paid for having the device, evenly over each 24 hours."""

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if isinstance(kind := cls.model_fields["kind"].default, str):
            known = KINDS.get(kind, cls)
            if not _is_redefinition(known, cls):
                raise HubError(
                    f"{cls.__qualname__} cannot have the kind '{kind}', which is that of "
                    f"{known.__module__}.{known.__qualname__}. Give it a kind of its own. If you "
                    "have renamed or moved the class, restart Python."
                )
            KINDS[kind] = cls

    @abstractmethod
    def declare(self, step: Step) -> None:
        """Declare the device's flows, choices, state and actions."""

    @abstractmethod
    def audit(self, ledger: Ledger) -> None:
        """Check the device's columns of a schedule against its equations, and bill them."""

    def provides(self, supplied: set[str]) -> set[str]:
        """The carriers that the device can bring energy to, when those in `supplied` have some."""
        return set()

    def needs(self) -> set[str]:
        """The carriers on which the device must be served."""
        return set()


def _is_redefinition(old: type, new: type) -> bool:
    """Whether one definition ran twice: a reload, a notebook cell, a script that is imported."""
    files = {
        getattr(sys.modules.get(cls.__module__), "__file__", None) or cls for cls in (old, new)
    }
    same_place = old.__module__ == new.__module__ or len(files) == 1
    return same_place and old.__qualname__ == new.__qualname__


def parse_device(given: Any) -> Device:
    """The device that a table of a hub file describes."""
    if isinstance(given, Device):
        return given
    if not isinstance(given, dict):
        raise HubError("must be a table of keys, under a heading like [devices.NAME].")
    if "kind" not in given:
        raise KeyedError("kind", f"this key is required. Choose from: {', '.join(KINDS)}.")
    if (kind := str(given["kind"])) not in KINDS:
        own = "One of your own needs its module imported: --import MODULE on the command line."
        raise KeyedError("kind", f"unknown kind '{kind}'. {suggest(kind, KINDS)} {own}")
    return KINDS[kind](**{str(key): value for key, value in given.items()})
