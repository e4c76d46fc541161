from pydantic import Field

from hubenv_agents.learners.common.settings import ActorCriticSettings


class TD3Settings(ActorCriticSettings):
    """How TD3 trains."""

    least_noise: float = Field(0.1, gt=0)
    """Exploration noise of the first environment, on actions between -1 and 1."""
    most_noise: float = Field(1.5, gt=0)
    """That of the last. The others lie between them, in equal ratios."""
    target_noise: float = Field(0.1, ge=0)
    """Noise on the next action in the critics' target, which smooths their estimate."""
