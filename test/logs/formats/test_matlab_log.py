import io
import struct

import numpy as np
import pytest
from scipy.io import savemat

from l2f_ros.core.errors import InputError


def saved(variables, **options):
    file = io.BytesIO()
    savemat(file, variables, **options)
    return file.getvalue()


def parts(table):
    return [(*header.rstrip("]").split(" ["), values) for header, values in table.items()]


def suffixed(table):
    return {f"{n}_{u.replace('/', '_').replace('^', '')}": v for n, u, v in parts(table)}


def matrix(table):
    return np.column_stack(list(table.values()))


LAYOUTS = {
    "vectors": lambda t: saved(suffixed(t), do_compression=True),
    "version 4": lambda t: saved(suffixed(t), format="4"),
    "structure": lambda t: saved({"flight": suffixed(t), "pilot": "A", "mass": 27.0}),
    "structure of units": lambda t: saved(
        {n: v for n, _, v in parts(t)} | {"units": {n: u for n, u, _ in parts(t)}}
    ),
    "data and unit": lambda t: saved({n: {"data": v, "unit": u} for n, u, v in parts(t)}),
    "matrix": lambda t: saved({"data": matrix(t), "names": np.array(list(t), dtype=object)}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_flight(flown, read_log, layout):
    flown.assert_read(read_log(LAYOUTS[layout](flown.table()), name="flight.mat"))


def test_a_bare_matrix_needs_a_mapping(flown, read_log):
    table = flown.table()
    content = saved({"fdata": matrix(table)})
    with pytest.raises(InputError, match=r"give a mapping file for fdata\(:,1\)"):
        read_log(content)
    lines = [
        f"  {name}: {{column: 'fdata(:,{index})', unit: {unit}}}"
        for index, (name, unit, _) in enumerate(parts(table), 1)
    ]
    flown.assert_read(
        read_log(content, "\n".join(["columns:", *lines[:-3], "effectors:", *lines[-3:]]))
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda t: saved(suffixed(t))[:5000], "damaged or cut-off"),
        (lambda t: saved(suffixed(t) | {"q_rad_s": np.ones(9)}), "q_rad_s: has 9 samples"),
        (lambda t: saved({n: v for n, _, v in parts(t)}), "has no unit"),
        (lambda t: b"MATLAB 7.3 MAT-file" + bytes(600), "-v7"),
    ],
)
def test_a_bad_file_is_refused(flown, read_log, content, message):
    with pytest.raises(InputError, match=message):
        read_log(content(flown.table()))


def test_one_mapping_serves_a_structure_for_each_manoeuvre(flown, read_log):
    columns = parts(flown.table())
    halves = {
        title: {n: v[:250] if n == "time" else v[start : start + 250] for n, _, v in columns}
        for title, start in (("roll_1", 0), ("roll_2", 250))
    }
    lines = [f"  {name}: {{column: {name}, unit: {unit}}}" for name, unit, _ in columns]
    log = read_log(saved(halves), "\n".join(["columns:", *lines[:-3], "effectors:", *lines[-3:]]))
    assert [len(segment.time) for segment in log.segments] == [250, 250]
    assert np.vstack([s.rates for s in log.segments]) == pytest.approx(
        flown["rates"][:500], abs=1e-6
    )


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def test_a_table_object_is_refused_with_the_way_to_save_it(flown, read_log):
    names = b"".join(element(1, text) for text in (b"t", b"MCOS", b"table"))
    table = element(14, element(6, struct.pack("<II", 17, 0)) + names + saved({"x": 1})[128:])
    with pytest.raises(InputError, match=r"holds a table .*writetable"):
        read_log(saved({}) + table)
    flown.assert_read(read_log(saved(suffixed(flown.table())) + table))


def test_a_file_that_crashes_scipy_is_refused(read_log):
    content = saved({"time_s": np.arange(9.0)}).replace(
        struct.pack("<II", 9, 72), struct.pack("<II", 0, 72)
    )
    with pytest.raises(InputError, match="damaged"):
        read_log(content)
