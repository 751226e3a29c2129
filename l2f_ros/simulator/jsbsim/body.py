"""A JSBSim airframe in flight."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from l2f_ros.core.frames import wrap
from l2f_ros.core.signals import Array
from l2f_ros.scenario.plant import Weather
from l2f_ros.simulator.jsbsim.airframe import Airframe
from l2f_ros.simulator.jsbsim.engine import FOOT, SLUG, getter
from l2f_ros.simulator.jsbsim.propeller import thrust_property
from l2f_ros.simulator.jsbsim.rig import mass_matrix, set_motion
from l2f_ros.simulator.jsbsim.weather import Air
from l2f_ros.simulator.timing import STEP, STEPS_PER_FRAME
from l2f_ros.simulator.wind_tunnel import Condition

_ADAMS_BASHFORTH_2 = 3

_MOTION = (
    *(f"position/from-start-neu-{axis}-ft" for axis in "ne"),
    "position/h-sl-ft",
    *(f"velocities/v-{axis}-fps" for axis in ("north", "east", "down")),
    *(f"attitude/{angle}-rad" for angle in ("phi", "theta", "psi")),
    *(f"velocities/{axis}-rad_sec" for axis in "pqr"),
    *(f"forces/fb{axis}-total-lbs" for axis in "xyz"),
    "velocities/vt-fps",
    "aero/alpha-rad",
    "aero/beta-rad",
    "inertia/mass-slugs",
    "atmosphere/rho-slugs_ft3",
)


class JsbsimBody:
    """The `Body` of JSBSim.

    JSBSim flies in the moving air mass, and the steady wind is added to its position and
    velocity. That is exact, and lets any trim hold in any wind.
    """

    def __init__(self, airframe: Airframe, weather: Weather, random: np.random.Generator) -> None:
        self.airframe, fdm = airframe, airframe.fdm
        self.wind = 0.0, 0.0
        self._weather, self._random = weather, random
        self._readers = [getter(fdm, name) for name in _MOTION]
        self._turning = [getter(fdm, f"accelerations/{axis}dot-rad_sec2") for axis in "pqr"]
        self._pressure = getter(fdm, "aero/qbar-psf")

    @cached_property
    def _thrust(self) -> Callable[[], float]:
        """Found on first use, since a glider has none."""
        return getter(self.airframe.fdm, thrust_property(self.airframe.fdm))

    def trim(self, airspeed: float, altitude: float) -> tuple[list[float], float]:
        """Trim in still air, and then let the weather in."""
        fdm, trim = self.airframe.fdm, self.airframe.trim(airspeed, altitude)
        for quantity in ("rate", "position"):
            fdm[f"simulation/integrator/{quantity}/rotational"] = _ADAMS_BASHFORTH_2
        self._air = Air(fdm, self._weather, self._random)
        self.wind = self._air.wind
        return trim

    def throw(self, condition: Condition) -> None:
        """Start in this motion instead."""
        set_motion(self.airframe.fdm, condition)

    def fly(
        self,
        steps: range,
        deflections: Sequence[Sequence[float]],
        throttle: float,
        shake: Callable[[Sequence[float]], None] | None,
    ) -> None:
        """One JSBSim step for each of `steps`."""
        if not steps.start % STEPS_PER_FRAME:
            self._air.follow_heading()
        actuate, mirror = self.airframe.actuate, self._air.mirror_side_gust
        run = self.airframe.fdm.run
        for step, angles in enumerate(zip(*deflections, strict=False), steps.start):
            actuate(angles, throttle, step * STEP)
            mirror()
            run()
            if shake:
                shake(self.angular_acceleration())

    def motion(self, time: float) -> tuple[list[float], float]:
        """In SI, and over the ground."""
        v = [read() for read in self._readers]
        (wind_north, wind_east), per_mass = self.wind, FOOT / v[18]
        values = [v[0] * FOOT + wind_north * time, v[1] * FOOT + wind_east * time, -v[2] * FOOT]
        values += (v[3] * FOOT + wind_north, v[4] * FOOT + wind_east, v[5] * FOOT)
        values += (v[6], v[7], wrap(v[8]), v[9], v[10], v[11])
        values += (v[12] * per_mass, v[13] * per_mass, v[14] * per_mass, v[15] * FOOT, v[16], v[17])
        return values + self.airframe.deflections(), v[19] * SLUG / FOOT**3

    def angular_acceleration(self) -> list[float]:
        """The rates of change of p, q and r."""
        return [read() for read in self._turning]

    def airspeed(self) -> float:
        """The true airspeed."""
        return self._readers[15]() * FOOT

    def thrust_area(self) -> float:
        """Thrust over dynamic pressure."""
        return self._thrust() / max(self._pressure(), 1e-3) * FOOT**2

    def linearise(self) -> dict[str, Any]:
        """The airframe's own account."""
        return self.airframe.linearise()

    def mass_matrix(self) -> Array:
        """With the fuel that is left."""
        return mass_matrix(self.airframe.fdm)

    def close(self) -> None:
        """JSBSim holds nothing outside this process."""
