"""The settings of the agent `best`."""

from pydantic import Field, PositiveInt

from hubenv_agents.learners.common.settings import Settings


class BestSettings(Settings):
    """How `best` learns marginal values through the dispatch."""

    hidden: tuple[PositiveInt, ...] = (64, 128)
    """The width of each control's layers comes first, and that of the shared layer last."""
    components: PositiveInt = 3
    """Has no effect. Release 0.1.0 used it."""
    guided_steps: PositiveInt = 120_000
    """Size, in steps, to which the training split is extended by recombining it."""
    price_spread: float = Field(2.0, ge=1)
    """Prices of recombined episodes are multiplied or divided by up to this."""
    imitation_updates: int = Field(3000, ge=0)
    """Has no effect. Release 0.1.0 used it."""
    envs: PositiveInt = 256
    """Days played in one round. Longer episodes are fewer."""
    batch_size: PositiveInt = 512
    """Steps in one update."""
    epochs: PositiveInt = 1
    """Passes over a round's steps."""
    learning_rate: float = Field(3e-3, gt=0)
    """Adam's first step size. It falls linearly to zero."""
    gae_lambda: float = Field(0.9, ge=0, le=1)
    """Low values trust the network's later marginal values; high values trust the sampled ones."""
    initial_std: float = Field(0.05, gt=0)
    """Exploration noise at the start, on actions between -1 and 1."""
    final_std: float = Field(0.015, gt=0)
    """The same at the end."""

    def noise_at(self, done: float) -> float:
        """The exploration noise once this share of the run is done."""
        return self.initial_std + (self.final_std - self.initial_std) * done
