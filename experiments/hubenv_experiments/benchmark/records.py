"""What a benchmark keeps: each hub's optima and each finished run, as JSON with a checksum."""

import hashlib
import json
from importlib import metadata
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from hubenv import Hub
from hubenv.hub.fingerprint import data_digest
from hubenv_agents.policies.record import describe, library_versions

FORMAT = 1


class UnusableError(Exception):
    """A kept file cannot stand for the work. The message completes "The file ..."."""


class _Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="ignore", allow_inf_nan=False)


class Record(_Model):
    """A result on some episodes of a hub."""

    hub: str
    fingerprint: str
    """Of the hub's keys and data, and of the episodes that are scored."""
    versions: dict[str, str]

    def encode(self) -> bytes:
        content = {"format": FORMAT, **self.model_dump(mode="json")}
        return json.dumps({**content, "checksum": digest(content)}, indent=1).encode() + b"\n"

    @classmethod
    def decode(cls, data: bytes) -> Self:
        try:
            content = json.loads(data)
        except (ValueError, RecursionError):
            raise UnusableError("is damaged: it is not valid JSON") from None
        if not isinstance(content, dict) or "format" not in content:
            raise UnusableError("is damaged: it has no format")
        if content["format"] != FORMAT:
            raise UnusableError(f"is in format {content['format']!r}, and not {FORMAT}")
        if content.pop("checksum", None) != digest(content):
            raise UnusableError("is damaged: its checksum is wrong")
        try:
            return cls.model_validate(content)
        except ValidationError as error:
            key = ".".join(map(str, error.errors()[0]["loc"]))
            raise UnusableError(f"is damaged at the key '{key}'") from None


class Optimum(_Model):
    """What scoring needs of a `Plan`."""

    status: Literal["optimal", "time_limit", "unproven"]
    bound: float
    cost: float
    co2_kg: float
    unserved_kwh: float
    penalty_cost: float


class Optima(Record):
    currency: str
    split: str
    first: int | None
    """`--episodes`, as it was given."""
    episodes: list[Optimum]
    weeks: list[float] | None = None
    """For a continuous hub, the optimum's cost in each week."""
    notes: list[str] = []
    """Those that take the plans' schedules, which are not kept."""


class Episodes(_Model):
    """A run's figures, with an entry for each episode."""

    id: list[str]
    cost: list[float]
    optimum: list[float]
    idle: list[float]
    co2_kg: list[float]
    unserved_kwh: list[float]


class Run(Record):
    agent: str
    seed: int | None
    """None for a built-in policy."""
    steps: int | None
    """`--steps`, as it was given, for an agent that is trained."""
    captured: float | None
    captured_interval: tuple[float, float] | None
    training_seconds: float
    decision_seconds: float
    notes: list[str]
    policy_sha256: dict[str, str]
    code: str | None = None
    """For a user's own agent, a digest of its modules."""
    own_files: dict[str, str] = {}
    """The checksums of those, and of the files that it read, by path."""
    episodes: Episodes
    weekly_regrets: list[float] | None = None
    """For a continuous hub, each week's cost less the optimum's, for seven days at most."""


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def fingerprint(hub: Hub, split: str, first: int | None) -> str:
    """Changes with a key or a value of the data, and not with a comment or a file's folder."""
    keys = {k: v for k, v in describe(hub).items() if k not in ("description", "variants")}
    for device in keys["devices"].values():
        device.pop("sessions", None)  # A path, perhaps. The sessions themselves are in the data.
    # Every split: agents and the observations' scaling use the others.
    data = {name: data_digest(hub.episodes(name)) for name in hub.splits}
    return digest([keys, data, split, len(hub.episodes(split)[:first])])


def versions() -> dict[str, str]:
    """The libraries that a run's figures depend on."""
    solving = {name: metadata.version(name) for name in ("highspy", "pulp", "scipy")}
    return library_versions() | solving
