"""The slow rate, at which guidance, the outer loop and the monitors work on averaged states.

Taking every fifth state instead would keep five times the noise, and would fold a motor's
vibration onto the slow signals that they look at.
"""

from __future__ import annotations

from l2f_ros.core.signals import FRAME_TIME, State

SLOW_FRAMES = 5
SLOW_TIME = SLOW_FRAMES * FRAME_TIME


class StateAverage:
    """Collects states, and gives their mean once it has SLOW_FRAMES of them."""

    def __init__(self) -> None:
        self._states: list[State] = []
        self.time = FRAME_TIME
        """How long the last mean was taken over, s."""

    def add(self, state: State, *, now: bool = False) -> State | None:
        """The mean if it is due, or if it is wanted `now`."""
        states = self._states
        states.append(state)
        if len(states) < SLOW_FRAMES and not now:
            return None
        self._states, self.time = [], len(states) * FRAME_TIME
        return mean_state(states)

    def restart(self) -> None:
        """Drop the states that have been collected."""
        self._states = []


def mean_state(states: list[State]) -> State:
    """The mean motion and commands, with every fault that any of the states has.

    Angles wrap, so the attitude is the middle state's. What changes slowly is the newest one's.
    """
    last, count = states[-1], len(states)
    commands, surfaces = len(last.commands), len(last.surfaces)
    rows, faulty = [], 0
    for s in states:
        faulty |= s.faulty
        if len(s.commands) == commands and len(s.surfaces) == surfaces:
            motion = *s.position, *s.velocity, *s.rates, *s.acceleration
            rows.append(
                (*motion, s.airspeed, s.alpha, s.beta, s.throttle, *s.commands, *s.surfaces)
            )
    if len(rows) == 1:
        return last
    share = 1 / len(rows)
    m = tuple([share * total for total in map(sum, zip(*rows, strict=False))])
    return State(
        frame=last.frame,
        position=(m[0], m[1], m[2]),
        velocity=(m[3], m[4], m[5]),
        attitude=states[count // 2].attitude,
        rates=(m[6], m[7], m[8]),
        acceleration=(m[9], m[10], m[11]),
        airspeed=m[12],
        density=last.density,
        alpha=m[13],
        beta=m[14],
        surfaces=m[16 + commands :],
        throttle=m[15],
        wind=last.wind,
        servo_lag=last.servo_lag,
        estimated=last.estimated,
        faulty=faulty,
        commands=m[16 : 16 + commands],
        test_inputs=last.test_inputs,
        airspeed_scale=last.airspeed_scale,
        airspeed_error=last.airspeed_error,
    )
