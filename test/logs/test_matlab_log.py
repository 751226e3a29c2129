import io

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
