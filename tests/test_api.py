"""docs/api.md lists exactly the public names, and api_signatures.txt pins how they are called.

A line of that file may gain an optional argument at its end. Any other change breaks programs.
"""

import dataclasses
import inspect
import re
from pathlib import Path
from pkgutil import resolve_name

import gymnasium as gym
import pytest
from pydantic import BaseModel

from hubenv_agents.learners.common.settings import Settings

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/api.md").read_text()
FOLDERS = ("hubenv", "oracle", "agents", "experiments")
HANDED_OUT = ("Audit", "Episode", "HubError", "Ledger", "Lever", "Plan", "Policy", "Score", "Step")
HANDED_OUT += ("State",)
"""Classes whose constructors are not promised."""
UNEXPORTED = {
    "Comparison": "hubenv_oracle.scoring.comparison",
    "Compromise": "hubenv_oracle.analysis.pareto",
    "Decision": "hubenv_agents.deploy.decision",
    "Entry": "hubenv.observation.interface",
    "Estimate": "hubenv_oracle.analysis.point_estimate",
    "Hindsight": "hubenv_oracle.scoring.hindsight",
    "Interface": "hubenv.observation.interface",
    "ParetoFront": "hubenv_oracle.analysis.pareto",
    "Prices": "hubenv.model.blocks",
    "Record": "hubenv_agents.policies.record",
    "ScenarioResult": "hubenv_oracle.analysis.scenarios",
    "TLBOResult": "hubenv_agents.baselines.tlbo",
    "Timeline": "hubenv.model.timeline",
    "WeightedPlans": "hubenv_oracle.analysis.scenarios",
}
"""Where the classes are whose attributes are promised, but not their place."""


def listed(heading):
    """The names in the first column of a section's table. `.b` after `A.a` is `A.b`."""
    section, names = PAGE.split(f"## {heading}\n")[1].split("\n#")[0], []
    for cell in re.findall(r"^\| (`.*?) \|", section, re.MULTILINE):
        for name in re.findall(r"`(.*?)`", cell):
            names.append(names[-1].rpartition(".")[0] + name if name[0] == "." else name)
    return names


MODULES = re.findall(r"^### `(.*)`$", PAGE, re.MULTILINE)
DOTTED = listed("Attributes") + listed("Writing a device")
NAMES = [f"{module}.{name}" for module in MODULES for name in listed(f"`{module}`")]
NAMES += [name for name in DOTTED if name.startswith("hubenv.")]
ATTRIBUTES = [name for name in DOTTED if name not in NAMES]


def find(path):
    return resolve_name(":".join(path.rsplit(".", 1)))


def class_named(name):
    if name in UNEXPORTED:
        return find(f"{UNEXPORTED[name]}.{name}")
    return find(next(path for path in NAMES if path.endswith(f".{name}")))


def has(kind, attribute):
    fields = [*getattr(kind, "model_fields", ()), *getattr(kind, "__dataclass_fields__", ())]
    if attribute in fields or hasattr(kind, attribute):
        return True
    sources = (inspect.getsource(each) for each in kind.__mro__ if "hubenv" in each.__module__)
    return any(re.search(rf"^ +(\S+, )?self\.{attribute}(, \S+)? = ", s, re.M) for s in sources)


def default_of(table, field):
    if field.is_required():
        return ""
    return "=..." if field.default_factory or issubclass(table, Settings) else f"={field.default!r}"


def signature(thing):
    """How it is called, without the annotations. None for what is not called."""
    if inspect.isclass(thing) and issubclass(thing, BaseModel):
        keys = (key + default_of(thing, field) for key, field in thing.model_fields.items())
        return f"(*, {', '.join(keys)})"
    if not (inspect.isfunction(thing) or inspect.isclass(thing)):
        return None
    own_init = inspect.isclass(thing) and not dataclasses.is_dataclass(thing)
    given = inspect.signature(thing.__init__ if own_init else thing).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in given if each.name != "self"]
    return str(inspect.Signature(bare))


def signatures():
    things = {name: None if name.split(".")[-1] in HANDED_OUT else find(name) for name in NAMES}
    for name in ATTRIBUTES:
        owner, attribute = name.split(".")
        things[name] = getattr(class_named(owner), attribute, None)
    return [name + (signature(thing) or "") for name, thing in sorted(things.items())]


def test_the_page_has_every_module_that_exports_names():
    files = (path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py"))
    exporting = {path for path in files if re.search("^__all__", path.read_text(), re.MULTILINE)}
    exporting.discard(ROOT / "hubenv/reading/__init__.py")  # It only hands a name up to `hubenv`.
    authoring = {name.removeprefix("hubenv.authoring.") for name in NAMES if ".authoring." in name}
    assert authoring == set(resolve_name("hubenv.authoring").__all__)
    exporting.remove(ROOT / "hubenv/authoring.py")
    assert exporting == {Path(resolve_name(module).__file__) for module in MODULES}


@pytest.mark.parametrize("module", MODULES)
def test_the_page_lists_exactly_what_a_module_exports(module):
    names = listed(f"`{module}`")
    assert sorted(names) == sorted(resolve_name(module).__all__)
    assert [name for name in names if not find(f"{module}.{name}").__doc__] == []


def test_the_page_lists_exactly_the_environment_ids():
    registered = [name for name in gym.registry if name.startswith("hubenv/")]
    assert sorted(listed("Environment ids")) == sorted(registered)


def test_every_listed_attribute_exists():
    pairs = [name.split(".") for name in ATTRIBUTES]
    assert [pair for pair in pairs if not has(class_named(pair[0]), pair[1])] == []


def test_no_public_name_is_gone_or_called_differently():
    assert signatures() == (ROOT / "tests/api_signatures.txt").read_text().splitlines()
