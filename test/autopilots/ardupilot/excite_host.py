"""Runs the shipped l2f_excite.lua under Lua 5.3, with the bindings that each ArduPlane has.

It is no ArduPilot code and proves nothing about the firmware.
"""

import math

from lupa.lua53 import LuaRuntime

from l2f_ros.core.resources import share_directory

SCRIPT = share_directory() / "config/ardupilot/l2f_excite.lua"
PLAIN = {1: 4, 2: 19, 3: 70, 4: 21}
LOW, MIDDLE, HIGH = 0, 1, 2
_SINCE = {  # the first 4.x with each binding
    **dict.fromkeys(("add_table", "add_param", "has_valid_input", "in_assisted_flight"), 2),
    **dict.fromkeys(("is_landing", "is_taking_off", "fence"), 5),
    **dict.fromkeys(("get_roll_rad", "get_pitch_rad"), 7),
}
_HOST = """
local clock = {}
local function stamp(ms) return setmetatable({ms = ms & 0xFFFFFFFF}, clock) end
clock.__sub = function(a, b) return stamp(a.ms - b.ms) end
clock.__index = {toint = function(a) return a.ms end}
function millis() return stamp(now) end
function singleton(methods)
  local object = {}
  for key, method in pairs(methods) do object[key] = function(_, ...) return method(...) end end
  return object
end
function tick(update, ms)
  local over = false
  now = ms
  debug.sethook(function() over = true end, "", 10000)
  local _, period = update()
  debug.sethook()
  assert(not over, "exceeded SCR_VM_I_COUNT")
  return period
end
"""


class ExciteHost:
    def __init__(self, functions=PLAIN, minor=7, ms=60_000, **parameters):
        limits = {"ROLL_LIMIT_DEG": 45, "PTCH_LIM_MAX_DEG": 20, "PTCH_LIM_MIN_DEG": -25}
        old = {"LIM_ROLL_CD": 4500, "LIM_PITCH_MAX": 2000, "LIM_PITCH_MIN": -2500}
        self.parameters = limits if minor >= 5 else old
        for n in range(1, 17):
            servo = {"FUNCTION": functions.get(n, 0), "MIN": 1100, "TRIM": 1500, "MAX": 1900}
            self.parameters |= {f"SERVO{n}_{k}": v for k, v in (servo | {"REVERSED": 0}).items()}
        self.parameters |= parameters
        self.ms, self.mode, self.switch, self.roll, self.pitch = ms, 5, LOW, 0.0, 0.0
        self.armed = self.flying = self.radio = True
        self.battery_failsafe = self.landing = self.taking_off = self.assisted = False
        self.breaches, self.rates, self.outputs = 0, (0.0, 0.0, 0.0), {}
        self.texts, self.rows, self._overrides, self._period = [], [], {}, 0
        self._tick, self._update = self._load(minor)
        self.step()

    @property
    def pulses(self):
        """Of the servos that the script holds."""
        return {n: pulse for n, (pulse, end) in self._overrides.items() if self.ms < end}

    def step(self, late=0):
        self.ms += self._period + late
        self._period = self._tick(self._update, self.ms)

    def _override(self, channel, pulse, timeout):
        assert isinstance(pulse, int)
        self._overrides[channel + 1] = (pulse, self.ms + timeout)

    def _write(self, name, labels, kinds, *values):
        assert (name, len(labels) < 57, len(kinds) < 15) == ("L2FX", True, True)
        assert all(isinstance(v, int) for kind, v in zip(kinds, values, strict=True) if kind == "i")
        self.rows.append(dict(zip(labels.split(","), values, strict=True), TimeUS=1000 * self.ms))

    def _load(self, minor):
        lua = LuaRuntime()
        lua.execute(_HOST)
        host = lua.globals()

        def table(**methods):
            known = {k: v for k, v in methods.items() if _SINCE.get(k, 0) <= minor}
            return host.singleton(lua.table_from(known))

        def add_param(key, index, name, default):
            return self.parameters.setdefault(f"L2FX_{name}", default) is not None

        def get(name):
            return float(self.parameters[name]) if name in self.parameters else None

        switch = table(get_aux_switch_pos=lambda: self.switch)
        gyro = table(**{a: lambda i=i: float(self.rates[i]) for i, a in enumerate("xyz")})
        angles = {
            f"get_{name}{unit}": lambda name=name: math.radians(getattr(self, name))
            for name in ("roll", "pitch")
            for unit in ("", "_rad")
        }
        host.param = table(add_table=lambda *_: True, add_param=add_param, get=get)
        host.gcs = table(send_text=lambda _, text: self.texts.append(text))
        host.rc = table(
            has_valid_input=lambda: self.radio,
            find_channel_for_option=lambda n: None if self.switch is None or n != 300 else switch,
        )
        host.arming = table(is_armed=lambda: self.armed)
        host.battery = table(has_failsafed=lambda: self.battery_failsafe)
        host.fence = table(get_breaches=lambda: self.breaches) if minor >= _SINCE["fence"] else None
        host.quadplane = table(in_vtol_mode=lambda: False, in_assisted_flight=lambda: self.assisted)
        host.ahrs = table(get_gyro=lambda: gyro, **angles)
        host.vehicle = table(
            get_mode=lambda: self.mode,
            get_likely_flying=lambda: self.flying,
            is_taking_off=lambda: self.taking_off,
            is_landing=lambda: self.landing,
        )
        host.SRV_Channels = table(
            get_output_scaled=lambda function: 4500 * self.outputs.get(function, 0.0),
            set_output_pwm_chan_timeout=self._override,
        )
        host.logger = lua.table_from({"write": self._write})
        return host.tick, lua.execute(SCRIPT.read_text("utf-8"))[0]
