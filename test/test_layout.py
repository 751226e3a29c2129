"""Modules have plain names, an underscore is private to its module, and tests mirror the source."""

import ast
from functools import cache
from pathlib import Path

TESTS = Path(__file__).parent
ROOT = TESTS.parent
PACKAGE = ROOT / "l2f_ros"
PROGRAMS = [
    file
    for folder in ("l2f_ros", "benchmarks", "examples", "launch")
    for file in sorted((ROOT / folder).rglob("*.py"))
]
# Of named tuples, and of rclpy's nodes.
OTHERS = {"_asdict", "_fields", "_make", "_replace"}
OTHERS |= {"_clients", "_parameter_overrides", "_services", "_timers"}


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


@cache
def nodes(file):
    return list(ast.walk(ast.parse(file.read_text("utf-8"))))


def teardown_module():
    nodes.cache_clear()


def imports(file):
    """The dotted path of each module or name that a file imports."""
    for node in nodes(file):
        if isinstance(node, ast.Import | ast.ImportFrom):
            parent = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (parent + alias.name for alias in node.names)


def foreign_attributes(file):
    """The private attributes that a file reads, and does not itself define."""
    used, defined = set(), set(OTHERS)
    for node in nodes(file):
        if isinstance(node, ast.Attribute) and is_private(node.attr):
            (defined if isinstance(node.ctx, ast.Store) else used).add(node.attr)
        elif isinstance(node, ast.FunctionDef):
            defined.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            defined.add(node.id)
    return used - defined


def test_every_module_has_a_plain_name():
    paths = [file.relative_to(PACKAGE).with_suffix("") for file in PACKAGE.rglob("*.py")]
    assert [path for path in paths if any(map(is_private, path.parts))] == []


def test_no_module_imports_a_private_name():
    found = [
        (file.name, path)
        for file in [*PROGRAMS, *TESTS.rglob("*.py")]
        for path in imports(file)
        if path.startswith("l2f_ros") and any(map(is_private, path.split(".")))
    ]
    assert found == []


def test_no_module_reaches_for_a_private_attribute_of_another():
    assert [(file.name, name) for file in PROGRAMS for name in foreign_attributes(file)] == []


def test_the_project_uses_no_released_path_itself():
    from l2f_ros.compat.moves import MODULES, PACKAGES

    released = tuple(f"l2f_ros.{path}." for path in (*MODULES, *PACKAGES))
    programs = set(PROGRAMS) - {ROOT / "benchmarks/speed/trial.py"}  # which also runs a release
    found = [(f.name, p) for f in programs for p in imports(f) if f"{p}.".startswith(released)]
    assert found == []


def test_each_folder_of_tests_is_a_package_of_the_source():
    others = {"benchmarks", "compatibility", "docs", "launch"}
    folders = {file.parent.relative_to(TESTS) for file in TESTS.rglob("test_*.py")}
    assert [f for f in folders if str(f) not in others and not (PACKAGE / f).is_dir()] == []
