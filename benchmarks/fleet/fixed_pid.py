"""Whether a fixed PID that is tuned on the true plant holds the pitch of an airframe.

python -m benchmarks.fleet.fixed_pid PLANT --first SEED --seeds 1

It has the same servos, sensors, air and start as Learn-to-Fly, and an easier task: there is no test
input, and it flies straight on. Its gains are the dozen that keep the true linear loop furthest
from instability, and the best flight counts. The plant's `body` must have `trim` and `slope`.
"""

from __future__ import annotations

import argparse
import itertools
import math
from typing import Any

import numpy as np

from benchmarks.fleet.flights import arguments, draw_scenario, each_seed
from benchmarks.model_coverage import Rigging
from l2f_ros.core.signals import FRAME_TIME, Actuators, Array
from l2f_ros.dynamics.linear_model import transfer
from l2f_ros.dynamics.margins import is_stable
from l2f_ros.dynamics.trim import jacobian

_S = 1j * np.geomspace(0.05, 300, 400)
_RATE_GAINS, _CORNERS = np.geomspace(0.005, 1.0, 50), (0.5, 1, 2, 4, 8)  # s, and rad/s
_INTEGRAL_CORNERS = (0.1, 0.5)  # rad/s
_TRIED = 12
_PLANES = {0: [9, 6], 1: [10, 7, 5]}  # the plant's rate, angle and heave


def candidates(vehicle: Any, sticks: Array, axis: int) -> tuple[float, list[Array]]:
    """The open loop's fastest divergence, 1/s, and the P, I and D that hold it, the best first."""
    body, fx, states = vehicle.body, vehicle.fx, _PLANES[axis]
    state, surfaces, throttle = body.trim()
    point = np.array([*state, *surfaces])
    slopes = jacobian(
        lambda z: np.array(body.slope(z[:12], z[12:], throttle)), point, 1e-5 + 0 * point
    )[states]
    a, b = slopes[:, states], slopes[:, 12:] @ sticks[axis][:, None]
    servo = Rigging(fx.delay + FRAME_TIME / 2, fx.servo_lag, fx.servo_order, 1.0).servo(_S)
    rate, angle = transfer(a, b, _S)[:2, 0] * servo
    grid = itertools.product(_RATE_GAINS, _CORNERS, _INTEGRAL_CORNERS)
    gains = np.array([(d * corner, d * corner * slow, d) for d, corner, slow in grid])
    p, i, d = gains.T[:, :, None]
    closed = 1 + (p + i / _S) * angle * np.exp(-_S * fx.ekf_lag) + d * rate
    poles = np.append(np.linalg.eigvals(a), 0.0)[:, None]
    stable = is_stable(closed * ((_S - poles) / (_S + abs(poles) + 1)).prod(axis=0))
    distance = np.abs(closed).min(axis=1) * stable
    # Any gains keep a stable axis far from instability, so those that are stiffest go first.
    order = np.lexsort((-gains[:, 0], -np.minimum(distance, 0.6)))[:_TRIED]
    return float(poles.real.max()), list(gains[order[distance[order] > 0]])


def peak_error(vehicle: Any, sticks: Array, gains: Array) -> float:
    """Of one flight with the `gains` (2, 3) of roll and pitch, in degrees. A lost one has 180."""
    first, integrals, peak = vehicle.read(0), np.zeros(2), 0.0
    throttle, level = first.state.throttle, np.array([0.0, first.state.attitude[1]])
    for frame in itertools.count():
        reading = vehicle.read(frame)
        if reading.outcome is not None:
            return 180.0 if reading.outcome.failed else math.degrees(peak)
        errors = level - reading.state.attitude[:2]
        integrals += errors * FRAME_TIME
        terms = np.column_stack([errors, integrals, np.negative(reading.state.rates[:2])])
        surfaces = (gains * terms).sum(axis=1) @ sticks[:2]
        vehicle.command(Actuators(frame, surfaces=tuple(surfaces.tolist()), throttle=throttle))
        peak = max(peak, *np.abs(errors))
    raise AssertionError


def judge(args: argparse.Namespace, seed: int) -> str:
    """A row of the table."""
    scenario, vehicle = draw_scenario(args, seed, args.seconds)
    sticks = scenario.aircraft.mixer()
    (_, roll), (pole, pitch) = (candidates(vehicle, sticks, axis) for axis in _PLANES)
    peaks = [
        peak_error(draw_scenario(args, seed, args.seconds)[1], sticks, np.array([roll[0], gains]))
        for gains in pitch
    ]
    best = "no stable gains" if not peaks else "lost" if min(peaks) == 180 else f"{min(peaks):.0f}°"
    return f"| {scenario.aircraft.name} | {pole:.1f} 1/s | {len(peaks)} | {best} |"


def main() -> None:
    """Print a row for each seed."""
    parser = arguments(__doc__, first=0, seeds=1)
    parser.add_argument("--seconds", type=float, default=60.0)
    print("| Airframe | Divergence | Flights | Least peak error |\n|---|---|---|---|")
    for row in each_seed(judge, parser.parse_args()):
        print(row, flush=True)


if __name__ == "__main__":
    main()
