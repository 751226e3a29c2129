"""Where each effect alone loses control: a bisection on short flights, as Markdown rows.

    python benchmarks/effect_limits.py [--scenarios x8 ...] [--effects backlash ...] [--workers 2]

One setting is moved from its `hobby` value towards an extreme, and every other effect stays at
`--rest` times `hobby`. Control is kept if the flight lasts, with no recovery by the supervisor
and within the aircraft's bank limit, on every seed. A cell holds the furthest value that kept
control and, in brackets, the nearest that lost it. The search takes loss to grow with the effect.
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from operator import attrgetter

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Protection
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import InProcessFlight

DEGREES, MILLI, PERCENT = ("°", 180 / math.pi), (" ms", 1000), ("%", 100)
PLAIN = "", 1

# The setting below `plant`, its extreme, its unit, and the value at which it has no effect.
EFFECTS = {
    "wind": ("weather.wind_speed", 20, (" m/s", 1), 0),
    "turbulence": ("weather.turbulence", 3, PLAIN, 0),
    "delay": ("delay", 0.4, MILLI, 0),
    "jitter": ("jitter", 0.3, MILLI, 0),
    "servo_lag": ("servos.lag", 0.5, MILLI, 0),
    "servo_rate": ("servos.rate", 0.1, (" rad/s", 1), 0),
    "backlash": ("servos.backlash", math.radians(16), DEGREES, 0),
    "deadband": ("servos.deadband", math.radians(10), DEGREES, 0),
    "resolution": ("servos.resolution", math.radians(15), DEGREES, 0),
    "trim_error": ("servos.trim_error", math.radians(15), DEGREES, 0),
    "linkage_short": ("servos.linkage", 0.2, PERCENT, 0),
    "linkage_long": ("servos.linkage", 4, PERCENT, 0),
    "blowback": ("servos.blowback", 0.8, PERCENT, 0),
    "gyro_vibration": ("sensors.gyro_vibration", 1, (" rad/s", 1), 0),
    "accelerometer_vibration": ("sensors.accelerometer_vibration", 30, (" m/s²", 1), 0),
    "bending": ("sensors.bending", 5, PLAIN, 0),
    "imu_tilt": ("sensors.imu_tilt", math.radians(25), DEGREES, 0),
    "imu_offset": ("sensors.imu_offset", 1, (" m", 1), 0),
    "navigation_lag": ("sensors.navigation_lag", 0.6, MILLI, 0),
    "heading_error": ("sensors.heading_error", math.radians(90), DEGREES, 0),
    "pitot_high": ("sensors.pitot_scale", 2, PERCENT, 1),
    "pitot_low": ("sensors.pitot_scale", 0.4, PERCENT, 0),
    "pitot_lag": ("sensors.pitot_lag", 5, (" s", 1), 0),
    "propeller": ("propeller", 15, PLAIN, 0),
    "mass_high": ("mass_scale", 2, PERCENT, 0),
    "inertia_low": ("inertia_scale", 0.3, PERCENT, 0),
    "inertia_high": ("inertia_scale", 3, PERCENT, 0),
}


def keeps_control(scenario):
    """Fly until the end, or the first sign of loss."""
    signs = []

    def watch(topic, signal):
        if (topic == "status" and signal.protection >= Protection.RECOVERY) or (
            topic == "truth" and abs(signal.attitude[0]) > scenario.aircraft.limits.bank
        ):
            signs.append(topic)

    flight = InProcessFlight(scenario, watch)
    while (outcome := flight.step()) is None and not signs:
        pass
    return not signs and not outcome.failed


def bisect(holds, start, extreme, origin, steps):
    """The last value that holds and the first that does not, halving in ratio about `origin`."""
    if holds(extreme):
        return extreme, None
    good, bad = start, extreme
    for _ in range(steps):
        middle = origin + math.sqrt((good - origin) * (bad - origin))
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return (good if good != start or holds(start) else None), bad


def typical(name, key):
    value = attrgetter(key)(load_scenario(name, {"plant.preset": "hobby"}).plant)
    return value[0] if key == "inertia_scale" else value


def cell(job):
    name, effect, args = job
    key, extreme, (unit, scale), origin = EFFECTS[effect]
    fixed = {"plant.preset": "hobby", "plant.effects.all": args.rest}
    base = load_scenario(name, fixed | {"laps": 0, "duration": args.seconds})

    def holds(value):
        values = {f"plant.{key}": [value] * 3 if key == "inertia_scale" else value}
        try:
            return all(keeps_control(base.with_values(values | {"seed": s})) for s in args.seeds)
        except InputError:  # it cannot even be trimmed
            return False

    good, bad = bisect(holds, typical(name, key), extreme, origin, args.steps)
    if bad is None:
        return f"past {good * scale:.3g}{unit}"
    return "lost at hobby" if good is None else f"{good * scale:.3g}{unit} ({bad * scale:.3g})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    airframes = ["x8", "aerosonde", "ultrastick", "park-flyer"]
    parser.add_argument("--scenarios", nargs="+", default=airframes)
    parser.add_argument("--effects", nargs="+", default=list(EFFECTS), choices=EFFECTS)
    parser.add_argument("--rest", type=float, default=1.0, help="the other effects, times hobby")
    parser.add_argument("--seconds", type=float, default=25.0)
    parser.add_argument("--steps", type=int, default=4, help="halvings")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1])
    parser.add_argument("--workers", type=int, default=1)
    args = parser.parse_args()
    print("| Effect | `hobby` |", " | ".join(f"`{name}`" for name in args.scenarios), "|")
    print("|---" * (2 + len(args.scenarios)) + "|")
    with ProcessPoolExecutor(args.workers) as pool:
        cells = pool.map(cell, [(n, e, args) for e in args.effects for n in args.scenarios])
        for effect in args.effects:
            key, _, (unit, scale), _ = EFFECTS[effect]
            row = [f"`{key}`", f"{typical(args.scenarios[0], key) * scale:.3g}{unit}"]
            print("|", " | ".join([*row, *(next(cells) for _ in args.scenarios)]), "|", flush=True)


if __name__ == "__main__":
    main()
