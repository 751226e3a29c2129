"""Writing the files of autopilots and spreadsheets, for tests to read."""

import io
import struct

import numpy as np
import openpyxl

FORMATS = {
    "PARM": ("QNf", "TimeUS,Name,Value"),
    "IMU": ("QBffffff", "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ"),
    "ATT": ("QccC", "TimeUS,Roll,Pitch,Yaw"),
    "XKF1": ("QBfff", "TimeUS,C,VN,VE,VD"),
    "ARSP": ("QBfB", "TimeUS,I,Airspeed,H"),
    "STAT": ("QB", "TimeUS,isFlying"),
    "AETR": ("Qffff", "TimeUS,Ail,Elev,Rudd,Thr"),
    "RCOU": ("QHHH", "TimeUS,C1,C2,C3"),
}
PACKING = str.maketrans({"N": "16s", "c": "h", "C": "H"})


def definitions():
    yield 128, 89, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns"
    for key, (name, (codes, labels)) in enumerate(FORMATS.items()):
        yield key, 3 + struct.calcsize("<" + codes.translate(PACKING)), name, codes, labels


def binary(rows):
    parts = [
        b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", key, size, *map(str.encode, texts))
        for key, size, *texts in definitions()
    ]
    for name, values in rows:
        codes = FORMATS[name][0]
        packed = [
            round(100 * value) if code in "cC" else value.encode() if code == "N" else value
            for code, value in zip(codes, values, strict=True)
        ]
        parts.append(b"\xa3\x95" + bytes([list(FORMATS).index(name)]))
        parts.append(struct.pack("<" + codes.translate(PACKING), *packed))
    return b"".join(parts)


def text(rows):
    rows = [*(("FMT", values) for values in definitions()), *rows]
    return "".join(", ".join(map(str, (name, *values))) + "\n" for name, values in rows)


def ulog(topics, parameters=()):
    """A ULog of {topic: {field: values}} at 50 Hz, or slower where a field is NaN."""

    def message(kind, payload):
        return struct.pack("<Hc", len(payload), kind) + payload

    head, subscriptions, samples = b"ULog\x01\x12\x35\x01" + bytes(8), b"", []
    for key, (topic, fields) in enumerate(topics.items()):
        layout = "".join(
            f"float{f'[{v.shape[1]}]' if v.ndim > 1 else ''} {name};" for name, v in fields.items()
        )
        head += message(b"F", f"{topic}:uint64_t timestamp;{layout}".encode())
        subscriptions += message(b"A", struct.pack("<BH", 0, key) + topic.encode())
        for frame, row in enumerate(np.column_stack(list(fields.values())).astype("<f4")):
            if not np.isnan(row).all():
                stamp = struct.pack("<HQ", key, 5_000_000 + 20_000 * frame)
                samples.append((frame, message(b"D", stamp + row.tobytes())))
    for name, value in dict(parameters).items():
        key = f"float {name}".encode()
        head += message(b"P", bytes([len(key)]) + key + struct.pack("<f", value))
    return head + subscriptions + b"".join(data for _, data in sorted(samples))


def workbook(sheets):
    """An .xlsx file of {title: {header: values}}."""
    book = openpyxl.Workbook(write_only=True)
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        for row in (table, *zip(*table.values(), strict=True)):
            sheet.append(list(row))
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
