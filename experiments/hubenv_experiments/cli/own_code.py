"""The arguments that import a user's code: `--import`, and a POLICY that is `module:name`."""

from __future__ import annotations

import functools
import inspect
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from hubenv import Hub

Imports = Annotated[
    list[str] | None,
    typer.Option("--import", metavar="MODULE", help="Your module that defines kinds of device."),
]


def with_imports(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the option `--import`, and run it with those modules imported."""

    @functools.wraps(command)
    def run(*args: Any, imports: list[str] | None = None, **kwargs: Any) -> None:
        from hubenv_experiments.own.importing import importable, resolve, split_name
        from hubenv_experiments.own.sources import sources_of

        modules = [split_name(text)[0] for text in imports or ()]
        with importable({n: s for each in modules for n, s in sources_of(each).items()}):
            for text in imports or ():
                resolve(text)
            command(*args, **kwargs)

    signature = inspect.signature(command, eval_str=True)
    option = inspect.Parameter(
        "imports", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Imports
    )
    vars(run)["__signature__"] = signature.replace(
        parameters=[*signature.parameters.values(), option]
    )
    return run


def import_arguments(hub: Hub) -> list[str]:
    """The words that another command needs in order to load this hub."""
    from hubenv_experiments.own.importing import kind_modules

    return [word for module in kind_modules(hub) for word in ("--import", module)]


def policy_named(name: str, hub: Hub, stack: ExitStack) -> Any:
    """Any POLICY. A user's own works until `stack` closes, and a trainer is run with seed 0."""
    from hubenv_agents import load_policy
    from hubenv_experiments.own.agents import OwnAgent, blaming, names_code
    from hubenv_experiments.own.importing import importable

    if not names_code(name):
        return load_policy(name, hub)
    agent = OwnAgent.named(name, stack)
    agent.check_steps(None)
    out = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hubenv-")))
    with blaming(name), importable(agent.sources):  # Again, so that a failure gets the name.
        return agent.policy(hub, 0, None, out)
