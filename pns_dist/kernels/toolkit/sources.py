"""Finds the source code that can be compiled into a kernel, so that an edit elsewhere does not recompile it.

A kernel *reaches* its own module, those that define the named tuples among its arguments, and all that these
import. It also reaches a module that gives a generic part a body, if it reaches the part and the class.
Only `kernels/`, the constants in `problems/forms.py` and the kernel's own folder may hold compiled code.
"""

import functools
import hashlib
import re
from collections.abc import Callable, Iterator
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

from numba.core import types

PACKAGE = Path(__file__).parents[2]
NEVER_COMPILED = {f"{__package__}.{name}" for name in ("background", "cache", "cpus", "sources")}
_IMPORT = re.compile(r"^[ \t]*(?:from +(\S+) +)?import +(\([^)]*\)|.*)", re.MULTILINE)  # `ast` takes 0.1 s

bodies: dict[Callable[..., Any], dict[type, Callable[..., Any]]] = {}
"""For each generic part, its body for each class. `compiling` fills this in."""


class Sources:
    """The modules that may hold a kernel's code.

    They are read at import, so that an upgrade during a run cannot file old code under the new digest.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        file, package = Path(function.__code__.co_filename), function.__module__.rpartition(".")[0]
        self._own = _module_name(package, Path(file.name))
        self._texts = _shared_modules() | _modules_in(file.parent, package)

    def digest(self, arguments: Any) -> str:
        """Of all that the kernel reaches when it is called with these numba types."""
        classes = list(_named_tuples(arguments))
        layouts = [(each.__module__, each.__name__, each._fields) for each in classes]
        reached = sorted(self.reached(classes))
        return hashlib.sha256(repr(layouts).encode() + b"".join(map(self._digest_of, reached))).hexdigest()

    def reached(self, classes: list[Any]) -> set[str]:
        seen: set[str] = {"builtins"}  # the home of None, which a generic part may have a body for
        fresh = {self._own, *(each.__module__ for each in classes)}
        while fresh:
            seen |= fresh
            imported = {name for module in fresh & self._texts.keys() for name in self._imports_of(module)}
            fresh = (imported | _homes_of_bodies(seen)) - seen - NEVER_COMPILED
        return seen & self._texts.keys()

    def _digest_of(self, module: str) -> bytes:
        return hashlib.sha256(self._texts[module][1].encode()).digest()

    def _imports_of(self, module: str) -> set[str]:
        return _imported_names(*self._texts[module])


def _homes_of_bodies(modules: set[str]) -> set[str]:
    return {
        body.__module__
        for part, by_class in list(bodies.items())
        if part.__module__ in modules
        for kind, body in list(by_class.items())
        if kind.__module__ in modules
    }


def _named_tuples(arguments: Any) -> Iterator[Any]:
    for argument in arguments:
        if isinstance(argument, types.NamedTuple | types.NamedUniTuple):
            yield argument.instance_class
        if isinstance(argument, types.BaseTuple):
            yield from _named_tuples(argument)


@functools.cache
def _imported_names(package: str, text: str) -> set[str]:
    """Every name that might be a module which this text imports."""
    names = set()
    for origin, listed in _IMPORT.findall(text):
        words = re.findall(r"[\w.]+", listed)
        if origin:
            origin = resolve_name(origin, package or "__main__")
            words = [origin, *(f"{origin}.{word}" for word in words)]
        names.update(words)
    return names


@functools.cache
def _shared_modules() -> dict[str, tuple[str, str]]:
    forms = "pns_dist.problems", (PACKAGE / "problems/forms.py").read_text("utf-8")
    return _modules_in(PACKAGE / "kernels", "pns_dist.kernels") | {"pns_dist.problems.forms": forms}


@functools.cache
def _modules_in(folder: Path, package: str) -> dict[str, tuple[str, str]]:
    """The package and the text of each module, by its name."""
    files = [path.relative_to(folder) for path in folder.rglob("[!.]*.py")]
    return {
        _module_name(package, file): (
            _module_name(package, file.with_name("__init__.py")),
            (folder / file).read_text("utf-8", "replace"),
        )
        for file in files
    }


def _module_name(package: str, file: Path) -> str:
    return ".".join(part for part in (package, *file.with_suffix("").parts) if part not in ("", "__init__"))
