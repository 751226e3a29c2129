"""Slow pure functions, which many tests call with the same arguments, run once in a session.

A result is shared only if every argument is the same to the bit, and each caller gets its own copy.
Other processes compute their own, so the tests of the graph and of campaigns still show that the
results repeat.
"""

import copy
import functools
import hashlib
import importlib
import inspect
import itertools
import pickle

import pytest


def _fit_inputs(sources, aircraft, settings, sensors, stepped=None):
    """What `refine` reads of its logs, which leaves out their names."""
    logs = [
        ([(start, run.shape, run.tobytes()) for start, run in s.runs], s.signal.tobytes(), s.timing)
        for s in sources
    ]
    return logs, aircraft.model_dump_json(), settings.model_dump_json(), repr(sensors)


def _design_inputs(law, axis, values, plants):
    return law, axis, repr(sorted(values.items())), plants


def _search_inputs(loop, wishes, rival=None):
    return loop.axis, loop.adaptation, wishes, rival


# The module that calls each, its name there, and all that its result depends on.
FUNCTIONS = [
    ("l2f_ros.analysis.identification.identify", "refine", _fit_inputs),
    ("l2f_ros.analysis.tuning.tune", "design", _design_inputs),
    ("l2f_ros.analysis.tuning.problem", "Family", lambda *arguments: arguments),
    ("l2f_ros.control.scheduling.schedules", "explore", _search_inputs),
    ("l2f_ros.logs.airspeed", "fit_triangle", lambda samples: samples),
    ("l2f_ros.excitation.pti", "optimise_multisine", lambda *arguments: repr(arguments)),
    ("l2f_ros.core.yaml_files", "parse_yaml", lambda text, source: text),
]


def shared(function, inputs):
    results = {}

    @functools.wraps(function)
    def call(*arguments, **named):
        if named:
            return function(*arguments, **named)
        key = hashlib.sha256(pickle.dumps(inputs(*arguments))).digest()
        if key not in results:
            results[key] = function(*arguments)
        return copy.deepcopy(results[key])

    return call


def shared_steps(function, inputs):
    """The same for a search that pauses. It still pauses as often, so gains switch as they did."""

    def counted(*arguments):
        steps, pauses = function(*arguments), 0
        while True:
            try:
                next(steps)
            except StopIteration as done:
                return pauses, done.value
            pauses += 1

    finished = shared(counted, inputs)

    def call(*arguments):
        pauses, result = finished(*arguments)
        yield from itertools.repeat(None, pauses)
        return result

    return call


@pytest.fixture(scope="session", autouse=True)
def share_results():
    with pytest.MonkeyPatch.context() as patch:
        for path, name, inputs in FUNCTIONS:
            module = importlib.import_module(path)
            function = getattr(module, name)
            share = shared_steps if inspect.isgeneratorfunction(function) else shared
            patch.setattr(module, name, share(function, inputs))
        yield


@pytest.fixture
def no_figures(monkeypatch):
    """For a page whose figures another test draws. They are still built, but not rendered."""
    monkeypatch.setattr("l2f_ros.reports.page.render_png", lambda figure: b"")
