"""The built-in hubs: one TOML file each. It imports no other stage."""

from pathlib import Path

PRESETS = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
