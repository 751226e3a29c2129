import numpy as np
import pytest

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
    flown.assert_read(log, ("alpha", "beta", "acceleration", "surfaces"))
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
    ],
)
def test_a_bad_mapping_is_refused(flown, read_log, e1, mapping, message):
    with pytest.raises(InputError, match=message):
        read_log(flown.table(), mapping, e1)
