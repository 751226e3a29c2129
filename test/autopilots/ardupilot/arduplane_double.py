"""A test double of ArduPlane. It is no ArduPilot code and proves nothing about the firmware.

It speaks real MAVLink over UDP on loopback, runs the shipped l2f.lua under Lua 5.3, and flies one
of the simulator's airframes with a plain attitude loop.
"""

import math
import socket
import time
from types import SimpleNamespace as Space

from lupa.lua53 import LuaRuntime
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from l2f_ros.autopilots.ardupilot.parameters import CONTROL, OPTIONS
from l2f_ros.core.frames import attitude_to_quaternion
from l2f_ros.core.resources import share_directory
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.raw_sensors import RawSimulator

STEP_MS = 5
MANUAL, FBWA, AUTO, RTL, LOITER = 0, 5, 10, 11, 12
LOW, MIDDLE, HIGH = 0, 1, 2
HOME = (47.0, 8.0)
SERVOS = {  # function, reversed, and the effector with its sign for a longer pulse
    "ultrastick": {1: (4, 0, 0, 1), 2: (19, 1, 1, 1), 4: (21, 0, 2, -1), 5: (4, 1, 0, -1)},
    "x8": {1: (77, 0, 0, -1), 2: (78, 1, 1, 1)},
}
# Wraps Python's functions as ArduPilot's singletons, and holds a run to its instruction limit.
_HOST = b"""
function singleton(name, methods)
  _G[name] = {}
  for key, method in pairs(methods) do _G[name][key] = function(_, ...) return method(...) end end
end
function run(update)
  local over = false
  debug.sethook(function() over = true end, "", 10000)
  local _, period = update()
  debug.sethook()
  assert(not over, "exceeded SCR_VM_I_COUNT")
  return period
end
"""


def parameters_of(airframe):
    values = {
        "MAV_SYSID": 1,
        "SCHED_LOOP_RATE": 300,
        "THR_FAILSAFE": 1,
        "FLTMODE_CH": 8,
        "SERVO_AUTO_TRIM": 0,
        "INS_GYRO_FILTER": 20,
        "INS_ACCEL_FILTER": 20,
        "SCR_ENABLE": 1,
        "SCR_HEAP_SIZE": 204800,
        "ROLL_LIMIT_DEG": 45,
        "AIRSPEED_CRUISE": 17,
        "SERVO_32_ENABLE": 0,
    }
    values = CONTROL | dict.fromkeys(OPTIONS, 0) | values
    for n in range(1, 17):
        function, reverse, *_ = SERVOS[airframe].get(n, ({3: 70, 6: 2}.get(n, 0), 0))
        servo = {"FUNCTION": function, "MIN": 1100, "TRIM": 1500, "MAX": 1900, "REVERSED": reverse}
        values |= {f"SERVO{n}_{name}": value for name, value in servo.items()}
        values[f"RC{n}_OPTION"] = 300 if n == 7 else 0
    return values


class ArduPlaneDouble:
    def __init__(self, airframe="ultrastick", plant=(), parameters=(), script=True, key=None):
        self.airframe = airframe
        self.parameters = parameters_of(airframe) | dict(parameters)
        self.simulator = RawSimulator(load_scenario(airframe, dict(plant)))
        self.sample = self.simulator.step(*self.simulator.trim)
        self._height = self.sample.truth.position[2]
        self.ms, self.mode, self.switch = 920, LOITER, LOW
        self.armed = self.flying = self.radio = self.gps = self.pitot = self.script_runs = True
        self.battery_failsafe = self.landing = self.assisted = False
        self.fence_breaches = 0
        self.wind = (-180.0, 0.0)  # its estimate: degrees from which it blows, and m/s
        self.bytes_per_second = math.inf
        self.received, self.texts = [], []
        self.pulses, self.own_pulses, self.throttle = {}, {}, 0.0
        self.scripted_throttle = self._asked_throttle = None
        self._outputs, self._overrides, self._intervals = {}, {}, {0: 1000}
        self._queue, self._peer, self._credit = [], None, 0.0
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.setblocking(False)
        self.url = f"udpout:127.0.0.1:{self.socket.getsockname()[1]}"
        self.mav = mavlink.MAVLink(self, 1, 1)
        self.mav.robust_parsing = True
        self.mav.signing.secret_key, self.mav.signing.sign_outgoing = key, key is not None
        self.mav.signing.timestamp = int((time.time() - 1420070400) * 1e5)
        self._script, self._script_due = self._load_script() if script else None, 0

    def scenario(self, **values):
        link = {"vehicle.backend": "ardupilot", "ardupilot.mavlink.url": self.url}
        return load_scenario(self.airframe, link | {"supervisor.mode": "safety"} | values)

    @property
    def overridden(self):
        """The servos that the script holds."""
        return sorted(n for n, (_, end) in self._overrides.items() if self.ms < end)

    def write(self, packet):
        if self._peer and self._credit >= len(packet):
            self._credit -= len(packet)
            self.socket.sendto(packet, self._peer)

    def step(self):
        self.ms += STEP_MS
        self._credit = min(self._credit, 500) + self.bytes_per_second * STEP_MS / 1000
        self._receive()
        self._stabilise()
        if self._script and self.script_runs and self.ms >= self._script_due:
            self._script_due = self.ms + self._script()
        self.pulses = self.own_pulses | {n: self._overrides[n][0] for n in self.overridden}
        deflections = list(self.simulator.trim[0])
        for n, (_, _, effector, sign) in SERVOS[self.airframe].items():
            deflections[effector] = sign * 0.44 * (self.pulses[n] - 1500) / 400
        if self.flying:
            self.sample = self.simulator.step(deflections, self.throttle)
        for message, interval in self._intervals.items():
            if self.ms % interval == 0:
                self._stream(mavlink.mavlink_map[message].msgname)

    def _receive(self):
        while True:
            try:
                packet, sender = self.socket.recvfrom(300)
            except OSError:
                return
            self._peer = self._peer or sender
            for message in self.mav.parse_buffer(packet) or ():
                kind = message.get_type()
                self.received.append(message)
                # As in the firmware, a script also gets what fails its checksum.
                if kind == "TUNNEL" or (kind == "BAD_DATA" and "CRC" in message.reason):
                    end = 10 + packet[1]
                    self._queue.append((packet[end : end + 2] + packet[:end]).ljust(291, b"\0"))
                elif kind == "STATUSTEXT":
                    self.texts.append(message.text)
                elif kind == "PARAM_REQUEST_READ" and message.param_id in self.parameters:
                    value = self.parameters[message.param_id]
                    self.mav.param_value_send(message.param_id.encode(), value, 9, 0, 0)
                elif kind == "COMMAND_LONG" and message.command == 511:
                    self._intervals[int(message.param1)] = int(message.param2 / 1000)
            del self._queue[10:]

    def _stabilise(self):
        truth, (_, trim_throttle) = self.sample.truth, self.simulator.trim
        (roll, pitch, _), (p, q, _) = truth.attitude, truth.rates
        climb = 0.06 + 0.01 * (truth.position[2] - self._height) + 0.02 * truth.velocity[2]
        aileron, elevator = -0.6 * roll - 0.02 * p, 0.1 + 0.9 * (climb - pitch) - 0.03 * q
        self._outputs = {4: aileron, 19: elevator, 21: 0.0}
        self._outputs |= {77: elevator - aileron, 78: elevator + aileron}
        for n, (function, reverse, *_) in SERVOS[self.airframe].items():
            output = min(max(self._outputs[function], -1), 1)
            self.own_pulses[n] = round(1500 + 400 * (-output if reverse else output))
        scripted = self.scripted_throttle
        self.throttle = self.armed * (trim_throttle if scripted is None else scripted / 100)

    def _stream(self, name):
        mav, sample, ms = self.mav, self.sample, self.ms
        truth = sample.truth
        if name == "HEARTBEAT":
            mav.heartbeat_send(1, 3, 1 + 128 * self.armed, self.mode, 4)
        elif name == "ATTITUDE_QUATERNION":
            mav.attitude_quaternion_send(ms, *attitude_to_quaternion(truth.attitude), *sample.gyro)
        elif name == "GLOBAL_POSITION_INT":
            north, east, down = truth.position
            place = (north, east / math.cos(math.radians(HOME[0])))
            fix = [
                round(1e7 * (h + math.degrees(x / 6371e3)))
                for h, x in zip(HOME, place, strict=True)
            ]
            speeds = [round(100 * speed) for speed in truth.velocity]
            mav.global_position_int_send(ms, *fix, 0, round(-1000 * down), *speeds, 0)
        elif name == "SERVO_OUTPUT_RAW":
            mav.servo_output_raw_send(1000 * ms, 0, *(self.pulses.get(n, 0) for n in range(1, 17)))
        elif name == "RAW_IMU":
            force = sample.accelerometer
            if not self.flying:
                force = (9.8 * math.sin(truth.attitude[1]), 0, -9.8 * math.cos(truth.attitude[1]))
            mav.raw_imu_send(1000 * ms, *(round(a / 0.00980665) for a in force), *[0] * 6)
        elif name == "VFR_HUD":
            airspeed = sample.airspeed * math.sqrt(sample.density / 1.225)
            mav.vfr_hud_send(airspeed, 0, 0, round(100 * self.throttle), 0, 0)
        elif name == "SYS_STATUS":
            health = 0x20 * self.gps + 0x10 * self.pitot + 0x10000 * self.radio
            mav.sys_status_send(0x10030, 0x10030, health, *[0] * 10)
        elif name == "SCALED_PRESSURE":
            mav.scaled_pressure_send(ms, 1013.25 * (sample.density / 1.225) ** 1.235, 0, 5000)
        elif name == "WIND":
            mav.wind_send(*self.wind, 0)
        elif name == "HOME_POSITION":
            mav.home_position_send(*(round(1e7 * x) for x in HOME), *[0] * 4, [0] * 4, 0, 0, 0)

    def _load_script(self):
        lua = LuaRuntime(encoding=None, unpack_returned_tuples=True)
        lua.execute(_HOST)

        def table(**methods):
            return lua.table_from({name.encode(): method for name, method in methods.items()})

        def get(name):
            value = self.parameters.get(name.decode())
            return None if value is None else float(value)

        def add_param(key, index, name, default):
            return self.parameters.setdefault(f"L2F_{name.decode()}", default) is not None

        def override(channel, pulse, timeout):
            assert isinstance(pulse, int)
            self._overrides[channel + 1] = (pulse, self.ms + timeout)

        def enable(mode):
            granted = mode == self.mode and mode in (FBWA, LOITER)
            self.scripted_throttle = self._asked_throttle if granted else None
            return granted

        def send(port, message, packet):
            assert (message, len(packet)) == (385, 133)
            self.mav.tunnel_send(
                *packet[2:4], int.from_bytes(packet[:2], "little"), packet[4], packet[5:]
            )

        switch = table(get_aux_switch_pos=lambda _: self.switch)
        gyro = table(**{a: lambda _, i=i: self.sample.gyro[i] for i, a in enumerate("xyz")})
        singletons = Space(
            param=table(add_table=lambda *_: True, add_param=add_param, get=get),
            gcs=table(send_text=lambda _, text: self.texts.append(text.decode())),
            rc=table(
                has_valid_input=lambda: self.radio,
                find_channel_for_option=lambda n: switch if get(b"RC7_OPTION") == n else None,
            ),
            arming=table(is_armed=lambda: self.armed),
            battery=table(has_failsafed=lambda: self.battery_failsafe),
            fence=table(get_breaches=lambda: self.fence_breaches),
            quadplane=table(in_vtol_mode=lambda: False, in_assisted_flight=lambda: self.assisted),
            ahrs=table(get_gyro=lambda: gyro),
            vehicle=table(
                get_mode=lambda: self.mode,
                get_likely_flying=lambda: self.flying,
                is_taking_off=lambda: False,
                is_landing=lambda: self.landing,
                nav_scripting_enable=enable,
                set_target_throttle_rate_rpy=lambda t, *_: setattr(self, "_asked_throttle", t),
            ),
            SRV_Channels=table(
                get_output_scaled=lambda function: 4500 * self._outputs[function],
                set_output_pwm_chan_timeout=override,
            ),
            mavlink=table(
                init=lambda *_: None,
                register_rx_msgid=lambda _: True,
                receive_chan=lambda: (self._queue.pop(0), 1) if self._queue else None,
                send_chan=send,
            ),
        )
        host = lua.globals()
        for name, methods in vars(singletons).items():
            host[b"singleton"](name.encode(), methods)
        host[b"Parameter"] = lambda name: table(get=lambda _: get(name))
        host[b"millis"] = lambda: table(toint=lambda _: self.ms)
        update, _ = lua.execute((share_directory() / "config/ardupilot/l2f.lua").read_bytes())
        return lambda: host[b"run"](update)
