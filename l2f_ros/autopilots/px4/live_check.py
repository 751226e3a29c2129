"""`l2f check --live` on PX4: DDS, then MAVLink and the parameters, then the surfaces."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from l2f_ros.autopilots.findings import Finding, judge
from l2f_ros.autopilots.px4.actuation import array_lengths
from l2f_ros.autopilots.px4.mixer import mixer_of
from l2f_ros.autopilots.px4.outputs import OutputMap
from l2f_ros.autopilots.px4.parameter_check import check_parameters
from l2f_ros.autopilots.px4.ports import Ports
from l2f_ros.autopilots.px4.preflight import Preflight
from l2f_ros.autopilots.px4.surface_check import move_surfaces
from l2f_ros.autopilots.px4.telemetry import LEAST_OUTPUT_RATE, OUTPUT_RATE, Telemetry
from l2f_ros.core.parameters import FieldError
from l2f_ros.scenario import Scenario

_POLL_TIME = 0.01
_HEARTBEAT_TIME, _PARAMETER_TIME, _STREAM_TIME = 4.0, 30.0, 3.0
_FASTER = (  # by the port
    "Give this computer's MAVLink port 921600 baud or Ethernet, and MAV_n_RATE 0.",
    "Only port 0 can be asked for. Add to etc/extras.txt on the SD card: "
    f"mavlink stream -d PORT -s SERVO_OUTPUT_RAW_1 -r {OUTPUT_RATE:.0f}",
)
_ELSEWHERE = (
    "Neither port has pulses on just the pins that the parameters give a function. Reboot if one "
    "was changed. Otherwise PX4 has no stream of this bank: move the servos to the other."
)


def check_live(
    scenario: Scenario,
    node: Any,
    saved: Mapping[str, float],
    seconds: float,
    *,
    surfaces: bool = False,
    wait: Callable[[float], None] = time.sleep,
) -> Iterator[Finding]:
    """`saved` are the parameters of a file, which count unless PX4 gives its own."""
    settings = scenario.px4.model_copy(update={"parameters": dict(saved)})
    preflight = Preflight(scenario.model_copy(update={"px4": settings}), node, wait)
    yield from preflight.run(seconds)
    parameters = saved
    if settings.mavlink.url:
        telemetry = Telemetry(settings.mavlink)
        with telemetry.link:
            yield from _check_mavlink(scenario, telemetry, wait)
        parameters = telemetry.parameters or saved
    if parameters:
        yield from check_parameters(scenario, parameters)
    else:
        advice = "Set px4.mavlink.url, or save them in QGroundControl and add --parameters FILE."
        yield Finding("parameters", "FAIL", "PX4's failsafes and servos are not known", advice)
    if surfaces and preflight.monitor.status is not None:
        if (outputs := _output_map(scenario, parameters)) is None:
            advice = "Mend the failures above."
            yield Finding("surfaces", "FAIL", "not moved, since their servos are not known", advice)
            return
        if outputs.airframe is None:
            advice = "PX4's test adds CA_SV_CSn_TRIM, and flight will not. Give the parameters."
            yield Finding("surfaces", "warn", "the angles may not be those of flight", advice)
        yield from move_surfaces(scenario.aircraft, preflight.link, wait, outputs)


def _check_mavlink(
    scenario: Scenario, telemetry: Telemetry, wait: Callable[[float], None]
) -> Iterator[Finding]:
    def listen(seconds: float, until: Callable[[], object]) -> bool:
        for _ in range(round(seconds / _POLL_TIME)):
            wait(_POLL_TIME)
            telemetry.poll(time.monotonic())
            if until():
                return True
        return False

    link = telemetry.link
    if not listen(_HEARTBEAT_TIME, lambda: link.heartbeat):
        advice = "Check px4.mavlink, and that a MAV_n_CONFIG names the port to this computer."
        yield Finding("MAVLink", "FAIL", link.explain_silence(), advice)
        return
    read = listen(_PARAMETER_TIME, lambda: telemetry.parameters)
    seen = f"{len(telemetry.parameters)} parameters read" if read else "the parameters did not come"
    yield judge("MAVLink", read, seen, "Check the wire to the autopilot, and that it is PX4.")
    link.send_text("l2f check: status texts reach you")
    yield Finding("status text", "look", "one was sent", "The ground station must show it.")
    outputs = _output_map(scenario, telemetry.parameters)
    if outputs is None or outputs.airframe is None:
        return
    listen(_STREAM_TIME, lambda: False)
    yield from _check_ports(outputs.airframe.ports, outputs.functions, telemetry)


def _check_ports(ports: Ports, functions: list[int], telemetry: Telemetry) -> Iterator[Finding]:
    """Each bank that has an effector's servo must be found on a port that streams fast enough."""
    if ports.obstacle(functions):
        return  # the parameter check says so
    now, heard = time.monotonic(), telemetry.latest()
    located = ports.locate(heard)
    for bank in ports.banks_of(functions):
        subject = f"{bank} outputs"
        if (port := located.get(bank)) is None:
            likely = ports.likely_port(bank)
            untried = [each for each in (likely, 1 - likely) if each not in heard]
            seen = f"not found on SERVO_OUTPUT_RAW, of which {len(heard)} of 2 ports are heard"
            yield Finding(subject, "FAIL", seen, _FASTER[untried[0]] if untried else _ELSEWHERE)
            continue
        rate = telemetry.rate(port, now)
        seen = (
            f"port {port}, {rate:.0f} Hz; {LEAST_OUTPUT_RATE:.0f} needed to learn while PX4 flies"
        )
        yield judge(subject, rate >= LEAST_OUTPUT_RATE, seen, _FASTER[port])


def _output_map(scenario: Scenario, parameters: Mapping[str, float]) -> OutputMap | None:
    try:
        return OutputMap(scenario.aircraft, scenario.px4, *array_lengths(), mixer_of(parameters))
    except FieldError:
        return None
