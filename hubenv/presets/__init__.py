"""The built-in hubs: one TOML file each. It imports no other stage."""

from pathlib import Path

PRESETS = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
"""Those that need no download."""
REAL = {
    name: Path(__file__).parent / "real" / f"{name}.toml"
    for name in ("stanford", "solar-home", "trondheim", "new-york")
}
"""The real benchmarks, whose data is downloaded at their first use."""
EVERY_PRESET = PRESETS | REAL
