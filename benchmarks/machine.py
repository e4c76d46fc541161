"""The hardware and the library versions that a run's figures belong to."""

import os
import platform
import re
from importlib import metadata
from pathlib import Path

LIBRARIES = ("hubenv", "gymnasium", "numpy", "numba", "highspy", "PuLP", "pypsa", "linopy")


def describe() -> dict[str, str]:
    """Facts by name. The load shows whether something else was using the machine."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    hardware = f"{_processor()}, {cores} logical cores"
    if hasattr(os, "sysconf"):
        hardware += f", {os.sysconf('SC_PHYS_PAGES') * os.sysconf('SC_PAGE_SIZE') / 1e9:.0f} GB"
    facts = {
        "hardware": hardware,
        "system": f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        "libraries": ", ".join(f"{name} {_version(name)}" for name in LIBRARIES),
    }
    if hasattr(os, "getloadavg"):
        facts["load at the start"] = f"{os.getloadavg()[0]:.1f}"
    return facts


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.+)", listing.read_text()) if listing.exists() else None
    return found[1] if found else platform.processor() or "an unknown processor"


def _version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "absent"
