"""Steady wind, JSBSim's Dryden turbulence laid along the flight path, and air that is not his."""

from __future__ import annotations

import math
from typing import Any
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from l2f_ros.scenario.plant import Weather
from l2f_ros.simulator.jsbsim.engine import FOOT, getter, setter
from l2f_ros.simulator.wind import single_gusts, steady_wind

_LIGHT_TURBULENCE = 25.3  # ft/s: MIL-F-8785C's wind at 20 ft, 15 knots
_EXCEEDANCE_CURVES = (3, 3, 4, 6)  # JSBSim's indices for up to light, moderate and severe
_DRYDEN = 3
_SCALED_RATE = (
    "<sum><p>{air}</p><product><v>{excess!r}</v>"
    "<difference><p>{air}</p><p>{own}</p></difference></product></sum>"
)


def scale_rotary_gusts(aerodynamics: Element, factor: float) -> None:
    """Rewrite a model so that it feels `factor` times the pitch and yaw gusts.

    JSBSim lets nobody set those gusts. They are what its rates through the air differ by from
    its rates over the ground.
    """
    rates = {f"velocities/{a}-aero-rad_sec": f"velocities/{a}-rad_sec" for a in "qr"}
    for parent in list(aerodynamics.iter()) if factor != 1 else ():
        for index, child in enumerate(parent):
            if child.tag in ("p", "property") and (air := (child.text or "").strip()) in rates:
                text = _SCALED_RATE.format(air=air, own=rates[air], excess=factor - 1)
                parent[index] = fromstring(text)


class Air:
    """The air about one JSBSim instance.

    In a frozen field the tail meets a gust after the wing, which fixes the signs of the pitch and
    yaw gusts. JSBSim needs two corrections to give that. It lays its gust axes along the wind, so
    they are turned with the heading. And its pitch and yaw gusts then have opposite handedness,
    so the side gust is mirrored. Neither changes a spectrum.
    """

    def __init__(self, fdm: Any, weather: Weather, random: np.random.Generator) -> None:
        fdm["simulation/randomseed"] = int(random.integers(1, 2**31 - 1))
        if weather.turbulence:
            milspec = "atmosphere/turbulence/milspec"
            fdm["atmosphere/wind-mag-fps"] = 1e-9  # no wind at all has no direction to set
            fdm["atmosphere/turb-type"] = _DRYDEN
            fdm[f"{milspec}/windspeed_at_20ft_AGL-fps"] = _LIGHT_TURBULENCE * weather.turbulence
            fdm[f"{milspec}/severity"] = _EXCEEDANCE_CURVES[round(weather.turbulence)]
        self.wind = steady_wind(weather, random)
        """North and east, m/s. The vehicle adds it: JSBSim flies in the moving air mass."""
        self._heading = getter(fdm, "attitude/psi-rad")
        self._set_axis = setter(fdm, "atmosphere/psiw-rad")
        self._north, self._east = (
            getter(fdm, f"atmosphere/turb-{a}-fps") for a in ("north", "east")
        )
        self._add_north = setter(fdm, "atmosphere/gust-north-fps")
        self._add_east = setter(fdm, "atmosphere/gust-east-fps")
        self._add_down = setter(fdm, "atmosphere/gust-down-fps")
        self._sin, self._cos = 0.0, 1.0
        self._gusts = None
        if weather.single_gusts:
            self._gusts = single_gusts(weather.single_gusts / FOOT, random.spawn(1)[0])

    def follow_heading(self) -> None:
        """Turn the gust axes. Call this once a frame."""
        heading = self._heading()
        self._set_axis(math.pi - heading)
        self._sin, self._cos = math.sin(heading), math.cos(heading)

    def mirror_side_gust(self) -> None:
        """Call this before each JSBSim step. It adds the single gusts too."""
        twice = 2 * (self._cos * self._east() - self._sin * self._north())
        north = east = 0.0
        if self._gusts:
            north, east, down = next(self._gusts)
            self._add_down(down)
        self._add_north(north + self._sin * twice)
        self._add_east(east - self._cos * twice)
