"""Libraries that only some features need."""

import importlib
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
        problem = f"this needs {package}. Install it with: pip install 'hubenv[{extra}]'"
        raise MissingExtraError(problem) from None
