"""The names, flags, topics, fields and parameters of each release are all still there.

The folders beside this file are frozen: never edit them.
"""

import argparse
import importlib
import inspect
import json
import os
import subprocess
import sys
from functools import reduce
from pathlib import Path

import pytest

from l2f_ros.bags.parameter_changes import TOPIC as CHANGES_TOPIC
from l2f_ros.compat import moves
from l2f_ros.core.parameters import declarations
from l2f_ros.ros import settings
from l2f_ros.scenario import Scenario
from l2f_ros.wire import aircraft_view, display, messages

ROOT = Path(__file__).parents[2]
CASES = ROOT.parent / "shared" / "cases"
FROZEN = {
    release: json.loads((Path(__file__).with_name(release) / "interface.json").read_text())
    for release in ("ce77273", "f000b68")
}
IMPORTED = json.loads((ROOT / "l2f_ros" / "compat" / "imported.json").read_text())


def each(kind):
    """Runs a test on every `key` of this kind in every release, with what was `frozen` of it."""
    cases = [
        pytest.param(key, frozen, id=f"{release}-{key}")
        for release, interface in FROZEN.items()
        for key, frozen in interface[kind].items()
    ]
    return pytest.mark.parametrize(("key", "frozen"), cases)


def load(path):
    try:
        return importlib.import_module(path)
    except ImportError as error:
        if (error.name or "l2f_ros").startswith("l2f_ros"):
            raise
        pytest.skip(f"needs {error.name}")


def run(*arguments):
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.check_output([sys.executable, *arguments], text=True, env=environment)


def check_call(target, arguments, is_method):
    """Both the shortest and the longest call of the release bind, by position and by name."""
    signature = inspect.signature(target)
    head, _, tail = arguments.partition("*")
    positional, named = ([a for a in part.split(",") if a] for part in (head, tail))
    own = ["self"] * is_method
    required = [a for a in positional + named if not a.endswith("=")]
    signature.bind(*own, **dict.fromkeys(required))
    signature.bind(*own, *positional, **{a.rstrip("="): 0 for a in named})
    order = list(signature.parameters)[is_method:]
    assert order[: len(positional)] == [a.rstrip("=") for a in positional]


@each("names")
def test_every_released_name_is_there_and_takes_its_arguments(key, frozen):
    module = load(key)
    assert module.__doc__
    for entry in frozen.split():
        name, called, arguments = entry.partition("(")
        target = reduce(getattr, name.split("."), module)
        if called:
            check_call(target, arguments.rstrip(")"), "." in name)


@pytest.mark.parametrize("path", IMPORTED)
def test_what_a_released_module_imported_can_still_be_imported_from_it(path):
    names = {}
    load(f"l2f_ros.{path}")
    imported = " ".join(IMPORTED[path].values()).split()
    exec(f"from l2f_ros.{path} import {', '.join(imported)}", names)
    assert names.keys() >= set(imported)


def test_a_released_path_is_the_very_module_that_it_became():
    from l2f_ros import signals
    from l2f_ros.core import signals as moved

    assert signals is moved
    assert moved.__name__ == "l2f_ros.core.signals"


def test_a_released_path_needs_no_import_of_its_own():
    program = "import l2f_ros.sim.runner; print(l2f_ros.vehicles.jsbsim.vehicle.__name__)"
    assert run("-c", program).strip() == "l2f_ros.simulator.vehicle"


def test_a_star_import_brings_the_names_that_have_left():
    names = {}
    exec("from l2f_ros.control.gains import *\nfrom l2f_ros.wiring import *", names)
    assert {"rate_gain", "GainSchedule", "STAGES"} <= names.keys()


def test_every_row_of_the_tables_leads_somewhere():
    for target in moves.MODULES.values():
        assert (ROOT / "l2f_ros" / f"{target.replace('.', '/')}.py").is_file()
    for path, names in moves.NAMES.items():
        module = load(f"l2f_ros.{path}")
        for name in names:
            assert getattr(module, name) is not None
        assert not hasattr(module, "no_such_name")


def test_no_module_of_today_is_hidden_by_a_released_path():
    places = [ROOT.joinpath("l2f_ros", *p.split(".")) for p in (*moves.MODULES, *moves.PACKAGES)]
    files = [file for place in places for file in (place.with_suffix(".py"), place / "__init__.py")]
    assert [file for file in files if file.exists()] == []


@pytest.mark.parametrize("path", ["nodes.reference", "runtime.reference"])
def test_a_released_module_still_runs_as_a_program(path):
    assert "ndi" in run("-m", f"l2f_ros.{path}")


@pytest.mark.skipif(not CASES.is_dir(), reason="the outside plant is not beside the repository")
def test_programs_that_were_written_against_a_release_fly():
    flown = json.loads(run(CASES / "outside_plant.py", "x8", "hobby", "--seconds", "2"))
    assert flown["outcome"] == "time limit"
    assert "time limit" in run(CASES / "fleet.py", "2")


@each("flags")
def test_flags(key, frozen):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"l2f_ros.cli.{key.replace('-', '_')}").add_arguments(parser)
    assert set(frozen.split()) <= set(parser._option_string_actions)


@each("topics")
def test_topics(key, frozen):
    topics = {messages.TOPIC_NAMES[topic]: kind for topic, kind in messages.TOPIC_TYPES.items()}
    texts = (messages.INFO_TOPIC, messages.OUTCOME_TOPIC, messages.NOTICE_TOPIC, CHANGES_TOPIC)
    topics |= display.DISPLAY_TYPES | aircraft_view.TYPES | dict.fromkeys(texts, messages.TEXT_TYPE)
    assert topics[key] == frozen


@each("interfaces")
def test_message_fields_keep_their_types_and_order(key, frozen):
    lines = (ROOT / key).read_text().splitlines()
    fields = [" ".join(line.partition("#")[0].split()) for line in lines]
    released = frozen.split(", ")
    assert [field for field in fields if field in released] == released


@each("parameters")
def test_parameters(key, frozen):
    declared = dict(declarations(getattr(settings, key, Scenario)))
    assert set(frozen.split()) <= set(declared)
