"""`train`: from a hub to a policy."""

from collections.abc import Callable
from numbers import Integral
from pathlib import Path

from hubenv import Hub, HubError, load
from hubenv_agents.learners.common.learner import require_decisions
from hubenv_agents.learners.common.settings import Settings
from hubenv_agents.learners.registry import REGISTRY
from hubenv_agents.policies.policy import Policy
from hubenv_agents.training.run_folder import RunFolder

PLANNER = "planner"
AGENTS = {name: agent.description for name, agent in REGISTRY.items()} | {
    PLANNER: "MPC on learned forecasts, scenarios and end values; needs no torch"
}


def train(
    hub: Hub | str | Path,
    agent: str = "ppo",
    *,
    seed: int = 0,
    steps: int | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    settings: Settings | None = None,
    progress: Callable[[int, int, float | None], None] | None = None,
) -> Policy:
    """Train on the hub's training split and return the checkpoint that is best on validation.

    The same seed gives the same policy on one machine with the same libraries.

    Args:
        hub: A hub, a preset's name or a path.
        agent: `ppo`, `sac`, `td3`, `dqn`, `best` or `planner`.
        seed: From 0 to 2**32 - 1.
        steps: Environment steps, in place of `settings.steps`; rounded up to whole rounds.
            For `planner`, a limit on the steps that it plays on validation.
        out: A folder for the policy and the logs. It is checked before training starts. If the
            same call was stopped there, its run is continued.
        overwrite: Replace a policy, or a different unfinished run, that is already in `out`.
        settings: The agent's settings, where the defaults are not wanted.
        progress: Called at the start and after each round with the steps done, the steps in all,
            and the best captured saving on validation so far (None while unknown).

    ## The log

    - `step`, `seconds`: Environment steps and time so far. Time while the run was stopped is not
      counted.
    - `cost`, `unserved_kwh`: Sums over the validation episodes.
    - `regret`: `cost` less the optimum. Empty if an episode takes over 2 s to solve.
    - `captured`: The share of the possible saving. Also empty where there is nothing to save.

    ## The agents from Stable-Baselines3

    `help()` on `PPOSettings`, `SACSettings`, `TD3Settings` or `DQNSettings` names the settings,
    whose defaults were chosen on validation splits. All four agents train on the vector
    environment, with a learning rate that falls to zero and no discount on episodes, and share
    these parts:

    - value actions: The agent names a stored kWh's marginal value, and the dispatch finds the
      amount.
    - shaped reward: The step's idle cost is subtracted, and stored energy is credited at a fixed
      price. The credits cancel over an episode, so policies rank as they do by cost.
    - condensed look-ahead: Each series' look-ahead is cut to its first principal components. The
      map is folded into the first layer, so a policy takes plain observations.
    - recombined days: With a dated table, each day's loads are also paired with another training
      day's rescaled prices, or under a fixed tariff with a nearby day's weather. A tenth of the
      added days get a price spike of up to ten times. With less than a year to train on, the date
      is hidden.

    Under market prices, which are a column of a dated table, these are added. Elsewhere,
    `action_mode="curve"` and `indexed=True` in the settings ask for them.

    - curves: The agent acts in curve mode, with a level and a slope for each curve. A fixed last
      layer turns them into four slices. DQN refuses curves, and keeps value mode.
    - indexed actions: Marginal values are relative to the mean and spread of the day ahead, so zero
      is already a fair rule.
    - price profile: The first price that varies is shown by its ranks, lows and highs ahead,
      relative to the present price and over their spread.
    - indexed reward: Stored energy is credited at the mean price ahead. Rewards are divided by the
      spread of prices, so a calm day teaches as much as a wild one.

    PPO is otherwise as Stable-Baselines3 has it. The others differ from the stock algorithms:

    - SAC, TD3, DQN: Rewards are scaled to a spread of one, and large penalties count
      logarithmically, since one step of unserved demand would outweigh the rest of the buffer.
      Checkpoints are chosen by true cost.
    - SAC, TD3: Each critic is a state's value plus a curve for each entry of the action, with a
      clipped gradient, since an action changes the return far less than the day's prices do.
    - SAC, TD3: The actor learns more slowly than the critics, and is pulled back from where `tanh`
      is flat. Otherwise it sticks at full charge or discharge.
    - SAC: Critics learn from returns of four steps, since energy that is bought pays off hours
      later. The entropy's weight falls linearly to zero, since the policy that is kept is
      deterministic.
    - TD3: Each environment explores with its own size of noise, from slight to nearly random. With
      slight noise alone it can settle on a third of the saving on `district`, and with strong noise
      alone it is coarse on the microgrids.
    - DQN: Each environment explores on its own coin. The policy ends in a `hardmax` layer and the
      table of actions, and so runs on the plain environment. A coarse table limits what it can
      reach.

    Their default length depends on the number `n` of entries in power mode's action. Market prices
    take longer to learn than a tariff or a typical day, and without `indexed` three times as long
    as here.

    - PPO: `667,000 * min(n, 4)` steps with market prices, and otherwise
      `90,000 * (5 + min(n, 15))`.
    - SAC, TD3, DQN: `183,000 * min(n, 4)`, and otherwise `40,000 * (5 + min(n, 15))`.

    ## Continuous hubs

    - windows: PPO, SAC, TD3 and DQN train on random windows, and bootstrap from each one's last
      observation.
    - discount: `exp(-step hours / 48)`, since there is no end.
    - shaped reward: A window's last state keeps its own value, so a step earns the same whether or
      not a window ends with it. The credit is not discounted: holding energy costs no interest.
    - recombined weeks: Whole weeks of the training runs swap prices and weather, and are joined
      into further runs.
    - validation: Up to 16 calendar weeks spread over the split, or months if there is a demand
      charge; fewer at fine steps. Each starts from the hub's initial state and has the end target,
      so the logged `captured` is not that of the whole run, which
      `hubenv evaluate --split validation` gives.
    """
    hub = load(hub)
    if agent not in AGENTS:
        raise HubError(f"No agent '{agent}' to train. The agents are: {', '.join(AGENTS)}.")
    if not isinstance(seed, Integral) or not 0 <= int(seed) < 2**32:
        raise HubError(f"The seed must be a whole number from 0 to {2**32 - 1}, not {seed!r}.")
    chosen = _checked_settings(agent, steps, settings)
    folder = None if out is None else RunFolder(Path(out), overwrite=overwrite)
    require_decisions(hub)
    # Imported here so that loading and running a policy need neither torch nor a solver.
    if chosen is None:
        from hubenv_agents.training.planner_run import train_planner

        return train_planner(hub, int(seed), steps, folder, progress)
    from hubenv_agents.training.run import Run

    run = Run(hub, agent, chosen, int(seed))
    return run.complete(progress) if folder is None else run.complete_in(folder, progress)


def _checked_settings(agent: str, steps: int | None, settings: object) -> Settings | None:
    if agent == PLANNER:
        if settings is not None:
            raise HubError(f"'{agent}' has no settings, so leave them out.")
        if steps is not None and not (isinstance(steps, Integral) and steps >= 1):
            raise HubError(f"steps must be a whole number from 1 up, not {steps!r}.")
        return None
    kind = REGISTRY[agent].settings
    if settings is None:
        settings = kind()
    if not isinstance(settings, kind):
        raise HubError(
            f"For '{agent}', settings must be a {kind.__name__}, not a {type(settings).__name__}."
        )
    return settings if steps is None else kind(**{**settings.model_dump(), "steps": steps})
