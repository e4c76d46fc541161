"""Finding and reading a user's modules, without running any of them."""

import ast
import hashlib
import importlib.util
import site
import sys
import sysconfig
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path

from hubenv import HubError

OURS = ("hubenv", "hubenv_oracle", "hubenv_agents", "hubenv_experiments")


@dataclass(frozen=True)
class Source:
    path: str
    """Of the module's file, or of the folder of a package that has none."""
    text: bytes = field(repr=False)
    is_package: bool
    installed: bool
    """Whether it is among the libraries, which every worker has for itself."""


Sources = dict[str, Source]
"""By the module's name."""


def sources_of(module: str) -> Sources:
    """The module, and the user's others that any `import` in these names.

    The user's are those of the same package, those beside it, and those in the current folder.
    """
    top = module.partition(".")[0]
    root = _root_of(top)
    if root == Path.cwd() and _is_taken(top, root):
        raise HubError(
            f"'{top}' is also the name of a module of Python or of a library. Rename your file."
        )
    if root is None or top in OURS or top in sys.stdlib_module_names:
        return {}
    folders = [Path.cwd(), *([] if _holds_libraries(root) else [root])]
    found: Sources = {}
    roots: dict[str, Path | None] = {top: root}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        first, parent = name.partition(".")[0], name.rpartition(".")[0]
        if first not in roots:
            its = _root_of(first)
            roots[first] = its if its in folders and not _is_taken(first, its) else None
        if name not in found and (its := roots[first]) and (source := _read(its, name)):
            found[name] = source
            waiting += [*filter(None, [parent]), *_imported_by(name, source)]
    return found


def digest_of(sources: Sources) -> str:
    """Changes with any edit, and not with the folder."""
    texts = sorted((name, source.text) for name, source in sources.items())
    return hashlib.sha256(repr(texts).encode()).hexdigest()


def is_installed(path: Path) -> bool:
    """Whether it lies in the standard library or in a folder of installed packages."""
    return any(path.is_relative_to(folder) for folder in _library_folders())


def _holds_libraries(root: Path) -> bool:
    """Also a folder that `pip install --target` has filled."""
    return is_installed(root) or (root != Path.cwd() and any(root.glob("*.dist-info")))


@cache
def _library_folders() -> list[str]:
    standard = map(sysconfig.get_path, ("stdlib", "platstdlib", "purelib", "platlib"))
    return [*standard, *site.getsitepackages(), site.getusersitepackages()]


def _root_of(top: str) -> Path | None:
    """The folder that holds a module or a package. The current one comes first."""
    PathFinder.invalidate_caches()
    spec = PathFinder.find_spec(top, [str(Path.cwd()), *sys.path])
    if spec is None or spec.origin is None:  # A plain folder yields to an editable install.
        try:
            other = importlib.util.find_spec(top)
        except ValueError:  # Loaded without a spec, as __main__ is.
            return None
        spec = other if other is not None and other.origin else spec
    if spec is None:
        return None
    if spec.submodule_search_locations:
        return Path(next(iter(spec.submodule_search_locations))).absolute().parent
    return Path(spec.origin).absolute().parent if spec.has_location and spec.origin else None


def _is_taken(top: str, root: Path) -> bool:
    """Whether the user's module would replace one that hubenv itself may rely on."""
    loaded = getattr(sys.modules.get(top), "__file__", None)
    in_use = loaded is not None and is_installed(Path(loaded)) and not is_installed(root)
    return in_use or top in sys.stdlib_module_names or top in OURS


def _read(root: Path, name: str) -> Source | None:
    folder, installed = root.joinpath(*name.split(".")), _holds_libraries(root)
    try:
        for path in (folder / "__init__.py", folder.with_suffix(".py")):
            # On a file system that ignores case, the class `Agent` would pass for agent.py.
            if path.is_file() and _is_spelt_so(folder if path.parent == folder else path):
                return Source(str(path), path.read_bytes(), path.parent == folder, installed)
        if folder.is_dir() and _is_spelt_so(folder):
            return Source(str(folder), b"", True, installed)
    except OSError as error:
        raise HubError(f"cannot read {error.filename}: {error.strerror}.") from None
    return None


def _is_spelt_so(path: Path) -> bool:
    return any(each.name == path.name for each in path.parent.iterdir())


def _imported_by(name: str, source: Source) -> Iterator[str]:
    """What may be a module, wherever in the file it is imported."""
    try:
        tree = ast.parse(source.text)
    except (SyntaxError, ValueError):  # Importing it will say where.
        return
    package = name.split(".")[: None if source.is_package else -1]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level <= len(package):
            above = package[: len(package) + 1 - node.level] if node.level else []
            base = ".".join([*above, *filter(None, [node.module])])
            yield base
            yield from (f"{base}.{each.name}" for each in node.names if each.name != "*")
