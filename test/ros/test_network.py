from contextlib import ExitStack

import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.ros import network


def test_no_setting_of_the_users_opens_a_simulation_to_the_network():
    wide = {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "ROS_STATIC_PEERS": "aircraft.invalid",
        "ROS_DISCOVERY_SERVER": "aircraft.invalid",
        "FASTDDS_DEFAULT_PROFILES_FILE": "wide.xml",
        "L2F_OPEN_NETWORK": "1",
        "HOME": "/home/pilot",
    }
    expected = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "HOME": "/home/pilot"}
    assert network.local_environment(wide) == expected


def test_simulations_never_share_a_private_domain():
    with ExitStack() as stack:
        domains = [network.private_domain() for _ in range(30)]
        for domain in domains:
            stack.callback(domain.release)
        assert len({domain.number for domain in domains}) == 30


def test_a_simulation_does_not_join_an_aircraft():
    free = network.private_domain()
    aircraft = network.aircraft_domain(free.number)
    with pytest.raises(InputError, match=f"an aircraft is on domain {free.number}"):
        network.shared_domain(free.number)
    aircraft.release()
    assert network.shared_domain(free.number).number == free.number
    free.release()
