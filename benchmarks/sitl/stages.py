"""The stages of one case. Each has a folder, and is done when that holds its result."""

from __future__ import annotations

import json
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.sitl.ardupilot import ArduPlaneStation
from benchmarks.sitl.card import judge
from benchmarks.sitl.ground import NotFlownError
from benchmarks.sitl.px4 import Px4Station
from benchmarks.sitl.station import Station
from l2f_ros.core.output import write_json
from l2f_ros.core.parameter_file import read_parameter_file
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.sitl.plant import LaunchedPlant

STATIONS: dict[str, type[Station]] = {"ardupilot": ArduPlaneStation, "px4": Px4Station}
AIRFRAMES = ("ultrastick", "x8", "aerosonde")
_NO_PITOT = {"ardupilot": "x8", "px4": "ultrastick"}
STAGES = {
    "inputs": "fly the test inputs on the default gains, and keep the log",
    "tune": "run l2f tune on that log",
    "tuned": "judge its gains",
    "defaults": "judge the default gains",
    "autotune": "fly the autopilot's own autotune",
    "autotuned": "judge its gains",
}
_FOLLOWS = {"inputs": "tune", "tune": "tuned", "autotune": "autotuned"}
_OTHER_AIR = 1000


@dataclass(frozen=True)
class Case:
    """One airframe under one autopilot. The seed sets its rigging, its sensors and its air."""

    autopilot: str
    airframe: str
    seed: int
    out: Path

    @property
    def has_pitot(self) -> bool:
        """One airframe of each autopilot has none."""
        return self.airframe != _NO_PITOT[self.autopilot]

    def folder(self, stage: str) -> Path:
        """Where a stage keeps its files."""
        return self.out / f"{self.autopilot}-{self.airframe}-{self.seed}" / stage

    def result(self, stage: str) -> dict[str, Any] | None:
        """None until the stage is done."""
        path = self.folder(stage) / "result.json"
        return json.loads(path.read_text()) if path.exists() else None

    def run(self, stage: str, program: Path) -> None:
        """Do a stage afresh, and forget those that were built on it."""
        stale: str | None = stage
        while stale:
            shutil.rmtree(self.folder(stale), ignore_errors=True)
            stale = _FOLLOWS.get(stale)
        self.folder(stage).mkdir(parents=True)
        result = self._tune() if stage == "tune" else self._fly(stage, program)
        write_json(self.folder(stage) / "result.json", result)

    def _needed(self, stage: str) -> dict[str, Any]:
        if (result := self.result(stage)) is None:
            raise NotFlownError(f"it needs the stage {stage}")
        return result

    def _tune(self) -> dict[str, Any]:
        """If it writes no gains, the aircraft keeps its defaults."""
        self._needed("inputs")
        kind, folder = STATIONS[self.autopilot], self.folder("tune")
        command = [sys.executable, "-m", "l2f_ros", "tune", self.folder("inputs") / kind.log_name]
        command += ["--for", self.autopilot, "--out", folder]
        with (folder / "console.txt").open("w") as console:
            status = subprocess.run(command, stdout=console, stderr=console, check=False).returncode
        file = folder / kind.tuned_name
        return {
            "status": status,
            "gains": read_parameter_file(file).values if file.exists() else {},
        }

    def _fly(self, stage: str, program: Path) -> dict[str, Any]:
        values = {"seed": self.seed, "plant.sensors.pitot": self.has_pitot}
        scenario, is_judged = load_scenario(self.airframe, values), stage not in _FOLLOWS
        plant = LaunchedPlant(scenario, _OTHER_AIR + self.seed if is_judged else None)
        station = STATIONS[self.autopilot](program, plant, self.folder(stage))
        if is_judged:
            source = {"tuned": "tune", "autotuned": "autotune"}.get(stage)
            return judge(station, self._needed(source)["gains"] if source else {})
        if stage == "autotune":
            with station.flying({}):
                return station.autotune()
        write_json(station.folder / "scenario.json", scenario.model_dump(mode="json"))
        with station.flying(station.input_parameters, keep_log=True):
            result = station.play_inputs()
            station.fly_to(plant.flown + 5)
        return result
