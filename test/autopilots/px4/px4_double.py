"""A test double of PX4 behind uXRCE-DDS, with JSBSim's E1 as its aircraft. It is not PX4.

It keeps the habits of the real one that can lose an aircraft: no actuator watchdog, actuator
topics that are obeyed in any mode, a slow Offboard failsafe that clears itself, stamps that jump,
modes that it refuses, and a change of the heartbeat's flags that it notices only twice a second.
Its take-off and landing are instantaneous.
"""

import math
import random

import px4_double_messages as layouts
from px4_msgs import msg
from rclpy.qos import qos_profile_sensor_data

from l2f_ros.core.frames import attitude_to_quaternion, quaternion_to_attitude
from l2f_ros.core.signals import Actuators
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.vehicle import SimulatedVehicle
from l2f_ros.wire.inlets import Inlet, Polled

STEP = 0.01
MANUAL, HOLD, RETURN, OFFBOARD, TAKE_OFF, LAND = 0, 4, 5, 14, 17, 18
ALTITUDE, STABILIZED = 1, 15
HOME = (47.0, 8.0, 400.0)
SIMULATED_GPS, SERIAL_GPS = 0xAF0004, 0xA50005
TRAVEL = 0.6
_MODES = {(4, 3): HOLD, (4, 5): RETURN, (4, 6): LAND, (6, 0): OFFBOARD}
_MODES |= {(2, 0): ALTITUDE, (7, 0): STABILIZED}
_OUT = {
    "vehicle_odometry": "VehicleOdometry",
    "sensor_combined": "SensorCombined",
    "vehicle_local_position": "VehicleLocalPosition",
    "airspeed_validated": "AirspeedValidated",
    "vehicle_status": "VehicleStatus",
    "vehicle_control_mode": "VehicleControlMode",
    "vehicle_land_detected": "VehicleLandDetected",
    "manual_control_setpoint": "ManualControlSetpoint",
    "vehicle_gps_position": "SensorGps",
    "vehicle_command_ack": "VehicleCommandAck",
    "message_format_response": "MessageFormatResponse",
}
_IN = {
    "actuator_servos": "ActuatorServos",
    "actuator_motors": "ActuatorMotors",
    "offboard_control_mode": "OffboardControlMode",
    "vehicle_command": "VehicleCommand",
    "message_format_request": "MessageFormatRequest",
    "vehicle_rates_setpoint": "VehicleRatesSetpoint",
    "vehicle_attitude_setpoint": "VehicleAttitudeSetpoint",
}


def e1_on_px4(**values):
    """A scenario that flies E1 through the test double. Its elevator servo is reversed."""
    servos = {
        f"aircraft.effectors.{channel}.px4": [{"channel": channel, "sign": sign, "travel": TRAVEL}]
        for channel, sign in enumerate((1, -1, 1))
    }
    return load_scenario("nominal", {"vehicle.backend": "px4", "laps": 0, **servos, **values})


class Px4Double:
    """`step` advances it by 10 ms. Tests set its public attributes to inject faults."""

    def __init__(self, node, *, flying=True):
        self.time = 0.0
        self.armed = self.flying = flying
        self.mode = self.selected = HOLD
        self.offboard_loss_time = 1.0  # COM_OF_LOSS_T
        self.hashes = dict(layouts.FIRMWARE_HASHES[layouts.RELEASE])
        self.gps_device, self.hil, self.imu_jitter = SIMULATED_GPS, False, 0
        self.clock_offset = 0.0
        self.position_error, self.resets = 0.0, 0
        self.pitot = self.xy_valid = True
        self.dead_reckoning = False
        self.refused = set()  # modes that it will not enter, besides those that need a position
        self.vehicle = {"vehicle_type": 2}  # fields of VehicleStatus
        self.home_down = 0.0  # from where its estimator started
        self.flap = -1.0  # the output of a fourth servo
        self.own_loops = False  # whether, in Offboard, they drive the outputs
        self.mavlink = None  # a Px4Mavlink, which `step` then serves
        self.sticks = None  # fields of ManualControlSetpoint
        self.silent = set()  # topics that it does not send, or does not hear
        self.loss = 0.0
        self.outputs = [math.nan] * 4  # three servos and the motor
        self.heard = []  # (time, topic, message, mode, time.time() of its arrival)
        self._random = random.Random(0)
        self._steps = self._frame = 0
        self._servos = [math.nan] * 4
        self._wants_own_loops, self._setpoint = False, None
        self._heartbeat_time = self._status_time = -math.inf
        self._reported = self._status_reported = None
        self._plant = SimulatedVehicle(load_scenario("nominal", {"laps": 0, "seed": 1}))
        self._reading = self._plant.read(0)
        self._trim = self._reading.state.surfaces[1], self._reading.state.throttle
        self.altitude = -self.truth.position[2]
        self._publishers = {
            topic: node.create_publisher(getattr(msg, kind), _name(topic), qos_profile_sensor_data)
            for topic, kind in _OUT.items()
        }
        self._inlets = {
            topic: Inlet(
                node.create_subscription(
                    getattr(msg, kind),
                    _name(topic),
                    lambda _: None,
                    qos_profile_sensor_data,
                    callback_group=Polled(),
                )
            )
            for topic, kind in _IN.items()
        }

    @property
    def truth(self):
        return self._reading.truth

    def messages(self, topic, since=-math.inf):
        """What it has heard on a topic after a time."""
        return [message for at, name, message, *_ in self.heard if name == topic and at > since]

    def select(self, mode):
        """The pilot's mode switch. In flight, Offboard is refused without a heartbeat."""
        if mode in self.refused or (mode in (HOLD, RETURN) and not self.xy_valid):
            return
        if mode != OFFBOARD or self._has_heartbeat() or not self.armed:
            self.selected, self.own_loops = mode, self._wants_own_loops

    def step(self):
        self.time += STEP
        self._steps += 1
        for topic, inlet in self._inlets.items():
            for message, info in inlet.drain_with_info():
                if self._passes(topic):
                    arrival = info["received_timestamp"] * 1e-9
                    self.heard.append((self.time, topic, message, self.mode, arrival))
                    self._hear(topic, message)
        failsafe = self.selected == OFFBOARD and self.armed and not self._has_heartbeat()
        self.mode = RETURN if failsafe else self.selected
        if self.armed and self.mode in (TAKE_OFF, LAND):
            self.flying = self.mode == TAKE_OFF
            self.selected = HOLD if self.flying else LAND
        if self.flying and self._steps % 2 == 0:
            self._fly()
        self._report_mode()
        self._report_sensors()
        if self.mavlink is not None:
            self.mavlink.step(self)

    def _has_heartbeat(self):
        return self.time - self._heartbeat_time < self.offboard_loss_time

    def _passes(self, topic):
        return topic not in self.silent and not (self.loss and self._random.random() < self.loss)

    def _hear(self, topic, message):
        if topic == "actuator_servos":
            self._servos = message.control[:4].tolist()
        elif topic == "actuator_motors":
            self.outputs, self.flap = (
                [*self._servos[:3], float(message.control[0])],
                self._servos[3],
            )
        elif topic.endswith("_setpoint"):
            self._setpoint = message
        elif topic == "offboard_control_mode":
            self._wants_own_loops = message.body_rate or message.attitude
            self._heartbeat_time = message.timestamp * 1e-6 or self.time
        elif topic == "message_format_request":
            name = bytes(message.topic_name).rstrip(b"\0").decode().rpartition("/")[2]
            answer = {"success": True, "message_hash": self.hashes[(_OUT | _IN)[name]]}
            self._send("message_format_response", topic_name=message.topic_name, **answer)
        elif topic == "vehicle_command":
            self._obey(message)

    def _obey(self, command):
        self.own_loops, result = self._wants_own_loops, 2 * (command.command == 310 and self.armed)
        if command.command == 176:
            self.select(mode := _MODES[round(command.param2), round(command.param3)])
            result = int(self.selected != mode)
        elif command.command == 22:
            self.select(TAKE_OFF)
        elif command.command == 400:
            self.armed = command.param1 == 1
        answer = {"result": result, "target_component": command.source_component}
        self._send("vehicle_command_ack", command=command.command, **answer)

    def _fly(self):
        if self.mode != OFFBOARD:
            truth, (elevator, throttle) = self.truth, self._trim
            pitch = 0.05 + 0.01 * (self.altitude + truth.position[2]) + 0.02 * truth.velocity[2]
            aileron = 0.5 * truth.attitude[0] + 0.05 * truth.rates[0]
            elevator += truth.attitude[1] - pitch + 0.1 * truth.rates[1]
            self.outputs = [aileron / TRAVEL, -elevator / TRAVEL, 0.0, throttle]
        elif self.own_loops and self._setpoint is not None:
            self._follow(self._setpoint)
        left, up, rudder, motor = (0.0 if math.isnan(value) else value for value in self.outputs)
        surfaces = (left * TRAVEL, -up * TRAVEL, rudder * TRAVEL)
        self._plant.command(Actuators(self._frame, surfaces=surfaces, throttle=motor))
        self._frame += 1
        self._reading = self._plant.read(self._frame)

    def _follow(self, setpoint):
        """PX4's default gains, with no integrator and no scaling by airspeed."""
        if hasattr(setpoint, "q_d"):
            wanted = quaternion_to_attitude(setpoint.q_d.tolist())
            rates = [(wanted[axis] - self.truth.attitude[axis]) / 0.4 for axis in (0, 1)] + [0.0]
        else:
            rates = setpoint.roll, setpoint.pitch, setpoint.yaw
        roll, pitch, yaw = (
            forward * rate + gain * (rate - measured)
            for forward, gain, rate, measured in zip(
                (0.5, 0.5, 0.3), (0.05, 0.08, 0.05), rates, self.truth.rates, strict=True
            )
        )
        level = -self._trim[0] / TRAVEL
        self.outputs = [-roll, level + pitch, -yaw, float(setpoint.thrust_body[0])]

    def _report_mode(self):
        if periodic := self._steps % 50 == 1:
            self.own_loops = self._wants_own_loops
        now = (self.armed, self.mode, self.selected, self.own_loops)
        if periodic or now != self._reported:
            self._reported = now
            flags = {"flag_control_offboard_enabled": self.mode == OFFBOARD}
            flags["flag_control_allocation_enabled"] = self.mode != OFFBOARD or self.own_loops
            self._send("vehicle_control_mode", flag_armed=self.armed, **flags)
        held_back = layouts.RELEASE != "1.16" and self.time - self._status_time < 0.2
        if (periodic or now != self._status_reported) and not held_back:
            self._status_reported, self._status_time = now, self.time
            self._send(
                "vehicle_status",
                arming_state=1 + self.armed,
                nav_state=self.mode,
                nav_state_user_intention=self.selected,
                system_id=1,
                hil_state=int(self.hil),
                pre_flight_checks_pass=True,
                **self.vehicle,
            )

    def _report_sensors(self):
        state, flying = self._reading.state, self.flying
        north, east, down = state.position if flying else (0.0, 0.0, 0.0)
        self._send(
            "sensor_combined",
            accelerometer_m_s2=state.acceleration if flying else (0.0, 0.0, -9.81),
            gyro_integral_dt=4000 + self._random.randint(-self.imu_jitter, self.imu_jitter),
        )
        if self._steps % 10 == 1:
            self._report_slow_sensors(state.airspeed if flying else 0.1, state.density)
        self._send(
            "vehicle_odometry",
            pose_frame=1,
            velocity_frame=1,
            position=(north + self.position_error, east, down + self.home_down),
            q=attitude_to_quaternion(state.attitude),
            velocity=state.velocity if flying else (0.0, 0.0, 0.0),
            angular_velocity=state.rates,
            reset_counter=self.resets,
        )

    def _report_slow_sensors(self, airspeed, density):
        source = "selected_airspeed_index" if layouts.RELEASE == "1.16" else "airspeed_source"
        self._send(
            "airspeed_validated",
            true_airspeed_m_s=airspeed,
            calibrated_airspeed_m_s=airspeed * math.sqrt(density / 1.225),
            **{source: int(self.pitot)},
        )
        place = dict(zip(("ref_lat", "ref_lon", "ref_alt"), HOME, strict=True))
        place |= {"xy_valid": self.xy_valid, "dead_reckoning": self.dead_reckoning}
        place["z"] = self.home_down + self.flying * self.truth.position[2]
        self._send("vehicle_local_position", xy_global=True, z_global=True, **place)
        self._send("vehicle_land_detected", landed=not self.flying)
        self._send("vehicle_gps_position", device_id=self.gps_device)
        if self.sticks is not None:
            self._send("manual_control_setpoint", valid=True, **self.sticks)

    def _send(self, topic, **fields):
        if self._passes(topic):
            publisher = self._publishers[topic]
            stamp = round((100 + self.time + self.clock_offset) * 1e6)
            publisher.publish(publisher.msg_type(timestamp=stamp, **fields))


def _name(topic):
    version = layouts.MESSAGE_VERSIONS[layouts.RELEASE].get((_OUT | _IN)[topic])
    return f"fmu/{'in' if topic in _IN else 'out'}/{topic}" + (f"_v{version}" if version else "")
