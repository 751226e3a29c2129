"""Judging PX4's parameters, read over MAVLink or from a saved file."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from l2f_ros.autopilots.findings import Finding, check_flap, judge
from l2f_ros.autopilots.px4.excite import Setpoints
from l2f_ros.autopilots.px4.mixer import geometry_names, mixer_of, rotor_names
from l2f_ros.autopilots.px4.outputs import OutputMap
from l2f_ros.autopilots.px4.parameters import DEFAULTS, OPTIONS, RELEASE_SIGNS
from l2f_ros.autopilots.px4.ports import FIRST_SERVO, pin_names
from l2f_ros.core.parameters import FieldError
from l2f_ros.scenario import Scenario

MAX_OFFBOARD_LOSS = 0.5  # s with the surfaces frozen
MOST_SERVOS, MOST_MOTORS = 15, 12  # of any PX4
_LINKS = [f"MAV_{index}_{field}" for index in range(3) for field in ("CONFIG", "FORWARD")]
_SERIAL_PORTS = {
    base + number: f"{name}{number}"
    for base, name, count in ((0, "URT", 9), (100, "TEL", 4), (200, "GPS", 3))
    for number in range(1, count + 1)
} | {401: "EXT2"}
_LOSS_ACTIONS = (
    "Position",
    "Altitude",
    "Stabilized",
    "Return",
    "Land",
    "Hold",
    "Terminate",
    "Disarm",
)
_NO_RADIO = (1, 4)  # of COM_RC_IN_MODE: a joystick alone, or no sticks at all
_OFFBOARD_BIT = 4
_LEAST_BAUD = 921600


def required_names(values: Mapping[str, float]) -> list[str]:
    """The parameters that every PX4 has, and that no default stands in for."""
    return ["COM_OF_LOSS_T", *geometry_names(values)]


def wanted_names(values: Mapping[str, float]) -> list[str]:
    """Those, and the ones that a board or a release may lack, given what has been read."""
    names = [*required_names(values), *DEFAULTS, *OPTIONS, *rotor_names(values)]
    if values.keys() >= set(required_names(values)):  # last, since a name that it lacks is slow
        names += filter(None, ("UXRCE_DDS_CFG", "UXRCE_DDS_PTCFG", _baud_name(values), *_LINKS))
        names += [*RELEASE_SIGNS, *pin_names(values), "NAV_DLL_ACT"]
    return names


def check_parameters(scenario: Scenario, given: Mapping[str, float]) -> Iterator[Finding]:
    """Every finding. A parameter that is not given is judged at PX4's default."""
    given = {name: value for name, value in given.items() if math.isfinite(value)}
    if missing := [name for name in required_names(given) if name not in given]:
        seen = f"{len(missing)} are not given, such as {', '.join(missing[:3])}"
        advice = "PX4's defaults are assumed. Save all parameters, not only the changed ones."
        yield Finding("parameters", "warn", seen, advice)
    values = DEFAULTS | given
    yield from check_failsafes(scenario, values)
    yield from _check_airframe(scenario, values)
    yield from _check_limits(scenario, values)
    yield from _check_links(values)


def check_failsafes(scenario: Scenario, given: Mapping[str, float]) -> Iterator[Finding]:
    """What happens when the bridge, the radio or the GPS fails, and the pilot's way out."""
    values = DEFAULTS | dict(given)
    loss = values["COM_OF_LOSS_T"]
    yield judge(
        "COM_OF_LOSS_T",
        0 < loss <= MAX_OFFBOARD_LOSS,
        f"if the bridge dies, the surfaces freeze for {loss:.2g} s",
        "Set it to 0.3.",
    )
    action = dict(enumerate(_LOSS_ACTIONS)).get(int(values["COM_OBL_RC_ACT"]), "an unknown action")
    yield judge(
        "COM_OBL_RC_ACT",
        action in ("Hold", "Return"),
        f"a dead bridge is followed by {action}",
        "Set it to 5, Hold.",
        vital=action not in _LOSS_ACTIONS[:5],
    )
    ignored = int(values["COM_RCL_EXCEPT"]) & _OFFBOARD_BIT or not values["NAV_RCL_ACT"]
    yield judge(
        "COM_RCL_EXCEPT",
        not ignored,
        f"a lost radio {'is ignored' if ignored else 'starts a failsafe'} in Offboard",
        "Take Offboard out of it, and give NAV_RCL_ACT an action.",
    )
    yield judge(
        "FW_GPSF_LT",
        values["FW_GPSF_LT"] >= 30,
        f"with no GPS and no radio, PX4 circles for {values['FW_GPSF_LT']:.0f} s, then descends",
        "Set it to 30 or more.",
        vital=False,
    )
    radio = values["COM_RC_IN_MODE"] not in _NO_RADIO
    mode_switch = values["RC_MAP_FLTMODE"] or values["RC_MAP_FLTM_BTN"]
    switches = [
        ("RC_MAP_FLTMODE", mode_switch, "the pilot's way out", radio),
        ("RC_MAP_OFFB_SW", values["RC_MAP_OFFB_SW"], "the switch that engages", False),
    ]
    for setting in ("mode_aux", "pti_aux"):
        if name := getattr(scenario.px4, setting) and f"RC_MAP_AUX{getattr(scenario.px4, setting)}":
            switches.append((name, values[name], f"px4.{setting}", radio))
    for name, channel, purpose, vital in switches:
        seen = f"{purpose} is {'' if channel else 'not '}mapped"
        yield judge(name, channel > 0, seen, "Give it a channel of the radio.", vital=vital)


def _check_airframe(scenario: Scenario, values: Mapping[str, float]) -> Iterator[Finding]:
    aircraft = scenario.aircraft
    if (airframe := mixer_of(values)) is None:
        mapped = all(effector.px4 for effector in aircraft.effectors if effector.steers)
        advice = "Save all parameters: servos, flaps and motors are read from CA_*."
        yield Finding("CA_AIRFRAME", "warn" if mapped else "FAIL", "is not given", advice)
        return
    if refusal := airframe.refusal():
        observing = scenario.supervisor.mode == "observe"
        advice = "Only supervisor.mode observe works on it."
        yield Finding("CA_AIRFRAME", "warn" if observing else "FAIL", refusal, advice)
    try:
        outputs = OutputMap(aircraft, scenario.px4, MOST_SERVOS, MOST_MOTORS, airframe)
    except FieldError as error:
        advice = "Make the aircraft file agree with QGroundControl's Actuators page."
        yield Finding(error.field, "FAIL", str(error), advice)
        return
    for index, (effector, group) in enumerate(zip(aircraft.effectors, outputs.groups, strict=True)):
        if not effector.steers:
            servos = outputs.flaps[index]
            heard = not airframe.ports.obstacle([FIRST_SERVO + channel for channel in servos])
            heard &= all(FIRST_SERVO + channel in airframe.ports.functions for channel in servos)
            names = ", ".join(f"Servo {channel + 1}" for channel in servos if heard)
            remedy = "It needs a PWM pin, and 'flap' in its name or a px4 channel."
            yield check_flap(effector, names, remedy)
            continue
        seen = "; ".join(
            f"Servo {servo.channel + 1}, sign {servo.sign:+d}, trim {servo.trim:+.2f}, "
            f"{math.degrees(servo.travel):.0f} degrees at full output"
            for servo in group
        )
        wired = all(FIRST_SERVO + servo.channel in airframe.ports.functions for servo in group)
        advice = "It is on no PWM pin, so PX4's own outputs cannot be read: no Observe or Excite."
        yield judge(effector.name, wired, seen, advice, vital=bool(scenario.px4.mavlink.url))
    if obstacle := airframe.ports.obstacle(outputs.functions):
        advice = "Move the servos to MAIN, or set each PWM_AUX_TIMn to PWM, to use px4.mavlink.url."
        yield judge(
            "PWM_AUX outputs", False, obstacle, advice, vital=bool(scenario.px4.mavlink.url)
        )
    moved = {servo.channel for group in outputs.groups for servo in group}
    for channel, (label, effect, _) in enumerate(airframe.surfaces):
        if channel not in moved:
            seen = f"is not moved, and stays {_resting_place(scenario, channel)}"
            advice = "PX4 steers with it. Add it to the aircraft file's effectors."
            yield judge(label, not any(effect), seen, advice, vital=False)
    motors = ", ".join(f"Motor {index + 1}" for index in outputs.driven)
    yield Finding("motors", "ok", f"the throttle goes to {motors or 'none'}")
    yield from _check_excite(scenario, Setpoints(aircraft, outputs), values)


def _check_excite(
    scenario: Scenario, setpoints: Setpoints, values: Mapping[str, float]
) -> Iterator[Finding]:
    excites = "excite" in (scenario.supervisor.mode, scenario.px4.engage)
    if setpoints.ignores_rudder:
        advice = "Set it to 1, or the rudder ignores rate setpoints. It also acts in Acro mode."
        yield judge("FW_ACRO_YAW_EN", False, "Excite needs it before 1.17", advice, vital=excites)
    if setpoints.swings_motors:
        seen = "PX4 steers with the motors, whose effect would be learned as the surfaces'"
        advice = "Set each motor's CA_ROTORn_PY and CA_ROTORn_PZ to 0 for Observe and Excite."
        yield judge("CA_ROTOR0_PY", False, seen, advice, vital=excites)
    if excites and values.get("FW_GC_EN"):
        advice = "Set it to 0 for Excite: it takes the test inputs for an oscillation."
        yield Finding("FW_GC_EN", "warn", "gain compression is on", advice)


def _resting_place(scenario: Scenario, channel: int) -> str:
    if channel in scenario.px4.fixed_servos:
        return f"at {scenario.px4.fixed_servos[channel]:+.2f}"
    return "where PX4 had it" if scenario.px4.mavlink.url else "at its trim, with the flaps up"


def _check_limits(scenario: Scenario, values: Mapping[str, float]) -> Iterator[Finding]:
    slowest, stall = scenario.aircraft.speeds.min, values["FW_AIRSPD_STALL"]
    yield judge(
        "FW_AIRSPD_STALL",
        slowest >= stall,
        f"PX4 has the stall at {stall:g} m/s, and airspeed.min is {slowest:g}",
        "Raise airspeed.min above the stall.",
    )
    most, ours = values["FW_THR_MAX"], scenario.px4.max_throttle
    yield judge(
        "FW_THR_MAX",
        ours <= most + 0.005,
        f"PX4 uses up to {most:.2f} of the motor, and px4.max_throttle is {ours:.2f}",
        "Lower px4.max_throttle to it.",
        vital=False,
    )
    rate = values["IMU_INTEG_RATE"]
    yield judge(
        "IMU_INTEG_RATE",
        rate <= 100,
        f"the IMU is integrated at {rate:.0f} Hz, and the link passes on 100 samples a second",
        "Set it to 100. The rest are dropped, not averaged, so vibration aliases.",
        vital=False,
    )


def _check_links(values: Mapping[str, float]) -> Iterator[Finding]:
    if "UXRCE_DDS_PTCFG" in values:
        local = values["UXRCE_DDS_PTCFG"] != 0
        seen = "the agent " + ("keeps to its host or profile" if local else "is on the network")
        advice = "Set it to 1, or anyone on that network can command the aircraft."
        yield judge("UXRCE_DDS_PTCFG", local, seen, advice, vital=False)
    if (name := _baud_name(values)) in values:
        yield judge(
            name,
            values[name] > _LEAST_BAUD,
            f"{values[name]:.0f} baud carries {values[name] / 1e4:.0f} kB/s; PX4's topics take 86",
            "Use Ethernet or 1500000 baud, or at 921600 take unused topics out of dds_topics.yaml.",
            vital=values[name] < _LEAST_BAUD,
        )
    ports = [index for index in range(3) if values.get(f"MAV_{index}_CONFIG")]
    if closed := [f"MAV_{i}_FORWARD" for i in ports if not values.get(f"MAV_{i}_FORWARD")]:
        advice = "Status texts reach the pilot only if both this computer's and the radio's are 1."
        yield Finding(closed[0], "warn", "that port does not forward", advice)


def _baud_name(values: Mapping[str, float]) -> str:
    port = _SERIAL_PORTS.get(int(values.get("UXRCE_DDS_CFG", 0)))
    return f"SER_{port}_BAUD" if port else ""
