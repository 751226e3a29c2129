"""The ArduPlane parameters that are used here: their defaults in 4.7, and those of old firmware."""

from __future__ import annotations

from collections.abc import Mapping

from l2f_ros.autopilots.versions import Releases, Span

OLD_NAMES = {
    "AIRSPEED_MIN": ("ARSPD_FBW_MIN", 1.0),
    "AIRSPEED_CRUISE": ("TRIM_ARSPD_CM", 100.0),
    "AIRSPEED_MAX": ("ARSPD_FBW_MAX", 1.0),
    "PTCH_LIM_MAX_DEG": ("LIM_PITCH_MAX", 100.0),
    "PTCH_LIM_MIN_DEG": ("LIM_PITCH_MIN", 100.0),
    "ROLL_LIMIT_DEG": ("LIM_ROLL_CD", 100.0),
}
"""What each was called up to 4.4, and how many of its units then make one now."""
LAST_OLD_NAMES = 4

RELEASES = Releases(
    "ArduPlane",
    4,
    Span(1, 7),
    marks={
        Span(last=0): ("RLL2SRV_P", "PTCH2SRV_P", "RLL2SRV_D", "PTCH2SRV_D"),
        Span(8): ("RLL2SRV_ACCEL", "PTCH2SRV_ACCEL", "RLL_ANGLE_P", "PTCH_ANGLE_P"),
        Span(last=LAST_OLD_NAMES): [old for old, _ in OLD_NAMES.values()],
        Span(LAST_OLD_NAMES + 1): list(OLD_NAMES),
        Span(1): ("RLL_RATE_P", "PTCH_RATE_P", "RLL_RATE_FF", "PTCH_RATE_FF"),
    },
    hints={
        Span(7): ("MAV_SYSID",),
        Span(6): ("AIRSPEED_STALL",),
        Span(4): ("AUTOTUNE_AXES",),
        Span(2): ("YAW_RATE_ENABLE",),
        Span(last=1): ("TRIM_AUTO",),
        Span(last=2): ("INS_NOTCH_ENABLE",),
        Span(last=6): ("SYSID_THISMAV",),
    },
)

CONTROL = {
    "RLL_RATE_P": 0.08,
    "RLL_RATE_I": 0.15,
    "RLL_RATE_D": 0.0,
    "RLL_RATE_FF": 0.345,
    "RLL2SRV_TCONST": 0.5,
    "PTCH_RATE_P": 0.04,
    "PTCH_RATE_I": 0.15,
    "PTCH_RATE_D": 0.0,
    "PTCH_RATE_FF": 0.345,
    "PTCH2SRV_TCONST": 0.5,
    **{
        f"{axis}_RATE_{name}": value
        for axis in ("RLL", "PTCH")
        for name, value in (("D_FF", 0.0), ("FLTT", 3.0), ("FLTE", 0.0), ("FLTD", 12.0))
    },
    "YAW2SRV_DAMP": 0.0,
    "YAW2SRV_INT": 0.0,
    "YAW2SRV_SLIP": 0.0,
    "YAW2SRV_RLL": 1.0,
    "KFF_RDDRMIX": 0.5,
    "SCALING_SPEED": 15.0,
    "AIRSPEED_MIN": 9.0,
    "AIRSPEED_CRUISE": 12.0,
    "AIRSPEED_MAX": 22.0,
    "THR_MIN": 0.0,
    "TRIM_THROTTLE": 45.0,
    "THR_MAX": 100.0,
    "TECS_CLMB_MAX": 5.0,
    "TECS_SINK_MIN": 2.0,
    "PTCH_LIM_MAX_DEG": 20.0,
    "TECS_PITCH_MAX": 15.0,
    "MIXING_GAIN": 0.5,
    "MIXING_OFFSET": 0.0,
    "INS_GYRO_FILTER": 20.0,
    "SCHED_LOOP_RATE": 50.0,
}
"""All that the law and the mixer read, and the settings of speed and height. The bridge records
them, so that `l2f tune` finds them in the bag."""
OPTIONS = (
    *("ARSPD_TYPE", "ARSPD_USE", "ARSPD2_TYPE", "ARSPD2_USE"),
    *("INS_HNTCH_ENABLE", "INS_HNTC2_ENABLE"),
    *("RLL_RATE_NTF", "RLL_RATE_NEF", "PTCH_RATE_NTF", "PTCH_RATE_NEF"),
    *("FWD_BAT_VOLT_MIN", "FWD_BAT_VOLT_MAX"),
)
"""It records these too. They matter only where they are not 0."""


def by_any_name(values: Mapping[str, float], name: str) -> tuple[str, float] | None:
    """The name that one of OLD_NAMES has among these, and its value in today's unit."""
    old, units = OLD_NAMES[name]
    if name in values:
        return name, values[name]
    return (old, values[old] / units) if old in values else None


def control_defaults(release: int) -> dict[str, float]:
    """CONTROL as it is in ArduPlane 4.`release`."""
    if release > LAST_OLD_NAMES:
        return dict(CONTROL)
    renamed = ((OLD_NAMES.get(name, (name, 1.0)), value) for name, value in CONTROL.items())
    return {old: value * units for (old, units), value in renamed if not old.endswith("_D_FF")}


# Values of SERVOn_FUNCTION.
AILERON, ELEVATOR, RUDDER = 4, 19, 21
THROTTLES, FLAPS, SPOILERS = (70, 73, 74), (2, 3), (16, 17, 86, 87)

# Before SERVOn_FUNCTION, the first four outputs were the aileron, elevator, throttle and rudder,
# as long as these parameters had these values.
_FIRST_FOUR = {1: AILERON, 2: ELEVATOR, 3: THROTTLES[0], 4: RUDDER}
_PLAIN = {
    **dict.fromkeys(("ELEVON_MIXING", "ELEVON_OUTPUT", "VTAIL_OUTPUT", "SERVO_RNG_ENABLE"), 0),
    **{f"RCMAP_{stick}": n for n, stick in enumerate(("ROLL", "PITCH", "THROTTLE", "YAW"), 1)},
}
_OLD_OUTPUTS = range(1, 15)


def unknown_mixing(values: Mapping[str, float]) -> str:
    """The parameter of old firmware, if any, by which its first four outputs are not plain."""
    changed = (name for name, plain in _PLAIN.items() if values.get(name, plain) != plain)
    return next(changed, "") if _is_old_plane(values) else ""


def with_servo_functions(values: dict[str, float]) -> dict[str, float]:
    """With SERVOn_* for old firmware, in which an output shares RCn_* with its input."""
    if not _is_old_plane(values) or unknown_mixing(values):
        return values
    # The other outputs repeat the first four, but for the flaps.
    others = {n: values.get(f"RC{n}_FUNCTION", 0.0) for n in _OLD_OUTPUTS}
    functions = {n: function for n, function in others.items() if function in FLAPS} | _FIRST_FOUR
    servos: dict[str, float] = {}
    for n, function in functions.items():
        servos[f"SERVO{n}_FUNCTION"] = function
        servos[f"SERVO{n}_REVERSED"] = float(values.get(f"RC{n}_REV", 1) < 0)
        for name in ("MIN", "TRIM", "MAX"):
            servos[f"SERVO{n}_{name}"] = values.get(f"RC{n}_{name}", 0.0)
    return values | servos


def _is_old_plane(values: Mapping[str, float]) -> bool:
    return "ELEVON_MIXING" in values and "SERVO1_FUNCTION" not in values
