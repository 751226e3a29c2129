"""Fly a plant of your own: python examples/own_back_end.py

The aircraft is a rigid body with linear aerodynamics, integrated by Euler's method. A back end
only gives measurements and takes commands. The runner ends the flight.
"""

import numpy as np

from l2f_ros.api import FRAME_TIME, GRAVITY, Reading, State, body_to_ned, fly, load_scenario

DENSITY, STEPS = 1.225, 2
# CX, CY, CZ, Cl, Cm, Cn by: 1, alpha, beta, p, q, r, aileron, elevator, rudder.
AERODYNAMICS = np.array([
    [-0.04,  0.2,  0,     0,      0,   0,    0,     0,    0],
    [ 0,     0,   -0.4,   0,      0,   0.2,  0,     0,    0.1],
    [-0.2,  -4.5,  0,     0,     -6,   0,    0,    -0.3,  0],
    [ 0,     0,   -0.06, -0.45,   0,   0.1,  0.16,  0,    0],
    [ 0.02, -0.6,  0,     0,    -10,   0,    0,    -0.8,  0],
    [ 0,     0,    0.07, -0.03,   0,  -0.1,  0,     0,   -0.06],
])  # fmt: skip


class OwnPlant:
    simulated = True  # time stands still between calls to read

    def __init__(self, scenario, node=None):
        self.aircraft, self.noise = scenario.aircraft, np.random.default_rng(scenario.seed)
        self.position, self.velocity = np.array([0, 0, -100.0]), np.array([17.0, 0, 0.5])
        self.attitude, self.rates = np.array([0, 0.03, 0]), np.zeros(3)
        self.surfaces, self.wanted, self.throttle = np.zeros(3), np.zeros(3), 0.3

    def read(self, frame):
        for _ in range(STEPS):
            force = self.advance(FRAME_TIME / STEPS)
        over_ground = body_to_ned(self.attitude) @ self.velocity
        true = np.array([self.position, over_ground, self.attitude, self.rates, force])
        measured = true + self.noise.normal(0, [[0.3], [0.05], [0.002], [0.005], [0.15]], (5, 3))
        airspeed = np.linalg.norm(self.velocity) + self.noise.normal(0, 0.2)
        # What is left out, here the flow angles and the surfaces, is estimated.
        return Reading(State(frame, *map(tuple, measured.tolist()), airspeed, DENSITY))

    def command(self, actuators):
        self.wanted, self.throttle = np.array(actuators.surfaces), actuators.throttle

    def hand_back(self, reason):
        print(f"The pilot has control: {reason}")

    def describe(self):
        return {}

    def close(self):
        pass

    def advance(self, dt):
        """One step. Returns what an accelerometer feels."""
        a, (u, v, w), rates = self.aircraft, self.velocity, self.rates
        speed, lengths = np.linalg.norm(self.velocity), np.array([a.span, a.chord, a.span])
        self.surfaces += (self.wanted - self.surfaces) * dt / 0.04
        variables = [1, w / u, v / speed, *(rates * lengths / (2 * speed)), *self.surfaces]
        loads = 0.5 * DENSITY * speed**2 * a.wing_area * AERODYNAMICS @ variables
        force = loads[:3] / a.mass + [0.5 * GRAVITY * self.throttle, 0, 0]
        to_ned, inertia = body_to_ned(self.attitude), a.inertia.matrix()
        (roll, pitch, _), (p, q, r) = self.attitude, rates
        turn = (q * np.sin(roll) + r * np.cos(roll)) / np.cos(pitch)
        moments = loads[3:] * lengths - np.cross(rates, inertia @ rates)
        self.position += dt * to_ned @ self.velocity
        self.velocity += dt * (force + GRAVITY * to_ned[2] - np.cross(rates, self.velocity))
        self.attitude += dt * np.array(
            [p + turn * np.sin(pitch), q * np.cos(roll) - r * np.sin(roll), turn]
        )
        self.attitude[2] = (self.attitude[2] + np.pi) % (2 * np.pi) - np.pi
        self.rates += dt * np.linalg.solve(inertia, moments)
        return force


if __name__ == "__main__":
    scenario = load_scenario("nominal", {"aircraft": "ultrastick", "laps": 1})
    record = fly(scenario, vehicle=OwnPlant(scenario))
    print(record.outcome, f"Cm_alpha is {record.model.derivatives[4, 0]:.2f}; the truth is -0.6.")
