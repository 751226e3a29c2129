"""One flight: `l2f serve`, the SITL and `l2f fly`, each in a process of its own."""

from __future__ import annotations

import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from benchmarks.sitl import ardupilot, px4
from benchmarks.sitl.ground import STATION_PORT, NotFlownError
from benchmarks.sitl.steps.pilot import Pilot
from l2f_ros.core.parameter_file import write_parameter_file
from l2f_ros.core.resources import share_directory
from l2f_ros.scenario import Scenario, load_scenario
from l2f_ros.simulator.sitl.plant import HOME
from l2f_ros.simulator.sitl.px4 import Px4Bridge

BUILT_IN = "built-in"
"""ArduPlane's own airplane, in place of one that is served."""

_L2F = (sys.executable, "-m", "l2f_ros")
_HEIGHT = 80  # m
_OBSERVE = 15  # s
_THREE_STEPS = {
    "supervisor.mode": "excite",
    "supervisor.after_excite": "autonomous",
    "pti.enabled": "false",
}
# What docs/ardupilot.md and docs/px4.md ask a user to set, and a PX4 with no radio.
_ARDUPLANE = {"SCHED_LOOP_RATE": 300, "SIM_RATE_HZ": 1000, "SCR_ENABLE": 1, "RC7_OPTION": 300}
_PX4 = {
    "UXRCE_DDS_SYNCT": 0,
    "FW_ACRO_YAW_EN": 1,
    "COM_OF_LOSS_T": 0.3,
    "COM_OBL_RC_ACT": 5,
    "COM_RC_IN_MODE": 4,
}
_BUILT_IN_PLANE = {"SIM_WIND_SPD": 4, "SIM_WIND_TURB": 0.1, "RC3_MIN": 1100, "RC3_TRIM": 1100}


@dataclass(frozen=True)
class Flight:
    """An airframe under an autopilot. Everything that it leaves is in `folder`."""

    autopilot: str
    airframe: str
    seed: int
    out: Path

    @property
    def folder(self) -> Path:
        """It holds the programs' consoles, and the results of `l2f fly` in `flight`."""
        return self.out / f"{self.autopilot}-{self.airframe}-{self.seed}"

    @property
    def is_flown(self) -> bool:
        """Whether `l2f fly` has written its summary."""
        return (self.folder / "flight/summary.json").exists()

    def served(self) -> Scenario:
        """The scenario of `l2f serve`."""
        return load_scenario(self.airframe, {"seed": self.seed})

    def fly(self, program: Path, agent: str, speed: float) -> None:
        """From a fresh SITL on the ground, at up to `speed` times real time."""
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir(parents=True)
        with ExitStack() as stack:
            if self.autopilot == "px4":
                self._fly_px4(stack, program, agent, speed)
            else:
                self._fly_arduplane(stack, program, speed)
        if not self.is_flown:
            raise NotFlownError(f"l2f fly left no summary; see {self.folder}")

    def _fly_arduplane(self, stack: ExitStack, program: Path, speed: float) -> None:
        (self.folder / "scripts").mkdir()
        shutil.copy(share_directory() / "config/ardupilot/l2f.lua", self.folder / "scripts")
        values = _ARDUPLANE | {"TKOFF_ALT": _HEIGHT} | ardupilot.rudder_mix(self.airframe)
        own = self.folder / "companion.param"
        if self.airframe == BUILT_IN:
            home = f"{HOME[0]},{HOME[1]},100,0"
            arguments = ["--model", "plane", "--home", home, "--speedup", str(speed), "--wipe"]
            arguments += ["--defaults", "@ROMFS/models/plane.parm"]  # as sim_vehicle.py has them
            values |= _BUILT_IN_PLANE
        else:
            printed = self._serve(stack, speed)
            _, *arguments = shlex.split(printed.split("\n\n")[1])
        arguments[-1] += f",{own}"
        write_parameter_file(own, values, "mission_planner")
        pilot = Pilot(self.folder)
        pilot.connect(stack)
        self._start(stack, "sitl", [program, *arguments, *ardupilot.TO_STATION])
        pilot.take_off(_HEIGHT)
        pilot.wait(_OBSERVE)  # to join its circle
        fly = self._start_l2f(stack, "ardupilot-plane", {})
        pilot.until(lambda: fly.poll() is not None or (self.folder / "flight/bag").exists(), 120)
        pilot.wait(2 * _OBSERVE)
        pilot.switch = True
        while fly.poll() is None:
            pilot.tick()

    def _fly_px4(self, stack: ExitStack, program: Path, agent: str, speed: float) -> None:
        self._serve(stack, speed, "--port", str(Px4Bridge.usual_port + px4.INSTANCE))
        airframe = self.folder / Px4Bridge.file_name
        with airframe.open("a") as file:
            file.writelines(f"param set {name} {value}\n" for name, value in _PX4.items())
        etc = px4.copy_start_up(program, self.folder, airframe)
        stack.callback(px4.remove_lock)
        self._start(stack, "agent", [agent, "udp4", "-p", "8888"])
        self._start(stack, "sitl", *px4.start_command(program, etc))
        settings = {
            "px4.namespace": f"/px4_{px4.INSTANCE}",
            "px4.mavlink.url": f"udpin:127.0.0.1:{STATION_PORT}",
            "px4.mavlink.system": px4.INSTANCE + 1,
            "px4.sortie_altitude": _HEIGHT,
            "px4.sortie_observe": _OBSERVE,
            "px4.sortie_pause": 1,
            "px4.sortie_lands": "false",  # a served aircraft cannot land
        }
        self._start_l2f(stack, "px4-sih", settings).wait()

    def _serve(self, stack: ExitStack, speed: float, *flags: str) -> str:
        """Returns what it prints, once that holds the SITL's command."""
        command = [*_L2F, "serve", self.airframe, "--to", self.autopilot, "--out", self.folder]
        flags += ("--seed", str(self.seed), "--speed", str(speed))
        serve, console = self._start(stack, "serve", [*command, *flags]), self.folder / "serve.txt"
        while console.read_text().count("\n\n") < 2:
            if serve.poll() is not None:
                raise NotFlownError(console.read_text().strip())
            time.sleep(0.1)
        return console.read_text()

    def _start_l2f(
        self, stack: ExitStack, scenario: str, settings: dict[str, object]
    ) -> subprocess.Popen[bytes]:
        aircraft = {} if self.airframe == BUILT_IN else {"aircraft": self.airframe}
        flags = [f"--set={k}={v}" for k, v in (aircraft | _THREE_STEPS | settings).items()]
        return self._start(stack, "fly", [*_L2F, "fly", scenario, "--out", "flight", *flags])

    def _start(
        self,
        stack: ExitStack,
        name: str,
        command: Sequence[str | Path],
        environment: dict[str, str] | None = None,
    ) -> subprocess.Popen[bytes]:
        """It runs until the stack closes."""
        console = stack.enter_context((self.folder / f"{name}.txt").open("w"))
        streams = {"stdin": subprocess.DEVNULL, "stdout": console, "stderr": console}
        process = subprocess.Popen(command, cwd=self.folder, env=environment, **streams)
        stack.enter_context(process)
        stack.callback(process.kill)
        return process
