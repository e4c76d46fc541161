"""Draws each preset into docs/hubs: `python tools/diagrams.py`."""

from pathlib import Path

import hubenv
from hubenv_experiments.diagram import diagram

if __name__ == "__main__":
    for name in hubenv.list_presets():
        (Path(__file__).parents[1] / f"docs/hubs/{name}.svg").write_text(diagram(hubenv.load(name)))
