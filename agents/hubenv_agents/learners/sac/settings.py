from pydantic import Field, PositiveInt

from hubenv_agents.learners.common.settings import ActorCriticSettings


class SACSettings(ActorCriticSettings):
    """How SAC trains."""

    batch_size: PositiveInt = 512
    """Transitions in one update."""
    return_steps: PositiveInt = 4
    """Rewards that are summed before a value is bootstrapped: the n of n-step returns."""
    entropy: float = Field(0.1, gt=0)
    """Weight of the entropy bonus at the start. It falls linearly to zero."""
