from pathlib import Path

import numpy as np
import pytest

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Channel
from l2f_ros.dynamics.wing import slowest_flight
from l2f_ros.logs.channels import RawLog, Series
from l2f_ros.logs.flight_log import read_flight_log
from l2f_ros.logs.flight_phases import find_phases

SURFACES = ("aileron [rad]", "elevator [rad]", "rudder [rad]")


def rows(table, keep):
    return {header: values[keep] for header, values in table.items()}


def without(table, *names):
    return {header: values for header, values in table.items() if header.split()[0] not in names}


def test_measured_surfaces_are_left_alone(flown, read_log):
    log = read_log(flown.table(), "surfaces: measured")
    assert log.segments[0].commands is None
    flown.assert_read(log, ("surfaces",))
    assert (log.estimated, log.servo_lag, log.unusable, log.notes) == (0, None, {}, [])
    assert next(log.segments[0].states()).rates == pytest.approx(flown["rates"][0], abs=1e-6)


def test_unknown_surfaces_are_commands_and_flow_angles_are_estimated(flown, read_log):
    table = without(flown.table(), "alpha", "beta")
    log = read_log(table | dict(zip(SURFACES, flown["commands"].T, strict=True)))
    assert log.estimated == Channel.ALPHA | Channel.BETA | Channel.SURFACES
    assert log.surface_kind == "unknown"
    assert log.segments[0].commands == pytest.approx(flown["commands"])
    for name in ("alpha", "beta"):
        assert (getattr(log.segments[0], name) - flown[name]).std() < 0.012


def test_a_long_gap_parts_the_flight_and_a_short_one_is_marked(flown, read_log):
    log = read_log(rows(flown.table(), np.r_[0:100, 110:250, 320:500]))
    first, second = log.segments
    assert (len(first.time), len(second.time)) == (250, 180)
    assert list(np.flatnonzero(first.faulty & Channel.RATES)) == list(range(100, 110))


def test_a_spike_is_replaced_and_marked(flown, read_log):
    table = flown.table()
    table["q [rad/s]"][200] = 9.0
    (segment,) = read_log(table).segments
    assert list(np.flatnonzero(segment.faulty)) == [200]
    assert abs(segment.rates[200, 1] - flown["rates"][200, 1]) < 0.3


def test_dynamic_pressure_alone_gives_the_airspeed(flown, read_log):
    pressure = flown["density"] * flown["airspeed"] ** 2 / 2
    log = read_log(without(flown.table(), "airspeed", "density") | {"qbar [Pa]": pressure})
    (segment,) = log.segments
    assert segment.density * segment.airspeed**2 / 2 == pytest.approx(pressure)
    assert "density is taken as 1.225" in log.notes[0]


def test_a_log_of_one_plane_of_motion_says_what_it_lacks(flown, read_log):
    keep = ("time", "airspeed", "alpha", "q", "az", "elevator")
    table = {header: v for header, v in flown.table().items() if header.split()[0] in keep}
    log = read_log(table)
    assert set(log.unusable) == {"beta", "p", "r", "Cl", "Cn", "CX", "CY"}
    assert not log.segments[0].faulty.any()


def test_gyros_under_unknown_names_are_pointed_out(flown, read_log):
    table = flown.table()
    spare = {"SPARE [deg/s]": table["p [rad/s]"]}
    assert "Not recognised" not in " ".join(read_log(table | spare).notes)
    renamed = {f"RG{name.upper()} [rad/s]": table[f"{name} [rad/s]"] for name in "pqr"}
    table = without(table, "p", "q", "r") | renamed | spare
    note = read_log(table, "ignore: [SPARE]").notes[0]
    assert "unit of rate: RGP [rad/s], RGQ [rad/s], RGR [rad/s]. A mapping file" in note


def test_a_telemetry_log_is_known_under_any_name(read_log):
    with pytest.raises(InputError, match="is a telemetry log"):
        read_log((1_500_000_000 * 10**6).to_bytes(8, "big") + b"\xfe\x09" + bytes(15))


def test_the_take_off_roll_is_left_out(flown, read_log):
    table = flown.table()
    time = table["time [s]"]
    for header in ("airspeed [m/s]", "v_north [m/s]", "v_east [m/s]"):
        table[header] *= np.clip(time / 2, 0, 1)
    table["v_down [m/s]"] = np.where(time > 3, -2.0, 0.0)
    assert read_log(table).segments[0].time[0] == pytest.approx(6, abs=0.05)


@pytest.mark.parametrize("backwards", [False, True])
def test_a_launch_or_a_landing_at_the_logs_edge_is_left_out(e1, backwards):
    time = np.arange(1000) * 0.02
    least = 1.3 * slowest_flight(e1, 1.225)

    def flights(speed, height):
        order = slice(None, None, -1 if backwards else 1)
        channels = {"airspeed": Series(time, speed[order]), "altitude": Series(time, height[order])}
        ((start, end),) = find_phases(RawLog(Path(), "", channels), e1).flights
        return time[-1] - end if backwards else start

    launch = least * np.minimum(1 + time / 2, 2.2)
    assert flights(launch, 2 * time) == pytest.approx(3, abs=0.05)
    assert flights(launch, -2 * time) == 0  # a dive from a stall
    assert flights(0 * time + 2 * least, 2 * time) == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: rows(t, slice(100)), "too little flight: 2.0 s"),
        (lambda t: rows(t, slice(None, None, 25)), "too slow: rates at 2 Hz"),
        (lambda t: {h: v * (0.02 if "[m/s]" in h else 1) for h, v in t.items()}, "was not flying"),
        (lambda t: {h: v * (0.01 if "v_" in h else 1) for h, v in t.items()}, "was not flying"),
        (lambda t: without(t, "p", "q", "r", "yaw"), "no angular rates"),
        (lambda t: without(t, "aileron", "elevator", "rudder"), "no control surfaces"),
        (lambda t: t | {"az [m/s^2]": 0 * t["az [m/s^2]"] + 9.8}, "az: .*mapping file"),
        (lambda t: t | {"rudder [rad]": 9 + t["rudder [rad]"]}, "rudder: is often above"),
    ],
)
def test_a_log_that_cannot_be_used_is_refused(flown, read_log, change, message):
    with pytest.raises(InputError, match=message):
        read_log(change(flown.table()))


def test_a_missing_file_is_refused(tmp_path, e1):
    with pytest.raises(InputError, match="no such file"):
        read_flight_log(tmp_path / "none.csv", e1)


def test_progress_rises_to_one(flown, as_csv, tmp_path, e1):
    (tmp_path / "log.csv").write_text(as_csv(flown.table()))
    done = []
    read_flight_log(tmp_path / "log.csv", e1, progress=done.append)
    assert done == sorted(done)
    assert done[-1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("vitesse/on_the_ground.csv", "the aircraft was not flying"),
        ("logs/arduplane_4.2_on_ground.BIN", "the aircraft was not flying"),
        (
            "logs/px4_v1.11_takeoff_roll.ulg",
            "too little flight.*too slow: airspeed at 1.0.*surfaces",
        ),
    ],
)
def test_real_logs_without_flight_are_refused(public_data, name, message):
    with pytest.raises(InputError, match=message):
        read_flight_log(public_data / name, load_aircraft(public_data / "vitesse/aircraft.yaml"))


def test_the_twin_otter_passes_through_unchanged(public_data):
    path = public_data / "twin_otter/lateral.csv"
    (segment,) = read_flight_log(path, load_aircraft(path.with_suffix(".yaml"))).segments
    data = np.radians(np.loadtxt(path, delimiter=",", skiprows=1))
    read = np.column_stack([segment.alpha, segment.beta, segment.rates, segment.commands])
    assert read == pytest.approx(data[:, [3, 4, 5, 6, 7, 14, 15, 16]], abs=1e-12)
    assert not segment.faulty.any()


def test_the_vitesse_has_commands_and_no_vanes(public_data):
    aircraft = load_aircraft(public_data / "vitesse/aircraft.yaml")
    log = read_flight_log(public_data / "vitesse/elevator_3211.csv", aircraft)
    assert log.estimated == Channel.ALPHA | Channel.BETA | Channel.SURFACES
    assert "v_down are 110 ms late" in " ".join(log.notes)
    assert not log.segments[0].faulty[:-6].any()
