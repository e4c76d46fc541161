"""Running a user's modules from the text that was read, and telling them where one failed.

So a run is of exactly the code whose digest it records, on a worker that lacks the files too, and
whatever was edited, cached as bytecode or imported by an earlier run.
"""

import contextlib
import importlib
import linecache
import sys
import traceback
from collections.abc import Iterator
from functools import reduce
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

from hubenv import Hub, HubError
from hubenv.base.errors import suggest
from hubenv.devices.base import KINDS
from hubenv_experiments.own.sources import OURS, Source, Sources, digest_of, sources_of


class _Importer(MetaPathFinder, Loader):
    def __init__(self, sources: Sources) -> None:
        self.sources = sources

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if (source := self.sources.get(fullname)) is None:
            return None
        spec, file = ModuleSpec(fullname, self, origin=source.path), Path(source.path)
        spec.has_location = file.suffix == ".py"
        if source.is_package:
            spec.submodule_search_locations = [str(file.parent if spec.has_location else file)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        source = self.sources[module.__name__]
        code = compile(source.text, source.path, "exec", dont_inherit=True)
        lines = decode_source(source.text).splitlines(keepends=True)
        linecache.cache[source.path] = (len(source.text), None, lines, source.path)
        exec(code, vars(module))


@contextlib.contextmanager
def importable(sources: Sources) -> Iterator[None]:
    """Meanwhile these modules can be imported, and an exception in them becomes a `HubError`."""
    if not sources:
        yield
        return
    _check_installed({name: each for name, each in sources.items() if each.installed})
    fresh = {n: s for n, s in sources.items() if not s.installed and _served(n) != s}
    before = {name: sys.modules.pop(name) for name in fresh if name in sys.modules}
    importer, kinds, folder = _Importer(fresh), dict(KINDS), str(Path.cwd())
    sys.meta_path.insert(0, importer)
    sys.path.append(folder)  # For what is imported by a computed name, and for subprocesses.
    try:
        yield
    except (Exception, SystemExit) as error:
        account = _account(error, {source.path for source in sources.values()})
        if account is None:
            raise
        raise HubError(account) from None
    finally:
        sys.meta_path.remove(importer)
        sys.path[:] = _without_last(sys.path, folder)
        tops = {name.partition(".")[0] for name in fresh}
        for name in [name for name in sys.modules if name.partition(".")[0] in tops]:
            if name in fresh or _served(name) is None:
                del sys.modules[name]
        sys.modules.update(before)
        for kind in [kind for kind, each in KINDS.items() if each.__module__ in fresh]:
            del KINDS[kind]
        KINDS.update(kinds)


def _without_last(paths: list[str], folder: str) -> list[str]:
    last = max((i for i, each in enumerate(paths) if each == folder), default=None)
    return [each for i, each in enumerate(paths) if i != last]


def _served(name: str) -> Source | None:
    """The text that an enclosing `importable` has for this module."""
    importers = (each for each in sys.meta_path if isinstance(each, _Importer))
    return next((each.sources[name] for each in importers if name in each.sources), None)


_FIRST_SEEN: Sources = {}
"""The installed modules as this process found them, and so as it has imported them."""


def _check_installed(wanted: Sources) -> None:
    for name, source in wanted.items():
        if name not in _FIRST_SEEN:
            _FIRST_SEEN.update(sources_of(name) | _FIRST_SEEN)
        if name not in _FIRST_SEEN or _FIRST_SEEN[name].text != source.text:
            raise HubError(
                f"this process lacks the version of '{name}' that the command started with. "
                "Install it on every worker, and restart them."
            )


def _account(error: BaseException, files: set[str]) -> str | None:
    """The traceback from the user's first line on. None if it passes through none of theirs."""
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [i for i, frame in enumerate(frames) if frame.filename in files]
    if not theirs and not (isinstance(error, SyntaxError) and error.filename in files):
        return None
    shown = [f for f in frames[theirs[0] :] if not _is_machinery(f.filename)] if theirs else []
    if isinstance(error, HubError):  # It names its own cause and fix.
        return f"{frames[theirs[-1]].filename}, line {frames[theirs[-1]].lineno}: {error}"
    lines = [*traceback.format_list(shown), *traceback.format_exception_only(error)]
    if isinstance(error, SystemExit):
        lines.append('Put what only a script should do under if __name__ == "__main__":')
    return "your code raised an exception:\n" + "".join(lines).rstrip()


def _is_machinery(file: str) -> bool:
    return file == __file__ or file.startswith("<frozen importlib")


def quiet() -> contextlib.AbstractContextManager[Any]:
    """Standard output is for results, so what a user's code prints goes to standard error."""
    return contextlib.redirect_stdout(sys.stderr)


def is_dotted(text: str) -> bool:
    return all(part.isidentifier() for part in text.split("."))


def split_name(text: str) -> tuple[str, str]:
    """The two halves of `module:name`. The second may be empty."""
    module, colon, name = text.rpartition(":")
    if not colon or not (is_dotted(name) or not name):
        module, name = text, ""
    if module.endswith(".py") or not is_dotted(module):
        stem = module.replace("\\", "/").rpartition("/")[2].removesuffix(".py")
        example = f"{stem if stem.isidentifier() else 'my_file'}{':' * bool(name)}{name}"
        raise HubError(
            f"'{module}' is not the name of a module, which has letters, digits, _ and dots, and "
            "no .py. Run the command in the file's folder, or put that on PYTHONPATH, and write "
            f"{example}."
        )
    return module, name


def resolve(text: str) -> Any:
    """Import what `module:name` or `module` names. Call it inside `importable`."""
    module, name = split_name(text)
    try:
        with quiet():
            loaded = importlib.import_module(module)
    except ModuleNotFoundError as error:
        if not f"{module}.".startswith(f"{error.name}."):
            raise
        here = [path.stem for path in sorted(Path.cwd().glob("*.py"))]
        hint = f" {suggest(module, here)}" if here else ""
        raise HubError(
            f"there is no module '{module}' in {Path.cwd()} or in the environment.{hint}"
        ) from None
    try:
        return reduce(getattr, filter(None, name.split(".")), loaded)
    except AttributeError:
        defined = [k for k, v in vars(loaded).items() if callable(v) and not k.startswith("_")]
        raise HubError(f"'{module}' has no '{name}'. {suggest(name, defined)}") from None


def kind_modules(hub: Hub) -> list[str]:
    """The modules that define the kinds of device in a hub that are not built in."""
    devices = hub.devices.values()
    modules = dict.fromkeys(type(device).__module__ for device in devices)
    return [module for module in modules if module.partition(".")[0] not in OURS]


def kind_sources(hub: Hub) -> Sources:
    return {n: s for module in kind_modules(hub) for n, s in sources_of(module).items()}


def with_kinds(fingerprint: str, kinds: Sources) -> str:
    """A hub's results also follow from the code of its own kinds."""
    return f"{fingerprint}+{digest_of(kinds)}" if kinds else fingerprint
