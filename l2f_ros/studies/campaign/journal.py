"""A campaign's folder: what is being flown, and each result as soon as it is known."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from l2f_ros import __version__
from l2f_ros.core.errors import InputError
from l2f_ros.core.locks import lock
from l2f_ros.core.output import output_directory, write_text, writing
from l2f_ros.studies.campaign.measures import CRASHED, Result, unflown
from l2f_ros.studies.campaign.plan import Plan

FORMAT_VERSION = 1
JOURNAL = "journal.jsonl"
SCENARIO = "scenario.json"
TABLE, SUMMARY, REPORT = "flights.csv", "summary.json", "report.html"
DIFFERENCES = "differences.csv"


def _header(plan: Plan) -> dict[str, Any]:
    """All that decides the results. The count of flights does not."""
    vary = plan.campaign.model_dump(mode="json", exclude_none=True)["vary"]
    variants = plan.campaign.model_dump(mode="json")["variants"]
    return {
        "format": FORMAT_VERSION,
        "l2f_ros version": __version__,
        "seed": plan.campaign.seed,
        "vary": vary,
        "scenario": json.loads(plan.scenario.to_json()),
        "list of variants": [list(item) for item in variants.items()] or None,
        "version of a method's code": plan.code or None,
    }


def read_results(folder: Path, plan: Plan) -> dict[int, Result]:
    """The results so far, by flight. A line that was cut short by an interruption is skipped."""
    path = folder / JOURNAL
    if not path.is_file():
        return {}
    first, *lines = path.read_bytes().split(b"\n")
    if not first and not lines:
        return {}
    header = _decode(first)
    if not isinstance(header.get("format"), int):
        raise InputError(path, "line 1", "is not the header of a campaign's journal")
    if header["format"] > FORMAT_VERSION:
        cause = f"version {header['format']} is newer than this l2f_ros reads ({FORMAT_VERSION})"
        raise InputError(path, "format", cause)
    for key, value in _header(plan).items():
        if header.get(key) != value:
            cause = f"holds a campaign with a different {key}; choose another --out"
            raise InputError(folder, "", cause)
    results = {}
    for entry in map(_decode, lines):
        flight = entry.pop("flight", None)
        if isinstance(flight, int) and entry.keys() == unflown("", "").keys():
            results[flight] = entry
    return results


def _decode(line: bytes) -> dict[str, Any]:
    try:
        entry = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return entry if isinstance(entry, dict) else {}


class Journal:
    """The folder, open for writing by this process alone."""

    def __init__(self, folder: Path, plan: Plan) -> None:
        self.folder = folder
        is_new = not (folder / JOURNAL).is_file()
        output_directory(folder, (JOURNAL, SCENARIO, TABLE, SUMMARY, REPORT) * is_new, folder)
        if is_new:  # whole or not at all: a cut-off header would block another try
            write_text(folder / JOURNAL, json.dumps(_header(plan)) + "\n")
        self._stream = (folder / JOURNAL).open("a+b")
        try:
            self._lock()
            self.results = read_results(folder, plan)
            self._begin(plan)
        except BaseException:
            self._stream.close()
            raise

    def missing(self, flights: int) -> list[int]:
        """Those of the first `flights` that are still to be flown."""
        done = {flight for flight, result in self.results.items() if result["outcome"] != CRASHED}
        return [flight for flight in range(flights) if flight not in done]

    def add(self, flight: int, result: Result) -> None:
        """Put a result on disk."""
        self._append({"flight": flight, **result})
        self.results[flight] = result

    def publish(self, name: str, text: str | bytes) -> None:
        """Save a file whole. An earlier one that differs is kept, with a number in its name."""
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        data = text.encode("utf-8", "replace") if isinstance(text, str) else text
        if path.is_file() and path.read_bytes() == data:
            return
        partial = path.with_name(f".{path.name}.partial")
        with writing(path):
            partial.write_bytes(data)
        count = 1
        while path.exists():
            earlier = path.with_stem(f"{path.stem}-{count}")
            count += 1
            if not earlier.exists():
                path.rename(earlier)
        partial.rename(path)

    def close(self) -> None:
        """Let go of the folder."""
        with writing(self.folder / JOURNAL):  # closing tries again what a full disk refused
            self._stream.close()

    def _lock(self) -> None:
        try:
            lock(self._stream, wait=False)
        except BlockingIOError:
            raise InputError(self.folder, "", "another campaign is running here") from None

    def _begin(self, plan: Plan) -> None:
        if self._stream.seek(0, os.SEEK_END) == 0:
            self._append(_header(plan))
        self._stream.seek(-1, os.SEEK_END)
        if self._stream.read(1) != b"\n":
            self._stream.write(b"\n")
        self.publish(SCENARIO, plan.scenario.to_json() + "\n")

    def _append(self, entry: dict[str, Any]) -> None:
        self._stream.write(json.dumps(entry).encode() + b"\n")
        self._stream.flush()
        os.fsync(self._stream.fileno())
