"""The settings of the agent `best`."""

from pydantic import Field, PositiveInt

from hubenv_agents.learners.common.settings import Settings


class BestSettings(Settings):
    """How `best` trains: imitation of the oracle's marginal values, then guided PPO."""

    hidden: tuple[PositiveInt, ...] = (128, 128)
    """Widths of the actor's ReLU layers."""
    components: PositiveInt = 3
    """Principal components to which each series' look-ahead is condensed."""
    guided_steps: PositiveInt = 72_000
    """The most steps of training episodes, recombined ones included, that the oracle solves."""
    price_spread: float = Field(1.5, ge=1)
    """Prices of recombined episodes are multiplied or divided by up to this."""
    imitation_updates: int = Field(3000, ge=0)
    """Gradient steps towards the oracle's marginal values."""
    envs: PositiveInt = 512
    """Environments stepped together."""
    batch_size: PositiveInt = 1024
    """Steps in one update."""
    epochs: PositiveInt = 2
    """Passes over a rollout."""
    learning_rate: float = Field(1e-3, gt=0)
    """Adam's step size. It falls linearly to zero over the second half of the run."""
    gae_lambda: float = Field(0.9, ge=0, le=1)
    """Low values trust the critic; high values trust the sampled returns."""
    initial_std: float = Field(0.14, gt=0)
    """Exploration noise at the start, on actions between -1 and 1."""
    final_std: float = Field(0.04, gt=0)
    """The same at the end."""
