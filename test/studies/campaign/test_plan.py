import shlex

import numpy as np
import pytest

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.resources import shipped
from l2f_ros.scenario import parse_assignments
from l2f_ros.studies.campaign.plan import Distribution, load_plan
from l2f_ros.studies.campaign.table import command


@pytest.fixture
def plan_of(tmp_path):
    def load(text):
        (tmp_path / "c.yaml").write_text("scenario: nominal\n" + text)
        return load_plan(tmp_path / "c.yaml")

    return load


@pytest.mark.parametrize("name", shipped("campaigns"))
def test_shipped_campaigns_load(name):
    plan = load_plan(name)
    assert plan.flight_scenario(7).plant != plan.scenario.plant


def test_keys_joined_by_a_comma_share_a_draw_in_the_flight_and_in_its_command():
    plan = load_plan("hobby")
    flights = [plan.flight_scenario(flight) for flight in range(12)]
    assert len({flight.plant.model for flight in flights}) == 4
    for flight in flights:
        assert flight.aircraft == load_aircraft(flight.plant.model)
        assert flight.plant.delay == pytest.approx(0.04 * flight.plant.effects.delay)
    words = shlex.split(command(plan, 3))
    values = parse_assignments(words[7::2]) | {"seed": int(words[5])}
    assert plan.scenario.with_values(values) == flights[3]


def test_draws_fill_their_ranges_independently():
    plan = load_plan("e1-robustness")
    draws = [plan.draw(flight) for flight in range(500)]
    margins, lags = ([d[f"plant.{key}"] for d in draws] for key in ("static_margin", "servos.lag"))
    assert -0.30 <= min(margins) < -0.29
    assert 0.14 < max(margins) <= 0.15
    assert abs(np.corrcoef(margins, lags)[0, 1]) < 0.12
    assert len({draw["seed"] for draw in draws}) == 500


def test_another_key_changes_no_other_draw(plan_of):
    one = plan_of("vary: {plant.delay: {uniform: [0, 0.1]}}")
    two = plan_of("vary: {plant.mass_scale: {normal: [1, 0.1]}, plant.delay: {uniform: [0, 0.1]}}")
    assert one.draw(3).items() < two.draw(3).items()


def test_quantiles():
    assert Distribution(log_uniform=(1, 100)).quantile(0.5) == 10
    assert Distribution(normal=(1, 0.1)).extremes() == (0.7, 1.3)
    assert Distribution(choice=("a", "b")).quantile(0.6) == "b"


def test_files_are_found_from_the_campaigns_folder(plan_of, tmp_path):
    (tmp_path / "mine.yaml").write_text(shipped("aircraft")["e1"].read_text().replace("E1", "Mine"))
    assert plan_of("set: {aircraft: mine.yaml}").scenario.aircraft.name == "Mine"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("flihgts: 3", "did you mean 'flights'"),
        ("flights: 1000000000", "flights"),
        ("format: 2", "newer"),
        ("vary: {plant.dlay: {uniform: [0, 1]}}", "did you mean 'delay'"),
        ("vary: {plant.delay: {uniform: [0, 0.51]}}", r"c\.yaml: vary: plant\.delay"),
        ("vary: {plant.delay: {uniform: [0, .nan]}}", "finite"),
        ("vary: {plant.delay: {}}", "exactly one"),
        ("vary: {plant.delay: {log_uniform: [0, 1]}}", "above 0"),
        ("vary: {seed: {choice: [1]}}", "its own seed"),
        ("vary: {'laps, seed': {choice: [1]}}", "its own seed"),
        ("vary: {'laps, laps': {choice: [1]}}", "varied twice"),
        ("map: [a, b]", "not a key"),
        ("set: {laps: 0}", "no flight would end"),
        ("set: {plant.model: ah1s}", "helicopter"),
    ],
)
def test_faults_are_refused_before_flying(plan_of, text, message):
    with pytest.raises(InputError, match=message):
        plan_of(text)
