"""One flight in several files or sheets, and several flights in one command."""

import bz2
import io
import lzma
import zipfile

import numpy as np
import pytest
from log_writers import workbook
from scipy.io import savemat
from trainer import AIRCRAFT, UNIT, csv_text, flight, headed

from l2f_ros.core.errors import InputError
from l2f_ros.logs.batch import read_logs
from l2f_ros.logs.formats import detect


def parts():
    """Three tables at two rates."""
    whole = flight("v_north v_east v_down")
    names = {
        "imu": ("p q r ax ay az roll pitch yaw", 1),
        "air": ("airspeed alpha beta", 2),
        "servos": ("aileron elevator rudder", 1),
    }
    return {
        title: {name: whole[name][:400:step] for name in ("time", *columns.split())}
        for title, (columns, step) in names.items()
    }


def rows(start, end):
    return {name: values[start:end] for name, values in flight("v_north").items()}


def saved(folder, tables):
    for title, table in tables.items():
        (folder / f"{title}.csv").write_text(csv_text(table))
    return [folder / f"{title}.csv" for title in tables]


def assert_whole(logs):
    (log,) = logs
    (segment,) = log.segments
    truth = {name: values[: len(segment.time)] for name, values in flight().items()}
    assert len(segment.time) > 395
    assert segment.rates[:, 1] == pytest.approx(truth["q"], abs=1e-6)
    assert segment.alpha == pytest.approx(truth["alpha"], abs=0.002)
    assert segment.commands[:, log.effectors.index("elevator")] == pytest.approx(
        truth["elevator"], abs=1e-6
    )


def test_files_that_each_hold_some_channels_are_one_flight(tmp_path):
    files = saved(tmp_path, parts())
    assert_whole(read_logs(files, AIRCRAFT))
    (tmp_path / "notes.txt").write_text("Calm, 12 degrees\n")
    logs = read_logs([tmp_path], AIRCRAFT)
    assert_whole(logs)
    assert "Nothing is recognised in notes.txt." in logs[0].notes


def test_a_mapping_reaches_into_each_sheet_of_a_workbook(tmp_path):
    sheets = {title: headed(table) for title, table in parts().items()}
    sheets["air"]["x"] = sheets["air"].pop("alpha [rad]")
    sheets["servos"]["x"] = sheets["servos"].pop("elevator [rad]")
    (tmp_path / "f.xlsx").write_bytes(workbook({"About": {"Pilot": ["A"]}} | sheets))
    mapping = tmp_path / "map.yaml"
    text = "columns: {alpha: {column: air.x, unit: rad}}\n"
    mapping.write_text(text + "effectors: {elevator: {column: servos.x, unit: rad}}")
    (log,) = read_logs([tmp_path / "f.xlsx"], AIRCRAFT, mapping)
    assert_whole([log])
    mapping.write_text(text.replace("air.x", "air.y"))
    with pytest.raises(InputError, match=r"air\.y: .*no file or sheet has such a column"):
        read_logs([tmp_path / "f.xlsx"], AIRCRAFT, mapping)


def test_matlab_structures_may_each_have_their_own_time(tmp_path):
    structures = {t: table | {"units": {n: UNIT[n] for n in table}} for t, table in parts().items()}
    savemat(tmp_path / "f.mat", structures)
    assert_whole(read_logs([tmp_path / "f.mat"], AIRCRAFT))


def test_parts_on_different_clocks_are_refused(tmp_path):
    tables = parts()
    tables["servos"]["time"] = tables["servos"]["time"] + 1000
    with pytest.raises(InputError, match=r"servos\.csv: runs from 1000 .* share one clock"):
        read_logs(saved(tmp_path, tables), AIRCRAFT)


def test_manoeuvres_that_each_start_at_zero_follow_each_other(tmp_path):
    saved(tmp_path, {"a": rows(0, 200), "b": rows(300, 500) | {"time": rows(0, 200)["time"]}})
    saved(tmp_path, {"copy": rows(0, 200)})
    (log,) = read_logs([tmp_path], AIRCRAFT)
    assert [len(segment.time) for segment in log.segments] == [200, 200]


def test_a_short_log_among_others_is_used_or_skipped(tmp_path):
    files = saved(tmp_path, {"long": rows(0, 300), "short": rows(300, 425), "stub": rows(450, 510)})
    warnings = []
    logs = read_logs(files, AIRCRAFT, warn=warnings.append)
    assert [log.path.stem for log in logs] == ["long", "short"]
    assert [("stub.csv: too little flight" in warning) for warning in warnings] == [True]
    with pytest.raises(InputError, match=r"too little flight: 2\.5 s in all logs"):
        read_logs(files[1:], AIRCRAFT)


@pytest.mark.parametrize("step", [1, 5])
def test_a_manoeuvre_of_three_seconds_is_a_log(tmp_path, step):
    short = {name: values[::step] for name, values in rows(100, 250).items()}
    files = saved(tmp_path, {"short": short, "long": rows(0, 650)})
    assert read_logs(files[:1], AIRCRAFT)[0].flying_time == pytest.approx(3, abs=0.02 * step)
    assert read_logs(files[1:], AIRCRAFT, window=(4, 7))[0].flying_time == pytest.approx(3.02)


def test_a_log_that_lacks_surfaces_is_not_merged_with_whole_ones(tmp_path):
    lacking = {n: v for n, v in rows(0, 300).items() if n not in ("aileron", "elevator", "rudder")}
    with pytest.raises(InputError, match=r"b\.csv: .*no control surfaces"):
        read_logs(saved(tmp_path, {"a": rows(0, 300), "b": lacking}), AIRCRAFT)


def test_a_window_is_counted_from_the_start_of_the_log(tmp_path):
    files = saved(tmp_path, {"a": rows(0, 650) | {"time": flight()["time"] + 5000}})
    (segment,) = read_logs(files, AIRCRAFT, window=(3, 9.5))[0].segments
    assert segment.time[[0, -1]] == pytest.approx([3, 9.5])
    assert segment.rates[0, 0] == flight()["p"][150]
    with pytest.raises(InputError, match=r"--from and --to .* lasts from 0\.0 to 13\.0 s"):
        read_logs(files, AIRCRAFT, window=(5003, 5010))


def zipped(data):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("flight.csv", data)
    return file.getvalue()


@pytest.mark.parametrize("pack", [lzma.compress, bz2.compress, zipped])
def test_a_compressed_log_is_unpacked_up_to_a_limit(tmp_path, monkeypatch, pack):
    (path := tmp_path / "packed").write_bytes(pack(csv_text(rows(0, 400)).encode()))
    assert_whole(read_logs([path], AIRCRAFT))
    path.write_bytes(pack(bytes(np.full(10**5, 48, np.uint8))))
    monkeypatch.setattr(detect, "MAX_BYTES", 10**4)
    with pytest.raises(InputError, match="packed: unpacks to over"):
        read_logs([path], AIRCRAFT)
