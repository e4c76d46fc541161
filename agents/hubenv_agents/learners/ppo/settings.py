from pydantic import Field, PositiveInt

from hubenv_agents.learners.common.settings import SB3Settings


class PPOSettings(SB3Settings):
    """How PPO trains. A round is one rollout and one update."""

    epochs: PositiveInt = 3
    """Passes over a rollout in one update."""
    minibatches: PositiveInt = 12
    """Gradient steps in one pass."""
    gae_lambda: float = Field(0.9, ge=0, le=1)
    """Low values trust the critic; high values trust the sampled returns."""
    clip_range: float = Field(0.2, gt=0)
    """PPO's limit on the change of an action's probability in one update."""
    initial_std: float = Field(0.5, gt=0)
    """Exploration noise at the start, on actions between -1 and 1."""
    entropy: float = Field(0.01, ge=0)
    """Weight of the bonus that keeps the exploration noise from dying out early."""
