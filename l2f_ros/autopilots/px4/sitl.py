"""Making sure that PX4 is there, is a simulator, and is set up for the sortie, before it arms."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from l2f_ros.autopilots.px4.actuation import Actuation
from l2f_ros.autopilots.px4.link import Px4Link
from l2f_ros.autopilots.px4.message_formats import FormatCheck
from l2f_ros.autopilots.px4.monitor import MONITORED, Monitor
from l2f_ros.autopilots.px4.telemetry import OUTPUT_RATE, Telemetry
from l2f_ros.autopilots.px4.vehicle import COMMANDED, SENSED
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Mode
from l2f_ros.scenario import Scenario

AGENT_PORT = 8888  # to which PX4's SITL connects, unless it is told otherwise
_SITL_PORT = 14580  # of its MAVLink link to a companion computer
_POLL_TIME = 0.01
_DISCOVERY_TIME, _DATA_TIME, _PARAMETER_TIME, _STREAM_TIME = 8.0, 20.0, 30.0, 5.0  # s
_REBUILD = "build the px4_msgs release of the firmware, and source its workspace"


class SitlCheck:
    """It asks PX4 for its message layouts and parameters, and commands nothing."""

    def __init__(self, scenario: Scenario, node: Any, wait: Callable[[float], None] = time.sleep):
        """`wait(seconds)` lets time pass."""
        self._scenario, self._node, self._wait = scenario, node, wait
        self._link = Px4Link(node, scenario.px4.namespace)
        self._actuation = Actuation(scenario, self._link)
        self._monitor = Monitor(self._link)
        self._link.listen("sensor_combined", 50)
        topics = (*COMMANDED, *self._actuation.topics, *SENSED, *MONITORED)
        self._formats = FormatCheck(self._link, topics)
        self._telemetry: Telemetry | None = None

    def run(self) -> None:
        """Raise an InputError that says what is missing, if anything is."""
        self._require_topics()
        self._require_simulator()
        settings = self._scenario.px4
        if not settings.mavlink.url:
            self._require_set_up(settings.parameters)
            return
        self._telemetry = telemetry = Telemetry(settings.mavlink)
        with telemetry.link as link:
            if not self._listen(_STREAM_TIME, lambda: link.heartbeat):
                raise self._error("px4.mavlink.url", f"PX4 is not heard: {link.explain_silence()}")
            if not self._listen(_PARAMETER_TIME, lambda: telemetry.parameters):
                raise self._error("px4.mavlink.url", "PX4 does not send its parameters")
            self._require_set_up(telemetry.parameters)
            self._require_outputs(telemetry)

    def _require_topics(self) -> None:
        node, name = self._node, self._link.name("sensor_combined")
        if not self._listen(_DISCOVERY_TIME, lambda: node.count_publishers(name)):
            domain = node.context.get_domain_id()
            others = [n for n, _ in node.get_topic_names_and_types() if node.count_publishers(n)]
            if near := [each for each in others if each.endswith("/fmu/out/sensor_combined")]:
                raise self._error("px4.namespace", f"PX4 publishes {near[0]}, not {name}")
            if _agent_is_absent():
                cause = f"none is running; start it with: MicroXRCEAgent udp4 -p {AGENT_PORT}"
                raise InputError("Micro XRCE-DDS Agent", "", cause)
            cause = f"none is on ROS domain {domain}; start its SITL, with the same ROS_DOMAIN_ID"
            raise InputError("PX4", "", cause)

    def _require_simulator(self) -> None:
        monitor, formats, link = self._monitor, self._formats, self._link
        self._listen(_DATA_TIME, lambda: not formats.pending)
        if formats.mismatched:
            raise InputError("px4_msgs", "", f"{formats.problem()}; {_REBUILD}")
        if formats.pending:
            raise InputError("PX4", "", "it does not answer; is it running, and not paused?")
        if not self._node.count_publishers(name := link.name("vehicle_status")):
            raise InputError("px4_msgs", "", f"PX4 does not publish {name}; {_REBUILD}")
        self._listen(_DATA_TIME, lambda: monitor.simulated is not None)
        if self._node.count_publishers(link.name("sensor_combined")) > 1:
            cause = "several share these topics, and each would obey; give each its own namespace"
            raise InputError("PX4", "", cause)
        if not monitor.simulated:
            cause = "it has not shown a simulated GPS, so it may be hardware"
            raise InputError("PX4", "", f"{cause}, which is flown only by uav.launch.py")
        if any(self._node.count_publishers(link.name(topic)) for topic in COMMANDED[:3]):
            raise InputError("PX4", "", "another program commands it; stop that first")

    def _require_set_up(self, parameters: dict[str, float]) -> None:
        scenario, status = self._scenario, self._monitor.status
        if error := self._actuation.configure(parameters):
            raise InputError(scenario.aircraft.name, error.field, str(error))
        if scenario.supervisor.mode == "observe":
            if not scenario.px4.mavlink.url:
                raise self._error("px4.mavlink.url", "is empty, and Observe needs it")
        else:
            excites = "excite" in (scenario.supervisor.mode, scenario.px4.engage)
            mode = Mode.EXCITE if excites else Mode.AUTONOMOUS
            kind = {"vtol": status.is_vtol, "tailsitter": status.is_vtol_tailsitter}
            if refusal := self._actuation.refusal(mode, **kind):
                raise InputError("PX4", "", refusal)
        if status.gcs_connection_lost and parameters.get("NAV_DLL_ACT"):
            cause = "it does not arm without a ground station; connect one, or type in its console"
            raise InputError("PX4", "", f"{cause}: param set NAV_DLL_ACT 0")

    def _require_outputs(self, telemetry: Telemetry) -> None:
        outputs = self._actuation.outputs
        if outputs is None or outputs.airframe is None:
            return
        ports = outputs.airframe.ports
        banks = set(ports.banks_of(outputs.functions))
        if not self._listen(_STREAM_TIME, lambda: banks <= ports.locate(telemetry.latest()).keys()):
            port = max(map(ports.likely_port, banks))
            stream = f"-u {_SITL_PORT} -s SERVO_OUTPUT_RAW_{port} -r {OUTPUT_RATE:.0f}"
            cause = f"its servo outputs are not heard; type in its console: mavlink stream {stream}"
            raise InputError("PX4", "", cause)

    def _listen(self, seconds: float, until: Callable[[], object]) -> bool:
        for _ in range(round(seconds / _POLL_TIME)):
            self._wait(_POLL_TIME)
            self._formats.poll()
            self._monitor.poll_mode()
            self._monitor.poll_slow()
            for message in self._link.take("sensor_combined"):
                self._monitor.add_imu(message)
            if self._telemetry is not None:
                self._telemetry.poll(time.monotonic())
            if until():
                return True
        return False

    def _error(self, field: str, cause: str) -> InputError:
        return InputError(self._scenario.name, field, cause)


def _agent_is_absent() -> bool:
    """Whether Linux's table of UDP sockets shows that nothing listens on the Agent's port."""
    with contextlib.suppress(OSError):
        rows = Path("/proc/net/udp").read_text(encoding="ascii").splitlines()[1:]
        return not any(row.split()[1].endswith(f":{AGENT_PORT:04X}") for row in rows)
    return False
