import json
import math

import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.scenario import load_scenario
from l2f_ros.scenario.plant import PlantSettings, Servos
from l2f_ros.scenario.preset import EffectScales, hobby

HOBBY = {"plant.preset": "hobby"}


def test_hobby_has_px4s_sensors_and_comes_off_again():
    scenario = load_scenario("nominal", HOBBY)
    plant, sensors = scenario.plant, scenario.plant.sensors
    assert (plant.delay, plant.servos.lag, plant.servos.backlash) == (0.04, 0.06, math.radians(1))
    assert (sensors.vanes, sensors.surfaces, sensors.airspeed_rate) == (False, False, 10)
    for off in ("none", None):
        assert scenario.with_values({"plant.preset": off}) == load_scenario("nominal")


@pytest.mark.parametrize("effect", [name for name in EffectScales.model_fields if name != "all"])
def test_each_factor_moves_one_setting_of_its_own(effect):
    def moved(name):
        typical, scaled = hobby(EffectScales()), hobby(EffectScales(**{name: 1.5}))
        return {key for key in typical if typical[key] != scaled[key]}

    others = set(EffectScales.model_fields) - {"all", effect}
    assert len(moved(effect)) == 1
    assert not any(moved(effect) & moved(other) for other in others)


def test_a_factor_of_its_own_stands_beside_the_one_on_all():
    plant = load_scenario("x8", {"plant.effects.all": 0, "plant.effects.backlash": 3}).plant
    assert plant.servos.backlash == pytest.approx(math.radians(3))
    assert (plant.delay, plant.servos.linkage, plant.inertia_scale) == (0, 1, (1, 1, 1))


@pytest.mark.parametrize("order", [1, -1])
def test_a_given_value_wins_in_any_order_even_if_it_is_the_default(order):
    given = {"plant.delay": 0.02, "plant.sensors.vanes": True}
    first, second = [given, HOBBY][::order]
    nominal = load_scenario("nominal")
    for scenario in (
        nominal.with_values(first).with_values(second),
        nominal.with_values(first | second),
    ):
        plant = scenario.with_values({"plant.effects.all": 0.5}).plant
        assert (plant.delay, plant.sensors.vanes, plant.jitter) == (0.02, True, 0.005)


def test_a_saved_scenario_still_follows_the_preset_but_for_what_was_given_or_edited(tmp_path):
    scenario, path = load_scenario("x8", {"plant.delay": 0.04}), tmp_path / "saved.json"
    path.write_text(scenario.to_json())
    assert load_scenario(path) == scenario
    data = json.loads(scenario.to_json())
    data["plant"]["servos"]["lag"] = 0.07
    data["plant"]["effects"]["all"] = 2
    path.write_text(json.dumps(data))
    plant = load_scenario(path).plant
    assert (plant.delay, plant.servos.lag, plant.jitter) == (0.04, 0.07, 0.02)


def test_settings_built_in_python_combine_in_the_same_way():
    servos = PlantSettings(preset="hobby", servos=Servos(lag=0.03)).servos
    assert (servos.lag, servos.order) == (0.03, 2)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"plant.effects.delay": 2}, "plant.effects: .*set plant.preset"),
        ({"plant.preset": "hoby"}, "plant.preset: .*hobby"),
        (HOBBY | {"plant.effects.backlsh": 2}, "did you mean 'backlash'"),
        (HOBBY | {"plant.effects.delay": -1}, "plant.effects.delay"),
        (HOBBY | {"plant.effects.delay": 20}, r"plant.delay: .*0\.5"),
        (HOBBY | {"plant.servos": 3}, "plant.servos"),
        (HOBBY | {"plant.derived": 3}, "plant.derived"),
    ],
)
def test_bad_values_are_named(values, message):
    with pytest.raises(InputError, match=message):
        load_scenario("nominal", values)
