"""The test inputs that an autopilot played by itself: l2f_excite.lua's, and PX4's autotune's."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import Array
from l2f_ros.logs.channels import RawLog, Series
from l2f_ros.logs.formats.autopilot import add_axis_commands
from l2f_ros.logs.formats.dataflash import Messages

SCRIPT_MESSAGE = "L2FX"
AUTOTUNE_TOPIC = "autotune_attitude_control_status"

_SCRIPT_STEP, _SCRIPT_LIFE = 0.02, 0.05  # s for which a pulse usually stands, and at most
_AUTOTUNE_LIFE = 1.0  # s
_SCRIPT_SERVOS = 16
_PX4_GAINS = {"RR": (0.5, 0.05), "PR": (0.5, 0.08), "YR": (0.3, 0.05)}  # the default FF and P
_EDGE = 1e-6  # s


def with_script_pulses(messages: Messages, number: int, logged: Series | None) -> Series | None:
    """SERVOn's pulses: the script's at 50 Hz while it drove that servo, and else as `logged`."""
    mask = messages.get(SCRIPT_MESSAGE, "Mask")
    if mask is None or number > _SCRIPT_SERVOS:
        return logged
    masks, pulses = np.clip(mask.values, 0, 1 << _SCRIPT_SERVOS).astype(int), 0 * mask.values
    for bits in np.unique(masks[(masks >> (number - 1)) % 2 == 1]).tolist():
        if column := messages.get(SCRIPT_MESSAGE, f"P{(bits % (1 << number)).bit_count()}"):
            pulses[masks == bits] = column.at(mask.time[masks == bits])
    starts, ends, loop = _script_times(messages, mask.time)
    if (sent := (pulses > 0) & (ends > starts)).sum() < 2:
        return logged
    starts, ends = starts[sent], ends[sent]
    # RCOU is the output of one pass of the main loop, so a pulse belongs amid the passes it had.
    time, values = (starts + ends - loop) / 2, pulses[sent]
    if logged is not None:
        last = np.searchsorted(starts, logged.time + _SCRIPT_STEP / 2, "right") - 1
        free = (last < 0) | (logged.time >= ends[last])
        time, values = np.append(time, logged.time[free]), np.append(values, logged.values[free])
    order = np.argsort(time, kind="stable")
    return Series(time[order], values[order])


def add_script_inputs(
    log: RawLog,
    aircraft: Aircraft,
    messages: Messages,
    gains: Sequence[float],
    mixed: Collection[int],
) -> None:
    """`gains` and `mixed` are as for `add_axis_commands`."""
    signals = []
    for field in ("Roll", "Pitch", "Yaw"):
        if series := messages.get(SCRIPT_MESSAGE, field):
            series = _held(*_script_times(messages, series.time)[:2], series.values)
        signals.append(series)
    _add(log, aircraft, signals, gains, mixed)


def add_autotune_inputs(
    log: RawLog,
    aircraft: Aircraft,
    rates: Sequence[Series | None],
    parameters: Mapping[str, float],
) -> None:
    """`rates` is the topic's `rate_sp`, which is zero in any state that adds nothing to the rate
    setpoints. The states' numbers differ by release. FF and P pass it on to the surfaces."""
    signals = []
    for series, (axis, (ff, p)) in zip(rates, _PX4_GAINS.items(), strict=True):
        if series:
            gain = parameters.get(f"FW_{axis}_FF", ff) + parameters.get(f"FW_{axis}_P", p)
            ends = np.minimum(np.append(series.time[1:], np.inf), series.time + _AUTOTUNE_LIFE)
            series = _held(series.time, ends, gain * series.values)
        signals.append(series)
    _add(log, aircraft, signals)


def _script_times(messages: Messages, written: Array) -> tuple[Array, Array, float]:
    """When each pulse reached the servo and when it left it, and the main loop's period.

    A pulse goes out with the loop's next pass, which the IMU's stamps show unless they are thinned.
    """
    loop = 1 / max(messages.parameters.get("SCHED_LOOP_RATE", 50.0), 50.0)
    following = np.append(written[1:], np.inf)
    times = np.array(
        [written, np.where(following - written < _SCRIPT_LIFE, following, written + _SCRIPT_STEP)]
    )
    sent = times + loop / 2
    if passes := messages.get("IMU", "GyrX"):
        after = np.append(passes.time, np.inf)[np.searchsorted(passes.time, times, "right")]
        if np.median(np.diff(passes.time)) < 1.2 * loop:
            sent = np.where(after - times < 1.5 * loop, after, sent)
    return sent[0], sent[1], loop


def _held(starts: Array, ends: Array, values: Array) -> Series | None:
    """Each value from its start to its end, and zero at other times. None if it is always zero."""
    if not (kept := (ends - starts > 4 * _EDGE) & (values != 0)).any():
        return None
    starts, ends, values = starts[kept], ends[kept], values[kept]
    time = np.column_stack([starts, starts + _EDGE, ends - 2 * _EDGE, ends - _EDGE])
    return Series(np.maximum.accumulate(time.ravel()), np.outer(values, [0, 1, 1, 0]).ravel())


def _add(
    log: RawLog,
    aircraft: Aircraft,
    signals: Sequence[Series | None],
    gains: Sequence[float] = (1.0, 1.0, 1.0),
    mixed: Collection[int] = (),
) -> None:
    """Roll, pitch and yaw reach the surfaces as the autopilot's own commands do."""
    if not any(signals):
        return
    time = np.unique(np.concatenate([series.time for series in signals if series]))
    alone = RawLog(log.path, log.kind)
    commands = [series and Series(time, series.at(time)) for series in signals]
    add_axis_commands(alone, aircraft, commands, None, gains, mixed)
    log.test_inputs = alone.surfaces
