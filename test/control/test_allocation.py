import numpy as np
import pytest

from l2f_ros.control.allocation import Allocator
from l2f_ros.core.aircraft import Effector, load_aircraft

LAYOUTS = {
    "split elevators": [(-1, 0, 0), (0, -1, 0), (0, -1, 0), (0, 0, -1)],
    "v-tail": [(-1, 0, 0), (0, -1, 1), (0, -1, -1)],
    "elevons": [(1, -1, 0), (-1, -1, 0)],
}


def allocator(layout):
    effectors = tuple(
        Effector(name=f"s{i}", min=-0.4, max=0.4, roll=roll, pitch=pitch, yaw=yaw)
        for i, (roll, pitch, yaw) in enumerate(LAYOUTS[layout])
    )
    aircraft = load_aircraft("e1").model_copy(update={"effectors": effectors})
    coupling = np.random.default_rng(1).normal(0, 0.03, (3, len(effectors)))
    return Allocator(aircraft), (aircraft.mixer() + coupling) * [[100.0], [20.0], [10.0]]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_demand_is_met_on_every_axis_that_has_an_effector(layout):
    solver, effectiveness = allocator(layout)
    count, axes = effectiveness.shape[1], 2 if layout == "elevons" else 3
    demand = [8.0, -3.0, 1.0]
    deflections = solver.allocate(effectiveness, demand, [-0.4] * count, [0.4] * count)
    np.testing.assert_allclose((effectiveness @ deflections)[:axes], demand[:axes], rtol=0.01)


def test_one_elevator_makes_up_for_the_other_at_its_bound():
    solver, effectiveness = allocator("split elevators")
    deflections = solver.allocate(effectiveness, [0, -6, 0], [-0.4] * 4, [0.4, 0.05, 0.4, 0.4])
    assert deflections[1] == 0.05
    np.testing.assert_allclose(effectiveness @ deflections, [0, -6, 0], atol=0.02)


def test_the_rudder_does_not_chase_the_roll_that_the_aileron_cannot_give():
    effectiveness = [[-10.0, 0, 0, 1.0], [0, -6.0, -6.0, 0], [0, 0, 0, -2.0]]
    solver = allocator("split elevators")[0]
    deflections = solver.allocate(effectiveness, [-12, 0, -0.2], [-0.4] * 4, [0.4] * 4)
    assert deflections == pytest.approx([0.4, 0, 0, 0.1], abs=0.001)


@pytest.mark.parametrize("scale", [0.0, 1.0])
def test_an_impossible_demand_stays_within_bounds(scale):
    solver, effectiveness = allocator("v-tail")
    deflections = solver.allocate(scale * effectiveness, [1e4, -1e4, 1e4], [-0.1] * 3, [0.2] * 3)
    assert all(-0.1 <= each <= 0.2 for each in deflections)


@pytest.mark.parametrize("seed", range(8))
def test_coupled_surfaces_share_what_is_left_as_weighted_least_squares_would(seed):
    random = np.random.default_rng(seed)
    effectiveness = random.normal(size=(3, 4)) * [[100.0], [20.0], [0.5]]
    demand = effectiveness @ random.uniform(-0.3, 0.3, 4)
    held = {index: random.uniform(-0.1, 0.1) for index in range(seed % 3)}
    lows, highs = ([held.get(index, bound) for index in range(4)] for bound in (-99, 99))
    found = allocator("split elevators")[0].allocate(effectiveness, demand, lows, highs)

    weights = np.array([1, 1, 0.3]) / np.linalg.norm(0.4 * effectiveness, axis=1)
    weights[0] *= not held  # the first is the only aileron
    left = demand - effectiveness[:, : len(held)] @ list(held.values())
    free = weights[:, None] * effectiveness[:, len(held) :]
    damping = 1e-4 / 0.4**2 * np.eye(4 - len(held))
    wanted = np.linalg.solve(free.T @ free + damping, free.T @ (weights * left))
    assert found == pytest.approx([*held.values(), *wanted])


def test_the_surface_furthest_past_its_bound_is_held_first():
    solver, _ = allocator("v-tail")
    effectiveness = [[1, 0, 0], [0, 1, 1], [0, 1, -1]]
    found = solver.allocate(effectiveness, [0, 0.1, 0.5], [-1, -1, -0.19], [1, 0.1, 1])
    # With the first held, pitch outranks yaw and calls the second back from its bound.
    assert found == pytest.approx([0, 0.1, -0.4 * 0.09 / 1.09], abs=1e-3)
