"""How the kernel's functions are compiled and cached."""

import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# The kernel allocates nothing, so it runs without Numba's reference counting, which would
# otherwise cost more than the arithmetic.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "nogil": True}
_PRIVATE: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

_HERE = Path(__file__).parent
_COMPILED_IN = (  # Their constants are.
    *("base/arrays.py", "base/limits.py", "observation/entries.py", "observation/summary.py"),
    *("model/blocks.py", "model/bounds.py", "model/totals.py"),
)
_SOURCES = [*_HERE.glob("*.py"), *(_HERE.parent / name for name in _COMPILED_IN)]
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_SOURCES))).hexdigest()[:12]


def inner(function: Function) -> Function:
    """Compile a function that only the kernel calls."""
    return cast(Function, numba.njit(**_OPTIONS, **_PRIVATE)(function))


def inline(function: Function) -> Function:
    """The same, for a function so short or so hot that it is merged into its callers."""
    return cast(Function, numba.njit(**_OPTIONS, **_PRIVATE, forceinline=True)(function))


def thin(function: Function) -> Function:
    """The same, for a short function that calls large ones.

    Numba compiles a function's callees again with it, which merging its source spares.
    """
    return cast(Function, numba.njit(**_OPTIONS, **_PRIVATE, inline="always")(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and keep its machine code on disk if possible."""
    # Numba's cache sees changes only in the function's own file. Its files are named after the
    # function, so a name that carries a digest of all the kernel's files sees them all.
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return cast(Function, numba.njit(**_OPTIONS, cache=True)(function))
    except RuntimeError:  # No cache folder is writable.
        _Notice.outlook = "no folder is writable to keep it in. Set NUMBA_CACHE_DIR to one"
        return cast(Function, numba.njit(**_OPTIONS)(function))


class _Notice(event.Listener):
    """Says once that the kernel is being compiled, which Numba does only if none is cached."""

    said = False
    outlook = "later runs reuse it"

    def on_start(self, compiling: Any) -> None:
        if not self.said and _DIGEST in compiling.data["dispatcher"].py_func.__qualname__:
            self.said = True
            print(f"hubenv: compiling the step kernel; {self.outlook}.", file=sys.stderr)

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _Notice())  # type: ignore[no-untyped-call]
