"""The parsers to fuzz, each with sound inputs to start from."""

import contextlib
import io
import json
import sqlite3
import struct
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from log_writers import binary, text, ulog, workbook
from own_aircraft import ELEVATOR, LISTINGS, described, xflr5_log
from scipy.io import savemat
from trainer import AIRCRAFT, csv_text, flight, headed

from l2f_ros.bags.flight import FlightBag, FlightBagWriter
from l2f_ros.bags.mcap import MAGIC
from l2f_ros.bags.reader import BagReader
from l2f_ros.core.signals import Actuators, Model, Pilot, State, Status, Truth
from l2f_ros.logs.flight_log import read_flight_log
from l2f_ros.logs.formats.detect import read_raw_log
from l2f_ros.logs.mapping import load_mapping
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.jsbsim.airframes import open_airframe
from l2f_ros.wire import messages

_SIGNALS = {
    "state": State(1, surfaces=(0.1, 0.2, 0.3)),
    "actuators": Actuators(1, surfaces=(0.1, 0.2, 0.3), reason="why"),
    "model": Model(1, variables=("alpha", "q"), derivatives=np.ones((6, 2)), term_names=("a",)),
    "status": Status(1, notice="Engaged"),
    "pilot": Pilot(1),
    "truth": Truth(1),
}
_MAPPING = """
columns:
  time: {column: 1, unit: s}
  alpha: {formula: "atan2({alpha [rad]} * 2, 2) + beta ^ 2", unit: rad, offset: 0.01}
  az: {column: az, scale: 1}
effectors:
  elevator: {column: elevator, unit: deg, calibration: [[-1, -57], [0, 0], [1, 57]]}
corrections: {q: {channel: q, scale: 1, offset: 0, delay: 0.01}}
ignore: [ax]
trust: [beta]
surfaces: measured
density: 1.2
"""
_POINTS = ((10.003, 20, 90), (10.003, 20.003, 90), (10, 20.003, 100))


def _short():
    return {name: values[:300:5].round(3) for name, values in flight().items()}


def _file(folder, name, data):
    path = folder / name
    path.write_bytes(data)
    return path


def _cdr_seeds():
    return [bytes([n]) + messages.encode(*item) for n, item in enumerate(_SIGNALS.items())]


def _cdr(data, folder):
    with contextlib.suppress(ValueError):  # the error that it declares
        messages.decode(list(_SIGNALS)[sum(data[:1]) % len(_SIGNALS)], data[1:])


@cache
def _recording():
    """A bag's MCAP file, its metadata, and its messages."""
    with tempfile.TemporaryDirectory() as name:
        writer = FlightBagWriter(folder := Path(name, "bag"), load_scenario("nominal"), {})
        for item in _SIGNALS.items():
            writer.add(*item)
        writer.close(None)
        files = (next(folder.glob("*.mcap")), folder / "metadata.yaml")
        kept = [m for m in BagReader(folder).messages() if m[0].name in ("/state", "/actuators")]
        return *(file.read_bytes() for file in files), kept


def _mcap_seeds():
    """The second has no chunks, whose checksums would stop most changes at the door."""
    whole, _, recorded = _recording()

    def record(opcode, *fields):
        body = b"".join(
            struct.pack("<I", len(f)) + f.encode() if isinstance(f, str) else f for f in fields
        )
        return struct.pack("<BQ", opcode, len(body)) + body

    flat = MAGIC
    for key, (topic, stamp, data) in enumerate(recorded, 1):
        number = struct.pack("<H", key)
        flat += record(3, number, topic.type_name, "ros2msg", "")
        flat += record(4, number, number, topic.name, "cdr", "")
        flat += record(5, struct.pack("<HIQQ", key, 0, stamp, stamp), data)
    return [whole, flat]


def _sqlite_seeds():
    with tempfile.TemporaryDirectory() as folder:
        with contextlib.closing(sqlite3.connect(path := Path(folder, "bag.db3"))) as database:
            database.executescript(
                "PRAGMA page_size=512;"
                "CREATE TABLE topics(id, name, type, serialization_format, offered_qos_profiles);"
                "CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data);"
                "CREATE TABLE message_definitions(topic_type, encoded_message_definition);"
            )
            for key, (topic, stamp, data) in enumerate(_recording()[2], 1):
                row = key, topic.name, topic.type_name, "cdr", ""
                database.execute("INSERT INTO topics VALUES(?,?,?,?,?)", row)
                database.execute("INSERT INTO messages VALUES(?,?,?,?)", (key, key, stamp, data))
                database.execute("INSERT INTO message_definitions VALUES(?,'')", row[2:3])
            database.commit()
        return [path.read_bytes()]


def _bag(data, folder):
    bag = FlightBag(_file(folder, "bag.mcap", data))
    signals = list(bag.signals())
    return signals, bag.outcome, "/flight_info" in bag.reader.topics and bag.info


def _metadata(data, folder):
    _file(folder, "bag_0.mcap", _recording()[0])
    return BagReader(_file(folder, "metadata.yaml", data)).warnings


def _log(data, folder, mapping=None):
    """Every eighth goes on from the parser to the checks and the estimator, which cost more."""
    path = _file(folder, "flight.log", data)
    if (sum(data) + (mapping.stat().st_size if mapping else 0)) % 8:
        return read_raw_log(path, AIRCRAFT, load_mapping(mapping), lambda done: None)
    return read_flight_log(path, AIRCRAFT, mapping)


def _csv_seeds():
    plain = csv_text(_short())
    turned = {n: v for n, v in _short().items() if n not in ("roll", "pitch", "yaw", "alpha")}
    turned |= {f"q{n}": np.full(60, 0.5) for n in range(4)}
    european = "Flight 1\n" + plain.replace(",", ";").replace(".", ",")
    return [plain.encode(), european.encode("cp1252"), csv_text(turned).replace(",", " ").encode()]


def _channels(data, folder):
    """A sound table whose columns are spoiled: each three bytes say which, how, and from where."""
    table = {name: values[:300:2] for name, values in flight().items()}
    for which, how, start in zip(data[:24:3], data[1::3], data[2::3], strict=False):
        name, rows = list(table)[which % len(table)], slice(start % 150 * (start % 2), None)
        values = table[name]
        if how % 12 < 2:
            table = {
                n: v for n, v in table.items() if n != name and not (how % 2 and n[0] == name[0])
            }
        else:
            spoiled = (
                0,
                1,
                np.nan,
                1e14,
                -values,
                values * 1e6,
                values / 1e9,
                values[::-1],
                values + 50,
            )
            values[rows] = np.broadcast_to((*spoiled, values.round())[how % 12 - 2], 150)[rows]
    return read_flight_log(_file(folder, "flight.csv", csv_text(table).encode()), AIRCRAFT)


def _mapping(data, folder):
    return _log(csv_text(_short()).encode(), folder, _file(folder, "map.yaml", data))


def _vectors(names):
    return np.column_stack([flight()[name][:300] for name in names.split()])


def _ulog_seeds():
    topics = {
        "sensor_combined": {
            "gyro_rad": _vectors("p q r"),
            "accelerometer_m_s2": _vectors("ax ay az"),
        },
        "vehicle_attitude": {"q": np.tile([1.0, 0, 0, 0], (300, 1))},
        "airspeed_validated": {"true_airspeed_m_s": flight()["airspeed"][:300]},
        "actuator_servos": {"control": _vectors("aileron elevator rudder")},
    }
    for fields in topics.values():
        for values in fields.values():
            values[np.arange(300) % 5 > 0] = np.nan
    return [ulog(topics, {"CA_SV_CS0_TRQ_R": 1, "CA_SV_CS1_TRQ_P": 1})]


def _dataflash_seeds():
    servo = {"FUNCTION": 77, "MIN": 1000, "TRIM": 1500, "MAX": 2000}
    rows = [("PARM", (1, f"SERVO{n}_{k}", v + (n - 1))) for n in (1, 2) for k, v in servo.items()]
    for time, speed, *imu, left, right in _vectors("time airspeed p q r ax ay az aileron elevator")[
        ::5
    ]:
        stamp = round(1e6 * time)
        rows += [("IMU", (stamp, 0, *np.round(imu, 3))), ("ARSP", (stamp, 0, round(speed), 1))]
        rows.append(("RCOU", (stamp, round(1500 + 999 * left), round(1500 + 999 * right), 0)))
    return [binary(rows), text(rows).encode()]


def _matlab_seeds():
    file = io.BytesIO()
    table = headed(_short())
    savemat(
        file, {"data": np.transpose(list(table.values())), "names": np.array(list(table), object)}
    )
    return [file.getvalue()]


def _mission_seeds():
    items = [{"command": 16, "frame": 3, "params": [0, 0, 0, None, *point]} for point in _POINTS]
    items.append({"command": 177, "frame": 2, "params": [1, 2, 0, 0, 0, 0, 0]})
    items = [item | {"type": "SimpleItem", "doJumpId": n} for n, item in enumerate(items, 1)]
    fence = {"circles": [{"inclusion": True, "circle": {"center": [10, 20], "radius": 900}}]}
    mission = {"version": 2, "plannedHomePosition": [10, 20, 100], "items": items}
    plan = {
        "fileType": "Plan",
        "version": 1,
        "geoFence": fence | {"polygons": []},
        "mission": mission,
    }
    rows = [(0, 1, 0, 16, 0, 0, 0, 0, 10, 20, 100, 1)]
    rows += [(n, 0, 3, 16, 0, 0, 0, 0, *point, 1) for n, point in enumerate(_POINTS, 1)]
    table = "\n".join(["QGC WPL 110", *("\t".join(map(str, row)) for row in rows)])
    return [json.dumps(plan).encode(), table.encode()]


def _mission(data, folder):
    name = "mission.waypoints" if data.startswith(b"QGC") else "mission.plan"
    return load_scenario("nominal", {"guidance.waypoints": str(_file(folder, name, data))})


def _listing_seeds():
    files = [(LISTINGS / name).read_bytes() for name in ("trainer.st", "v_tail_in_inches.sb")]
    return [*files, xflr5_log(ELEVATOR).encode()]


def _listing(data, folder):
    path = str(_file(folder, "listing.txt", data))
    values = {"plant.model": "own", "plant.source": path, "modeling.prior": path}
    return open_airframe(load_scenario("nominal", {"aircraft": described()} | values)).linearise()


TARGETS = {
    "cdr": (_cdr_seeds, _cdr),
    "mcap": (_mcap_seeds, _bag),
    "sqlite": (_sqlite_seeds, _bag),
    "metadata": (lambda: [_recording()[1]], _metadata),
    "csv": (_csv_seeds, _log),
    "channels": (
        lambda: [b"", *(np.random.default_rng(n).bytes(3 + n % 5 * 3) for n in range(999))],
        _channels,
    ),
    "mapping": (lambda: [_MAPPING.encode()], _mapping),
    "mission": (_mission_seeds, _mission),
    "listing": (_listing_seeds, _listing),
    "ulog": (_ulog_seeds, _log),
    "dataflash": (_dataflash_seeds, _log),
    "matlab": (_matlab_seeds, _log),
    "workbook": (lambda: [workbook({"flight": headed(_short())})], _log),
}
"""By name: a function that makes sound inputs, and one that parses an input in a folder."""
