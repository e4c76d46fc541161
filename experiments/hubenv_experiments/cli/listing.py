"""`hubenv list`."""

from hubenv_experiments.cli import options
from hubenv_experiments.cli.output import emit, print_table, say
from hubenv_experiments.formatting import Result
from hubenv_experiments.studies import STUDIES


def run(as_json: options.Json = False) -> None:
    """List the presets, real benchmarks, agents, built-in policies and studies."""
    from hubenv import list_presets
    from hubenv_agents.deploy.loading import BUILT_IN
    from hubenv_agents.training.train import AGENTS

    groups = {
        "presets": list_presets(),
        "real": list_presets(real=True),
        "agents": AGENTS,
        "policies": BUILT_IN,
        "studies": STUDIES,
    }
    result = {
        group: [{"name": name, "description": line} for name, line in entries.items()]
        for group, entries in groups.items()
    }
    emit(result, _show, as_json=as_json)


def _show(result: Result) -> None:
    headings = {
        "presets": "Presets: give one as HUB, in place of a hub file",
        "real": "Real benchmarks: presets whose data is downloaded at their first use",
        "agents": "Agents: hubenv train HUB --agent NAME --out DIR",
        "policies": "Built-in policies: hubenv evaluate HUB NAME",
        "studies": "Studies: hubenv study NAME",
    }
    for index, (group, heading) in enumerate(headings.items()):
        if index:
            say()
        say(heading, bold=True)
        print_table({key: [row[key] for row in result[group]] for key in ("name", "description")})
