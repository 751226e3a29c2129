"""Aircraft files of every layout, AVL's listings of three of them, and a log like XFLR5's."""

from pathlib import Path

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.airframe_estimates import LAYOUTS, complete_inertia, level_speed

LISTINGS = Path(__file__).parents[1] / "modeling" / "listings" / "data"
FLAPS = {"name": "flaps", "min": 0, "max": 0.6}


def effectors(layout):
    return [
        {"name": name, "min": -0.35, "max": 0.35, "roll": roll, "pitch": pitch, "yaw": yaw}
        for name, (roll, pitch, yaw) in LAYOUTS[layout].effectors.items()
    ]


def described(layout="conventional", mass=2.0, span=1.27, chord=0.25, **changes):
    """By default, the trainer of AVL's listings."""
    kind, stall = LAYOUTS[layout], level_speed(mass, span * chord, 1.1)
    return {
        "name": layout,
        "mass": mass,
        "inertia": complete_inertia({}, kind, mass, span, kind.length * chord),
        "wing_area": span * chord,
        "span": span,
        "chord": chord,
        "airspeed": {"min": 1.2 * stall, "cruise": 1.7 * stall, "max": 2.5 * stall},
        "effectors": effectors(layout),
    } | changes


def aircraft(*args, **changes):
    return Aircraft.model_validate(described(*args, **changes))


# The values of trainer.st, which XFLR5 would list in the same stability axes.
_MOTION = (
    *(("Zw", "CLa", -4.454642), ("Zq", "CLq", -7.45657), ("Mw", "Cma", -0.666162)),
    *(("Mq", "Cmq", -10.52293), ("Yv", "CYb", -0.198921), ("Yp", "CYp", 0.04333)),
    *(("Yr", "CYr", 0.232591), ("Lv", "Clb", -0.096499), ("Lp", "Clp", -0.4173)),
    *(("Lr", "Clr", 0.104522), ("Nv", "Cnb", 0.100502), ("Np", "Cnp", -0.030677)),
    ("Nr", "Cnr", -0.118948),
)
ELEVATOR = {"Z": -0.54, "M": -1.38}
AILERON = {"Y": 0.02, "L": 0.24, "N": -0.01}
RUDDER = {"Y": -0.15, "L": -0.01, "N": 0.08}


def xflr5_log(control=None, speed=17.0, alpha=2.76591, factor=1.0):
    """One trimmed point of the trainer. `factor` scales its derivatives by the motion."""
    half = 0.5 * 1.1 * speed * 0.3175
    lengths = {"L": 1.27, "M": 0.25, "N": 1.27, "p": 1.27 / 2, "q": 0.25 / 2, "r": 1.27 / 2}
    lines = ["Launching the 3D Panel Analysis....", "Density   =         1.1kg/m3"]
    lines += ["Reference Area   =      0.3175m²", "Reference length =        1.27m"]
    lines += ["      Calculation for control position  0.00", "   Mass=       2.000 kg"]
    lines.append(f"      Searching for zero-moment angle... Alpha={alpha:.5f}°")
    lines.append(f"      Calculating speed to balance the weight...VInf = {speed:.5f} m/s")
    lines.append("      Longitudinal derivatives")
    for name, coefficient, value in _MOTION:
        load = factor * value * half * lengths.get(name[0], 1) * lengths.get(name[1], 1)
        listed = factor * (-value if name[0] == "Z" else value)
        lines.append(f"      {name}={load:12.5g}         {coefficient}={listed:12.5g}")
    lines.append("      Control derivatives " if control else "      No active control")
    for axis in "XYZLMN" if control else "":
        value = control.get(axis, 0.0)
        load = value * half * speed * lengths.get(axis, 1)
        lines.append(f"      {axis}de={load:12.5g}        C{axis}de={value:12.5g}")
    return "\n".join([*lines, "      Computing Plane for alpha=   2.77°", ""])
