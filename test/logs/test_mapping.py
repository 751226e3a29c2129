import numpy as np
import pytest
from trainer import AIRCRAFT, UNIT, csv_text, flight

from l2f_ros.core.errors import InputError

MAPPING = """
columns:
  alpha: {column: boom 1, unit: deg}
  beta: Boom 2
  az: {column: Nz, unit: g, scale: -1}
effectors:
  elevator: {column: servo2, unit: rad, scale: 1e-3, offset: -1.5}
ignore: [density]
density: 1
"""


def test_a_mapping_names_scales_and_ignores_columns(flown, read_log, e1):
    table = flown.table()
    table["boom 1"] = np.degrees(table.pop("alpha [rad]"))
    table["boom_2 (rad)"] = table.pop("beta [rad]")
    table["Nz"] = table.pop("az [m/s^2]") / -9.80665
    table["servo2"] = 1500 + 1000 * table.pop("elevator [rad]")
    log = read_log(table, MAPPING, e1)
    flown.assert_read(log, ("alpha", "beta", "acceleration"))
    assert log.segments[0].commands == pytest.approx(flown["surfaces"], abs=1e-4)
    assert set(log.segments[0].density) == {1.0}


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ("format: 2", "map.yaml: format: version 2 is newer"),
        ("columns: {alpah: aoa}", "columns.alpah: .*did you mean 'alpha'"),
        ("columns: {alpha: {column: x, unit: m}}", "columns.alpha.unit: 'm' is no unit of angle"),
        ("columns: {alpha: {colum: x}}", "did you mean 'column'"),
        ("columns: {alpha: alpa}", "alpa: the mapping file names it, but the log has no such"),
        ("effectors: {canard: elevator}", "the aircraft has no such effector"),
        ("effectors: {alpha: elevator}", "names a channel"),
        ("columns: {alpha: {formula: 'a +', unit: rad}}", "alpha.formula: is not arithmetic"),
        ("columns: {alpha: {formula: 'open(a)', unit: rad}}", "may hold only columns, numbers"),
        ("columns: {alpha: {formula: a + b}}", "alpha.unit: is needed"),
        ("columns: {p: {column: p, calibration: [[2, 0], [1, 1]]}}", "with rising cells"),
        ("corrections: {canard: {scale: -1}}", "canard: is to be corrected, but the log has"),
    ],
)
def test_a_bad_mapping_is_refused(flown, read_log, e1, mapping, message):
    with pytest.raises(InputError, match=message):
        read_log(flown.table(), mapping, e1)


def test_a_mapping_derives_columns(read_log):
    channels = flight("v_north")
    aileron, elevator, rudder = (channels.pop(name) for name in ("aileron", "elevator", "rudder"))
    channels |= {"left": elevator + aileron, "Elevon R": elevator - aileron}
    channels["stick"] = 1500 + np.degrees(rudder) * np.where(rudder > 0, 250, 400)
    channels["tick"] = np.arange(len(channels.pop("time")))
    mapping = """
    columns: {time: {formula: tick * 20, unit: ms}}
    effectors:
      aileron: {formula: "(left - {Elevon R}) / 2", unit: rad}
      elevator: {formula: "(left + {Elevon R}) / 2", unit: rad}
      rudder: {column: stick, unit: deg, calibration: [[1100, -1], [1500, 0], [2000, 2]]}
    """
    (segment,) = read_log(csv_text(channels), mapping, AIRCRAFT).segments
    assert segment.commands == pytest.approx(np.column_stack([aileron, elevator, rudder]))


@pytest.mark.parametrize(
    ("delimiter", "mark", "title"),
    [("   ", ".", ""), (",", ".", "a,b\n"), (";", ",", ""), (" ", ",", "")],
)
def test_columns_are_found_by_position(read_log, delimiter, mark, title):
    names = ("airspeed", "alpha", "q", "az", "elevator")
    rows = np.column_stack([flight()[name] for name in names])
    text = title + "".join(
        delimiter.join(f"{x:.6f}".replace(".", mark) for x in r) + "\n" for r in rows
    )
    lines = [f"  {name}: {{column: {n}, unit: {UNIT[name]}}}" for n, name in enumerate(names, 1)]
    mapping = "\n".join(["sample_rate: 50", "columns:", *lines[:-1], "effectors:", lines[-1]])
    (segment,) = read_log(text, mapping, AIRCRAFT).segments
    assert np.column_stack([segment.alpha, segment.rates[:, 1]]) == pytest.approx(rows[:, 1:3])
    with pytest.raises(InputError, match="count from 1 to 5"):
        read_log(text, mapping.replace("column: 5", "column: 6"), AIRCRAFT)
