"""The contents of policy.json: what a policy sees and does, and how it was made."""

from importlib import metadata
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from hubenv import Hub
from hubenv.observation.interface import Interface

_LIBRARIES = ("hubenv", "gymnasium", "numba", "numpy", "stable-baselines3", "torch")


class Record(BaseModel):
    """Everything about a policy but its network. Only `interface` affects how it runs."""

    # Unknown keys are ignored, so that a later release can add notes within the same format.
    model_config = ConfigDict(frozen=True, extra="ignore")

    agent: str
    seed: int
    hub: dict[str, Any]
    """The hub it was trained on. Plain data, so that old policies outlive changes to `Hub`."""
    interface: Interface
    settings: dict[str, Any]
    training: dict[str, Any]
    """Steps run, the checkpoint kept, and every checkpoint's cost."""
    versions: dict[str, str]


def describe(hub: Hub) -> dict[str, Any]:
    """The hub as plain data, without its files' folders or its sessions: policies get published."""
    description = hub.model_dump(mode="json", exclude_none=True)
    for table in (description["series"], *description["series"].values()):
        if isinstance(table, dict) and isinstance(table.get("file"), str):
            table["file"] = Path(table["file"]).name
    for device in description["devices"].values():
        if isinstance(sessions := device.get("sessions"), str):
            device["sessions"] = Path(sessions).name
        elif isinstance(sessions, list):
            device["sessions"] = f"a table of {len(sessions)} sessions"
    if hub.scaling_from is not None:
        description["scaling_from"] = describe(hub.scaling_from)
    return description


def library_versions(*others: str) -> dict[str, str]:
    """The installed versions of the libraries that a training run's result depends on."""
    versions = {}
    for name in (*_LIBRARIES, *others):
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:  # run from a source tree
            versions[name] = "unknown"
    return versions
