"""The settings that agents share."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, PositiveInt, ValidationError

from hubenv import HubError


class Settings(BaseModel):
    """What every agent has."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    steps: PositiveInt | None = None
    """Environment steps, rounded up to whole rounds. None: the agent's own choice for the hub."""
    checkpoints: PositiveInt = 20
    """Times the policy is scored on the validation split. The cheapest is kept."""

    def __init__(self, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            first, agent = error.errors()[0], type(self).__name__.removesuffix("Settings")
            known = f" The settings are {', '.join(type(self).model_fields)}."
            raise HubError(
                f"{agent} setting {first['loc'][0]} = {first['input']!r}: {first['msg']}."
                + (known if first["type"] == "extra_forbidden" else "")
            ) from None


class SB3Settings(Settings):
    """What the agents from Stable-Baselines3 share.

    Observations and rewards are scaled by the hub's own training data, so nothing here depends
    on a hub's size or currency. The discount is 1, as an episode is finite and its cost is
    undiscounted. A continuous hub has no end, and is discounted over two days.
    """

    action_mode: Literal["curve", "value", "power"] | None = None
    """What the actions mean. None: curves under market prices, and otherwise values."""
    indexed: bool | None = None
    """Whether actions, inputs and rewards are relative to the prices of the day ahead.
    None: under market prices, except in power mode."""
    lookahead_hours: int = Field(24, ge=0)
    """How far ahead the observation reaches."""
    components: PositiveInt = 2
    """Principal components to which each series' look-ahead is condensed."""
    price_components: PositiveInt = 8
    """The same for a price series, whose detail matters more. If `indexed`, not for the first."""
    hidden: tuple[PositiveInt, ...] = (64, 64, 64)
    """Widths of the ReLU layers, in the network that acts and in PPO's critic."""
    envs: PositiveInt = 256
    """Environments stepped together."""
    rollout_steps: int = Field(24, ge=2)
    """Steps of each environment in one round."""
    learning_rate: float = Field(1e-3, gt=0)
    """Adam's first step size. It falls linearly to zero."""
    augmented_steps: int = Field(100_000, ge=0)
    """Size, in steps, to which a dated table's training split is extended. 0 turns it off."""
    price_spread: float = Field(1.5, ge=1)
    """Prices of the added episodes are multiplied or divided by up to this."""


class OffPolicySettings(SB3Settings):
    """What SAC, TD3 and DQN share. A round is one rollout, then `gradient_steps` updates."""

    envs: PositiveInt = 128
    """Environments stepped together."""
    learning_rate: float = Field(6e-3, gt=0)
    """Adam's first step size. It falls linearly to zero."""
    gradient_steps: PositiveInt = 32
    """Updates in one round."""
    batch_size: PositiveInt = 256
    """Transitions in one update."""
    buffer_steps: PositiveInt = 60_000
    """The latest steps that are kept to learn from."""
    return_steps: PositiveInt = 1
    """Rewards that are summed before a value is bootstrapped: the n of n-step returns."""


class ActorCriticSettings(OffPolicySettings):
    """What SAC and TD3 share. `learning_rate` is that of the critics."""

    critic_hidden: tuple[PositiveInt, ...] = (96, 64)
    """Widths of the layers in each critic."""
    actor_learning_rate: float = Field(3e-3, gt=0)
    """The same for the actor, which must not outrun the critics."""
    tau: float = Field(0.15, gt=0, le=1)
    """How far the target networks move towards the learned ones in one update."""
