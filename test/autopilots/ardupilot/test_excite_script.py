"""l2f_excite.lua, the test inputs that ArduPlane plays by itself."""

import re

import numpy as np
import pytest
from excite_host import HIGH, LOW, MIDDLE, PLAIN, SCRIPT, ExciteHost

from l2f_ros.autopilots.ardupilot.mixer import mixing_matrix, read_outputs
from l2f_ros.excitation.multisine import design_multisines


def playing(seconds=1.0, **options):
    host = ExciteHost(**options)
    host.switch = HIGH
    return fly(host, seconds)


def fly(host, seconds):
    end = host.ms + 1000 * seconds
    while host.ms < end:
        host.step()
    return host


def signals(host):
    return np.array([[row[axis] for axis in ("Roll", "Pitch", "Yaw")] for row in host.rows])


def test_it_plays_our_design_by_the_clock_and_stops_by_itself():
    host, rng = ExciteHost(ms=2**32 - 9000), np.random.default_rng(0)
    host.switch = HIGH
    host.step()
    began = host.ms
    while host.ms < began + 46_000:
        host.step(late=int(rng.integers(8)))
    times = np.array([row["TimeUS"] / 1e6 - began / 1e3 for row in host.rows])
    design = [each.sample(times) for each in design_multisines(3, 10, 0.3, 3.5)[::-1]]
    full = (times > 5) & (times < 41)
    assert signals(host)[full] == pytest.approx(0.4 * np.transpose(design)[full], abs=0.002)
    assert np.abs(signals(host)[(times < 0.2) | (times > 41.96)]).max() < 0.04
    assert (times[-1] < 42, host.pulses, host.texts[-1]) == (True, {}, "L2FX done")


@pytest.mark.parametrize(
    "functions", [PLAIN, {1: 77, 2: 78}, {1: 24, 5: 25, 2: 79, 16: 80}, {1: 77, 2: 78, 3: 19}]
)
def test_it_adds_to_the_autopilots_outputs_as_its_mixer_would(functions):
    servo = {"SERVO1_REVERSED": 1, "SERVO1_TRIM": 1400, "SERVO2_MAX": 2000, "L2FX_MAX": 20}
    host = playing(2, functions=functions, **servo)
    host.outputs = dict(zip(functions.values(), (0.1, -0.9, 0.3, 0.0), strict=False))
    outputs = [each for each in read_outputs(host.parameters) if each.is_mixed]
    mixer = np.sign(mixing_matrix(outputs, host.parameters)[:, :3])
    for _ in range(100):
        host.step()
        row, added = host.rows[-1], mixer @ signals(host)[-1]
        assert np.abs(added).max() <= 0.201
        assert row["Mask"] == sum(1 << each.number - 1 for each in outputs)
        assert list(host.pulses) == [each.number for each in outputs]
        for index, each in enumerate(outputs):
            share = (host.outputs[each.function] + added[index]) * (-1 if each.reverse else 1)
            pulse = np.interp(share, (-1, 0, 1), (each.least, each.trim, each.most))
            assert row[f"P{index + 1}"] == host.pulses[each.number] == round(pulse)
    assert (signals(host).any(axis=0) == mixer.any(axis=0)).all()


@pytest.mark.parametrize(
    ("power", "least", "most"), [(30, 0.06, 0.1), (5, 0.2, 0.3), (1, 0.39, 0.41)]
)
def test_its_size_follows_the_aircraft_and_not_the_gusts(power, least, most):
    """`power` is the steady roll rate at full throw, in rad/s."""
    host, rng, rate, gust, rates = playing(0.1), np.random.default_rng(0), 0.0, 0.0, []
    for _ in range(1000):
        rate += 0.15 * (power * host.rows[-1]["Roll"] - rate)
        gust += 0.1 * (rng.normal() - gust)
        host.rates = (rate + gust, 0, 0)
        rates.append(rate)
        host.step()
    assert least < np.abs(signals(host)[500:, 0]).max() < most
    assert np.abs(rates).max() < 2


@pytest.mark.parametrize("minor", [4, 7])
@pytest.mark.parametrize(("angle", "near", "beyond"), [("roll", -45, -61), ("pitch", 20, -33)])
def test_it_backs_off_near_an_attitude_limit_and_ends_beyond_it(minor, angle, near, beyond):
    host = playing(minor=minor)
    setattr(host, angle, near)
    assert np.abs(signals(fly(host, 0.3))[-1]).max() < 1e-6
    setattr(host, angle, 0)
    assert signals(fly(host, 0.3))[-1].all()
    setattr(host, angle, beyond)
    host.step()
    assert (host.pulses, host.texts[-1]) == ({}, "L2FX off: beyond the attitude limits")


def test_a_run_spent_at_the_limit_is_called_weak():
    host = playing()
    host.roll = 44
    assert "weak" in fly(host, 42).texts[-1]


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("switch", MIDDLE, "the pilot's switch"),
        ("switch", None, "the pilot's switch"),
        ("radio", False, "the RC link is lost"),
        ("mode", 12, "the flight mode changed"),
        ("armed", False, "not flying"),
        ("flying", False, "not flying"),
        ("landing", True, "taking off or landing"),
        ("taking_off", True, "taking off or landing"),
        ("assisted", True, "the VTOL motors are running"),
        ("battery_failsafe", True, "battery failsafe"),
        ("breaches", 1, "the fence is breached"),
        ("outputs", None, "L2FX failed"),
    ],
)
def test_whatever_ends_a_run_stands_until_the_switch_has_been_low(name, value, reason):
    host = playing(0.1)
    before = getattr(host, name)
    assert host.pulses
    setattr(host, name, value)
    host.step()
    assert (host.pulses, reason in host.texts[-1]) == ({}, True)
    setattr(host, name, before)
    assert not fly(host, 6).pulses
    host.switch = LOW
    host.step()
    host.switch = HIGH
    assert fly(host, 0.1).pulses


def test_a_switch_that_reads_low_for_want_of_a_link_is_not_the_pilots():
    host = ExciteHost()
    host.radio = False
    host.step()
    host.radio, host.switch = True, HIGH
    assert not fly(host, 0.1).pulses


@pytest.mark.parametrize(
    ("options", "mode", "reason"),
    [
        ({}, 0, "not in this flight mode"),
        ({"minor": 4}, 10, "not in this flight mode"),
        ({"minor": 1, "Q_ENABLE": 1}, 5, "a VTOL needs 4.2"),
        ({"L2F_COMPID": 191}, 5, "l2f.lua has the same switch"),
        ({"functions": {1: 16, 2: 17, 3: 19}}, 5, "no roll or no pitch to move"),
        ({"functions": dict.fromkeys(range(1, 10), 77)}, 5, "more than 8 surfaces"),
    ],
)
def test_a_refusal_says_why(options, mode, reason):
    host = ExciteHost(**options)
    host.mode, host.switch = mode, HIGH
    assert (fly(host, 0.1).pulses, host.texts[1:]) == ({}, [f"L2FX refused: {reason}"])


@pytest.mark.parametrize("minor", range(1, 8))
def test_it_plays_with_the_bindings_of_each_version(minor):
    host = playing(0.2, minor=minor)
    assert list(host.pulses) == [1, 2, 4]
    host.ms += 50  # as if the script had stalled
    assert not host.pulses


def test_the_parser_has_few_enough_words_to_hold_for_a_small_heap():
    """Past 256, with about ten of its own, its table doubles and the script needs over 43 kB."""
    code = re.sub(r"--.*", "", SCRIPT.read_text("utf-8"))
    assert len(set(re.findall(r'"[^"]*"|[\w.]*\d\b|\w+', code))) <= 244
