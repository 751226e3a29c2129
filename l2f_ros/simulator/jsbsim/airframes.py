"""Choosing the JSBSim airframe of a scenario."""

from __future__ import annotations

from l2f_ros.scenario import Scenario
from l2f_ros.scenario.own_plant import OWN
from l2f_ros.simulator.jsbsim.airframe import Airframe
from l2f_ros.simulator.jsbsim.e1 import E1Airframe


def open_airframe(scenario: Scenario) -> Airframe:
    """The airframe that `plant.model` names."""
    if scenario.plant.model == "e1":
        return E1Airframe(scenario.aircraft, scenario.plant)
    if scenario.plant.model == OWN:
        from l2f_ros.simulator.jsbsim.own import OwnAirframe

        return OwnAirframe(scenario.aircraft, scenario.plant)
    from l2f_ros.simulator.jsbsim.stock import StockAirframe

    return StockAirframe(scenario.aircraft, scenario.plant)
