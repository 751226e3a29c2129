"""How often the learned derivatives lie within their bounds, and how wide those are.

python -m benchmarks.model_coverage TABLE [--seeds N] [--rotary-gusts FACTOR] [--plant FILE]
    [--drop SHIFT]

The tables are hobby, instrumented, excite, calm, stock, stock-excite and fleet. `--plant` flies the
first two on an independent plant: a Python file with `AIRFRAMES`, `HOBBY`, `make_scenario` and
`OutsidePlant`. `fleet` flies one airframe a seed, and needs a file with `draw`, `scenario` and
`Plant`. Such a plant's `air.step` ends with the pitch and yaw gusts.

`--drop` takes a quarter of that plant's mass and 15% of its inertia away after 45 s, and moves its
centre of gravity aft by SHIFT chords.
"""

from __future__ import annotations

import argparse
import importlib
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.stock_models import AIRSPEEDS
from l2f_ros.analysis.identification.flights import identify_flight
from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.signals import COEFFICIENTS, FRAME_TIME, MOTION_VARIABLES, Array, Model
from l2f_ros.dynamics.axes import DAMPING, STIFFNESS, Axes
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.jsbsim.stock import stock_values
from l2f_ros.simulator.runner import fly

TABLES = ("hobby", "instrumented", "excite", "calm", "stock", "stock-excite", "fleet")
FIRST_SEED = 2000
DROP_TIME = 45.0  # s
SMALL = ("x8", "aerosonde", "ultrastick", "park-flyer")
_RIGGING_EFFECTS = ("delay", "servo_lag", "servo_order", "pitot")
HEADINGS = (
    *(
        "Aircraft",
        "Main identified",
        "Within 2 sigma",
        "Median 2 sigma bound",
        "Any past 3.5 sigma",
    ),
    *("Median time to ready", "Within 25%", "Ever wrong in sign", "Changes", "Ready lost"),
    "Tischler's cost: median, worst",
)
SENSORS = {"plant.sensors.vanes": True, "plant.sensors.surfaces": True}


class Rigging(NamedTuple):
    """What a plant's response depends on, beside its derivatives."""

    delay: float
    lag: float
    order: int  # of the servo; the second has a damping of 0.7
    pitot: float  # its reading over the true airspeed

    def servo(self, s: Any) -> Any:
        """From command to surface, without backlash."""
        inertia = (self.order - 1) * (self.lag * s / 1.4) ** 2
        return np.exp(-s * self.delay) / (1 + s * self.lag + inertia)


def drop_payload(vehicle: Any, shift: float) -> None:
    """Lighten an independent plant, and tell the controller nothing."""
    body, told = vehicle.body, vehicle.fx
    body.mass, body.inertia = 0.75 * body.mass, [0.85 * each for each in body.inertia]
    told.mass, told.inertia = told.mass / 0.75, told.inertia / 0.85
    body.data.Cm = tuple(np.add(body.data.Cm, np.multiply(shift, body.data.CL)).tolist())


def fly_outside(
    scenario: Any, vehicle: Any, gusts: float, drop: float | None = None
) -> tuple[FlightRecord, Rigging]:
    """On an independent plant, whose pitch and yaw gusts are scaled."""
    step, read = vehicle.air.step, vehicle.read

    def dropping(frame: int) -> Any:
        if drop is not None and frame == round(DROP_TIME / FRAME_TIME):
            drop_payload(vehicle, drop)
        return read(frame)

    def scaled(yaw: float) -> tuple[float, ...]:
        *others, pitching, yawing = step(yaw)
        return (*others, gusts * pitching, gusts * yawing)

    vehicle.air.step, vehicle.read = scaled, dropping
    rigging = Rigging(*map(scenario.vehicle.options.get, _RIGGING_EFFECTS))
    record = fly(scenario, vehicle=vehicle)
    record.vehicle.update(vehicle.describe())
    return record, rigging


def flights(
    table: str, seed: int, plant: Any, gusts: float, drop: float | None = None
) -> Iterator[tuple[str, FlightRecord, Rigging]]:
    """Each aircraft's name, its flight, and its rigging."""
    if table == "fleet":
        scenario = plant.scenario(name := plant.draw(seed), seed=seed)
        yield name.rpartition("-")[0], *fly_outside(scenario, plant.Plant(scenario), gusts, drop)
        return
    if plant is not None:
        effects = plant.HOBBY | {"full_sensors": table == "instrumented"}
        for name in plant.AIRFRAMES:
            scenario = plant.make_scenario(name, effects, seed)
            yield name, *fly_outside(scenario, plant.OutsidePlant(scenario), gusts, drop)
        return
    values = {"seed": seed, "duration": 60, "laps": 0, "plant.weather.rotary_gusts": gusts}
    excite = {"supervisor.mode": "excite", "duration": 40}
    stock = {n: stock_values(n, v) for n, v in AIRSPEEDS.items()} if "stock" in table else {}
    cases = {
        "hobby": {name: (name, {}) for name in SMALL},
        "instrumented": {name: (name, SENSORS) for name in SMALL},
        "excite": {name: (name, excite) for name in SMALL},
        "calm": {n: (n, {"plant.weather.turbulence": 0}) for n in ("nominal", "pitch-unstable-16")},
        "stock": {name: ("nominal", own) for name, own in stock.items()},
        "stock-excite": {name: ("nominal", own | excite) for name, own in stock.items()},
    }
    for name, (base, changes) in cases[table].items():
        scenario = load_scenario(base, values | changes)
        own, servos = scenario.plant, scenario.plant.servos
        rigging = Rigging(own.delay, servos.lag, servos.order, own.sensors.pitot_scale)
        yield name, fly(scenario), rigging


def tischler_costs(
    record: FlightRecord, model: Model, truth: Array, rigging: Rigging
) -> list[float]:
    """Each controlled axis's measured response against the plant's linear one. 100 is the limit."""
    aircraft, mixer = record.scenario.aircraft, record.scenario.aircraft.mixer()
    readings = record.column("state", "airspeed") * record.column("state", "airspeed_scale")
    speed, density = np.median(readings) / rigging.pitot, record.column("state", "density")[-1]
    lengths = np.array([aircraft.span, aircraft.chord, aircraft.span])
    force = 0.5 * density * speed**2 * aircraft.wing_area
    slopes = truth * np.r_[1, 1, lengths / (2 * speed), np.ones(mixer.shape[1])]
    moments = np.linalg.solve(aircraft.inertia.matrix(), force * lengths[:, None] * slopes[3:])
    rows = np.vstack([force / (aircraft.mass * speed) * slopes[[2, 1]], moments])
    rows[0, 3] += 1
    rows[1, 4] -= 1
    motion, controls = np.split(rows, [len(MOTION_VARIABLES)], axis=1)
    fields = ("frequencies", "gains", "phases", "coherences")
    measured = np.reshape([getattr(model, f"response_{name}") for name in fields], (4, 3, -1))
    costs = []
    for axis in np.flatnonzero(measured[1].any(axis=1) & mixer.any(axis=1)):
        omega, gain, phase, coherence = measured[:, axis, measured[1, axis] > 0]
        s = 1j * omega
        response = np.linalg.solve(
            s[:, None, None] * np.eye(5) - motion, (controls @ mixer[axis])[:, None]
        )
        error = np.log(gain * np.exp(1j * phase) / (response[:, 2 + axis, 0] * rigging.servo(s)))
        squares = (20 / math.log(10) * error.real) ** 2 + 0.01745 * np.degrees(error.imag) ** 2
        costs.append(float(20 * np.mean((1.58 * (1 - np.exp(-coherence))) ** 2 * squares)))
    return costs


def score(record: FlightRecord, rigging: Rigging, after: bool = False) -> dict[str, Any]:
    """The derivatives at the end of a flight, against the plant's."""
    model, aircraft, truth = record.model, record.scenario.aircraft, record.vehicle["derivatives"]
    if after and (refined := identify_flight(record, Path())):
        model = refined.model
    assert model is not None
    if isinstance(truth, dict):
        truth = [[truth[name][variable] for variable in model.variables] for name in COEFFICIENTS]
    truth, axes = np.array(truth), Axes(aircraft)
    main = np.zeros(truth.shape, bool)
    main[STIFFNESS] = main[DAMPING] = True
    for axis in np.flatnonzero(axes.mixer.any(axis=1)):
        main[3 + axis, len(MOTION_VARIABLES) + np.abs(axes.mixer[axis]).argmax()] = True
    steering = main.copy()  # what a flight's summary calls the main derivatives
    steering[[3, 4, 5], [1, 3, 4]] = False
    errors = np.abs(model.derivatives - truth)
    known = main & (model.identified > 0)
    history = record.column("model", "derivatives") * truth < 0
    flags = record.column("model", "ready").astype(int)
    ready = flags & axes.controlled == axes.controlled
    return {
        "main": main.sum(),
        "within": (errors < 2 * model.sigmas)[known],
        "close": (errors < 0.25 * np.abs(truth))[steering],
        "all": (errors / model.sigmas)[model.identified > 0],
        "lost": np.count_nonzero(flags[:-1] & ~flags[1:]),
        "widths": model.sigmas[known] / np.abs(model.derivatives[known]),
        "wrong": (history & (record.column("model", "identified") > 0) & main).any(axis=0).sum(),
        "ready": record.column("model", "frame")[ready.argmax()] * FRAME_TIME
        if ready.any()
        else math.inf,
        "costs": tischler_costs(record, model, truth, rigging) if model.response_gains else [],
        "changes": model.changes,
    }


def print_row(name: str, scores: list[dict[str, Any]]) -> None:
    """One line of the table."""
    within, widths, close, every, costs = (
        np.concatenate([s[key] for s in scores])
        for key in ("within", "widths", "close", "all", "costs")
    )
    main, *counts = (sum(s[key] for s in scores) for key in ("main", "wrong", "changes", "lost"))
    ready = np.median([s["ready"] for s in scores])
    cells = [name, f"{len(within)} of {main}", f"{within.mean():.0%}"]
    cells += [f"±{2 * np.median(widths):.0%}", f"{np.sum(every > 3.5)} of {len(every)}"]
    cells += [f"{ready:.0f} s", f"{close.mean():.0%}", *counts]
    cells += [f"{np.median(costs):.0f}, {costs.max():.0f}" if len(costs) else "none"]
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> None:
    """Print one table as Markdown."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--rotary-gusts", type=float, default=1.0)
    parser.add_argument("--after", action="store_true", help="score the fit after each flight")
    parser.add_argument("--plant", type=Path)
    parser.add_argument("--drop", type=float, metavar="SHIFT")
    args, plant = parser.parse_args(), None
    if args.plant:
        if args.plant.suffix != ".py" or not args.plant.is_file():
            parser.error(f"{args.plant} is not a Python file")
        sys.path.append(str(args.plant.parent))
        plant = importlib.import_module(args.plant.stem)
    elif args.table == "fleet":
        parser.error("fleet needs --plant")
    elif args.drop is not None:
        parser.error("--drop needs --plant")
    scores: dict[str, list[dict[str, Any]]] = {}
    for seed in range(FIRST_SEED, FIRST_SEED + args.seeds):
        for name, record, rigging in flights(args.table, seed, plant, args.rotary_gusts, args.drop):
            scores.setdefault(name, []).append(score(record, rigging, args.after))
    print("|", " | ".join(HEADINGS), "|\n" + "|---" * len(HEADINGS) + "|")
    for name, own in scores.items():
        print_row(name, own)
    print_row("All", [each for own in scores.values() for each in own])


if __name__ == "__main__":
    main()
