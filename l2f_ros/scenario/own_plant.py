"""The plant that is built from the aircraft file, and the file that may give its aerodynamics."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated

from pydantic import Field

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import REQUIRED, Settings, parameter
from l2f_ros.modeling.listings.files import is_listing, read_listing
from l2f_ros.modeling.listings.fitting import fit_listing
from l2f_ros.modeling.listings.listing import Listing

OWN = "own"
"""That plant's name in `plant.model`."""
IS_ESTIMATE = "The plant is an estimate."

_PlainPath = Annotated[str, Field(pattern=r"^([A-Za-z]{1,40}/)?[a-z][a-z-]{0,40}\.xml$")]


class Source(Settings):
    """A file of aerodynamics, with what was read from it, so that a bag needs no other file."""

    path: str = parameter(REQUIRED, "", "Where it was read from.", max_length=4096)
    listing: Listing | None = parameter(None, "", "AVL's or XFLR5's derivatives.")
    files: dict[_PlainPath, str] = parameter(
        {}, "", "A learned model as a JSBSim aircraft, once it has been converted.", max_length=10
    )

    @property
    def awaits_conversion(self) -> bool:
        """Whether it is a learned model that `studies.learned_plant` has yet to read."""
        return self.listing is None and not self.files


def read_source(path: Path) -> Source:
    """The value of `plant.source`. A learned model is only found here: reading it is analysis."""
    if not os.path.exists(path):
        raise InputError(path, "", "no such file or folder")
    if is_listing(path):
        return Source(path=str(path), listing=read_listing(path))
    return Source(path=str(path.resolve()))


def check_source(source: Source | None, aircraft: Aircraft) -> None:
    """Refuse a listing that cannot be of this aircraft, and warn of one that is doubtful."""
    if source is not None and source.listing is not None:
        fit_listing(source.listing, aircraft, source.path)


def estimate_note(source: Source | None) -> str:
    """What the terminal, the summary and the reports say of such a plant."""
    if source is None:
        origin = "handbook values for its layout and size, often out by a factor of two or more"
    elif source.listing is not None:
        program, name = source.listing.program, Path(source.path).name
        origin = f"{program}'s, from {name}, with a handbook's drag and stall"
    else:
        origin = f"the model that was learned in {Path(source.path).name}"
    return f"{IS_ESTIMATE} Its aerodynamics are {origin}."
