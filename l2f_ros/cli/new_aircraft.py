"""`l2f new-aircraft`: write a commented aircraft file from what a builder can measure."""

from __future__ import annotations

import argparse
import json
import math
import sys
from pathlib import Path

from l2f_ros.core.aircraft import FORMAT_VERSION, Aircraft
from l2f_ros.core.airframe_estimates import (
    LAYOUTS,
    SAFE_OVER_STALL,
    complete_inertia,
    level_speed,
    mean_chord,
    pendulum_inertia,
)
from l2f_ros.core.errors import InputError
from l2f_ros.core.output import file_name, write_text
from l2f_ros.core.parameters import validate
from l2f_ros.core.proportions import check_aircraft
from l2f_ros.core.yaml_files import parse_yaml

_AXES = ("xx", "yy", "zz")
_STALL_LIFT = 1.1
_CRUISE_OVER_SAFE, _FASTEST_OVER_CRUISE = 1.4, 1.5
_TRAVEL = 20.0  # deg
_INERTIA_ERROR = 0.45  # the RMS of ln(estimated / true), over aircraft whose inertia is known
_ESTIMATED = "ESTIMATED"


def _positive(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 1e-9 <= value <= 1e12:
        raise argparse.ArgumentTypeError(f"should be a positive number such as 1.5, not {text!r}")
    return value


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("name", help="the aircraft's name")
    parser.add_argument("--out", metavar="FILE", help="default: NAME.yaml; - for standard output")
    parser.add_argument("--layout", choices=LAYOUTS, default="conventional")
    parser.add_argument("--glider", action="store_true", help="it has no motor")
    for title, flags in {
        "size (mass, span, and an area or a chord)": (
            ("mass", "KG", "ready to fly"),
            ("span", "M", "tip to tip"),
            ("wing-area", "M2", "including the part in the fuselage"),
            ("chord", "M", "mean chord, or the root chord if --tip-chord is given"),
            ("tip-chord", "M", "of a straight-tapered wing"),
            ("length", "M", "nose to tail; improves the estimate of inertia"),
        ),
        "flight (estimated where not given)": (
            ("stall", "M_PER_S", "stall speed"),
            ("cruise", "M_PER_S", "cruise speed"),
            ("max-speed", "M_PER_S", "fastest safe speed"),
            ("travel", "DEG", "travel of the surfaces, each way"),
        ),
    }.items():
        section = parser.add_argument_group(title)
        for flag, unit, text in flags:
            required = flag in ("mass", "span")
            section.add_argument(
                f"--{flag}", type=_positive, metavar=unit, required=required, help=text
            )
    section = parser.add_argument_group("inertia (estimated where not given)")
    for axis, motion in zip(_AXES, ("roll", "pitch", "yaw"), strict=True):
        either = section.add_mutually_exclusive_group()
        either.add_argument(f"--i{axis}", type=_positive, metavar="KG_M2", help=f"in {motion}")
        either.add_argument(
            f"--swing-{axis}",
            type=_positive,
            nargs=3,
            metavar=("PERIOD_S", "WIRE_M", "APART_M"),
            help=f"or from twisting in {motion} on two upright wires",
        )
    section.add_argument("--ixz", type=float, metavar="KG_M2", help="product of inertia")


def run(args: argparse.Namespace) -> int:
    """Write the file, and say what in it is an estimate."""
    if not args.name.strip() or not args.name.isprintable():
        raise InputError("new-aircraft", "name", "should be one line of text")
    lines = _lines(args)
    width = max(len(line) for line, comment in lines if comment and not line.startswith("name"))
    text = "".join(f"{a:{width}}  # {b}\n" if b else f"{a}\n" for a, b in lines)
    aircraft = validate(Aircraft, parse_yaml(text, "new-aircraft"), "new-aircraft")
    aircraft.require_flyable()
    check_aircraft(aircraft, "new-aircraft")
    if args.out == "-":
        sys.stdout.write(text)
    else:
        path = Path(args.out or f"{file_name(args.name)}.yaml")
        try:
            write_text(path, text)
        except FileExistsError:
            raise InputError(path, "", "exists, and is never overwritten; use --out") from None
        print(f"Wrote {path}.")
    guessed = [line.split(":")[0].strip() for line, comment in lines if _ESTIMATED in comment]
    for what, keys in (("inertia", _AXES), ("airspeed", ("min", "cruise", "max"))):
        if found := [key for key in keys if key in guessed]:
            print(f"Estimated, not measured: {what} {', '.join(found)}.", file=sys.stderr)
    if args.travel is None:
        print(f"Assumed: {_TRAVEL:g} degrees of travel. Check before flying.", file=sys.stderr)
    return 0


Lines = list[tuple[str, str]]


def _lines(args: argparse.Namespace) -> Lines:
    """Each line of the file, with the comment that follows it."""
    area, chord = _wing(args)
    return [
        ("# SI units and radians. Body axes: x forward, y right, z down.", ""),
        (f"format: {FORMAT_VERSION}", ""),
        (f"name: {json.dumps(args.name, ensure_ascii=False)}", ""),
        (f"mass: {args.mass:.6g}", "kg, ready to fly"),
        (f"wing_area: {area:.6g}", "m^2"),
        (f"span: {args.span:.6g}", "m"),
        (f"chord: {chord:.6g}", "m, mean aerodynamic chord"),
        (f"powered: {json.dumps(not args.glider)}", "a glider holds its airspeed with pitch"),
        *_inertia(args, chord),
        *_airspeeds(args, area),
        *_effectors(args),
    ]


def _wing(args: argparse.Namespace) -> tuple[float, float]:
    """The area and the mean aerodynamic chord."""
    if args.chord is None and (args.wing_area is None or args.tip_chord is not None):
        wanted = "--wing-area or --chord" if args.tip_chord is None else "--chord, at the root"
        raise InputError("new-aircraft", "", f"the wing needs {wanted}")
    root = args.chord or args.wing_area / args.span
    tip = args.tip_chord or root
    area, chord = args.wing_area or args.span * (root + tip) / 2, mean_chord(root, tip)
    if chord > 2 * args.span or not 0.4 < area / (args.span * chord) < 2.5:
        cause = (
            f"no wing has a span of {args.span:g} m, a chord of {chord:.4g} m and an area of "
            f"{area:.4g} m^2; lengths are in metres"
        )
        raise InputError("new-aircraft", "", cause)
    return area, chord


def _inertia(args: argparse.Namespace, chord: float) -> Lines:
    known, origins = {}, {}
    for axis in _AXES:
        if swing := getattr(args, f"swing_{axis}"):
            known[axis], origins[axis] = pendulum_inertia(args.mass, *swing), "from the swing test"
        elif moment := getattr(args, f"i{axis}"):
            known[axis], origins[axis] = moment, "as given"
    layout = LAYOUTS[args.layout]
    moments = complete_inertia(
        known, layout, args.mass, args.span, args.length or layout.length * chord
    )
    lines = [("", "")]
    if len(known) < len(_AXES):
        lines += [
            ("# Estimated inertia can be out by a factor of two, and learned moment", ""),
            ("# derivatives are then out by the same factor. To measure it, see --swing-xx", ""),
            ("# in `l2f new-aircraft --help`.", ""),
        ]
    lines.append(("inertia:", "kg m^2, about the centre of gravity"))
    for axis, moment in moments.items():
        guess = f"{_ESTIMATED} from mass and size"
        lines.append(
            (f"  {axis}: {moment:.{6 if axis in known else 3}g}", origins.get(axis, guess))
        )
    origin = "taken as zero" if args.ixz is None else "as given"
    lines.append((f"  xz: {args.ixz or 0:.6g}", f"{origin}; the matrix holds -xz"))
    if len(known) < len(_AXES):
        lines.append((f"  error: {_INERTIA_ERROR}", "relative; remove it once all are measured"))
    return lines


def _airspeeds(args: argparse.Namespace, area: float) -> Lines:
    slowest = SAFE_OVER_STALL * (args.stall or level_speed(args.mass, area, _STALL_LIFT))
    cruise = args.cruise or min(_CRUISE_OVER_SAFE * slowest, 0.9 * (args.max_speed or math.inf))
    if args.stall is None and args.cruise is not None:
        slowest = min(slowest, 0.85 * cruise)
    fastest = args.max_speed or _FASTEST_OVER_CRUISE * cruise
    if not slowest < cruise < fastest <= 600:
        cause = (
            f"the slowest safe, cruise and fastest speeds come to {slowest:.3g}, {cruise:.3g} and "
            f"{fastest:.3g} m/s; check the speeds, and that the mass is in kg"
        )
        raise InputError("new-aircraft", "", cause)
    guess = f"{_ESTIMATED} from the wing loading"
    return [
        ("", ""),
        ("airspeed:", "m/s, true"),
        (f"  min: {slowest:.4g}", f"{SAFE_OVER_STALL} times the stall" if args.stall else guess),
        (f"  cruise: {cruise:.4g}", "as given" if args.cruise else f"{_ESTIMATED} from min"),
        (f"  max: {fastest:.4g}", "as given" if args.max_speed else f"{_ESTIMATED} from cruise"),
    ]


def _effectors(args: argparse.Namespace) -> Lines:
    degrees = args.travel or _TRAVEL
    if not 1 <= degrees <= 90:
        raise InputError("--travel", "", f"should be from 1 to 90 degrees, not {degrees:g}")
    travel = f"{math.radians(degrees):.3g}"
    text = [
        "",
        "# A deflection is positive trailing edge down (the right aileron's), or left (rudder).",
        "# roll, pitch and yaw say which way that turns the aircraft: 1 for right wing down, nose",
        "# up and nose right. To fly with PX4, add each surface's channels: see docs/px4.md.",
        f"# Travel is {'' if args.travel else 'ASSUMED to be '}{degrees:g} degrees each way.",
        "effectors:",
    ]
    for name, shares in LAYOUTS[args.layout].effectors.items():
        axes = zip(("roll", "pitch", "yaw"), shares, strict=True)
        mixing = ", ".join(f"{axis}: {share}" for axis, share in axes if share)
        text.append(f"  - {{name: {name}, min: -{travel}, max: {travel}, {mixing}}}")
    return [(line, "") for line in text]
