"""Whether the certificate of a flight is true of the plant that flew it.

python -m benchmarks.fleet.certificates PLANT [--first SEED] [--seeds N] [--jobs N] [--at S ...]
"""

from __future__ import annotations

import argparse
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np

from benchmarks.fleet.flights import arguments, draw_scenario, each_seed, print_totals
from l2f_ros import api
from l2f_ros.analysis.certificates.flight_certificate import certify_moment
from l2f_ros.analysis.certificates.flown_gains import Moment, last_moment
from l2f_ros.analysis.certificates.sampled_loop import AxisLaw
from l2f_ros.bags.record import FlightRecord
from l2f_ros.control.inversion import Inversion
from l2f_ros.control.scheduling.axis import Axis
from l2f_ros.control.scheduling.open_loop import FREQUENCIES, OpenLoop
from l2f_ros.core.signals import FRAME_TIME, ZERO3, Response
from l2f_ros.dynamics.axes import AXES, YAW
from l2f_ros.dynamics.linear_model import LATERAL, state_space, transfer
from l2f_ros.dynamics.margins import is_stable, margins
from l2f_ros.dynamics.servo import Servo
from l2f_ros.dynamics.trim import Trim
from l2f_ros.modeling.prior import prior_model

S = 1j * FREQUENCIES
HEADINGS = (
    *("Flown for", "Flights certified", "Certified loops that were unstable"),
    *("Their least gain margin", "Axes within the range", "Median range of control power"),
)


@dataclass(frozen=True)
class Loop:
    """One axis at one time. `margin` is the gain margin on the true plant: 0 dB if unstable."""

    axis: str
    certified: bool
    held: bool
    distance: float
    margin: float
    width: float  # the greatest control power in the range, over the least


@dataclass(frozen=True)
class Verdict:
    """One flight at one time."""

    name: str
    time: float
    failures: list[str]
    loops: list[Loop]


def true_axis(record: FlightRecord, moment: Moment, index: int) -> Axis:
    """The plant's own linearisation, at the true airspeed of that moment."""
    aircraft, effects = record.scenario.aircraft, record.scenario.vehicle.options
    derivatives = np.array(record.vehicle["derivatives"])
    exact = {"sigmas": 0 * derivatives, "identified": np.ones_like(derivatives)}
    model = replace(moment.model, derivatives=derivatives, **exact)
    scale = record.column("state", "airspeed_scale")[moment.frame] / effects["pitot"]
    state, lag = moment.state, effects["delay"] + effects["servo_lag"]
    inversion = Inversion(aircraft, model, prior_model(aircraft))
    axis = inversion.axis(index, state.density, scale * state.airspeed, lag, ZERO3)
    assert axis is not None
    return axis


def true_margin(law: AxisLaw, axis: Axis, effects: SimpleNamespace) -> float:
    """With what the certificate leaves out: a second-order servo, late attitude and bending."""
    (feedback, common), plant = _controller(law), OpenLoop(axis, "off")
    late, bending, servo = _imperfections(effects)
    if axis.index != YAW:
        feedback[:2] = feedback[0] * late, feedback[1] * bending
    loop = plant.response(feedback, common) * servo / Servo.of_lag(axis.lag).response(S)
    loop = loop * axis.power / law.axis.power
    return float(margins(loop, FREQUENCIES, plant.is_stable(loop, common)).gain)


def true_margin_by_rudder(law: AxisLaw, record: FlightRecord, axis: Axis, moment: Moment) -> float:
    """The same without ailerons, on all four lateral states."""
    aircraft, effects = record.scenario.aircraft, SimpleNamespace(**record.scenario.vehicle.options)
    trim = Trim(axis.airspeed, moment.state.density, moment.model.operating_point[0])
    a, b = state_space(aircraft, np.array(record.vehicle["derivatives"]), trim)
    a, b = a[LATERAL, LATERAL], b[LATERAL] @ aircraft.moments()[YAW, :, None]
    _, p, r, bank = transfer(a, b, S)[:, 0]
    (on_bank, on_r, on_flow), common = _controller(law)
    late, bending, servo = _imperfections(effects)
    sensed = on_bank * late * bank + on_r * r + on_flow * bending * p / law.axis.dihedral
    hold = -np.expm1(-S * FRAME_TIME) / (S * FRAME_TIME)
    loop = sensed * common * hold * servo / law.axis.power
    stable = is_stable((1 + loop) * np.polyval(np.poly(a), S) / common, len(a))
    return float(margins(loop, FREQUENCIES, stable).gain)


def _controller(law: AxisLaw) -> tuple[list[Response], Response]:
    gains = law.gains
    return OpenLoop(law.axis, law.adaptation).controller(
        gains.attitude * gains.rate, gains.rate, gains.bandwidth, gains.smoothing, gains.share
    )


def _imperfections(effects: SimpleNamespace) -> tuple[Response, Response, Response]:
    """The responses of the attitude's estimate, of the roll and pitch gyros, and of the servo."""
    slow, mode = S * effects.servo_lag, 2 * np.pi * effects.bend_hz
    return (
        np.exp(-S * effects.ekf_lag),
        1 + effects.bend * S**2 / (S**2 + 0.08 * mode * S + mode**2),
        np.exp(-S * effects.delay) / (1 + slow + (slow / 1.4) ** 2),
    )


def judge(args: argparse.Namespace, seed: int) -> list[Verdict]:
    """Fly one seed, and certify it as if it had ended at each of the times."""
    scenario, vehicle = draw_scenario(args, seed, max(args.at))
    record, verdicts = api.fly(scenario, vehicle=vehicle), []
    effects = SimpleNamespace(**scenario.vehicle.options)
    for time in args.at:
        moment = last_moment(record, time / FRAME_TIME)
        assert moment is not None
        found, loops = certify_moment(scenario, moment), []
        for loop in found.loops:
            axis = true_axis(record, moment, loop.law.axis.index)
            place = loop.range.holds(axis), loop.range.distance(axis)
            if axis.dihedral:
                margin = true_margin_by_rudder(loop.law, record, axis, moment)
            else:
                margin = true_margin(loop.law, axis, effects)
            least, most = loop.range.spans()["power"]
            loops.append(Loop(AXES[axis.index], not loop.refusals, *place, margin, most / least))
        ended = record.outcome.failed and time >= record.column("state", "frame")[-1] * FRAME_TIME
        failures = [record.outcome.result] * ended + found.failures
        verdicts.append(Verdict(scenario.aircraft.name, time, failures, loops))
    return verdicts


def totals(time: float, verdicts: list[Verdict]) -> list[str]:
    """The row of one time."""
    flights = [verdict for verdict in verdicts if verdict.time == time]
    loops = [loop for flight in flights for loop in flight.loops]
    passed = [loop.margin for loop in loops if loop.certified]
    return [
        f"{time:g} s",
        f"{sum(not flight.failures for flight in flights)} of {len(flights)}",
        f"{passed.count(0)} of {len(passed)}",
        f"{min(passed, default=0):.1f} dB",
        f"{sum(loop.held for loop in loops)} of {len(loops)}",
        f"{np.median([loop.width for loop in loops]):.1f} to 1" if loops else "",
    ]


def main() -> None:
    """Print a row for each seed and time, and the totals for each time."""
    parser = arguments(__doc__, first=10_000, seeds=28)
    parser.add_argument("--at", type=float, nargs="+", default=[15.0, 60.0], metavar="S")
    args, verdicts = parser.parse_args(), []
    print("| Airframe | Time | Distance, true margin | Refusals |\n|---|---|---|---|")
    for verdict in (each for flight in each_seed(judge, args) for each in flight):
        verdicts.append(verdict)
        loops = "; ".join(
            f"{loop.axis} {loop.distance:.1f}{'' if loop.held else ' (out)'}, {loop.margin:.1f} dB"
            for loop in verdict.loops
        )
        row = verdict.name, f"{verdict.time:g} s", loops, " ".join(verdict.failures)
        print(f"| {' | '.join(row)} |", flush=True)
    print_totals(HEADINGS, [totals(time, verdicts) for time in args.at])


if __name__ == "__main__":
    main()
