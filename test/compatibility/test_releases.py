"""What a release offered still works. The folder beside this file is frozen: never edit it.

A released bag is opened in bags/test_version_1.py, and a model in modeling/test_model_file.py.
"""

import argparse
import importlib
import importlib.util
import inspect
import json
import subprocess
import sys
from functools import reduce
from pathlib import Path

import pytest

from l2f_ros import _moved
from l2f_ros.campaign.plan import load_plan
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.parameters import declarations
from l2f_ros.runtime import settings
from l2f_ros.scenario import Scenario, load_scenario
from l2f_ros.wire import display, messages

ROOT = Path(__file__).parents[2]
RELEASE = Path(__file__).with_name("ce77273")
FROZEN = json.loads((RELEASE / "interface.json").read_text())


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


@pytest.mark.parametrize("path", FROZEN["names"])
def test_every_released_name_is_there_and_takes_its_arguments(path):
    try:
        module = importlib.import_module(path)
    except ImportError as error:
        if (error.name or "l2f_ros").startswith("l2f_ros"):
            raise
        pytest.skip(f"needs {error.name}")
    assert module.__doc__
    for entry in FROZEN["names"][path].split():
        name, called, arguments = entry.partition("(")
        target = reduce(getattr, name.split("."), module)
        if called:
            check_call(target, arguments.rstrip(")"), "." in name)


def test_a_released_path_is_the_very_module_that_it_became():
    from l2f_ros import signals
    from l2f_ros.core import signals as moved

    assert signals is moved
    assert moved.__name__ == "l2f_ros.core.signals"


def test_every_row_of_the_table_leads_somewhere():
    for target in _moved.MODULES.values():
        assert importlib.util.find_spec(f"l2f_ros.{target}")
    for path, names in _moved.NAMES.items():
        module = importlib.import_module(f"l2f_ros.{path}")
        for name in names:
            assert getattr(module, name) is not None
        assert not hasattr(module, "no_such_name")


def test_a_released_module_still_runs_as_a_program():
    command = [sys.executable, "-m", "l2f_ros.nodes.reference"]
    assert "ndi" in subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("command", FROZEN["flags"])
def test_flags(command):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"l2f_ros.cli.{command.replace('-', '_')}").add_arguments(parser)
    assert set(FROZEN["flags"][command].split()) <= set(parser._option_string_actions)


def test_topics():
    topics = {messages.TOPIC_NAMES[topic]: kind for topic, kind in messages.TOPIC_TYPES.items()}
    assert FROZEN["topics"].items() <= (topics | display.DISPLAY_TYPES).items()


@pytest.mark.parametrize("file", FROZEN["interfaces"])
def test_message_fields_keep_their_types_and_order(file):
    lines = (ROOT / file).read_text().splitlines()
    fields = [" ".join(line.partition("#")[0].split()) for line in lines]
    released = FROZEN["interfaces"][file].split(", ")
    assert [field for field in fields if field in released] == released


@pytest.mark.parametrize("kind", FROZEN["parameters"])
def test_parameters(kind):
    declared = dict(declarations(getattr(settings, kind, Scenario)))
    assert set(FROZEN["parameters"][kind].split()) <= set(declared)


def contains(whole, part):
    if isinstance(part, dict):
        return all(contains(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(contains, whole, part))
    return whole == part


def test_a_resolved_scenario_keeps_every_value():
    path = RELEASE / "resolved-scenario.json"
    assert contains(json.loads(load_scenario(path).to_json()), json.loads(path.read_text()))


def test_aircraft_scenario_and_campaign_files_open():
    assert load_aircraft(RELEASE / "aircraft.yaml", to_fly=True).mass == 0.3
    assert load_scenario(RELEASE / "scenario.yaml").plant.pilot
    assert load_plan(RELEASE / "campaign.yaml").flight_scenario(0).aircraft.name == "E1"
