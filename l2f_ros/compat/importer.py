"""The import hook that leads a released path or name to where it is now."""

from __future__ import annotations

import importlib
import importlib.util
import json
import sys
from collections.abc import Sequence
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from l2f_ros.compat.moves import MODULES, NAMES, PACKAGES

_ROOT = "l2f_ros"


def install() -> None:
    """Serve the released paths and names from now on."""
    sys.meta_path.insert(0, _Finder())
    _serve_released_names(sys.modules[_ROOT])


class _Finder:
    """An entry of `sys.meta_path`. Other packages are left to Python."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        root, _, key = name.partition(".")
        if root != _ROOT:
            return None
        if key in MODULES or key in PACKAGES:
            loader: Any = _Alias(f"{_ROOT}.{MODULES[key]}") if key in MODULES else _EmptyPackage()
            return importlib.util.spec_from_loader(name, loader, is_package=key in PACKAGES)
        spec = PathFinder.find_spec(name, path)
        if spec is None or type(spec.loader) is not SourceFileLoader:
            return None
        spec.loader = _WithReleasedNames(name, spec.loader.path)
        return spec


class _Alias:
    """Loads a released path as the very module that it has become."""

    def __init__(self, target: str) -> None:
        self._target = target

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(self._target)

    def get_code(self, name: str) -> CodeType:
        """What `python -m` runs."""
        run = f"__import__('runpy').run_module({self._target!r}, run_name='__main__')"
        return compile(run, name, "exec")


class _EmptyPackage:
    """Loads a released package that is left only as the parent of its modules."""

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return ModuleType(spec.name, "A released package. Its modules have moved.")

    def exec_module(self, module: ModuleType) -> None:
        _serve_released_names(module)


class _WithReleasedNames(SourceFileLoader):
    """Loads a module as usual, and lets it find the names that have left it."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _serve_released_names(module)


def _serve_released_names(module: ModuleType) -> None:
    """Python asks a module's `__getattr__` only for a name that the module lacks."""
    own, key = vars(module), module.__name__.partition(".")[2]

    def find(name: str) -> Any:
        if name == "__all__" and _released_names(key):  # for `from module import *`
            return [each for each in {**own, **_released_names(key)} if not each.startswith("_")]
        child = f"{key}.{name}".lstrip(".")
        if child in MODULES or child in PACKAGES:
            return importlib.import_module(f"{_ROOT}.{child}")
        if name.startswith("_") or name not in _released_names(key):
            raise AttributeError(f"module '{module.__name__}' has no attribute '{name}'")
        path, attribute = _released_names(key)[name].split(":")
        home = f"{_ROOT}.{path}".rstrip(".")
        return getattr(__import__(home, fromlist=[attribute]), attribute)

    own.setdefault("__getattr__", find)


@cache
def _released_names(key: str) -> dict[str, str]:
    """The names that a module of today may have lost, each as module:name."""
    paths = [key, *(released for released, present in MODULES.items() if present == key)]
    imported = {
        name: f"{home}:{name}"
        for path in paths
        for home, names in _imported().get(path, {}).items()
        for name in names.split()
    }
    return imported | NAMES.get(key, {})


@cache
def _imported() -> dict[str, dict[str, str]]:
    """What each released module imported from the others, and so offered too. It never changes."""
    table: dict[str, dict[str, str]] = json.loads(
        Path(__file__).with_name("imported.json").read_bytes()
    )
    return table
