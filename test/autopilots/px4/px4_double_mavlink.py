"""The MAVLink side of the PX4 test double, over UDP on loopback: parameters, outputs and texts."""

import math
import socket
import struct
from types import SimpleNamespace

from pymavlink.dialects.v20 import common

from l2f_ros.autopilots.px4.parameters import DEFAULTS, OPTIONS


def surfaces(*rows):
    """Parameters from a (type, roll, pitch, yaw) for each servo, on the pins in that order."""
    values = {"CA_SV_CS_COUNT": len(rows)}
    for index, (kind, *torques) in enumerate(rows):
        fields = dict(zip(("TRQ_R", "TRQ_P", "TRQ_Y"), map(float, torques), strict=True))
        fields |= {"TYPE": kind, "TRIM": 0.0, "FLAP": float(kind in (9, 10))}
        values |= {f"CA_SV_CS{index}_{field}": value for field, value in fields.items()}
        values[f"PWM_MAIN_FUNC{index + 1}"] = 201 + index
    return values


SOUND = {
    "CA_AIRFRAME": 1,
    "CA_ROTOR_COUNT": 1,
    "COM_OF_LOSS_T": 0.3,
    "COM_OBL_RC_ACT": 5,
    "FW_ACRO_YAW_EN": 1,
    "FW_ARSP_SCALE_EN": 0,
    "IMU_INTEG_RATE": 100,
    "RC_MAP_FLTMODE": 5,
    "RC_MAP_OFFB_SW": 6,
    "RC_MAP_AUX1": 7,
    "PWM_MAIN_FUNC8": 101,
    "PWM_MAIN_REV": 0b10,
    "PWM_MAIN_MIN2": 1100,
    "PWM_MAIN_MAX2": 1950,
    **dict.fromkeys(("TRIM_ROLL", "TRIM_PITCH", "TRIM_YAW"), 0.0),
    **dict.fromkeys(("FW_RR_I", "FW_PR_I", "FW_YR_I"), 0.0),
    **surfaces((15, -1, 0, 0), (3, 0, 1, 0), (4, 0, 0, -1), (9, 0, 0, 0)),
}


class Px4Mavlink:
    """Of a parameter that it lacks it says nothing, as PX4 does. `texts` is the pilot's screen."""

    def __init__(self):
        self.parameters = dict(SOUND)
        self.texts, self.heard = [], set()
        self.output_period, self.fastest_period = 100, 1  # in steps of the double
        self.streams_port_1 = False
        self.wind = None  # north and east
        self._steps, self._text = 0, ""
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self.url = f"udpout:127.0.0.1:{self._socket.getsockname()[1]}"
        self._peer = None
        file = SimpleNamespace(write=lambda data: self._socket.sendto(data, self._peer))
        self._mav = common.MAVLink(file, 1, 1)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._socket.close()

    def step(self, px4):
        while True:
            try:
                data, self._peer = self._socket.recvfrom(4096)
            except BlockingIOError:
                break
            for message in self._mav.parse_buffer(data):
                self._hear(message)
        if self._peer is None:
            return
        if self._steps % 100 == 0:
            self._mav.heartbeat_send(1, common.MAV_AUTOPILOT_PX4, 0, 0, 4)
            self._mav.home_position_send(0, 0, 0, 0, 0, px4.home_down, [1, 0, 0, 0], 0, 0, 0)
        if self.wind and self._steps % 10 == 0:
            self._mav.wind_cov_send(0, *self.wind, 0, 1, 0, 0, 0, 0)
        if self._steps % self.output_period == 0:
            aileron, elevator, rudder, motor = px4.outputs
            outputs = (aileron, -elevator, rudder, px4.flap, 0, 0, 0, 2 * motor - 1)
            pulses = [self._pulse(pin, output) for pin, output in enumerate(outputs, 1)]
            stamp, functions = round((100 + px4.time) * 1e6), self._functions()
            pulses = [pulse * bool(each) for pulse, each in zip(pulses, functions, strict=True)]
            if self.parameters.get("PWM_MAIN_TIM1", 0) <= -3:  # DShot starts first, and has port 0
                dshot = round(109 + motor * 1890) if motor > 0 else 0
                self._mav.servo_output_raw_send(stamp, 0, *[0] * 7, dshot)
                if self.streams_port_1:
                    self._mav.servo_output_raw_send(stamp, 1, *pulses[:7], 0)
            else:
                self._mav.servo_output_raw_send(stamp, 0, *pulses)
        self._steps += 1

    def announce(self, name):
        """Send a parameter, as on a request or a change. An integer goes as its bytes."""
        value = self.parameters[name]
        kind = 6 if isinstance(value, int) else 9
        (wire,) = struct.unpack("<f", struct.pack("<i" if kind == 6 else "<f", value))
        self._mav.param_value_send(name.encode(), wire, kind, len(self.parameters), 0)

    def _functions(self):
        return [self.parameters.get(f"PWM_MAIN_FUNC{pin}", 0) for pin in range(1, 9)]

    def _pulse(self, pin, output):
        low = self.parameters.get(f"PWM_MAIN_MIN{pin}", 1000)
        high = self.parameters.get(f"PWM_MAIN_MAX{pin}", 2000)
        share = (min(max(output, -1), 1) + 1) / 2
        return 1500 if math.isnan(output) else round(low + share * (high - low))

    def _hear(self, message):
        self.heard.add(kind := message.get_type())
        if kind == "PARAM_REQUEST_READ":
            self._answer(message.param_id)
        elif kind == "COMMAND_LONG" and (message.command, message.param1) == (511, 36):
            self.output_period = max(round(message.param2 / 1e4), self.fastest_period)
        elif kind == "STATUSTEXT":
            self._text += message.text
            if not message.id or len(message.text) < 50:
                self.texts.append(self._text)
                self._text = ""

    def _answer(self, name):
        # So that a test need not wait out the silence about each that it has no opinion on.
        defaults = DEFAULTS | OPTIONS
        if name.startswith(("PWM_MAIN_", "MAV_", "UXRCE_DDS_CFG")):
            defaults[name] = {"MIN": 1000, "MAX": 2000}.get(name[9:12], 0)
        if name.startswith("CA_ROTOR") and name.endswith(("PY", "PZ", "CT")):
            defaults[name] = 6.5 * name.endswith("CT")
        if name in defaults:
            self.parameters.setdefault(name, defaults[name])
        if name in self.parameters:
            self.announce(name)
