"""`l2f identify`: learn a model from flight logs."""

from __future__ import annotations

import argparse
import json
import math
import sys
from functools import partial
from pathlib import Path
from typing import Any

from l2f_ros.analysis.identification.document import result_document, result_text
from l2f_ros.analysis.identification.identify import identify
from l2f_ros.analysis.identification.learned import counting
from l2f_ros.cli.extras import add_extras_arguments, extras_of
from l2f_ros.cli.progress import Stages
from l2f_ros.cli.source import add_window_arguments, window_of
from l2f_ros.core.aircraft import Aircraft, load_aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.output import json_ready, output_directory, printable, write_json
from l2f_ros.core.parameters import FieldError, validate
from l2f_ros.logs.batch import read_logs, refuse_repeats
from l2f_ros.logs.flight_log import FlightLog
from l2f_ros.modeling.model_file import read_prior
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.scenario import parse_assignments

MODEL_FILE, REPORT_FILE = "model.json", "report.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    add = parser.add_argument
    add(
        "logs",
        nargs="+",
        type=Path,
        metavar="LOG",
        help="rosbag, ULog, ArduPilot, CSV, MAT or .xlsx, or a folder that holds one flight",
    )
    add("--aircraft", metavar="FILE", help="aircraft file, or a shipped name: for the derivatives")
    add(
        "--validate",
        action="append",
        default=[],
        type=Path,
        metavar="LOG",
        help="judge each axis on this flight; may be repeated",
    )
    add("--map", type=Path, metavar="FILE", help="YAML file that names the columns and units")
    add_window_arguments(parser)
    add(
        "--show-withheld",
        action="store_true",
        help="give the estimates that are not to be trusted too, and what to fly to identify them",
    )
    add("--prior", type=Path, metavar="FILE", help="start from a model file, AVL or XFLR5")
    add(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a modeling parameter, such as modeling.order=3",
    )
    add("--json", action="store_true", help="print the result as JSON")
    add("--out", type=Path, metavar="DIR", help=f"write {MODEL_FILE} and {REPORT_FILE} here")
    add_extras_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Identify. The exit status is 1 if the data fix no response and no derivative."""
    extras = extras_of(args, needs_out=True)
    aircraft = None if args.aircraft is None else load_aircraft(args.aircraft)
    settings = _settings(args, aircraft)
    refuse_repeats([*args.logs, *args.validate])
    if args.out is not None and args.out.exists():
        output_directory(args.out, (MODEL_FILE, REPORT_FILE, *extras.folders), args.out)
    window = window_of(args)
    skipped: list[str] = []
    logs = _read(args.logs, aircraft, args.map, window, skipped)
    others = _read(args.validate, aircraft, args.map, (0.0, math.inf), skipped)
    aircraft = aircraft or logs[0].stand_in
    assert aircraft is not None
    with Stages() as progress:
        try:
            samples = sum(len(part.time) for log in (*logs, *others) for part in log.segments)
            result = identify(logs, aircraft, settings, others, counting(progress, samples))
        except FieldError as error:
            source = args.prior if error.field == "modeling.prior" and args.prior else "--set"
            raise InputError(source, error.field, str(error)) from None
    document = result_document(result, getattr(args, "show_withheld", False))
    document["skipped"] = skipped
    closing = "Add --out DIR for the report and a model file."
    if args.out is not None:
        from l2f_ros.reports.identification import identification_page

        page = identification_page(result, document)
        folder = output_directory(args.out, (MODEL_FILE, REPORT_FILE, *extras.folders), args.out)
        write_json(folder / MODEL_FILE, document)
        page.write(folder / REPORT_FILE, extras)
        closing = f"Model: {folder / MODEL_FILE}\nReport: {folder / REPORT_FILE}"
    if args.json:
        print(json.dumps(json_ready(document), indent=1, allow_nan=False))
    else:
        print(f"{result_text(document)}\n\n{closing}")
    if result.model.identified.any() or result.responses:
        return 0
    print(
        "l2f: no derivative could be identified from these data, and no response", file=sys.stderr
    )
    return 1


def _settings(args: argparse.Namespace, aircraft: Aircraft | None) -> ModelingSettings:
    """The flight's settings, except that all of every log goes into one model."""
    values: dict[str, Any] = {"detect_changes": False}
    for key, value in parse_assignments(args.set).items():
        values[key.removeprefix("modeling.")] = value
    if args.prior is not None:
        values["prior"] = str(args.prior)
    if isinstance(values.get("prior"), str):
        values["prior"] = read_prior(Path(values["prior"]), aircraft)
    return validate(ModelingSettings, values, "--set")


def _read(
    paths: list[Path],
    aircraft: Aircraft | None,
    mapping: Path | None,
    window: tuple[float, float],
    skipped: list[str],
) -> list[FlightLog]:
    def warn(warning: str) -> None:
        skipped.append(warning)
        print(f"l2f: {printable(warning, '?')}", file=sys.stderr)

    if not paths:
        return []
    with Stages() as progress:
        return read_logs(paths, aircraft, mapping, window, partial(progress, "Reading"), warn)
