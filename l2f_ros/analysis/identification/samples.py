"""Flight logs as the samples that the modeling takes in flight."""

from __future__ import annotations

import functools
import operator
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from l2f_ros.analysis.identification.linear_fit import in_band
from l2f_ros.analysis.identification.servo_path import Timing
from l2f_ros.analysis.identification.unknowns import Sensors
from l2f_ros.core.aircraft import Aircraft, Effector
from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import validate
from l2f_ros.core.signals import FRAME_TIME, FRAMES_PER_MODEL, Array, Channel
from l2f_ros.logs.resample import runs as true_runs
from l2f_ros.modeling.coefficients import SURFACES
from l2f_ros.modeling.screening import UNUSABLE, Screen

if TYPE_CHECKING:
    from l2f_ros.logs.flight_log import FlightLog, Segment

_LEAST_DEFLECTION = 0.004  # rad RMS over a second: a surface that moves less is only being trimmed
_WINDOW = 150  # frames that are chosen together, with their neighbours
_QUIET = 0.1  # of an input's usual power while it moves
_SILENT, _LINGERING = 0.1, 75  # of a test input's peak, and the frames in which it is looked for
_PITOT_ERROR = 0.05  # relative, of a log that does not say

USUAL_SHARES: dict[str, dict[str, float]] = {
    "aileron": {"roll": -1},
    "elevator": {"pitch": -1},
    "rudder": {"yaw": -1},
    "roll_command": {"roll": 1},
    "pitch_command": {"pitch": 1},
    "yaw_command": {"yaw": 1},
}


def with_effectors(aircraft: Aircraft, logs: Sequence[FlightLog]) -> Aircraft:
    """The aircraft with the effectors of the logs, if its file lists none."""
    names = tuple(logs[0].effectors)
    for log in logs[1:]:
        if set(log.effectors) != set(names):
            cause = f"has {_listed(log.effectors)}, but {logs[0].path} has {_listed(names)}"
            raise InputError(log.path, "surfaces", cause)
    if aircraft.effectors:
        return aircraft
    travel = {"min": -1.6, "max": 1.6}
    effectors = [
        validate(Effector, {"name": name} | travel | USUAL_SHARES.get(name, {}), logs[0].path)
        for name in names
    ]
    return aircraft.model_copy(update={"effectors": tuple(effectors)})


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names) or "none"


@dataclass(frozen=True)
class ScreenedLog:
    """What of a log may be learned from."""

    log: FlightLog
    runs: list[tuple[float, Array]]  # each unbroken run's start, s, and its samples
    rejected: int  # samples that were frozen, jumping or too slow
    paired: tuple[tuple[int, float], ...] = ()  # as in Timing
    signal: Array = field(default_factory=lambda: np.zeros((0, 4)))
    """Rows of a time and the test input on each axis, if an autopilot logged one."""

    @property
    def timing(self) -> Timing:
        """Of its commands."""
        stride = max(round(1 / (self.log.gyro_rate * FRAME_TIME) - 0.1), 1)
        return Timing(self.log.kind == "rosbag", command_lead(self.log), stride, self.paired)

    def test_inputs(self, start: float, frames: int) -> Array:
        """On each axis (frames, 3), over the run that starts then."""
        if not len(self.signal):
            return np.zeros((frames, 3))
        first = np.searchsorted(self.signal[:, 0], start - FRAME_TIME / 2)
        rows = self.signal[first : first + frames, 1:]
        return np.pad(rows, ((0, frames - len(rows)), (0, 0)))

    def played(self, start: float, frames: int) -> NDArray[np.bool_]:
        """Where in that run (frames, 3) each axis's test input plays, or has just played."""
        least = _SILENT * np.abs(self.signal[:, 1:]).max(axis=0, initial=0.0)
        sizes = np.abs(self.test_inputs(start, frames))
        return np.asarray(ndimage.maximum_filter1d(sizes, _LINGERING, axis=0) > least)


def screen_log(
    log: FlightLog, aircraft: Aircraft, missing: Collection[str], *, inputs: bool = False
) -> ScreenedLog:
    """Pass a log through the flight's screen. The `missing` variables are held at zero.

    With `inputs`, each sample ends with the commands, or the surfaces again if there are none.
    """
    runs: list[tuple[float, list[Array]]] = []
    rejected = 0
    for segment in log.segments:
        samples = _samples(log, segment, aircraft, missing)
        if inputs:
            samples = np.hstack([samples, _inputs(log, segment, aircraft, missing)])
        screen = Screen(aircraft, len(aircraft.effectors) * inputs)
        usable = segment.faulty & UNUSABLE == 0
        for start in range(0, len(samples), FRAMES_PER_MODEL):
            frames = start + np.flatnonzero(usable[start : start + FRAMES_PER_MODEL])
            for continues, run in screen.runs(frames, samples[frames]) if len(frames) else ():
                if continues:
                    runs[-1][1].append(run[1:])
                else:
                    first = frames[(samples[frames] == run[0]).all(axis=1).argmax()]
                    runs.append((float(segment.time[first]), [run]))
        rejected += screen.rejected
    names = aircraft.effector_names
    paired = tuple((names.index(name), gain) for name, gain in log.paired.items() if name in names)
    whole = [(time, np.concatenate(pieces)) for time, pieces in runs]
    signal = [
        np.column_stack(
            [part.time, part.test_inputs @ _picker(log, aircraft, missing) @ aircraft.mixer().T]
        )
        for part in log.segments
        if part.test_inputs is not None and log.kind != "rosbag"  # whose inputs play throughout
    ]
    return ScreenedLog(log, whole, rejected, paired, np.vstack([np.zeros((0, 4)), *signal]))


def sensors_of(
    sources: Sequence[ScreenedLog], aircraft: Aircraft, missing: Collection[str]
) -> Sensors:
    """What all of these logs hold. Their runs must have been screened with the inputs."""
    logs = [source.log for source in sources]
    estimated = functools.reduce(operator.or_, (int(log.estimated) for log in logs))
    commands = all(segment.commands is not None for log in logs for segment in log.segments)
    if not commands:
        estimated &= ~Channel.SURFACES.value
    count, second = len(aircraft.effectors), round(1 / FRAME_TIME)
    moved = np.zeros(count)
    for _, run in (each for source in sources for each in source.runs):
        for start in range(0, len(run), second // 2):
            moved = np.maximum(moved, run[start : start + second, SURFACES][:, :count].std(axis=0))
    still = [
        name
        for name, most in zip(aircraft.effector_names, moved, strict=True)
        if most < _LEAST_DEFLECTION
    ]
    # An autopilot stamps a command when it is made, and no surface moves before that.
    early = (
        0 if all(log.from_autopilot for log in logs) else max(min(map(command_lead, logs)) - 1, 0)
    )
    error = float(np.fmax.reduce([log.airspeed_error for log in logs]))
    error = error if error > 0 else _PITOT_ERROR
    return Sensors(estimated, missing, still, commands, -early * FRAME_TIME, error)


def best_excited(
    runs: list[Array], inputs: list[int], most: int, tested: Sequence[NDArray[np.bool_]] = ()
) -> list[Array]:
    """The parts of these runs in which one of the inputs moves, and at most so many frames.

    The rest holds only the answer to gusts, where a small fault of the model weighs most. Frames
    that a test input `tested` come first. Beside them, a part must be as well excited to count.
    """
    edges = [np.linspace(0, len(run), len(run) // _WINDOW + 1).astype(int) for run in runs]
    edges = [
        own if len(own) > 1 else np.array([0, len(run)])
        for own, run in zip(edges, runs, strict=True)
    ]
    scores = []
    for run, own in zip(runs, edges, strict=True):
        power = np.add.reduceat(in_band(run[:, inputs]) ** 2, own[:-1]) / np.diff(own)[:, None]
        scores.append(ndimage.maximum_filter1d(power, 3, axis=0))
    power, lengths = np.concatenate(scores), np.concatenate([np.diff(own) for own in edges])
    score = (power * power.sum(axis=0) / ((power**2).sum(axis=0) + 1e-300)).max(axis=1)
    least = _QUIET
    if any(each.any() for each in tested):
        pairs = zip(tested, edges, strict=True)
        played = np.concatenate([np.logical_or.reduceat(each, own[:-1]) for each, own in pairs])
        least = max(least, float(np.median(score[played])))
        score[played] += score.max() + least
    order, chosen = np.argsort(-score, kind="stable"), score > least
    chosen[order[1:]] &= np.cumsum(lengths[order])[1:] <= most
    chosen[order[0]] = True
    parts = []
    for run, own in zip(runs, edges, strict=True):
        mine, chosen = np.split(chosen, [len(own) - 1])
        parts += [run[own[a] : own[b]] for a, b in true_runs(mine)]
    return parts


def as_measured(log: FlightLog) -> FlightLog:
    """A log that did not say what its surfaces are, once they have been found to be measured."""
    if log.surface_kind != "unknown":
        return log
    segments = [
        part if part.commands is None else replace(part, surfaces=part.commands, commands=None)
        for part in log.segments
    ]
    estimated = log.estimated & ~Channel.SURFACES.value
    return replace(log, segments=segments, estimated=estimated, surface_kind="measured")


def _inputs(
    log: FlightLog, segment: Segment, aircraft: Aircraft, missing: Collection[str]
) -> Array:
    commands = segment.surfaces if segment.commands is None else segment.commands
    ahead = np.minimum(np.arange(len(commands)) + command_lead(log), len(commands) - 1)
    return np.asarray(commands @ _picker(log, aircraft, missing))[ahead]


def _picker(log: FlightLog, aircraft: Aircraft, missing: Collection[str]) -> Array:
    """From the log's effectors to the aircraft's."""
    names = aircraft.effector_names
    return np.array(
        [[name == own and own not in missing for own in names] for name in log.effectors]
    )


def command_lead(log: FlightLog) -> int:
    """How much earlier than logged the commands are taken, so that the fit can find any delay.

    An autopilot's log may stamp a command as late as the end of the interval in which it acted.
    """
    stamped = log.kind != "rosbag" and log.estimated & Channel.SURFACES
    return round(1 / (log.command_rate * FRAME_TIME)) + 1 if stamped else 0


def _samples(
    log: FlightLog, segment: Segment, aircraft: Aircraft, missing: Collection[str]
) -> Array:
    named = dict(zip(log.effectors, segment.surfaces.T, strict=True))
    named |= {"alpha": segment.alpha, "beta": segment.beta}
    if segment.throttle is not None:
        named["throttle"] = segment.throttle
    columns = [
        np.zeros(len(segment.time)) if name in missing or name not in named else named[name]
        for name in ("throttle", "alpha", "beta", *aircraft.effector_names)
    ]
    motion = segment.rates, segment.acceleration, segment.attitude[:, :2]
    return np.column_stack([*motion, segment.airspeed, segment.density, *columns])
