"""CPU time and memory to refuse input that unpacks without bound, or holds nothing.

    python benchmarks/oversized.py [CASE ...]

Each file is made here, and given to an `l2f` command in a process of its own. The last lines time
a change of parameter in flight, on the largest course that is allowed.
"""

import argparse
import bz2
import gzip
import io
import lzma
import math
import os
import resource
import struct
import subprocess
import sys
import tempfile
import time
import zipfile
import zlib
from pathlib import Path

MIB = 2**20
HEADER = b"time [s],p [rad/s],q [rad/s],r [rad/s],elevator [rad]\n"
MCAP = b"\x89MCAP0\r\n"
ULOG = b"ULog\x01\x125\x01" + bytes(8)
FORMAT = b"FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\n"
MAT = b"MATLAB 5.0".ljust(124) + b"\x00\x01IM"
GIVE_UP = 8  # s of CPU


def repeated(unit, mebibytes, head=b"", pack=bytes):
    """The pieces of a file. Each format that `pack` may be reads packed pieces one by one."""
    return [pack(head), *[pack(unit * (MIB // len(unit)))] * mebibytes]


def zstd(data):
    import zstandard

    return zstandard.compress(data)


def lz4(data):
    import lz4.frame

    return lz4.frame.compress(data)


def chunks(pack, mebibytes, count):
    body = pack(bytes(mebibytes * MIB))
    name = pack.__name__.encode()
    chunk = struct.pack("<16xQII", mebibytes * MIB, 0, len(name)) + name
    chunk += struct.pack("<Q", len(body)) + body
    return [MCAP, *[struct.pack("<BQ", 6, len(chunk)) + chunk] * count]


def archive(members, method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as file:
        for name, pieces in members.items():
            with file.open(name, "w") as member:
                member.writelines(pieces)
    return [stream.getvalue()]


def workbook(rows, method=zipfile.ZIP_DEFLATED):
    """A sheet with a header and then these pieces of XML."""
    import openpyxl

    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(HEADER.decode().strip().split(","))
    book.save(stream)
    with zipfile.ZipFile(stream) as file:
        members = {name: [file.read(name)] for name in file.namelist()}
    start, tag, end = members["xl/worksheets/sheet1.xml"][0].partition(b"</sheetData>")
    return archive(members | {"xl/worksheets/sheet1.xml": [start, *rows, tag, end]}, method)


def matlab(kind, count, body):
    """A compressed array of class `kind`, `count` by 1, inside a structure."""

    def array(kind, count, name, size):
        fields = struct.pack("<10I", 6, 8, kind, 0, 5, 8, count, 1, 1 + (1 << 16), name)
        return struct.pack("<II", 14, len(fields) + size) + fields

    inner = array(kind, count, ord("x"), sum(map(len, body)))
    names = struct.pack("<4I", 5 + (4 << 16), 2, 1 + (2 << 16), ord("x"))
    outer = array(2, 1, ord("s"), len(names) + len(inner) + sum(map(len, body)))
    packer = zlib.compressobj()
    packed = b"".join([*map(packer.compress, [outer, names, inner, *body]), packer.flush()])
    return [MAT, struct.pack("<II", 15, len(packed)), packed]


CASES = {
    "zeros.mcap.zstd": lambda: repeated(b"\0", 3072, b"", zstd),
    "magic-then-zeros.mcap.zstd": lambda: repeated(b"\0", 3072, MCAP, zstd),
    "zstd-chunks.mcap": lambda: chunks(zstd, 15, 1000),
    "lz4-chunk.mcap": lambda: chunks(lz4, 250, 1),
    "zeros.csv.gz": lambda: repeated(b"\0", 3072, b"", gzip.compress),
    "rows-of-zeros.csv.gz": lambda: repeated(b"0,0,0,0,0\n", 1500, HEADER, gzip.compress),
    "zeros.csv.xz": lambda: repeated(b"\0", 3072, b"", lzma.compress),
    "zeros.csv.bz2": lambda: repeated(b"\0", 3072, b"", bz2.compress),
    "deflate.zip": lambda: archive({"log.csv": repeated(b"\0", 300)}),
    "bzip2.zip": lambda: archive({"log.csv": repeated(b"\0", 400)}, zipfile.ZIP_BZIP2),
    "blank-lines.csv": lambda: repeated(b"\n", 500, HEADER),
    "blank-lines.csv.gz": lambda: repeated(b"\r\n", 15, HEADER, gzip.compress),
    "comments.csv": lambda: repeated(b"# note\n", 100, HEADER),
    "words.csv": lambda: repeated(b"a,b,c,d,e\n", 100, HEADER),
    "one-row-again.csv": lambda: repeated(b"0,0,0,0,0\n", 100, HEADER),
    "wide-titles.csv": lambda: repeated(b"a,b; " * 12_000 + b"\n", 30),
    "empty-cells.xlsx": lambda: workbook([b"<row>" + b"<c/>" * 5000 + b"</row>"] * 5000),
    "stored-empty-cells.xlsx": lambda: workbook(
        [b"<row>" + b"<c/>" * 5000 + b"</row>"] * 5000, zipfile.ZIP_STORED
    ),
    "far-cells.xlsx": lambda: workbook(
        [b'<row r="%d"><c r="XFD%d"/></row>' % (row, row) for row in range(2, 1530)]
    ),
    "far-row.xlsx": lambda: workbook([b'<row r="2000000000"><c><v>1</v></c></row>']),
    "zeros.mat": lambda: matlab(6, 2**26, [struct.pack("<II", 9, 2**29), *repeated(b"\0", 512)]),
    "empty-cells.mat": lambda: matlab(1, 15 * 2**17, repeated(struct.pack("<II", 14, 0), 15)),
    "zeros.ulg.gz": lambda: repeated(b"\0", 15, ULOG, gzip.compress),
    "zeros.bin.gz": lambda: repeated(b"\0", 15, b"\xa3\x95", gzip.compress),
    "blank-lines.log": lambda: repeated(b"\n", 500, FORMAT),
    "list.yaml": lambda: [b"name: [", b"0," * 120_000, b"]"],
    "nested.yaml": lambda: [b"name: [", (b"[" * 19 + b"]" * 19 + b",") * 6000, b"]"],
    "brackets.yaml": lambda: [b"name: ", b"[" * 250_000],
    "blank-lines.waypoints": lambda: [b"QGC WPL 110", b"\n" * 4_000_000, b"0"],
    "lists.json": lambda: [b"[", b"[]," * 1_390_000, b"0]"],
}


def refuse(name, folder):
    """One line of figures. The file is made in another process, to keep this one's memory out."""
    path = folder / name
    subprocess.run([sys.executable, __file__, name, "--write", path], check=True)
    commands = {
        ".yaml": ["fly", path, "--in-process"],
        ".waypoints": ["fly", "nominal", "--in-process", "--set", f"guidance.waypoints={path}"],
        ".json": ["fly", "nominal", "--in-process", "--prior", path],
    }
    command = commands.get(path.suffix, ["identify", path, "--aircraft", "e1"])
    process = subprocess.Popen(
        [sys.executable, "-m", "l2f_ros", *command],
        stderr=subprocess.PIPE,
        env=os.environ | {"TMPDIR": str(folder)},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (GIVE_UP, GIVE_UP)),
    )
    said = process.stderr.read().decode().strip().rpartition(f"{name}")[2].lstrip(":, ")
    _, status, usage = os.wait4(process.pid, 0)
    size = path.stat().st_size
    path.unlink()
    return (
        f"{name:27}{size / 1e6:7.2f} MB {usage.ru_utime + usage.ru_stime:4.1f} s "
        f"{usage.ru_maxrss / 1024:4.0f} MB, exit {os.waitstatus_to_exitcode(status)}: {said[:70]}"
    )


def time_changes():
    from l2f_ros.bags.parameter_changes import changed
    from l2f_ros.scenario import load_scenario

    def ring(radius, count):
        angles = (math.tau * k / count for k in range(count))
        return [[radius * math.cos(angle), radius * math.sin(angle)] for angle in angles]

    fences = [{"points": ring(5200 + 10 * k, 100)} for k in range(32)]
    values = {"guidance.waypoints": ring(5000, 500), "supervisor.plan_fences": fences}
    scenario = load_scenario("nominal", values)
    for key, value in ("pti.strength", 0.5), ("guidance.altitude", 90), ("guidance.airspeed", 24):
        start = time.process_time()
        changed(scenario, {key: value}, "benchmark")
        print(f"Setting {key} in flight: {(time.process_time() - start) * 1e3:.1f} ms of CPU")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=[*CASES, "changes"])
    parser.add_argument("--write", type=Path, metavar="FILE", help="only make the case's file")
    args = parser.parse_args()
    if args.write:
        with args.write.open("xb") as file:
            file.writelines(CASES[args.cases[0]]())
        return
    for name in args.cases:
        if name == "changes":
            time_changes()
            continue
        with tempfile.TemporaryDirectory() as folder:
            print(refuse(name, Path(folder)), flush=True)


if __name__ == "__main__":
    main()
