"""The trainer's linear pitching in gusts, behind a servo and a stabiliser, as a log."""

from pathlib import Path

import numpy as np
from scipy import linalg
from trainer import AIRCRAFT

from l2f_ros.core.signals import FRAME_TIME, GRAVITY, Channel
from l2f_ros.logs.flight_data import FlightLog, Segment

SPEED, DENSITY = 18.0, 1.225
CZ_ALPHA, CM_ALPHA, CM_Q, CM_ELEVATOR = -4.8, -0.8, -12.0, -1.1
DELAY, LAG = 0.04, 0.04
STEPS = 5  # in a frame

_LOAD = 0.5 * DENSITY * SPEED**2 * AIRCRAFT.wing_area
_LIFT = CZ_ALPHA * _LOAD / AIRCRAFT.mass


def _moments(cm_alpha):
    slopes = np.array([cm_alpha, CM_Q * AIRCRAFT.chord / (2 * SPEED), CM_ELEVATOR])
    return slopes * _LOAD * AIRCRAFT.chord / AIRCRAFT.inertia.yy


def response(hertz, cm_alpha=CM_ALPHA):
    """From the elevator's command to the pitch rate."""
    s, (stiffness, damping, power) = 2j * np.pi * np.asarray(hertz), _moments(cm_alpha)
    airframe = power / (s - damping - stiffness / (s - _LIFT / SPEED))
    return airframe * np.exp(-s * DELAY) / (1 + s * LAG)


def pitching_log(
    seed=0, seconds=30.0, *, stick=0.04, tail=1.0, cm_alpha=CM_ALPHA, gust=0.8, logged=False
):
    """The stick jumps at random. `tail` scales the rotary gust that Dryden's model gives.
    A stick that is `logged` is the log's test input."""
    random, step = np.random.default_rng(seed), FRAME_TIME / STEPS
    stiffness, damping, power = _moments(cm_alpha)
    passing = np.pi * SPEED / (4 * AIRCRAFT.span)
    # The states: inertial alpha, q, pitch, the gust's alpha, that lagged, the servo, its command.
    a = np.zeros((7, 7))
    a[0, [0, 1, 3]] = _LIFT / SPEED, 1, _LIFT / SPEED
    a[1, [0, 1, 3, 5]] = stiffness, damping, stiffness, power
    a[1, [3, 4]] += tail * damping * passing * np.array([-1, 1])
    a[2, 1], a[3, 3], a[4, [3, 4]] = 1, -SPEED / 67, (passing, -passing)
    a[5, [5, 6]] = -1 / LAG, 1 / LAG
    advance, kick = linalg.expm(a * step), gust / SPEED * np.sqrt(2 * step * SPEED / 67)
    x, wanted, rows = np.zeros(7), 0.0, []
    sent = [0.0] * round(DELAY / step)
    for count in range(round(seconds / step)):
        if random.random() < step / 0.4:
            wanted = stick * random.uniform(-1, 1)
        last = sent[-1] if count else 0.0
        sent.append(last + 0.2 * (wanted + 0.3 * x[2] + 0.03 * x[1] - last))
        if count % STEPS == 0:
            rows.append([x[1], _LIFT * (x[0] + x[3]), sent[-1], wanted])
        x[6] = sent.pop(0)
        x = advance @ x
        x[3] += kick * random.standard_normal()
    q, az, command, signal = np.transpose(rows)
    zero = np.zeros(len(q))
    rates = np.column_stack([zero, q, zero]) + 0.01 * random.standard_normal((len(q), 3))
    force = np.column_stack([zero, zero, az - GRAVITY]) + 0.3 * random.standard_normal((len(q), 3))
    segment = Segment(
        time=FRAME_TIME * np.arange(len(q)),
        attitude=np.zeros((len(q), 3)),
        rates=rates,
        acceleration=force,
        airspeed=SPEED + zero,
        density=DENSITY + zero,
        alpha=az / _LIFT / 2,  # as a filter with a poor lift slope would have it
        beta=zero,
        surfaces=command[:, None],
        throttle=None,
        faulty=zero.astype(int),
        commands=command[:, None],
        test_inputs=signal[:, None] if logged else None,
    )
    return FlightLog(
        Path(f"pitching-{seed}"),
        "simulated",
        seconds,
        ("elevator",),
        [segment],
        int(Channel.ALPHA | Channel.BETA | Channel.SURFACES),
        surface_kind="commanded",
        airspeed_error=0.02,
    )
