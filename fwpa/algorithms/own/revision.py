"""A digest of an own algorithm's source, the same on every machine: it holds no path and no line ending.

A module counts whole, with the user's own modules that it imports. A script or notebook also holds the campaign
and the analysis, so of that only what the class refers to counts.
"""

import ast
import contextlib
import functools
import hashlib
import importlib.util
import inspect
import sys
import tokenize
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from fwpa.algorithms.own.failure import is_library

# What a loaded module's file or a container held when first seen, by id. The module runs as it was loaded, whatever
# happens to its file, and a list that the algorithm logs to is no edit.
_first_seen: dict[int, tuple[object, str]] = {}


def source_digest(made: Any, module: str) -> str:
    """`module` is the one that the algorithm's name gives, which may only import the class."""
    sources = _Sources({module.partition(".")[0], made.__module__.partition(".")[0]})
    sources.add_module(module)
    sources.texts.add(sources.describe(made))
    return hashlib.sha256("\0".join(sorted(sources.texts)).encode(errors="replace")).hexdigest()[:12]


class _Sources:
    def __init__(self, packages: set[str]) -> None:
        self.texts: set[str] = set()
        self._packages = packages - {"fwpa"}  # the user's own, even if they are installed
        self._modules = {"__main__"}
        self._entered: set[int] = set()

    def add_module(self, name: str) -> None:
        top = name.partition(".")[0]
        if name in self._modules or (top in sys.stdlib_module_names and top not in self._packages):
            return
        self._modules.add(name)
        spec = _find(name)
        if spec is None or (top not in self._packages and is_library(spec.origin or "")):
            return
        self.add_module(name.rpartition(".")[0] or name)
        self.texts.add(text := _text(spec))
        for imported in _imports(text, spec.parent or ""):
            self.add_module(imported)

    def describe(self, value: Any) -> str:
        if isinstance(value, ModuleType):
            self.add_module(value.__name__)
            return value.__name__
        if isinstance(value, type | FunctionType):
            return self._definition(value)
        if isinstance(value, staticmethod | classmethod):
            return self.describe(value.__func__)
        if isinstance(value, property):
            return self.describe((value.fget, value.fset))
        if isinstance(value, np.generic):
            return repr(value.item())
        if value is None or isinstance(value, bool | int | float | complex | str | bytes):
            return repr(value)
        if isinstance(value, tuple):
            return repr([self.describe(part) for part in value])
        if isinstance(value, list | dict | set | frozenset | np.ndarray):
            return self._container(value)
        if isinstance(value, functools.partial):
            return self.describe((value.func, value.args, value.keywords))
        fields = getattr(value, "__dict__", {})
        is_settings = type(value).__module__ == "__main__" or isinstance(value, SimpleNamespace)
        # A cache or a compiler's wrapper stands for the function inside.
        return self.describe((type(value), fields if is_settings else fields.get("__wrapped__")))

    def _container(self, value: Any) -> str:
        if isinstance(value, np.ndarray):
            parts = value.ravel().tolist() if value.dtype == object else [value.shape, value.tobytes()]
        else:
            parts = list(value.items() if isinstance(value, dict) else value)
        if id(value) not in _first_seen:
            _first_seen[id(value)] = value, ""  # it may hold itself
            inner = _Sources(self._packages)
            texts = [inner.describe(part) for part in parts]
            texts = sorted(texts) if isinstance(value, set | frozenset) else texts
            whole = repr([texts, sorted(inner.texts)])
            _first_seen[id(value)] = value, hashlib.sha256(whole.encode()).hexdigest()
        return _first_seen[id(value)][1]

    def _definition(self, made: type | FunctionType) -> str:
        if id(made) in self._entered:
            return made.__qualname__
        self._entered.add(id(made))
        module = made.__module__ or ""
        self.add_module(module)
        spec = None if module == "__main__" else _find(module)
        parts: list[Any] = [made.__qualname__]
        if isinstance(made, type):
            parts += made.__bases__
            if spec is not None and module.partition(".")[0] not in {*sys.stdlib_module_names, "fwpa"}:
                self.texts.add(_text(spec))  # an installed base class counts too
        # A function may make one class from other numbers than the next, which no file shows.
        if spec is None or "<locals>" in made.__qualname__:
            parts += _members(made) if isinstance(made, type) else self._function(made, spec is None)
        return self.describe(tuple(parts))

    def _function(self, function: FunctionType, with_globals: bool) -> list[Any]:
        parts: list[Any] = [function.__defaults__, tuple((function.__kwdefaults__ or {}).items())]
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # the variable is not assigned yet
                parts.append(cell.cell_contents)
        if with_globals:
            codes = list(_nested(function.__code__))
            names = sorted({name for code in codes for name in code.co_names} & function.__globals__.keys())
            parts += [function.__globals__[name] for name in names if not name.startswith("__")]
            try:
                parts.append(source := inspect.getsource(function.__code__))
                for imported in _imports(f"if 1:\n{source}" if source[0].isspace() else source, ""):
                    self.add_module(imported)
            except OSError:  # typed at the prompt, or generated
                parts += [(code.co_code, code.co_names, code.co_consts) for code in codes]
        return parts


def _members(made: type) -> list[tuple[str, Any]]:
    """Without Python's own entries, which differ between its releases, and the methods that it generates."""
    return [
        (name, value)
        for name, value in sorted(vars(made).items())
        if name != "_abc_impl"
        and (not name.startswith("__") or (isinstance(value, FunctionType) and _is_written(value, made)))
    ]


def _is_written(method: FunctionType, made: type) -> bool:
    code = inspect.unwrap(method).__code__
    return code.co_qualname.startswith(made.__qualname__) or not (
        code.co_filename == "<string>" or is_library(code.co_filename)
    )


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _find(name: str) -> ModuleSpec | None:
    """Imports nothing, and does not depend on what has been imported."""
    if spec := getattr(sys.modules.get(name), "__spec__", None):
        return spec
    parent, _, _ = name.rpartition(".")
    with contextlib.suppress(ImportError, ValueError, KeyError):
        if not parent:
            return importlib.util.find_spec(name)
        if (package := _find(parent)) and package.submodule_search_locations:
            # By its last part alone, or a namespace package would look for its parent among the loaded modules.
            spec = PathFinder.find_spec(name.rpartition(".")[2], list(package.submodule_search_locations))
            if spec is not None:
                spec.name = name
            return spec
    return None


def _text(spec: ModuleSpec) -> str:
    if id(spec) not in _first_seen:
        text = ""
        if Path(spec.origin or "").suffix == ".py":
            with (
                contextlib.suppress(OSError, SyntaxError, ValueError),
                tokenize.open(str(spec.origin)) as file,
            ):
                text = file.read()
        _first_seen[id(spec)] = spec, text
    return _first_seen[id(spec)][1]


def _imports(source: str, package: str) -> Iterator[str]:
    """Every name that may be a module, also where it is imported inside a function."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except SyntaxError:
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with contextlib.suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from [base, *(f"{base}.{alias.name}" for alias in node.names)]
