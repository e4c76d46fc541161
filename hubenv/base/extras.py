"""Libraries that only some features need."""

import importlib
import shlex
from importlib import metadata
from typing import Any

from hubenv.base.errors import HubError


class MissingExtraError(HubError, ImportError):
    """A feature's optional library is not installed."""


def require(module: str, extra: str) -> Any:
    """The module, or a one-line error with the command that installs it."""
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != package:
            raise
        problem = f"this needs {package}. Install it with: {_install_command(extra)}"
        raise MissingExtraError(problem) from None


def _install_command(extra: str) -> str:
    """It names the extra's libraries, because hubenv itself is on no package index."""
    try:
        declared = metadata.requires("hubenv") or []
    except metadata.PackageNotFoundError:
        declared = []
    parts = (each.replace('"', "'").partition(";") for each in declared)
    wanted = [name.strip() for name, _, marker in parts if f"extra == '{extra}'" in marker]
    return shlex.join(["pip", "install", *(wanted or ["-e", f".[{extra}]"])])
