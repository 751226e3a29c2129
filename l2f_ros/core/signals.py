"""What the components exchange. Each class mirrors the ROS message of the same name.

Units are SI and radians. Positions and velocities are north-east-down from the origin of the
flight; body axes are forward-right-down. Per-effector tuples follow the aircraft file's order.
A signal is never changed once it is published.

Every output of a component carries `sequence`, the count of its earlier outputs, so 0 marks a
restart. A field `<topic>_frame` names the frame of that input that was used, or is NO_FRAME.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from enum import IntEnum, IntFlag
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Response = NDArray[np.complex128]  # one value for each frequency
Vector3 = tuple[float, float, float]

FRAME_TIME = 0.02
FRAMES_PER_MODEL = 10
MODEL_TIME = FRAME_TIME * FRAMES_PER_MODEL
PREVIEW_STEP = 0.5  # s
NO_FRAME = -1
SILENT_FRAMES = 4  # so many frames in a row without a command end autonomous flight
GRAVITY = 9.80665
SEA_LEVEL_DENSITY = 1.225  # kg/m^3

COEFFICIENTS = ("CX", "CY", "CZ", "Cl", "Cm", "Cn")
MOTION_VARIABLES = ("alpha", "beta", "p", "q", "r")

ZERO3: Vector3 = (0.0, 0.0, 0.0)
NAN3: Vector3 = (math.nan, math.nan, math.nan)


class Mode(IntEnum):
    """Who flies. NONE is no request, or no mode switch."""

    NONE = -1
    SAFETY = 0
    PASS_THROUGH = 1
    AUTONOMOUS = 2
    EXCITE = 3  # the vehicle's own autopilot, with the test inputs added


class Switch(IntEnum):
    """A request to turn something on or off."""

    KEEP = -1
    OFF = 0
    ON = 1


class Protection(IntEnum):
    """The steps of envelope protection, in the order in which they are taken."""

    NONE = 0
    PTI_BACKED_OFF = 1
    RECOVERY = 2
    HANDED_BACK = 3


class Breach:
    """The limits that Status.reason can name."""

    BANK = "bank"
    PITCH = "pitch"
    ALPHA = "angle of attack"
    SLOW = "low airspeed"
    FAST = "high airspeed"
    FLOOR = "altitude floor"
    GEOFENCE = "geofence"
    SIDESLIP = "sideslip"
    TRACKING = "attitude error"
    UPSET = "upset"  # of attitude, alpha or speed, under `engage_in_upset`


class Channel(IntFlag):
    """Groups of State fields, for its `estimated` and `faulty` masks."""

    POSITION = 1
    VELOCITY = 2
    ATTITUDE = 4
    RATES = 8
    ACCELERATION = 16
    AIRSPEED = 32
    ALPHA = 64
    BETA = 128
    SURFACES = 256


@dataclass(slots=True)
class State:
    """The aircraft's motion. From a back end, what was not measured this frame is NaN; once
    through the estimator, which is how it is published, every field is finite."""

    frame: int = 0
    position: Vector3 = NAN3
    velocity: Vector3 = NAN3
    attitude: Vector3 = NAN3  # roll, pitch, yaw
    rates: Vector3 = NAN3  # p, q, r
    acceleration: Vector3 = NAN3  # specific force in body axes
    airspeed: float = math.nan  # true
    density: float = math.nan
    alpha: float = math.nan
    beta: float = math.nan
    surfaces: tuple[float, ...] = ()
    throttle: float = math.nan  # 0 to 1
    wind: Vector3 = NAN3
    servo_lag: float = math.nan  # from command to surface: delay plus time constant, s
    estimated: int = 0  # Channel mask: the aircraft has no such sensor
    faulty: int = 0  # Channel mask: the reading was rejected and the value is a stand-in
    commands: tuple[float, ...] = ()  # the newest sent to the servos, whoever flies or moves flaps
    test_inputs: tuple[float, ...] = ()  # the part of them that is the PTI
    airspeed_scale: float = 1.0  # what the pitot's reading, or a first guess, was divided by
    airspeed_error: float = math.nan  # relative standard error of `airspeed`, measured or not

    @property
    def dynamic_pressure(self) -> float:
        """Half the density times the airspeed squared, Pa."""
        return 0.5 * self.density * self.airspeed * self.airspeed


@dataclass(slots=True)
class Pilot:
    """Sticks and switches. On ROS it travels as sensor_msgs/Joy."""

    frame: int = 0
    sticks: Vector3 = ZERO3  # -1 to 1: roll right, nose up, nose right
    throttle: float = 0.0  # 0 to 1
    mode: int = Mode.NONE
    pti: int = Switch.KEEP


@dataclass(slots=True)
class Request:
    """What the supervisor's services were asked for since its last step."""

    mode: int = Mode.NONE
    pti: int = Switch.KEEP
    l1: int = Switch.KEEP
    learning: int = Switch.KEEP
    reset_model: bool = False


@dataclass(slots=True)
class Guidance:
    """Where to go."""

    frame: int = 0
    sequence: int = 0
    status_frame: int = NO_FRAME
    course: float = 0.0
    course_rate: float = 0.0  # feed-forward for a curved path
    flight_path: float = 0.0
    airspeed: float = 0.0
    altitude: float = 0.0  # above the origin
    cross_track: float = 0.0  # positive right of the path
    segment: int = 0
    laps: int = 0
    fixed_throttle: bool = False  # then the flight path holds the airspeed, and the height is free
    throttle: float = 0.0  # 0 to 1, while it is fixed
    stalling: bool = False  # an approach to the stall, past the limits of low airspeed and alpha
    task: str = ""  # what the performance card is doing, for the pilot
    turn_rates: tuple[float, ...] = ()  # that the path will need, in each PREVIEW_STEP from now


@dataclass(slots=True)
class Excitation:
    """The programmed test input for the next frame."""

    frame: int = 0
    sequence: int = 0
    status_frame: int = NO_FRAME
    model_frame: int = NO_FRAME
    deflections: tuple[float, ...] = ()
    amplitudes: tuple[float, ...] = ()


def _empty() -> Array:
    return np.zeros((0, 0))


@dataclass(slots=True, eq=False)
class Model:
    """The global aerodynamic model and its linearisation.

    The variables are MOTION_VARIABLES, rates nondimensional, then the effectors. Near the
    operating point x0, the COEFFICIENTS are `values + derivatives @ (x - x0)`.
    """

    frame: int = 0
    sequence: int = 0
    state_frames: tuple[int, ...] = ()  # the samples taken since the last model
    status_frames: tuple[int, ...] = ()  # the status used with each
    samples: int = 0
    variables: tuple[str, ...] = ()
    operating_point: tuple[float, ...] = ()
    values: tuple[float, ...] = ()  # (6,)
    derivatives: Array = field(default_factory=_empty)  # (6, variables)
    sigmas: Array = field(default_factory=_empty)  # (6, variables) standard errors
    identified: Array = field(default_factory=_empty)  # (6, variables) 1 from data, 0 the prior
    r_squared: tuple[float, ...] = ()  # (6,)
    term_coefficients: tuple[int, ...] = ()  # per chosen term: index into COEFFICIENTS
    term_names: tuple[str, ...] = ()
    term_values: tuple[float, ...] = ()
    term_sigmas: tuple[float, ...] = ()
    changes: int = 0  # how often the aircraft was seen to change
    servo: tuple[float, ...] = ()  # (2,) delay and time constant from command to surface, s
    servo_sigmas: tuple[float, ...] = ()  # (2,)
    # (3, 4, 4): of each axis's stiffness, damping, control power per rad of stick and servo lag
    axis_covariances: tuple[float, ...] = ()
    ready: int = 0  # bit 0, 1 or 2: roll, pitch or yaw is known well enough to tune on
    # Each is (3, n): every axis's measured response from stick to rate.
    response_frequencies: tuple[float, ...] = ()  # rad/s
    response_gains: tuple[float, ...] = ()  # rad/s per rad
    response_phases: tuple[float, ...] = ()
    response_coherences: tuple[float, ...] = ()
    # (3, 4, 4): the part of axis_covariances that cancels in the response from stick to gyro
    cancelling_covariances: tuple[float, ...] = ()


@dataclass(slots=True)
class RateCommand:
    """The output of dynamic inversion, with its internals for plotting.

    The surfaces d should satisfy `effectiveness @ d = demand`, unless `surfaces` gives them.
    """

    frame: int = 0
    sequence: int = 0
    guidance_frame: int = NO_FRAME
    model_frame: int = NO_FRAME
    status_frame: int = NO_FRAME
    attitude_command: Vector3 = ZERO3  # roll, pitch, sideslip
    rate_command: Vector3 = ZERO3
    rates: Vector3 = ZERO3  # as measured
    demand: Vector3 = ZERO3  # angular acceleration wanted of the surfaces
    effectiveness: tuple[float, ...] = ()  # (3, effectors) by rows: angular acceleration per rad
    expected_acceleration: Vector3 = ZERO3  # what the model says of the surfaces as they stand
    model_step: Vector3 = ZERO3  # the part of its change that is due to a new model
    throttle: float = 0.0
    frequencies: Vector3 = ZERO3  # desired natural frequency of roll, pitch and yaw
    attitude_gains: Vector3 = ZERO3
    rate_gains: Vector3 = ZERO3
    switch_margins: Vector3 = ZERO3  # dwell-time margin of the last switch
    filter_bandwidths: Vector3 = ZERO3  # that the model supports
    # The least over the model's uncertainty, with the loop cut at the surfaces.
    gain_margins: Vector3 = ZERO3  # dB
    phase_margins: Vector3 = ZERO3
    delay_margins: Vector3 = ZERO3
    smoothing: Vector3 = ZERO3  # s: the mean lag of the low-pass that precedes allocation
    adapting: bool = True  # whether L1's command reaches the surfaces
    cancelled_shares: tuple[float, ...] = ()  # (3,) of each axis's stiffness, if it destabilises
    surfaces: tuple[float, ...] = ()  # from a law that does its own allocation. L1 is not added.


@dataclass(slots=True)
class Adaptation:
    """The L1 augmentation, as angular acceleration."""

    frame: int = 0
    sequence: int = 0
    command: Vector3 = ZERO3  # to add to RateCommand.demand
    estimate: Vector3 = ZERO3
    prediction_error: Vector3 = ZERO3


@dataclass(slots=True)
class Actuators:
    """The command to the vehicle. In Mode.SAFETY the pilot, or the flight stack, has control.

    In Mode.EXCITE `surfaces` holds the test inputs alone, for adding to the autopilot's own.
    """

    frame: int = 0
    model_frame: int = NO_FRAME
    guidance_frame: int = NO_FRAME
    mode: int = Mode.SAFETY
    surfaces: tuple[float, ...] = ()
    throttle: float = 0.0
    reason: str = ""  # why control was handed back, if it was not the pilot who took it
    test_inputs: tuple[float, ...] = ()  # the part of `surfaces` that is the PTI
    attitude_command: Vector3 = ZERO3  # roll, pitch and sideslip that would fly the course
    servo: tuple[float, ...] = ()  # Model.servo, for the bridge's estimate of the surfaces


@dataclass(slots=True)
class Status:
    """The supervisor's switches, and the inputs that it acted on."""

    frame: int = 0
    sequence: int = 0
    rate_command_frame: int = NO_FRAME
    adaptation_frame: int = NO_FRAME
    excitation_frame: int = NO_FRAME
    pilot: Pilot = field(default_factory=lambda: Pilot(NO_FRAME))
    request: Request = field(default_factory=Request)
    mode: int = Mode.SAFETY
    pti: bool = False
    l1: bool = False
    learning: bool = False
    model_resets: int = 0
    protection: int = Protection.NONE
    reason: str = ""  # of the protection
    pti_level: float = 0.0  # 0 to 1: how much of the excitation reaches the surfaces
    l1_level: float = 0.0
    throttle: float = 0.0
    saturated: bool = False
    notice: str = ""  # for the pilot, in the one frame in which it arises
    model_frame: int = NO_FRAME
    changes: int = 0  # how often the trim was seen to jump; each has the model learned afresh
    guidance_frame: int = NO_FRAME
    model_good: bool = False  # every axis that has a control is ready
    warnings: int = 0  # how many the pilot has been given, protection apart

    @property
    def in_upset(self) -> bool:
        """Whether the recovery from an upset is to be flown."""
        return self.reason == Breach.UPSET and self.protection == Protection.RECOVERY


@dataclass(slots=True)
class Truth:
    """The simulator's true motion, for scoring alone. On ROS it is nav_msgs/Odometry."""

    frame: int = 0
    position: Vector3 = ZERO3
    velocity: Vector3 = ZERO3
    attitude: Vector3 = ZERO3
    rates: Vector3 = ZERO3


@dataclass(slots=True)
class Outcome:
    """How a flight ended: `completed`, `time limit`, `handed back`, `never engaged` or `lost`."""

    result: str
    reason: str = ""
    laps: int = 0

    @property
    def failed(self) -> bool:
        """Whether the autopilot could not keep the aircraft."""
        return self.result in ("lost", "handed back", "never engaged")


def frame_of(signal: Any) -> int:
    """The frame of an input, or NO_FRAME if there is none."""
    return NO_FRAME if signal is None else int(signal.frame)
