from typing import Literal

from pydantic import Field

from hubenv_agents.learners.common.settings import OffPolicySettings


class DQNSettings(OffPolicySettings):
    """How DQN trains, on the actions of `hubenv.wrappers.VectorDiscreteActions`."""

    action_mode: Literal["value", "power"] = "value"
    """What the actions mean. A table of curves would be too coarse."""
    levels: int = Field(15, ge=3)
    """Values that each entry of the action takes, if the combinations are few enough. Odd."""
    max_actions: int = Field(128, ge=3)
    """The most actions to choose from."""
    epsilon: float = Field(0.1, ge=0, le=1)
    """The share of random actions. It falls to this from 1 in the first half of the run."""
