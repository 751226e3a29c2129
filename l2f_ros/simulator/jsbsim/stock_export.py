"""What `l2f export` leaves in a JSBSim model, so that it flies as the user's own aircraft."""

from __future__ import annotations

import json
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import validate

LEARNED_AIRSPEED = "l2f/airspeed-m_sec"
"""The property that says where the model was learned. Every release's exports have it."""

_NOTE = "l2f-aircraft"


def effector_property(effector: str, quantity: str) -> str:
    """An effector's `cmd-norm` or `pos-rad`, where no name can meet one of JSBSim's own."""
    return f"fcs/effectors/{effector}/{quantity}"


def add_aircraft(root: Element, aircraft: Aircraft) -> None:
    """Keep the aircraft file in a model, as JSON that JSBSim passes over."""
    described = aircraft.model_dump(mode="json", exclude_none=True)
    SubElement(root, "documentation", name=_NOTE).text = json.dumps(described, indent=1)


def exported_aircraft(root: Element, path: Path) -> Aircraft | None:
    """The aircraft file that a model holds. Stock models and older exports hold none."""
    text = root.findtext(f"documentation[@name='{_NOTE}']")
    if text is None:
        return None
    try:
        described = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(path, _NOTE, f"is not JSON: {error}") from None
    return validate(Aircraft, described, f"{path}: {_NOTE}")
