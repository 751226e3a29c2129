import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.ros.runtime.roster import Roster


def test_only_this_graphs_nodes_count():
    roster = Roster("/uav1", ["ndi", "l1"])
    roster.hear("/uav1/ndi", {"ready": "true"}, now=100)
    roster.hear("/uav2/l1", {"ready": "true"}, now=100)
    assert roster.not_ready() == roster.silent(101) == ["l1"]
    assert roster.silent(103) == ["ndi", "l1"]


def test_a_restarted_vehicle_does_not_join_a_flight_under_way():
    roster = Roster("/", ["supervisor"])
    roster.hear("/supervisor", {"frame": "-1"}, now=0)
    roster.require_fresh()
    roster.hear("/supervisor", {"frame": "812"}, now=0)
    with pytest.raises(InputError, match="supervisor: belongs to another flight"):
        roster.require_fresh()


def test_a_parameter_that_two_nodes_use_must_be_the_same_for_both():
    roster = Roster("/", ["l1", "supervisor"])
    roster.hear("/l1", {"parameters": '{"l1.enabled": false}'}, now=0)
    with pytest.raises(InputError, match=r"l1\.enabled: must be the same for l1 and supervisor"):
        roster.changed_parameters({})
    roster.hear("/supervisor", {"parameters": '{"l1.enabled": false}'}, now=0)
    assert roster.changed_parameters({"seed": 4}) == {"seed": 4, "l1.enabled": False}
