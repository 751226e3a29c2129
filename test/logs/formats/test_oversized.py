"""Files that unpack without bound or hold nothing. benchmarks/oversized.py times larger ones."""

import bz2
import gzip
import lzma
import sqlite3
import sys
import tempfile
import zipfile

import pytest
import zstandard

from benchmarks.oversized import (
    CASES,
    FORMAT,
    HEADER,
    MCAP,
    archive,
    chunks,
    lz4,
    repeated,
    workbook,
    zstd,
)
from l2f_ros.bags.reader import BagReader
from l2f_ros.bags.writer import BagWriter
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.logs.formats.detect import read_raw_log
from l2f_ros.logs.mapping import Mapping

RATIO, EMPTY = "unpacks to over 100 times its size", "holds next to no data"
ROWS = b"".join(b"%.2f,%d,0,0,0\n" % (k / 50, k % 7) for k in range(500))
CELLS = [b"<row>" + b"<c/>" * 5000 + b"</row>"]


def saved(folder, pieces):
    (folder / "log").write_bytes(b"".join(pieces))
    return folder / "log"


def read(path):
    return read_raw_log(path, load_aircraft("e1"), Mapping(), lambda _: None)


REFUSED = {
    "gzip": (lambda: repeated(b"\0", 99, HEADER, gzip.compress), RATIO),
    "xz": (lambda: repeated(b"\0", 99, HEADER, lzma.compress), RATIO),
    "bzip2": (lambda: repeated(b"\0", 99, HEADER, bz2.compress), RATIO),
    "zip": (lambda: archive({"a": repeated(b"\0", 20)}), RATIO),
    "gzip twice": (lambda: [gzip.compress(b"".join(REFUSED["gzip"][0]()))], RATIO),
    "blank lines": (lambda: repeated(b"\n", 3, HEADER + ROWS), EMPTY),
    "words": (lambda: repeated(b"a,b,c,d,e\n", 1, HEADER), EMPTY),
    "repeats": (lambda: repeated(b"0,0,0,0,0\n", 2, HEADER), EMPTY),
    "packed cells": (lambda: workbook(CELLS * 200), RATIO),
    "stored cells": (lambda: workbook(CELLS * 30, zipfile.ZIP_STORED), EMPTY),
    "far cells": (CASES["far-cells.xlsx"], EMPTY),
    "far row": (CASES["far-row.xlsx"], "has a row past number 1,048,576"),
    "many members": (lambda: archive({f"{k:0999}": [] for k in range(1100)}), "very many files"),
    "text of ArduPilot": (lambda: repeated(b"\n", 3, FORMAT), EMPTY),
    "DataFlash": (lambda: repeated(b"\0", 4, b"\xa3\x95"), EMPTY),
    "ULog": (CASES["zeros.ulg.gz"], "cut off before its first sample"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_log_is_refused_with_the_limit_that_it_passed(tmp_path, case):
    make, cause = REFUSED[case]
    with pytest.raises(InputError, match=cause) as refusal:
        read(saved(tmp_path, make()))
    assert refusal.value.source == str(tmp_path / "log")


@pytest.mark.skipif(sys.platform != "linux", reason="the limit is Linux's")
def test_a_matlab_structure_cannot_hide_its_size(tmp_path):
    with pytest.raises(InputError, match="far more than its size"):
        read(saved(tmp_path, CASES["empty-cells.mat"]()))


SOUND = {
    "every row of a spreadsheet": lambda: [HEADER, ROWS, b",,,,\r\n" * 2**20],
    "zeros after a power cut": lambda: repeated(b"\0", 8, HEADER + ROWS, gzip.compress),
    "zeros that end each line": lambda: [HEADER, ROWS.replace(b"\n", b"\0\n")],
    "padded titles": lambda: [(b"Flight" + b"," * 300 + b"\n") * 150, HEADER, ROWS],
    "bzip2 in a zip": lambda: archive({"a": [HEADER, ROWS]}, zipfile.ZIP_BZIP2),
    "lzma in a zip": lambda: archive({"a": [HEADER, ROWS]}, zipfile.ZIP_LZMA),
}


@pytest.mark.parametrize("case", SOUND)
def test_a_sound_log_with_much_padding_is_read_whole(tmp_path, case):
    log = read(saved(tmp_path, SOUND[case]()))
    assert log.channels["p"].values.tolist() == [k % 7 for k in range(500)]


def test_a_full_temporary_folder_is_named(tmp_path, file_size_limit):
    path = saved(tmp_path, [gzip.compress(HEADER + ROWS)])
    with pytest.raises(InputError, match="cannot be written") as refusal, file_size_limit(1000):
        read(path)
    assert refusal.value.source.startswith(tempfile.gettempdir())


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: repeated(b"\0", 3072, b"", zstd), "neither MCAP nor SQLite"),
        (lambda: repeated(b"\0", 3072, MCAP, zstd), RATIO),
        (lambda: chunks(zstd, 4, 100), RATIO),
        (lambda: chunks(lz4, 4, 100), RATIO),
    ],
)
def test_a_bag_is_refused_as_it_unpacks(tmp_path, make, cause):
    with pytest.raises(InputError, match=cause):
        list(BagReader(saved(tmp_path, make())).messages())


def test_compressed_messages_count_too(tmp_path):
    bag = BagWriter(tmp_path / "bag", background=False)
    bag.add_topic("/text", "std_msgs/msg/String")
    for stamp in range(100):
        bag.write("/text", stamp, zstandard.compress(bytes(2**20)))
    bag.close()
    with pytest.raises(InputError, match=RATIO):
        list(BagReader(tmp_path / "bag").messages())


def test_a_database_cannot_make_up_messages(tmp_path):
    database = sqlite3.connect(tmp_path / "a.db3")
    database.executescript(
        "CREATE TABLE topics (id, name, type, serialization_format);"
        "INSERT INTO topics VALUES (1, '/a', 'b', 'cdr');"
        "CREATE VIEW messages AS WITH RECURSIVE n(id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM n "
        "LIMIT 9) SELECT id, 1 AS topic_id, id AS timestamp, x'00' AS data FROM n;"
    )
    database.close()
    reader = BagReader(tmp_path / "a.db3")
    assert list(reader.messages()) == []
    assert "was read as far as it is whole" in reader.warnings[0]
