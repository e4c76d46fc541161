"""`hubenv demo`."""

from hubenv_experiments.cli import options
from hubenv_experiments.cli.evaluate import compare
from hubenv_experiments.cli.exports import Exports, show_files
from hubenv_experiments.cli.folders import fresh_folder
from hubenv_experiments.cli.output import emit, say
from hubenv_experiments.cli.score_table import show_scores
from hubenv_experiments.cli.train import show_training, train_policy
from hubenv_experiments.formatting import Result

PRESET = "microgrid"
AGENT = "ppo"
# Fewer than the agent's default, so that the demo ends well within three minutes on two cores.
STEPS = 300_000


def run(
    out: options.OptionalOut = None,
    seed: options.Seed = 0,
    steps: options.Steps = STEPS,
    episodes: options.Episodes = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Train PPO on a built-in hub, and score it.

    It is scored against the optimum on test days that it never saw, beside the idle and random
    policies. Its report goes in a new folder under runs/, or with the policy in --out.
    """
    from hubenv import load
    from hubenv_agents import load_policy

    def files() -> Exports:
        return Exports(report=(out or fresh_folder("demo")) / "report.html", force=force)

    files()  # Checked before the training, and chosen after it, when runs/ may have changed.
    hub = load(PRESET)
    policy, account = train_policy(hub, AGENT, seed=seed, steps=steps, out=out, force=force)
    baselines = [(name, load_policy(name, hub)) for name in ("idle", "random")]
    scores = compare(hub, [(AGENT, policy), *baselines], "test", episodes, files())
    emit({**scores, "training": account}, _show, as_json=as_json)


def _show(result: Result) -> None:
    say()
    show_training(result["training"])
    say()
    show_scores(result)
    say()
    say(f"Next: hubenv check {PRESET}, or hubenv train HUB --out DIR on a hub file of your own.")
    show_files(result)
