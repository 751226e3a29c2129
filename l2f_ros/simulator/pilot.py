"""A model of a remote pilot, who sees the true motion late and flies a test card."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from l2f_ros.core.filters import clip, lag
from l2f_ros.core.frames import wrap
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, Mode, Pilot, Truth
from l2f_ros.guidance.course import Course, Progress
from l2f_ros.guidance.follower import course_command
from l2f_ros.scenario import Scenario
from l2f_ros.scenario.plant import Manoeuvre

_REACTION_TIME = 0.2  # s
_HAND_LAG = 0.1  # s
_ROLL_GAIN = 0.2  # stick per rad
_PITCH_GAIN = 0.3
_PITCH_TRIM_RATE = 0.25  # stick per rad per s
_DOUBLETS = ((1, 0.12), (2, 0.25), (0, 0.12))  # axis and stick: pitch, yaw, then roll
_STALL_ALPHA = 0.32  # rad: where the pilot ends an approach to stall
_NEAR_STALL_ALPHA = 0.25  # rad: where the pilot lets go in `near_stall`
_STALL_PULL = 0.02  # rad/s


class PilotModel:
    """A gain, a reaction time and a lag on attitude, tuned for the stable E1.

    It stands for a person and is no part of the autopilot. After the card it engages the
    autopilot with the PTI on.
    """

    def __init__(self, scenario: Scenario, trim: Truth, stick: float, throttle: float) -> None:
        self._card = deque(scenario.plant.pilot)
        self._course = Course(scenario.aircraft, scenario.guidance)
        self._seen: deque[tuple[Truth, float, float]] = deque(
            maxlen=round(_REACTION_TIME / FRAME_TIME)
        )
        self._progress: Progress | None = None
        self._started = 0.0
        self._altitude = -trim.position[2]
        self._level_pitch = trim.attitude[1]
        self._trim = stick
        self._cruise_throttle = throttle
        self._sticks = [0.0, stick, 0.0]
        self._pull: float | None = None
        self._recovering = False

    @property
    def finished(self) -> bool:
        """Whether the card has been flown."""
        return not self._card

    def step(self, truth: Truth, airspeed: float, alpha: float) -> Pilot:
        """The sticks and switches for this frame."""
        self._seen.append((truth, airspeed, alpha))
        time = truth.frame * FRAME_TIME
        if self._card and (
            time - self._started >= self._card[0].duration - 1e-9
            or (self._card[0].action == "near_stall" and alpha > _NEAR_STALL_ALPHA)
        ):
            self._card.popleft()
            self._started = time
            self._progress, self._pull, self._recovering = None, None, False
        if not self._card or self._card[0].action == "autopilot":
            pti = self._card[0].pti if self._card else True
            self._sticks = [0.0, self._trim, 0.0]
            mode, throttle = Mode.AUTONOMOUS, self._cruise_throttle
        else:
            manoeuvre = self._card[0]
            mode, pti = Mode.PASS_THROUGH, manoeuvre.pti
            throttle = self._fly(manoeuvre, (time - self._started) / manoeuvre.duration)
        # A joystick's axes are single precision, in-process as on ROS.
        roll, pitch, yaw, throttle = np.array([*self._sticks, throttle], np.float32).tolist()
        return Pilot(truth.frame, (roll, pitch, yaw), throttle, int(mode), int(pti))

    def _fly(self, manoeuvre: Manoeuvre, fraction: float) -> float:
        """Move the sticks, and return the throttle."""
        truth, airspeed, alpha = self._seen[0]
        roll, pitch, _ = truth.attitude
        speed = manoeuvre.airspeed or self._course.airspeed
        bank = self._bank_for_course(truth) if manoeuvre.action == "laps" else manoeuvre.bank
        climb = clip(0.008 * (self._altitude + truth.position[2]), -0.12, 0.12)
        attitude = self._level_pitch * (self._course.airspeed / speed) ** 2 + climb
        throttle = self._cruise_throttle * speed / self._course.airspeed + 0.06 * (speed - airspeed)
        if manoeuvre.action in ("stall", "near_stall"):
            self._recovering |= alpha > _STALL_ALPHA
            if self._recovering:
                attitude = -0.1 if airspeed < 0.8 * speed else attitude
            else:
                self._pull = min((self._pull or attitude) + _STALL_PULL * FRAME_TIME, 0.3)
                attitude, throttle = self._pull, 0.3
        self._trim = clip(
            self._trim + _PITCH_TRIM_RATE * (attitude - pitch) * FRAME_TIME, -0.8, 0.8
        )
        wanted = [_ROLL_GAIN * (bank - roll), self._trim + _PITCH_GAIN * (attitude - pitch), 0.0]
        if manoeuvre.action == "doublets":
            index, phase = divmod(fraction * len(_DOUBLETS), 1)
            axis, size = _DOUBLETS[int(index) % len(_DOUBLETS)]
            wanted[axis] += size if phase < 0.2 else -size if phase < 0.4 else 0
        self._sticks = [
            lag(now, clip(want, -1, 1), _HAND_LAG)
            for now, want in zip(self._sticks, wanted, strict=True)
        ]
        return clip(throttle, 0, 1)

    def _bank_for_course(self, truth: Truth) -> float:
        north, east, _ = truth.position
        speed = math.hypot(*truth.velocity[:2])
        track = math.atan2(truth.velocity[1], truth.velocity[0])
        progress = self._progress = self._progress or Progress(self._course, north, east, track)
        progress.update(north, east)
        error = wrap(course_command(progress.heading(), progress.cross_track, 7 * speed) - track)
        turn_rate = 0.3 * error + speed * progress.segment.curvature
        return clip(math.atan(speed * turn_rate / GRAVITY), -0.8, 0.8)
