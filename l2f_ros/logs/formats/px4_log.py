"""PX4's ULog, from v1.9 to v1.18."""

from __future__ import annotations

import io
from collections import Counter
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
from pyulog import ULog

from l2f_ros.autopilots.px4.mixer import mixer_of, read_surface, surface_shares
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Array
from l2f_ros.logs.channels import ACCELERATIONS, RATES, VELOCITY, RawLog, Series
from l2f_ros.logs.formats.autopilot import (
    add_axis_commands,
    apply_mapping,
    named_messages,
    note_normalised,
    parsing,
    put,
    sampled,
)
from l2f_ros.logs.formats.battery import usual_in_flight
from l2f_ros.logs.formats.logged_inputs import AUTOTUNE_TOPIC, add_autotune_inputs
from l2f_ros.logs.formats.receiver import Stick, add_sticks
from l2f_ros.logs.mapping import Mapping
from l2f_ros.logs.quaternion import convert_quaternion

ULOG_TOPICS = (
    "actuator_armed", "actuator_controls_0", "actuator_controls_1", "actuator_motors",
    "actuator_servos", "airspeed", "airspeed_validated", "input_rc", "sensor_combined",
    "vehicle_acceleration", "vehicle_air_data", "vehicle_angular_velocity", "vehicle_attitude",
    "vehicle_land_detected", "vehicle_local_position", "vehicle_status", "vehicle_torque_setpoint",
    "battery_status", AUTOTUNE_TOPIC,
)  # fmt: skip
_REMEDIES = {
    **dict.fromkeys(
        ("rates", "accelerations", "attitude", "surfaces"),
        "set bit 4 (high rate) of SDLOG_PROFILE",
    ),
    **dict.fromkeys(("airspeed", "velocity"), "set bit 1 (estimator replay) of SDLOG_PROFILE"),
}
_PITOTS = (1, 2, 3)  # of the airspeed's sources; the rest are made up, or none
_SERVOS = 15
_RECEIVER_CHANNELS = 18
_STICK_DEFAULTS = {"MIN": 1000.0, "TRIM": 1500.0, "MAX": 2000.0, "REV": 1.0}
_FREE_DAMAGE = 2**17  # bytes
_MAX_RETURNS = 10
_ROTORCRAFT = (2, 3, 4, 13, 14, 15)  # of MAV_TYPE
_UNRELEASED = ("-dev", "-alpha", "-beta", "-rc")
_FIXED_WING = 2  # vehicle_status.vehicle_type


class _UlogFile(io.BufferedReader):
    """Stops pyulog from going round for ever in a damaged header.

    It steps back over a message that it could not read, by the whole length even where the file
    ended first, and so can come to the same place again and again.

    It also crosses damage a byte at a time, with a step back for each. Once that is most of what
    it has read, the file ends there.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self._size = path.stat().st_size
        self._returns: Counter[int] = Counter()
        self._steps_back = 0

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        if whence == io.SEEK_CUR and offset < 0:
            self._steps_back += 1
            if 2 * self._steps_back > _FREE_DAMAGE + self.tell():
                return super().seek(0, io.SEEK_END)
        if whence == io.SEEK_CUR and self.tell() >= self._size:
            self._returns[offset] += 1
            if self._returns[offset] > _MAX_RETURNS or offset < -self._size:
                raise EOFError("its definitions cannot be read")
        return super().seek(offset, whence)


class Topics:
    """The fields of a ULog, by topic and instance."""

    def __init__(self, data: dict[tuple[str, int], dict[str, Array]]) -> None:
        self.data = data

    def get(self, topic: str, field: str, instance: int = 0, valid: str = "") -> Series | None:
        """One field, for as long as the field `valid`, if there is one, is positive."""
        data = self.data.get((topic, instance), {})
        if field not in data or "timestamp" not in data:
            return None
        keep = data[valid] > 0 if valid in data else slice(None)
        return sampled(data["timestamp"][keep] * 1e-6, data[field][keep])

    def vector(
        self, topic: str, field: str, size: int = 3, instance: int = 0
    ) -> list[Series | None]:
        """The elements of an array field."""
        return [self.get(topic, f"{field}[{index}]", instance) for index in range(size)]


def read_ulog(path: Path, aircraft: Aircraft, mapping: Mapping) -> RawLog:
    """Read a ULog as far as it is whole."""
    log = RawLog(path, "PX4 ULog", surface_kind="commanded")
    with parsing(log), _UlogFile(path) as file:
        ulog = ULog(file, [*ULOG_TOPICS, *named_messages(mapping)])
    topics = Topics({(entry.name, entry.multi_id): entry.data for entry in ulog.data_list})
    if not topics.data:
        raise InputError(path, "", "is a ULog that is cut off before its first sample")
    if ulog.file_corruption:
        log.notes.append("The file is damaged in places; what is whole was read.")
    if ulog.dropouts:
        lost = sum(dropout.duration for dropout in ulog.dropouts) / 1000
        log.notes.append(f"PX4's logger dropped {lost:.2f} s of data.")
    log.initial_parameters = _numbers(ulog.initial_parameters.items())
    changes = _numbers((name, value) for _, name, value in ulog.changed_parameters)
    log.parameters = log.initial_parameters | changes
    log.firmware = _firmware(ulog.msg_info_dict.get("ver_sw_release"))
    add_topics(log, topics, aircraft, mapping)
    return log


def _firmware(release: object) -> str:
    """From a byte each for the three numbers of the version and for its kind."""
    if not isinstance(release, int) or not 1 << 24 <= release < 1 << 32:
        return ""
    major, minor, patch, kind = release.to_bytes(4, "big")
    return f"PX4 {major}.{minor}.{patch}{'' if kind == 255 else _UNRELEASED[kind // 64]}"


def _numbers(parameters: Iterable[tuple[str, object]]) -> dict[str, float]:
    """Without any parameter whose type is damaged."""
    return {name: float(value) for name, value in parameters if isinstance(value, int | float)}


def add_topics(log: RawLog, topics: Topics, aircraft: Aircraft, mapping: Mapping) -> None:
    if log.initial_parameters.get("MAV_TYPE") in _ROTORCRAFT and not mapping.effectors:
        cause = (
            "is the log of a rotorcraft, by its MAV_TYPE. If it was made in an aeroplane, give "
            "the surfaces in a mapping file"
        )
        raise InputError(log.path, "", cause)
    log.remedies = dict(_REMEDIES)
    _add_motion(log, topics)
    _add_air_data(log, topics)
    if _drives_servos(topics):
        _add_flight_phase(log, topics)  # or else it says landed throughout
        if not mapping.effectors:
            _add_surfaces(log, topics, aircraft, log.initial_parameters)
            signal = topics.vector(AUTOTUNE_TOPIC, "rate_sp")
            add_autotune_inputs(log, aircraft, signal, log.initial_parameters)
        put(
            log,
            ["throttle"],
            [_motor(topics, log.initial_parameters)],
            [topics.get("actuator_controls_0", "control[3]")],
        )
        if log.parameters.get("FW_BAT_SCALE_EN"):
            scale = topics.get("battery_status", "scale", valid="scale")
            log.battery_scale = usual_in_flight(scale, log.airborne)
    elif not mapping.effectors and not _flown_by_sticks(log, topics, aircraft):
        log.why_no_surfaces = (
            "PX4 was never armed, so its commands did not move the surfaces, and no stick moves "
            "in input_rc; a mapping file must give them"
        )
    fields = {
        f"{topic}.{field}": partial(topics.get, topic, field)
        for (topic, instance), data in topics.data.items()
        for field in data
        if instance == 0
    }
    apply_mapping(log, aircraft, mapping, dict(fields))


def _drives_servos(topics: Topics) -> bool:
    """A PX4 that is carried only as a logger still runs its controllers, and logs their output."""
    states = [topics.get("actuator_armed", field) for field in ("armed", "prearmed")]
    return not any(states) or any(state.values.any() for state in states if state)


def _flown_by_sticks(log: RawLog, topics: Topics, aircraft: Aircraft) -> bool:
    values, sticks = log.initial_parameters, {}
    for n, pulse in enumerate(topics.vector("input_rc", "values", _RECEIVER_CHANNELS), 1):
        if pulse is not None and (live := pulse.values > 0).sum() > 1:
            calibration = (values.get(f"RC{n}_{name}", v) for name, v in _STICK_DEFAULTS.items())
            sticks[n] = Stick(Series(pulse.time[live], pulse.values[live]), *calibration)
    stated = [int(values.get(f"RC_MAP_{name}", 0)) for name in ("ROLL", "PITCH", "YAW", "THROTTLE")]
    if stick := sticks.get(stated[1]):  # PX4 counts the pitch stick forwards
        sticks[stated[1]] = stick._replace(sign=-stick.sign)
    return add_sticks(log, aircraft, sticks, stated, "input_rc")


def _motor(topics: Topics, parameters: dict[str, float]) -> Series | None:
    """The mean command of the motors that push forwards, in which NaN means stopped."""
    mixer, data = mixer_of(parameters), topics.data.get(("actuator_motors", 0), {})
    fields = [f"control[{motor}]" for motor in (mixer and mixer.motors) or (0,)]
    moved = [field for field in fields if topics.get("actuator_motors", field)]
    if not moved:
        return None
    commands = np.array([data[field] for field in moved])
    return sampled(data["timestamp"] * 1e-6, np.where(np.isnan(commands), 0, commands).mean(axis=0))


def _add_motion(log: RawLog, topics: Topics) -> None:
    for names, field, filtered in (
        (RATES, "gyro_rad", "vehicle_angular_velocity"),
        (ACCELERATIONS, "accelerometer_m_s2", "vehicle_acceleration"),
    ):
        put(log, names, topics.vector("sensor_combined", field), topics.vector(filtered, "xyz"))
    position = partial(topics.get, "vehicle_local_position")
    put(log, VELOCITY, [position(field, valid="v_xy_valid") for field in ("vx", "vy", "vz")])
    quaternion = [series for series in topics.vector("vehicle_attitude", "q", 4) if series]
    if len(quaternion) == 4 and len({len(series.time) for series in quaternion}) == 1:
        put(log, ("qw", "qx", "qy", "qz"), quaternion)
        convert_quaternion(log)


def _add_air_data(log: RawLog, topics: Topics) -> None:
    """The faster of the two airspeeds, for as long as PX4 flew on a pitot tube that it trusted."""
    source = topics.get("airspeed_validated", "airspeed_source") or topics.get(
        "airspeed_validated", "selected_airspeed_index"
    )
    used = [np.sum(source.values == pitot) if source else 0 for pitot in _PITOTS]
    sensors = (("airspeed_validated", 0), ("airspeed", int(np.argmax(used))))
    speeds = (topics.get(name, "true_airspeed_m_s", instance) for name, instance in sensors)
    choices = [series for series in speeds if series]
    if source is not None and choices:
        trusted = Series(source.time, np.isin(source.values, _PITOTS).astype(float))
        if (lost := np.diff(source.time) @ (1 - trusted.values[1:])) > 1:
            log.notes.append(
                f"For {lost:.0f} s PX4 had rejected its airspeed or made one up; that is left out."
            )
        kept = (
            sampled(s.time, np.where(trusted.at(s.time) == 1, s.values, np.nan)) for s in choices
        )
        choices = [series for series in kept if series]
    put(log, ["airspeed"], [max(choices, key=lambda series: len(series.time), default=None)])
    put(log, ["density"], [topics.get("vehicle_air_data", "rho")])
    put(log, ["altitude"], [topics.get("vehicle_air_data", "baro_alt_meter")])


def _is_vtol(topics: Topics) -> bool:
    return bool((status := topics.get("vehicle_status", "is_vtol")) and status.values.any())


def _add_flight_phase(log: RawLog, topics: Topics) -> None:
    landed = topics.get("vehicle_land_detected", "landed")
    if landed is None:
        return
    airborne = 1 - landed.values
    kind = topics.get("vehicle_status", "vehicle_type")
    if kind is not None and (_is_vtol(topics) or (kind.values == _FIXED_WING).any()):
        airborne *= kind.at(landed.time) == _FIXED_WING  # a VTOL's hover is not flight on a wing
    log.airborne = Series(landed.time, airborne)


def _add_surfaces(
    log: RawLog, topics: Topics, aircraft: Aircraft, parameters: dict[str, float]
) -> None:
    """From the servo commands where the log has them: under direct actuator control, PX4's
    torque setpoints do not reach the surfaces."""
    wing = int(_is_vtol(topics))
    torques = topics.vector("vehicle_torque_setpoint", "xyz", instance=wing)
    logged = enumerate(topics.vector("actuator_servos", "control", _SERVOS))
    slow = {channel: series for channel, series in logged if series is not None}
    servos = {channel: _at_torque_rate(series, torques) for channel, series in slow.items()}
    shares = np.array([read_surface(parameters, channel).effect for channel in servos]).T
    if not servos:
        controls = topics.vector(f"actuator_controls_{wing}", "control")
        add_axis_commands(log, aircraft, controls if any(controls) else torques)
    elif any(effector.px4 and not effector.is_flap for effector in aircraft.effectors):
        pass  # the file says which servo is which
    elif shares.any():
        _add_allocated(log, aircraft, list(servos.values()), shares, surface_shares(parameters))
    elif any(servos[n] is not slow[n] for n in servos):  # PX4's own controller flew
        add_axis_commands(log, aircraft, torques)
    elif not aircraft.effectors:
        log.surfaces = {
            f"servo_{n}": series for n, series in servos.items() if np.ptp(series.values)
        }
        note_normalised(log)
    flap = _flap_setting(slow, parameters)
    for effector in aircraft.effectors:
        if outputs := [output for output in effector.px4 if output.channel in servos]:
            time = servos[outputs[0].channel].time
            each = [(servos[o.channel].at(time) - o.trim) * o.sign * o.travel for o in outputs]
            log.surfaces[effector.name] = Series(time, np.mean(each, axis=0))
        elif effector.is_flap and flap:
            log.surfaces[effector.name] = Series(flap.time, flap.values * effector.full)


def _flap_setting(servos: dict[int, Series], parameters: dict[str, float]) -> Series | None:
    """From 0 to 1, if the servos show it."""
    mixer = mixer_of(parameters)
    weights = mixer.flap_weights(mixer.allocation) if mixer and mixer.surfaces else {}
    if not (mixer and weights and weights.keys() <= servos.keys()):
        return None
    time = servos[min(weights)].time
    parts = [weight * (servos[n].at(time) - mixer.neutrals[n]) for n, weight in weights.items()]
    return Series(time, np.sum(parts, axis=0))


def _add_allocated(
    log: RawLog, aircraft: Aircraft, servos: list[Series], shares: Array, parts: Array
) -> None:
    """The roll, pitch and yaw that the servos make, by the control allocator's `shares`. They are
    only `parts` of PX4's own outputs where it steers with the motors too."""
    time = max((servo.time for servo in servos), key=len)
    totals = np.abs(shares).sum(axis=1)
    torques = shares @ [servo.at(time) for servo in servos]
    commands = [
        Series(time, t / total) if total else None for t, total in zip(torques, totals, strict=True)
    ]
    mixed = [axis for axis in (0, 2) if (shares[axis] * shares[1]).any()]
    add_axis_commands(
        log, aircraft, commands, None, list(parts / np.where(totals, totals, 1)), mixed
    )


def _at_torque_rate(servo: Series, torques: list[Series | None]) -> Series:
    """By default PX4 logs servos at 10 Hz and torques at 50. Where the torques explain a servo,
    they fill it in. What they leave, such as a trim or a flap's part, keeps the servo's rate."""
    known = [series for series in torques if series is not None]
    if len(known) < 3 or len(known[0].time) < 2 * len(servo.time):
        return servo

    def regressors(time: Array) -> Array:
        return np.column_stack([np.ones(len(time)), *(series.at(time) for series in known)])

    free = np.abs(servo.values) < 0.999
    if free.sum() < 10:
        return servo
    slow = regressors(servo.time[free])
    gains = np.linalg.lstsq(slow, servo.values[free], rcond=None)[0]
    rest = servo.values[free] - slow @ gains
    if np.var(rest) >= 0.2 * np.var(servo.values[free]):
        return servo
    time = known[0].time
    filled = regressors(time) @ gains + np.interp(time, servo.time[free], rest)
    return Series(time, np.clip(filled, -1, 1))
