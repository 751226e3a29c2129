"""What is sent to PX4 in Offboard, and what PX4 itself sends to the servos the rest of the time."""

from __future__ import annotations

import math
from collections.abc import Mapping

from l2f_ros.autopilots.px4.excite import Setpoints, setpoint_topic
from l2f_ros.autopilots.px4.link import Px4Link, message_type
from l2f_ros.autopilots.px4.mixer import mixer_of
from l2f_ros.autopilots.px4.outputs import OutputMap
from l2f_ros.autopilots.px4.parameter_check import check_failsafes
from l2f_ros.autopilots.px4.ports import FIRST_SERVO, Pulses
from l2f_ros.core.parameters import FieldError
from l2f_ros.core.signals import SEA_LEVEL_DENSITY, ZERO3, Actuators, Mode, State
from l2f_ros.scenario import Scenario

SWITCH_TIME = 0.25  # s for PX4 to go between its own loops and ours, within Offboard
_RUN_CHECKS = 401  # a command with no effect, after which PX4 looks at the heartbeat's flags


def array_lengths() -> tuple[int, int]:
    """How many servos and motors the installed px4_msgs has."""
    servos, motors = (message_type(f"actuator_{kind}")() for kind in ("servos", "motors"))
    return len(servos.control), len(motors.control)


class Actuation:
    """Drives the servos in Control, and gives PX4's loops their setpoints in Excite."""

    def __init__(self, scenario: Scenario, link: Px4Link) -> None:
        self.outputs: OutputMap | None = None
        self.driving = False
        """Whether the servos follow our commands, not PX4's."""
        self._scenario, self._link = scenario, link
        self._linked = bool(scenario.px4.mavlink.url)
        self.topics = [setpoint_topic(scenario.aircraft)] if self._linked else []
        """What it publishes besides the actuator topics."""
        self._parameters: Mapping[str, float] | None = None
        self._setpoints: Setpoints | None = None
        self._refusal = "PX4's parameters have not been read"
        self._seen: list[float] = []  # PX4's own servo outputs, if they are known now
        self._attitude, self._airspeed = ZERO3, math.nan
        self._agreed_time = math.inf

    def configure(self, parameters: Mapping[str, float]) -> FieldError | None:
        """Take PX4's parameters, if they are new. Returns what in the files contradicts them."""
        if parameters is self._parameters or (self._linked and not parameters):
            return None
        scenario, self._parameters = self._scenario, parameters
        airframe = mixer_of(parameters)
        try:
            self.outputs = OutputMap(scenario.aircraft, scenario.px4, *array_lengths(), airframe)
        except FieldError as error:
            self.outputs, self._refusal = None, f"{error.field}: {error}"
            return error
        self._refusal = airframe.refusal() if airframe else ""
        self._setpoints = Setpoints(scenario.aircraft, self.outputs) if self._linked else None
        if parameters and not (self._refusal or scenario.px4.sortie):
            unsafe = [f.subject for f in check_failsafes(scenario, parameters) if f.level == "FAIL"]
            self._refusal = f"{unsafe[0]} is unsafe; run l2f check" if unsafe else ""
        return None

    def refusal(self, mode: int, *, vtol: bool, tailsitter: bool) -> str:
        """What in the set-up rules `mode` out, on the ground as in the air."""
        if tailsitter:
            return "a tailsitter is not supported"
        if self._refusal or self.outputs is None:
            return self._refusal
        if vtol and self.outputs.airframe is None and self._scenario.px4.motors is None:
            return "a VTOL needs px4.mavlink.url or px4.parameters"
        if mode != Mode.EXCITE:
            return ""
        return self._setpoints.obstacle() if self._setpoints else "Excite needs px4.mavlink.url"

    @property
    def blind(self) -> bool:
        """Whether PX4's own outputs should be known, and are not."""
        return self._linked and not (self._seen or self.driving)

    @property
    def deafness(self) -> str:
        """What the parameters say of why PX4's own outputs are not heard, if anything."""
        outputs = self.outputs
        if outputs is None or outputs.airframe is None:
            return ""
        return outputs.airframe.ports.obstacle(outputs.functions)

    def observe(self, state: State, pulses: Pulses) -> None:
        """Put PX4's own commands and throttle into a state, unless it is we who drive."""
        self._attitude, self._seen = state.attitude, []
        if math.isfinite(state.airspeed + state.density):
            self._airspeed = state.airspeed * math.sqrt(state.density / SEA_LEVEL_DENSITY)
        state.throttle = math.nan if self.driving else state.throttle
        outputs = self.outputs
        if outputs is not None and outputs.airframe is not None and pulses and not self.driving:
            heard, count = outputs.airframe.ports.read(pulses), len(outputs.airframe.surfaces)
            seen = [heard.get(FIRST_SERVO + channel, math.nan) for channel in range(count)]
            if math.isfinite(sum(commands := outputs.deflections(seen))):
                self._seen, state.commands = seen, commands
                outputs.hold(seen)
            throttle = outputs.airframe.throttle(outputs.driven, heard)
            state.throttle = throttle if math.isfinite(throttle) else state.throttle
        state.throttle /= self._scenario.px4.max_throttle

    def beat(self, mode: int) -> None:
        """Send the heartbeat, which tells PX4 what kind of setpoint comes in `mode`."""
        setpoints = self._setpoints if mode == Mode.EXCITE else None
        flag = setpoints.flag if setpoints else "direct_actuator"
        self._link.send("offboard_control_mode", **{flag: True})

    def send(self, actuators: Actuators, allocating: bool | None, now: float) -> bool:
        """Send what PX4 acts on at this moment. False if it does not follow a change of mode.

        `allocating` is PX4's word on whether its own loops run. Until they have stopped they
        go on getting setpoints, and actuator commands would only fight them.
        """
        link, outputs, excite = self._link, self.outputs, actuators.mode == Mode.EXCITE
        assert outputs is not None
        allocating = excite if allocating is None else allocating
        if allocating and self._setpoints is not None and math.isfinite(sum(self._attitude)):
            fields = self._setpoints.fields(
                actuators.attitude_command,
                self._scenario.px4.max_throttle * actuators.throttle,
                actuators.surfaces if excite else (),
                self._attitude,
                self._airspeed,
            )
            link.send(self._setpoints.topic, **fields)
        elif not (allocating or excite):
            # The motor message is what makes PX4 update every output.
            link.send("actuator_servos", control=outputs.servos(actuators.surfaces))
            link.send("actuator_motors", control=outputs.motors(actuators.throttle))
        self.driving = not (allocating or excite)
        self.beat(actuators.mode)
        if allocating == excite or now < self._agreed_time:
            self._agreed_time = now
        if allocating != excite:
            link.command(_RUN_CHECKS)  # PX4 would look by itself only twice a second
        return now - self._agreed_time <= SWITCH_TIME

    def stop(self) -> None:
        """PX4 has the servos."""
        self.driving, self._agreed_time = False, math.inf
        if self._setpoints is not None:
            self._setpoints.restart()
