"""Which model flies in Gazebo: a shipped one, a user's SDF, or any JSBSim airframe converted."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from l2f_ros.core.errors import InputError, InputWarning
from l2f_ros.core.resources import share_directory
from l2f_ros.scenario import Scenario, load_scenario
from l2f_ros.scenario.plant import PlantSettings
from l2f_ros.simulator.gazebo.model_file import ModelFile, read_model

if TYPE_CHECKING:
    from l2f_ros.simulator.gazebo.aerodynamics import Aerodynamics, Table

SHIPPED: dict[str, tuple[str, float | None]] = {
    **{
        name: (name, None)
        for name in ("aerosonde", "flying-wing", "park-flyer", "ultrastick", "x8")
    },
    "ultrastick-unstable": ("ultrastick", -0.2),
}
"""Each model's airframe, and its static margin where that is not the airframe's own."""
MODEL_FILE, AIRCRAFT_FILE = "model.sdf", "aircraft.yaml"


def gazebo_values(model: str) -> dict[str, Any]:
    """The dotted keys that make a scenario fly a model in Gazebo, for `Scenario.with_values`.

    They name the aircraft too, if the model is shipped or has an aircraft.yaml beside it.
    """
    path = find_sdf(model)
    values: dict[str, Any] = {
        "vehicle.backend": "gazebo",
        "plant.model": model,
        "plant.source": None,
    }
    if path is None:
        cause = f"is not an SDF file, a folder with a {MODEL_FILE}, or one of {', '.join(SHIPPED)}"
        raise InputError(model or "''", "", cause)
    if model in SHIPPED:
        if os.path.isfile(here := Path(model, MODEL_FILE)) and not here.samefile(path):
            cause = f"is a model that comes with l2f; write ./{model} for the folder here"
            warnings.warn(InputWarning(model, "", cause), stacklevel=2)
        return values | {"aircraft": SHIPPED[model][0]}
    aircraft = path.with_name(AIRCRAFT_FILE)
    return (
        values
        | {"plant.model": str(path)}
        | ({"aircraft": str(aircraft)} if aircraft.is_file() else {})
    )


def find_sdf(model: str) -> Path | None:
    """The file that a name, a folder or a path stands for, unless that is no SDF."""
    if model in SHIPPED:
        return _shipped_folder(model) / MODEL_FILE
    path = Path(os.path.expanduser(model)).absolute()
    if model and os.path.isfile(path / MODEL_FILE):
        return path / MODEL_FILE
    return path if path.suffix.lower() == ".sdf" else None


def open_model(scenario: Scenario) -> tuple[ModelFile, str]:
    """The scenario's plant, and a note on where it comes from."""
    name = scenario.plant.model
    if path := find_sdf(name):
        origin = "generated from JSBSim's" if name in SHIPPED else "the user's own"
        return read_model(path, scenario), f"Flown in Gazebo, on a model that is {origin}."
    for field in ("roll_pole", "damage"):
        if getattr(scenario.plant, field) is not None:
            raise InputError(scenario.name, f"plant.{field}", "needs JSBSim, and not Gazebo")
    from l2f_ros.simulator.gazebo.sdf import model_sdf

    air, note = convert(scenario)
    text = model_sdf("aircraft", scenario.aircraft, air, scenario.plant.servos.lag, note)
    return ModelFile(name, text, scenario), f"Converted to Gazebo, and flown there. {note}"


def convert(scenario: Scenario, derivatives: Table | None = None) -> tuple[Aerodynamics, str]:
    """The scenario's JSBSim airframe with no hobby effect, and that airframe's note."""
    from l2f_ros.simulator.gazebo.aerodynamics import measure
    from l2f_ros.simulator.jsbsim.airframes import open_airframe

    plant, aircraft = scenario.plant, scenario.aircraft
    plain = {
        key: PlantSettings.model_fields[key].default
        for key in ("propeller", "mass_scale", "inertia_scale")
    }
    airframe = open_airframe(scenario.model_copy(update={"plant": plant.model_copy(update=plain)}))
    air = measure(
        airframe,
        aircraft,
        aircraft.speeds.cruise,
        scenario.start_altitude(aircraft.speeds.cruise),
        derivatives,
    )
    return air, airframe.linearise().get("note", "")


def shipped_files(name: str) -> dict[Path, str]:
    """What a shipped model's files should hold."""
    from l2f_ros.simulator.gazebo.sdf import model_config, model_sdf

    airframe, margin = SHIPPED[name]
    scenario = load_scenario(airframe)
    air, note = convert(scenario)
    note = f"Written by `make models` from models/{airframe}. {note}"
    if margin is not None:
        air, note = (
            air.with_static_margin(margin),
            f"{note} Its static margin is made {margin:.0%}.",
        )
    text = model_sdf(name, scenario.aircraft, air, scenario.plant.servos.lag, note)
    folder = _shipped_folder(name)
    return {folder / MODEL_FILE: text, folder / "model.config": model_config(name)}


def _shipped_folder(name: str) -> Path:
    return share_directory() / "models" / "gazebo" / name


if __name__ == "__main__":
    for model in SHIPPED:
        for file, content in shipped_files(model).items():
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(content)
