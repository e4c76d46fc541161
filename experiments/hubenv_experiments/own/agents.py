"""The agent that `module:name` stands for: a policy, or something that makes one.

An object with `predict` is called as a Stable-Baselines3 model is, even if it has `__call__`. A
Stable-Baselines3 model that a trainer returns is run with the options and wrappers of its training.
What your code prints goes to standard error. An exception in it is shown with your part of the
traceback.

A trainer's `out` folder is kept beside a benchmark's run, but not handed back on a cluster, and
`evaluate` discards it.

A benchmark's run records checksums of your module, of your other modules that it imports, and of
the files in the current folder that it reads with Python's `open`, such as weights. When one has
changed:

- Without a seed: It is done again.
- With a seed: The command is refused, unless `--force` lets it train again.
- Not asked for this time: It is left out of the table, with a note.

Libraries, data outside the current folder, and files that compiled code opens are not checked:
delete the run's file to redo it.

Dask workers are sent your modules with each job. They need the same libraries, your data files, and
your package itself if it is installed in `site-packages`.
"""

import contextlib
import hashlib
import inspect
import os
import re
import reprlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from inspect import Parameter
from pathlib import Path
from typing import Any

from hubenv import Hub, HubError
from hubenv_experiments.own.files_read import key_of
from hubenv_experiments.own.importing import importable, is_dotted, resolve, split_name
from hubenv_experiments.own.sources import Sources, digest_of, sources_of
from hubenv_oracle.scoring.policies import setup_for

ARGUMENTS = ("hub", "seed", "steps", "out")
"""What a class or a trainer is given, if it has a parameter of that name."""
FORMS = (
    "An agent is a function of the observation alone, a class whose objects are called so, or a "
    "function of hub, and optionally of seed, steps and out, that returns either."
)


def names_code(text: str) -> bool:
    """Whether a POLICY is meant as code. A path that exists never is, nor is `C:\\runs`."""
    module, colon, name = text.rpartition(":")
    if text.endswith(".py") and not os.path.isdir(text):  # noqa: PTH112
        return True
    drive = os.name == "nt" and len(module) == 1 and not Path(f"{module}.py").exists()
    named = bool(colon and module) and (is_dotted(name) or not name)
    return named and not drive and not os.path.lexists(text)


@dataclass(frozen=True)
class OwnAgent:
    """All that a worker needs to make it."""

    name: str
    sources: Sources = field(repr=False)
    checksums: dict[str, str] = field(repr=False)
    """Of the sources, by their paths as the command sees them."""
    takes: dict[str, bool]
    """Which of `ARGUMENTS` it is made from, and whether each is required."""

    @classmethod
    def named(cls, text: str, keep: contextlib.ExitStack | None = None) -> "OwnAgent":
        """Read it, and import it to see what it is. It stays imported until `keep` closes."""
        with blaming(text):
            module, name = split_name(text)
            if not name:
                raise HubError(f"say which function or class, as in {module}:NAME.")
            sources = sources_of(module)
            if keep is not None:
                keep.enter_context(importable(sources))
            with importable(sources):
                parameters = _parameters(resolve(text))
        files = {key_of(Path(s.path)): hashlib.sha256(s.text).hexdigest() for s in sources.values()}
        takes = {key: each.default is each.empty for each, key in (parameters or {}).items()}
        return cls(text, sources, files, takes)

    @property
    def digest(self) -> str:
        return digest_of(self.sources)

    def takes_a(self, argument: str) -> bool:
        return argument in self.takes

    def check_steps(self, steps: int | None) -> None:
        if steps is None and self.takes.get("steps"):
            raise HubError(
                f"{self.name}: its parameter 'steps' needs a default, or --steps in a benchmark."
            )

    def policy(self, hub: Hub, seed: int | None, steps: int | None, out: Path) -> Any:
        """Build or train it. Call this inside `importable(self.sources)`."""
        found = resolve(self.name)
        if (parameters := _parameters(found)) is not None:
            if self.takes_a("out"):
                out.mkdir(parents=True, exist_ok=True)
            given = {"hub": hub, "seed": seed, "steps": steps, "out": out}
            found = _call(found, {each: given[key] for each, key in parameters.items()})
        _check(found, made=parameters is not None)
        setup_for(hub, found, {})
        return found


@contextlib.contextmanager
def blaming(name: str) -> Iterator[None]:
    """Say whose mistake it is."""
    try:
        yield
    except HubError as error:
        raise HubError(f"{name}: {error}") from None


def _parameters(found: Any) -> dict[Parameter, str] | None:
    """For a maker of policies, the argument that each of its parameters gets."""
    if not (inspect.isclass(found) or (callable(found) and not hasattr(found, "predict"))):
        return None
    try:
        every = inspect.signature(found).parameters.values()
    except (TypeError, ValueError):  # Compiled code need not have a signature.
        return {} if inspect.isclass(found) else None
    named = [each for each in every if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    if not inspect.isclass(found) and every and not (named and named[0].name in ARGUMENTS):
        return None
    parameters = {each: each.name for each in named if each.name in ARGUMENTS}
    for each in named:
        if each not in parameters and each.default is each.empty:
            # One that is called env expects an environment, and would fail obscurely on a hub.
            if each is not named[0] or "hub" in parameters.values() or re.match("env", each.name):
                raise HubError(f"nothing can be given for its parameter '{each.name}'. {FORMS}")
            parameters = {each: "hub", **parameters}
    return parameters


def _call(maker: Any, given: dict[Parameter, Any]) -> Any:
    # Without --steps, a default of the trainer's own holds.
    given = {k: v for k, v in given.items() if v is not None or k.default is k.empty}
    by_place = [value for each, value in given.items() if each.kind is each.POSITIONAL_ONLY]
    by_name = {each.name: v for each, v in given.items() if each.kind is not each.POSITIONAL_ONLY}
    return maker(*by_place, **by_name)


def _check(policy: Any, *, made: bool) -> None:
    if inspect.isclass(policy) or not (callable(policy) or hasattr(policy, "predict")):
        shown = reprlib.repr(policy)
        raise HubError(f"it {'gives' if made else 'is'} {shown}, which cannot act. {FORMS}")
    if not hasattr(policy, "predict") and (wrong := _refusal(policy, "observation")):
        raise HubError(f"it cannot be called with one observation: {wrong}. {FORMS}")
    if hasattr(policy, "predict") and not _takes(policy.predict, "deterministic"):
        raise HubError(
            "its predict is called as in Stable-Baselines3: predict(observation, deterministic="
            "True) returns the action and a state. Or rename it, and act in __call__(observation)."
        )
    if hasattr(policy, "reset") and (wrong := _refusal(policy.reset)):
        raise HubError(f"its reset() is called without arguments before each episode: {wrong}.")
    if not isinstance(getattr(policy, "env_options", {}), Mapping):
        raise HubError("its env_options must be a dictionary, such as {'lookahead_hours': 12}.")


def _takes(function: Any, keyword: str) -> bool:
    every = inspect.signature(function).parameters.values()
    return any(each.name == keyword or each.kind is each.VAR_KEYWORD for each in every)


def _refusal(function: Any, *arguments: object) -> str | None:
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError as error:
        return str(error)
    except ValueError:
        pass
    return None
