"""The pre-flight check: listen to ArduPlane for a few seconds, and judge what came."""

from __future__ import annotations

import itertools
import math
import statistics
import time
from collections.abc import Iterator

import numpy as np

from l2f_ros.autopilots.ardupilot.link import ArduPlaneLink
from l2f_ros.autopilots.ardupilot.outputs import ServoMap
from l2f_ros.autopilots.ardupilot.parameter_check import check_parameters
from l2f_ros.autopilots.ardupilot.script import VERSION, Request, send_command
from l2f_ros.autopilots.ardupilot.sensing import FRAME_RATE, PITOT, RADIO
from l2f_ros.autopilots.findings import (
    HOLD_TIME,
    NO_PITOT,
    Finding,
    check_at_rest,
    check_place,
    expected_effect,
    judge,
)
from l2f_ros.core.parameters import FieldError
from l2f_ros.core.signals import FRAME_TIME, SILENT_FRAMES, State
from l2f_ros.scenario import Scenario

__all__ = ["check_live", "check_parameters"]

NEEDED_BYTES = 11_000  # a second, from the autopilot; signing adds a third
MAX_ROUND_TRIP = 0.04  # s
HEARTBEAT_WAIT = 5.0  # s
PARAMETER_WAIT = 20.0  # s
_SLOW_LINK = (
    f"The state takes {NEEDED_BYTES / 1e3:.0f} kB/s. A 57,600 baud radio carries 5.8 at best, and "
    "cannot do this. Put the computer on board, on Ethernet or a serial port at 921600 baud."
)


def check_live(scenario: Scenario, seconds: float, surfaces: bool) -> Iterator[Finding]:
    """Listen for `seconds`. With `surfaces`, then move each in turn if ArduPlane is disarmed."""
    autopilot = ArduPlaneLink(scenario)
    with autopilot.link as link:
        if link.wait_for_heartbeat(HEARTBEAT_WAIT) is None:
            advice = "Check ardupilot.mavlink, and that the port's SERIALn_PROTOCOL is 2."
            yield Finding("link", "FAIL", link.explain_silence(), advice)
            return
        seen = f"system {link.target[0]} is {'an' if autopilot.is_arduplane else 'no'} ArduPlane"
        yield judge("link", autopilot.is_arduplane, seen, "This back end needs ArduPlane.")
        if not autopilot.is_arduplane:
            return
        end = time.monotonic() + PARAMETER_WAIT
        while autopilot.parameters is None and time.monotonic() < end:
            autopilot.poll(FRAME_TIME)
        lacks_key = link.mav.signing.sig_count and not link.settings.signing_key_file
        if autopilot.parameters is None and lacks_key:
            advice = "Set ardupilot.mavlink.signing_key_file."
            yield Finding("signing", "FAIL", "ArduPlane signs, and does not answer", advice)
            return
        if autopilot.parameters is None:
            advice = "Let ArduPlane finish starting, and check the wire to it."
            yield Finding("parameters", "FAIL", "ArduPlane did not send them all", advice)
        else:
            yield from check_parameters(scenario, autopilot.parameters)
        commands = scenario.supervisor.mode != "observe"
        states: list[State] = []
        yield from _check_timing(autopilot, seconds, states, commands=commands)
        if states:
            yield from _check_sensors(scenario, autopilot, states)
        if commands or surfaces:
            yield from _check_script(autopilot)
        if surfaces and autopilot.parameters is not None and autopilot.reply is not None:
            yield from _move_surfaces(scenario, autopilot, autopilot.parameters)


def _check_timing(
    autopilot: ArduPlaneLink, seconds: float, states: list[State], *, commands: bool
) -> Iterator[Finding]:
    """Answer each state as flight would, with a command that asks for nothing."""
    link, sensors = autopilot.link, autopilot.sensors
    arrivals: list[float] = []
    sent: dict[int, float] = {}
    round_trips: list[float] = []
    autopilot.poll(0.0)
    start, bytes_before = time.monotonic(), link.mav.total_bytes_received
    while (now := time.monotonic()) - start < seconds:
        if autopilot.poll(FRAME_TIME):
            arrivals.append(time.monotonic())
            states.append(sensors.build(0))
            if commands:
                sent[sensors.stamp] = arrivals[-1]
                send_command(link, Request.IDLE, sensors.stamp)
        if autopilot.reply is not None and autopilot.reply.stamp in sent:
            round_trips.append(time.monotonic() - sent.pop(autopilot.reply.stamp))
    rate = len(arrivals) / (now - start)
    flow = (link.mav.total_bytes_received - bytes_before) / (now - start)
    seen = f"{rate:.0f} states a second of {FRAME_RATE:.0f}; the link carried {flow / 1e3:.1f} kB/s"
    yield judge("state rate", rate >= 0.95 * FRAME_RATE, seen, _SLOW_LINK)
    if gaps := [after - before for before, after in itertools.pairwise(arrivals)]:
        allowed = (SILENT_FRAMES - 1) * FRAME_TIME
        seen = f"{1e3 * max(gaps):.0f} ms between states; {1e3 * allowed:.0f} allowed"
        advice = "That is close to a hand-back. Take load off this computer and off the link."
        yield judge("longest gap", max(gaps) < allowed, seen, advice, vital=commands)
    if round_trips:
        trip = statistics.median(round_trips)
        seen = f"{1e3 * trip:.0f} ms to the script and back; {1e3 * MAX_ROUND_TRIP:.0f} allowed"
        advice = "Use a faster port, and run no other script."
        yield judge("latency", trip <= MAX_ROUND_TRIP, seen, advice)
    if link.mav.signing.secret_key is None and link.settings.allow_remote:
        advice = "Anyone on this network can command the aircraft. Set signing_key_file."
        yield Finding("signing", "warn", "is off", advice)


def _check_sensors(
    scenario: Scenario, autopilot: ArduPlaneLink, states: list[State]
) -> Iterator[Finding]:
    yield from check_place(scenario, states[-1], "ArduPlane has no GPS position or no home.")
    if not autopilot.armed and math.isfinite(sum(states[-1].attitude)):
        yield check_at_rest(states[-1].attitude, np.mean([s.acceleration for s in states], axis=0))
    pitot = autopilot.sensors.is_healthy(PITOT)
    yield judge(
        "airspeed",
        pitot,
        "the pitot is healthy" if pitot else "no healthy pitot",
        NO_PITOT,
        vital=False,
    )
    radio = autopilot.sensors.is_healthy(RADIO)
    yield judge(
        "radio",
        radio,
        "the RC link is up" if radio else "no RC link",
        "Switch the transmitter on. Excite and Control need it.",
        vital=False,
    )


def _check_script(autopilot: ArduPlaneLink) -> Iterator[Finding]:
    end = time.monotonic() + 1.0
    while autopilot.reply is None and time.monotonic() < end:
        if autopilot.poll(FRAME_TIME):
            send_command(autopilot.link, Request.IDLE, autopilot.sensors.stamp)
    reply = autopilot.reply
    yield judge(
        "script",
        reply is not None and reply.version == VERSION,
        f"version {reply.version} answers" if reply else "does not answer",
        f"Copy this release's l2f.lua, version {VERSION}, to APM/scripts, and reboot.",
    )
    if reply is not None and reply.switch >= 0:
        seen = f"is {('low', 'in the middle', 'high')[min(reply.switch, 2)]}"
        yield judge(
            "switch position", reply.switch == 0, seen, "Take off with it low.", vital=False
        )


def _move_surfaces(
    scenario: Scenario, autopilot: ArduPlaneLink, parameters: dict[str, float]
) -> Iterator[Finding]:
    """Hold each effector at half its travel in turn, by the route that Control takes."""
    try:
        servos = ServoMap(scenario.aircraft, scenario.ardupilot, parameters)
    except FieldError:
        return  # check_parameters has said why
    effectors = scenario.aircraft.effectors
    for effector in effectors:
        if not effector.steers:
            continue
        deflection = effector.full / 2
        pulses = servos.pulses([deflection * (other is effector) for other in effectors])
        _hold(autopilot, pulses, HOLD_TIME / 6)
        if servos.pulses_in(autopilot.sensors.sample[2]) != list(pulses.values()):
            advice = "Disarm, and press the safety switch if there is one."
            yield Finding(effector.name, "FAIL", "the servos did not get their pulses", advice)
            break
        advice = (
            f"It must be set to give {expected_effect(effector, deflection)}. If not, correct "
            "SERVOn_REVERSED; if the angle is off, correct the effector's min and max."
        )
        yield Finding(
            effector.name, "look", f"now at {math.degrees(deflection):+.0f} degrees", advice
        )
        _hold(autopilot, pulses, HOLD_TIME)
    send_command(autopilot.link, Request.IDLE, autopilot.sensors.stamp)


def _hold(autopilot: ArduPlaneLink, pulses: dict[int, int], seconds: float) -> None:
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        if autopilot.poll(FRAME_TIME):
            send_command(autopilot.link, Request.BENCH, autopilot.sensors.stamp, pulses)
