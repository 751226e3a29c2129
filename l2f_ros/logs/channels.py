"""What a log may hold, under the names that people give it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Array

# Per channel: the kind of its unit, and its other names as `plain_name` leaves them.
_CHANNELS = {
    "time": ("time", "t timestamp stamp elapsed elapsedtime flighttime simtime datetime utc"),
    "airspeed": ("speed", "v vt tas vtas va vair trueairspeed airspeedtrue vtrue aspd arspd"),
    "indicated_airspeed": (
        "speed",
        "ias cas eas vias vcas calibratedairspeed equivalentairspeed airspeedindicated",
    ),
    "dynamic_pressure": ("pressure", "qbar qdyn qinf dynpress dynpressure pdyn"),
    "density": ("density", "rho airdensity"),
    "altitude": ("length", "alt h altmsl altitudemsl pressurealtitude baroalt"),
    "alpha": ("angle", "aoa angleofattack alfa \N{GREEK SMALL LETTER ALPHA}"),
    "beta": ("angle", "aos aoss ssa sideslip sideslipangle angleofsideslip β"),
    "p": ("rate", "rollrate gyrox gyrx gx wx omegax rollspeed pbody"),
    "q": ("rate", "pitchrate gyroy gyry gy wy omegay pitchspeed qbody"),
    "r": ("rate", "yawrate gyroz gyrz gz wz omegaz yawspeed rbody"),
    "roll": ("angle", "phi bank bankangle rollangle φ"),
    "pitch": ("angle", "theta the pitchangle θ"),
    "yaw": ("angle", "psi heading hdg yawangle ψ"),
    "ax": ("acceleration", "accx accelx xacc xaccel accelerationx"),
    "ay": ("acceleration", "accy accely yacc yaccel accelerationy"),
    "az": ("acceleration", "accz accelz zacc zaccel accelerationz"),
    "v_north": ("speed", "vn veln velnorth velocitynorth northvelocity"),
    "v_east": ("speed", "ve vele veleast velocityeast eastvelocity"),
    "v_down": ("speed", "vd veld veldown velocitydown downvelocity"),
    "throttle": ("fraction", "thr throttlecmd throttlecommand"),
    "north": ("length", "pn posn posnorth positionnorth"),
    "east": ("length", "pe pose poseast positioneast"),
    "down": ("length", "pd posd posdown positiondown"),
    **{f"q{n}": ("number", f"e{n} quat{n} quaternion{n}") for n in range(5)},
    **{f"q{part}": ("number", f"quat{part} quaternion{part} orientation{part}") for part in "wxyz"},
}
_SURFACES = {
    "elevator": "de el elev ele deltae δe",
    "aileron": "da ail ailerons deltaa δa",
    "rudder": "dr rdr rud rudd deltar δr",
    "flap": "df flaps deltaf δf",
    **{
        f"{side}_{part}": f"{part}{side} {part}{side[0]}"
        for part in ("aileron", "elevator", "elevon", "flap", "ruddervator")
        for side in ("left", "right")
    },
}
KINDS = {name: kind for name, (kind, _) in _CHANNELS.items()}
RATES = ("p", "q", "r")
ACCELERATIONS = ("ax", "ay", "az")
ATTITUDE = ("roll", "pitch", "yaw")
VELOCITY = ("v_north", "v_east", "v_down")
POSITION = ("north", "east", "down")
SPEEDS = ("airspeed", "indicated_airspeed", "dynamic_pressure")

SurfaceKind = Literal["measured", "commanded", "unknown"]


class IncompleteLog(InputError):
    """A file that is not a whole log, though it may be a part of one."""


def plain_name(name: str) -> str:
    """A name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).lower())


CHANNEL_NAMES = {
    other: name
    for name, (_, others) in _CHANNELS.items()
    for other in (plain_name(name), *others.split())
}
SURFACE_NAMES = {
    other: name
    for name, others in _SURFACES.items()
    for other in (plain_name(name), *others.split())
}


class Series(NamedTuple):
    """Samples of one quantity, in SI. Time never decreases."""

    time: Array
    values: Array

    def finite(self) -> Series:
        """Without the samples that are missing."""
        keep = np.isfinite(self.values)
        return self if keep.all() else Series(self.time[keep], self.values[keep])

    def at(self, times: Array) -> Array:
        """Linear interpolation, level beyond the ends."""
        return np.asarray(np.interp(times, self.time, self.values))


def mean_of(several: Sequence[Series]) -> Series | None:
    """At the times of the first. None if there are none."""
    if not several:
        return None
    time = several[0].time
    return Series(time, np.mean([several[0].values, *(s.at(time) for s in several[1:])], axis=0))


@dataclass
class RawLog:
    """A log as it was sampled. `channels` has the keys of KINDS, but for time."""

    path: Path
    kind: str
    channels: dict[str, Series] = field(default_factory=dict)
    surfaces: dict[str, Series] = field(default_factory=dict)
    surface_kind: SurfaceKind = "unknown"
    airborne: Series | None = None  # the autopilot's own opinion, 0 or 1
    notes: list[str] = field(default_factory=list)
    parameters: dict[str, float] = field(default_factory=dict)  # the autopilot's, at the end
    initial_parameters: dict[str, float] = field(default_factory=dict)
    remedies: dict[str, str] = field(default_factory=dict)  # how to log a group of channels faster
    inputs: dict[str, Series] = field(default_factory=dict)  # cells that channels are derived from
    why_no_surfaces: str = ""  # and what to do about it, if the reader knows
    by_sticks: bool = False  # the receiver moved the surfaces, and the autopilot only logged
    test_inputs: dict[str, Series] = field(default_factory=dict)  # their part of the surfaces
    paired: dict[str, float] = field(default_factory=dict)  # as in FlightLog
    firmware: str = ""  # such as `ArduPlane 4.5.7`, if the log says
    battery_scale: float | None = None  # by which the autopilot raised the throttle, if it is known

    @property
    def from_autopilot(self) -> bool:
        """Whether an autopilot wrote it, and so its units and its clock are known."""
        return bool(self.remedies)

    @property
    def has_speed(self) -> bool:
        """Whether it holds an airspeed of any kind, or a ground velocity."""
        return self.has(*VELOCITY) or any(map(self.has, SPEEDS))

    def has(self, *names: str) -> bool:
        """Whether it holds all of these channels."""
        return all(name in self.channels for name in names)
