"""A learned model as a Gazebo model, with a world and an airframe file for PX4 to fly it in."""

from __future__ import annotations

import math
import tempfile
from pathlib import Path

import numpy as np
import yaml

from l2f_ros.analysis.export.jsbsim import jsbsim_files
from l2f_ros.analysis.export.provenance import own_servo, provenance
from l2f_ros.analysis.identification.learned import Learned
from l2f_ros.core.aircraft import Aircraft, Px4Output
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import COEFFICIENTS, GRAVITY
from l2f_ros.scenario import Scenario, load_scenario
from l2f_ros.simulator.gazebo import sdf
from l2f_ros.simulator.gazebo.aerodynamics import Aerodynamics
from l2f_ros.simulator.gazebo.models import AIRCRAFT_FILE, MODEL_FILE, convert
from l2f_ros.simulator.gazebo.world import airfield
from l2f_ros.simulator.jsbsim.stock import stock_values
from l2f_ros.simulator.sitl.plant import HOME, servo_of
from l2f_ros.simulator.sitl.px4_airframe import (
    AUTOSTART,
    airframe_file,
    airframe_parameters,
    require_few_surfaces,
)

_NUMBER = AUTOSTART + 1  # beside that of `l2f serve`
_LEAST_LAG = 0.02  # s: five of the world's steps
_HOW = """
To fly it under PX4 SITL, start Gazebo in this folder:

  gz sim -r world.sdf

Copy {file} to etc/init.d-posix/airframes in PX4's build folder, and start PX4 there:

  PX4_SYS_AUTOSTART={number} bin/px4

Connect a ground station, and take off. Set GZ_IP=127.0.0.1 for both to keep Gazebo on loopback.
"""


def gazebo_files(learned: Learned, name: str) -> dict[str, str]:
    """The text of each file, by its name. `name` is the model's, and needs no escaping."""
    scenario, air = _converted(learned)
    aircraft = _with_outputs(scenario.aircraft)
    require_few_surfaces(aircraft, str(learned.source))
    lag = max(sum(own_servo(learned)), _LEAST_LAG)
    airframe = f"{_NUMBER}_gz_{name}"
    described = aircraft.model_dump(mode="json", exclude_defaults=True)
    how = _HOW.format(file=airframe, number=_NUMBER)
    model = sdf.model_sdf(name, aircraft, air, lag, "From l2f export: see README.txt.")
    return {
        MODEL_FILE: model,
        "model.config": sdf.model_config(name),
        "world.sdf": airfield(model, HOME),
        airframe: _airframe(name, aircraft, air),
        AIRCRAFT_FILE: yaml.safe_dump({"format": aircraft.format} | described, sort_keys=False),
        "README.txt": "\n".join([*provenance(learned), how]),
    }


def _converted(learned: Learned) -> tuple[Scenario, Aerodynamics]:
    """The JSBSim export gives the trim, the drag and the thrust, and the model its derivatives."""
    model = learned.model
    derivatives = {
        name: dict(zip(model.variables, row, strict=True))
        for name, row in zip(COEFFICIENTS, model.derivatives.tolist(), strict=True)
    }
    with tempfile.TemporaryDirectory(prefix="l2f-") as folder:
        for name, text in jsbsim_files(learned, "learned").items():
            Path(folder, name).parent.mkdir(exist_ok=True)
            Path(folder, name).write_text(text, encoding="utf-8")
        try:
            scenario = load_scenario("nominal").with_values(stock_values(folder))
            return scenario, convert(scenario, derivatives)[0]
        except InputError as error:
            cause = f"cannot be made into a Gazebo model: {error.cause}"
            raise InputError(learned.source, error.field, cause) from None


def _with_outputs(aircraft: Aircraft) -> Aircraft:
    """With the servo channels of the airframe file, and the joints' usual names."""
    effectors = []
    for channel, effector in enumerate(aircraft.effectors):
        sign = -1 if servo_of(effector, aircraft.name).reverse else 1
        middle = (effector.min + effector.max) / 2
        output = Px4Output.model_construct(
            channel=channel, sign=sign, trim=-sign * middle / effector.reach, travel=effector.reach
        )
        outputs = (output,) if abs(output.trim) < 1 else ()  # a flap is up at the end of its travel
        effectors.append(effector.model_copy(update={"px4": outputs, "gazebo": ()}))
    return aircraft.model_copy(update={"effectors": tuple(effectors)})


def _airframe(name: str, aircraft: Aircraft, air: Aerodynamics) -> str:
    """Each output spans its surface's travel, and PX4's trims hold level flight."""
    needed = np.dot(
        air.thrust, air.trim.throttle * np.array([air.trim.throttle, 1, air.trim.airspeed])
    )
    throttle = math.sqrt(max(needed / sdf.full_thrust(air), 0.0)) if aircraft.powered else 0.0
    climb = (sdf.full_thrust(air) - needed) * air.trim.airspeed / (aircraft.mass * GRAVITY)
    values = airframe_parameters(aircraft, throttle, air.trim.alpha, pitot=True) | {
        "FW_T_CLMB_MAX": round(max(climb, 1.0), 1),  # or its take-off trades speed for height
        "SIM_GZ_EN": 1,
        "SENS_EN_ARSPDSIM": 1,
        "RWTO_TKOFF": 1,
        "RWTO_PSP": round(math.degrees(sdf.ground_pitch(air)), 1),
        "SIM_GZ_EC_FUNC1": 101,
        "SIM_GZ_EC_MIN1": 0,
        "SIM_GZ_EC_MAX1": sdf.MOTOR_SPEED,
        "SIM_GZ_SV_REV": 0,
    }
    for index, (effector, trim) in enumerate(
        zip(aircraft.effectors, air.trim.commands, strict=True)
    ):
        reverse = servo_of(effector, aircraft.name).reverse
        output = (trim - effector.min) / effector.reach - 1
        values["SIM_GZ_SV_REV"] += reverse << index
        values |= {
            f"SIM_GZ_SV_FUNC{index + 1}": 201 + index,
            f"SIM_GZ_SV_MINA{index + 1}": round(math.degrees(effector.min), 2),
            f"SIM_GZ_SV_MAXA{index + 1}": round(math.degrees(effector.max), 2),
            f"CA_SV_CS{index}_TRIM": round(-output if reverse else output, 3) + 0,
        }
    attach = ["PX4_SIMULATOR=gz", "PX4_GZ_STANDALONE=1", f"PX4_GZ_MODEL_NAME={name}"]
    return airframe_file(values, attach)
