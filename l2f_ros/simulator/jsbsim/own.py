"""The user's own aircraft as an airframe: from a handbook, from AVL or XFLR5, or as learned."""

from __future__ import annotations

import tempfile
import warnings
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError, InputWarning
from l2f_ros.dynamics.handbook import estimate
from l2f_ros.modeling.listings.fitting import fit_listing
from l2f_ros.scenario.own_plant import OWN, estimate_note
from l2f_ros.scenario.plant import PlantSettings
from l2f_ros.simulator.jsbsim.own_model import model_text
from l2f_ros.simulator.jsbsim.stock import StockAirframe
from l2f_ros.simulator.wind_tunnel import MAX_BANK


class OwnAirframe(StockAirframe):
    """Writes a JSBSim model into a folder that lasts as long as it does, and flies that."""

    most_bank = MAX_BANK  # since an estimate has no fuselage

    def __init__(self, aircraft: Aircraft, settings: PlantSettings) -> None:
        files, unlisted = _files(aircraft, settings)
        self._estimate = estimate_note(settings.source)
        if unlisted:
            self._estimate += f" It does not give {', '.join(unlisted)}, so a handbook does."
        self._origin = settings.source.path if settings.source else aircraft.name
        scratch = tempfile.TemporaryDirectory(prefix="l2f-")
        weakref.finalize(self, scratch.cleanup)
        for name, text in files.items():
            path = Path(scratch.name, name)
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, encoding="utf-8", errors="replace")
        written = {"model": str(Path(scratch.name, f"{OWN}.xml")), "static_margin": None}
        with self._named():
            super().__init__(aircraft, settings.model_copy(update=written))

    def trim(self, airspeed: float, altitude: float) -> tuple[list[float], float]:
        """Start in steady flight. Returns the deflections and the throttle that hold it."""
        with self._named():
            return super().trim(airspeed, altitude)

    def linearise(self) -> dict[str, Any]:
        """The truth at the trim point, marked as that of an estimate."""
        with self._named():
            return super().linearise() | {"note": self._estimate, "estimate": True}

    @contextmanager
    def _named(self) -> Iterator[None]:
        """Blame what the user gave, and not the folder that was written from it."""
        try:
            yield
        except InputError as error:
            raise InputError(self._origin, error.field, error.cause) from None


def _files(aircraft: Aircraft, settings: PlantSettings) -> tuple[dict[str, str], tuple[str, ...]]:
    """The model's files, and the effectors that a listing lacks."""
    source = settings.source
    unlisted: tuple[str, ...] = ()
    if source is None:
        aerodynamics = estimate(aircraft)
    elif source.listing is not None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # given when the scenario was read
            aerodynamics, unlisted = fit_listing(source.listing, aircraft, source.path)
    elif source.awaits_conversion:
        cause = (
            "is not AVL's or XFLR5's output, and only l2f fly, serve and campaign convert a "
            "learned model. Run l2f export --to jsbsim, and give its folder as plant.model"
        )
        raise InputError(source.path, "", cause)
    else:
        return source.files, ()
    if settings.static_margin is not None:
        aerodynamics = aerodynamics.balanced_at(
            settings.static_margin, aircraft.chord / aircraft.span
        )
    return {f"{OWN}.xml": model_text(aircraft, aerodynamics)}, unlisted
