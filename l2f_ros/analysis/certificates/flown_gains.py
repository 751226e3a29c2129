"""The gains that a recorded flight flew, with the models that go with them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from l2f_ros.analysis.certificates.sampled_loop import AxisLaw
from l2f_ros.analysis.identification.flown import vibration
from l2f_ros.bags.record import FlightRecord
from l2f_ros.control.gains import loop_lag
from l2f_ros.control.inversion import Inversion, is_mirrored, is_usable
from l2f_ros.control.scheduling.axis import MAX_LAG, AxisGains
from l2f_ros.core.signals import FRAME_TIME, ZERO3, Array, Mode, Model, State, Vector3
from l2f_ros.dynamics.speed_margins import estimate_error
from l2f_ros.modeling.prior import prior_model

_RECENT_MODELS = 15  # no design takes longer than these
_AIRSPEED_FRAMES, _NOISE_FRAMES = 20, 400  # about what the flight code averages over
_GAINS = ("attitude_gains", "rate_gains", "filter_bandwidths", "smoothing")
_TUPLES = ("operating_point", "values", "servo", "axis_covariances", "cancelling_covariances")


@dataclass(frozen=True)
class Moment:
    """A flight at one frame. `model` is the newest that was fit to fly."""

    frame: int
    model: Model
    state: State
    """Its density, its servo lag, and its airspeed with how well that is known."""
    noise: tuple[Vector3, ...]
    laws: dict[int, AxisLaw]
    """By axis. It is empty if Control was never engaged, or the bag lacks a gain."""


def design_lag(state: State, model: Model, learns_lag: bool) -> float:
    """From command to surface, as the schedule takes it, s."""
    return min(loop_lag(state, model.servo if learns_lag else ()) - FRAME_TIME / 2, MAX_LAG)


def last_moment(record: FlightRecord, until: float = math.inf) -> Moment | None:
    """The last frame in Control, up to the frame `until`, or else the last of the flight."""
    aircraft, column = record.scenario.aircraft, record.column
    flying = column("state", "airspeed") > 0.5 * aircraft.speeds.min
    frames = column("state", "frame")[flying & (column("state", "frame") <= until)]
    engaged = column("status", "frame")[column("status", "mode") == Mode.AUTONOMOUS]
    engaged = np.intersect1d(np.intersect1d(engaged, frames), column("rate_command", "frame"))
    if not len(frames):
        return None
    frame = int((engaged if len(engaged) else frames).max())
    if not (models := _recent_models(record, frame)):
        return None

    def recent(name: str, count: int) -> Array:
        return column("state", name)[flying & (column("state", "frame") <= frame)][-count:]

    state = State(
        frame,
        airspeed=float(recent("airspeed", _AIRSPEED_FRAMES).mean()),
        density=recent("density", 1).item(),
        servo_lag=recent("servo_lag", 1).item(),
        estimated=int(recent("estimated", 1).item()),
        faulty=int(recent("faulty", 1).item()),
        airspeed_error=recent("airspeed_error", 1).item(),
    )
    measured = [recent(name, _NOISE_FRAMES) for name in ("attitude", "rates", "alpha", "beta")]
    moment = Moment(frame, models[0], state, vibration([measured]) or (ZERO3,) * 3, {})
    return replace(moment, laws=_flown_laws(record, moment, models)) if len(engaged) else moment


def _recent_models(record: FlightRecord, frame: int) -> list[Model]:
    """Those before `frame` that the schedule would take, the newest first."""
    prior, models = prior_model(record.scenario.aircraft), list[Model]()
    for row in np.flatnonzero(record.column("model", "frame") < frame)[::-1]:
        model = Model(
            variables=prior.variables, samples=int(record.column("model", "samples")[row])
        )
        for name in ("derivatives", "sigmas", "identified"):
            setattr(model, name, record.column("model", name)[row])
        for name in _TUPLES:
            values = record.column("model", name)[row]
            setattr(model, name, tuple(values[np.isfinite(values)].tolist()))
        if is_usable(model, prior) and not is_mirrored(model, prior):
            models.append(model)
        if len(models) == _RECENT_MODELS:
            break
    return models


def _flown_laws(record: FlightRecord, moment: Moment, models: list[Model]) -> dict[int, AxisLaw]:
    """A model waits for its gains. The one that flew is known by the control power inverted."""
    scenario, state = record.scenario, moment.state
    row = np.flatnonzero(record.column("rate_command", "frame") == moment.frame)[-1]
    gains = np.array([record.column("rate_command", name)[row] for name in _GAINS])
    shares = record.column("rate_command", "cancelled_shares")[row]
    flown = record.column("rate_command", "effectiveness")[row]
    prior = prior_model(scenario.aircraft)
    if not (np.isfinite(gains).all() and (gains[:3] > 0).all() and np.isfinite(flown).all()):
        return {}

    def effectiveness(model: Model) -> Array:
        inversion = Inversion(scenario.aircraft, model, prior)
        return np.array(inversion.effectiveness(state.dynamic_pressure))

    def mismatch(model: Model) -> float:
        own = effectiveness(model)
        return float(np.abs(own / np.linalg.norm(own) - flown / np.linalg.norm(flown)).max())

    if len(flown) != len(effectiveness(prior)) or not flown.any():
        return {}
    model = min(models, key=mismatch)
    inversion = Inversion(scenario.aircraft, model, prior)
    lag = design_lag(state, model, scenario.estimator.estimate_servos)
    # Chatter raises the power that is inverted above the model's.
    inverted, own = (np.abs(each).reshape(3, -1) for each in (flown, effectiveness(model)))
    adapting = record.column("rate_command", "adapting")[row]
    laws = {}
    for index, noise in enumerate(moment.noise):
        axis = inversion.axis(index, state.density, state.airspeed, lag, noise)
        if axis is None:
            continue
        if axis.stiffness > 0 and not len(shares):
            return {}
        axis = replace(axis, power=axis.power * inverted[index].max() / own[index].max())
        axis = axis.at_uncertain_speed(estimate_error(state))
        share = float(shares[index]) if len(shares) else 1.0
        flew = AxisGains(*[*gains[:, index].tolist(), share])
        laws[index] = AxisLaw(axis, flew, scenario.l1.law if adapting else "off")
    return laws
