"""Reading tables as logs."""

from pathlib import Path

import numpy as np
import pytest

from l2f_ros.logs.flight_log import read_flight_log

PUBLIC_DATA = Path(__file__).parents[3] / "shared" / "data"


@pytest.fixture(scope="session")
def bare_e1(e1):
    """E1 with no more than identification needs."""
    return e1.model_copy(update={"effectors": (), "airspeed": None})


@pytest.fixture
def as_csv():
    def text(table):
        rows = np.column_stack(list(table.values())).tolist()
        lines = [",".join("" if np.isnan(x) else repr(x) for x in row) for row in rows]
        return "\n".join([",".join(table), *lines]) + "\n"

    return text


@pytest.fixture
def read_log(tmp_path, bare_e1, as_csv):
    """Reads a table, text or bytes as a log, with the text of a mapping file."""

    def read(content, mapping=None, aircraft=bare_e1, name="flight.log"):
        content = as_csv(content) if isinstance(content, dict) else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        (tmp_path / "map.yaml").write_text(mapping or "format: 1")
        return read_flight_log(tmp_path / name, aircraft, tmp_path / "map.yaml")

    return read


@pytest.fixture
def public_data():
    if not PUBLIC_DATA.is_dir():
        pytest.skip("the public flight data is not beside the repository")
    return PUBLIC_DATA
