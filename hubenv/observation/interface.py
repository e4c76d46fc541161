"""What a policy relies on: the names, order and scaling of its observations and actions."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    StrictInt,
    model_serializer,
    model_validator,
)

from hubenv.base.errors import KeyedError
from hubenv.base.limits import SLICES
from hubenv.base.params import Amount, Params

ActionMode = Literal["power", "value", "curve"]
Forecast = Literal["past", "perfect"]
USUAL_SLICES = 4


class Entry(Params):
    """One entry of an observation or an action.

    An observation shows `(value - offset) / scale`. In value mode, an action `a` means a marginal
    value of `offset + scale * (a + 3 a^3)` per kWh, and in curve mode one of
    `offset + scale * sinh(5 a) / 3`.
    """

    name: str
    offset: float = 0.0
    scale: float = 1.0


class EnvOptions(Params):
    """The options of an environment that change what a policy sees or does."""

    action_mode: ActionMode = "power"
    lookahead_hours: Amount = 24.0
    forecast: Forecast = "past"
    firm: bool = False
    indexed: bool = False
    slices: Annotated[StrictInt, Field(ge=1, le=SLICES)] | None = None
    summary: bool = False

    @model_validator(mode="before")
    @classmethod
    def _usual_slices(cls, given: Any) -> Any:
        curve = isinstance(given, dict) and given.get("action_mode") == "curve"
        return given | {"slices": USUAL_SLICES} if curve and given.get("slices") is None else given

    @model_validator(mode="after")
    def _go_together(self) -> Self:
        if self.firm and self.action_mode != "power":
            raise KeyedError("firm", 'holds set points, so it needs action_mode="power".')
        if self.indexed and self.action_mode == "power":
            needs = 'action_mode="value" or "curve"'
            raise KeyedError("indexed", f"scales marginal values, so it needs {needs}.")
        if self.slices and self.action_mode != "curve":
            raise KeyedError("slices", 'cuts a curve, so it needs action_mode="curve".')
        if self.summary and not (self.slices and self.indexed):
            raise KeyedError("summary", 'needs action_mode="curve" and indexed=True.')
        return self

    @model_serializer(mode="wrap")
    def _as_released(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Files and `env_options` name the later options only where they are set."""
        later = ("firm", "indexed", "slices", "summary")
        return {k: value for k, value in dump(self).items() if value or k not in later}


class Interface(EnvOptions):
    """Everything about an environment that must stay the same for a policy to work in it."""

    step_minutes: int
    actions: tuple[Entry, ...]
    observations: tuple[Entry, ...]

    @property
    def env_options(self) -> dict[str, Any]:
        """The arguments that make an environment with this interface."""
        return self.model_dump(include=set(EnvOptions.model_fields))

    def difference(self, other: "Interface") -> str | None:
        """The first way in which a policy made for this interface does not fit `other`."""
        for key in ("step_minutes", *EnvOptions.model_fields):
            if (mine := getattr(self, key)) != (theirs := getattr(other, key)):
                return f"the policy has {key} = {mine}, but the environment has {theirs}"
        pairs = [
            ("action", self.actions, other.actions),
            ("observation", self.observations, other.observations),
        ]
        found = [_name_difference(*pair) for pair in pairs]
        found += [_scale_difference(*pair) for pair in pairs]
        return next((each for each in found if each), None)


def _name_difference(what: str, mine: tuple[Entry, ...], theirs: tuple[Entry, ...]) -> str | None:
    my_names, their_names = [each.name for each in mine], [each.name for each in theirs]
    found = []
    for owner, lacker, names, others in (
        ("policy", "hub", my_names, set(their_names)),
        ("hub", "policy", their_names, set(my_names)),
    ):
        if extra := [f"'{name}'" for name in names if name not in others]:
            listed = ", ".join(extra[:3]) + (f" and {len(extra) - 3} more" if extra[3:] else "")
            found.append(f"the {owner} has the {what} {listed}, which the {lacker} lacks")
    if not found and my_names != their_names:
        return f"the hub has the policy's {what}s in another order"
    return "; ".join(found) or None


def _scale_difference(what: str, mine: tuple[Entry, ...], theirs: tuple[Entry, ...]) -> str | None:
    for a, b in zip(mine, theirs, strict=False):
        if max(abs(a.offset - b.offset), abs(a.scale - b.scale)) > 1e-6 * abs(a.scale):
            return (
                f"the {what} '{a.name}' has offset {a.offset:.7g} and scale {a.scale:.7g} in the "
                f"policy, but {b.offset:.7g} and {b.scale:.7g} in the hub, whose devices or "
                "training data differ. A variant keeps the scaling of the hub that it came from "
                "with hub.variant(..., keep_scaling=True), or hubenv evaluate --keep-scaling"
            )
    return None
