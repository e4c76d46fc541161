from pydantic import Field

from hubenv_agents.learners.common.settings import ActorCriticSettings


class SACSettings(ActorCriticSettings):
    """How SAC trains."""

    entropy: float = Field(0.03, gt=0)
    """Weight of the entropy bonus at the start. It falls linearly to zero."""
