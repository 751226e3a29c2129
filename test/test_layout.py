"""New code is private by name, and the tests mirror the source."""

import ast
import json
import re
from pathlib import Path

from l2f_ros import _moved

TESTS = Path(__file__).parent
PACKAGE = TESTS.parent / "l2f_ros"
FROZEN = json.loads((TESTS / "compatibility" / "ce77273" / "interface.json").read_text())["names"]


def released():
    """Each released module under its present path, with its top-level names."""
    modules = {}
    for path, entries in FROZEN.items():
        path = path.removeprefix("l2f_ros").lstrip(".")
        names = {re.match(r"\w+", entry)[0] for entry in entries.split()}
        modules[_moved.MODULES.get(path, path)] = names
    return modules


def public_modules():
    """The path and file of every module that has no private part in its path."""
    for file in sorted(PACKAGE.rglob("*.py")):
        parts = [p for p in file.relative_to(PACKAGE).with_suffix("").parts if p != "__init__"]
        if not any(part.startswith("_") for part in parts):
            yield ".".join(parts), file


def defined_names(file):
    for node in ast.parse(file.read_text("utf-8")).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                yield from (each.id for each in ast.walk(target) if isinstance(each, ast.Name))


def test_a_new_module_is_private():
    old = released()
    homes = {path.rpartition(".")[0] for path in old}
    allowed = {"api", "msg", "srv", *old, *homes}
    assert [path for path, _ in public_modules() if path not in allowed] == []


def test_a_new_name_in_a_public_module_is_private():
    old = released()
    old["core.signals"].add("Outcome")  # vehicles.base still has it too
    for names in _moved.NAMES.values():
        for path, name in (home.split(":") for home in names.values()):
            old.setdefault(path, set()).add(name)
    new = [
        f"{path}:{name}"
        for path, file in public_modules()
        for name in defined_names(file)
        if path != "api" and not name.startswith("_") and name not in old.get(path, ())
    ]
    assert new == []


def test_each_folder_of_tests_is_a_package_of_the_source():
    others = {"benchmarks", "compatibility", "docs", "launch"}
    folders = {file.parent.relative_to(TESTS) for file in TESTS.rglob("test_*.py")}
    assert [f for f in folders if str(f) not in others and not (PACKAGE / f).is_dir()] == []
