"""`l2f multisine`: design orthogonal multisine inputs, then plot and export them."""

from __future__ import annotations

import argparse
import csv
import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.output import new_file, output_directory, write_bytes, write_text
from l2f_ros.core.resources import share_directory
from l2f_ros.excitation.multisine import (
    MAX_EFFORT,
    Array,
    Multisine,
    design_multisines,
    optimise_multisine,
    relative_peak_factor,
)
from l2f_ros.excitation.spectrum import FORMAT_VERSION, read_spectra, text_cell, write_design
from l2f_ros.reports.page import COLOURS, panels, plain, render_png

MAX_INPUTS = 24
MAX_SAMPLES = 1_000_000

_FILES = ("design.csv", "signals.csv", "multisine.png")
_SCRIPT = "l2f_excite.lua"
_PERIOD = 10.0
_BAND = (0.2, 2.2)
_PEAK = 2.0

Inputs = dict[str, Multisine]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--inputs",
        nargs="+",
        metavar="NAME",
        default=["elevator", "aileron", "rudder"],
        help="the inputs' names, or their number (default: elevator aileron rudder)",
    )
    source.add_argument("--aircraft", help="take the inputs from this aircraft's effectors")
    source.add_argument(
        "--spectrum",
        type=Path,
        metavar="FILE.csv",
        help="keep this table's harmonics and amplitudes, and choose only the phases",
    )
    source.add_argument(
        "--script",
        action="store_true",
        help=f"write {_SCRIPT}, which plays test inputs on ArduPlane, here or to --out",
    )
    parser.add_argument("--period", type=float, metavar="S", help=f"(default: {_PERIOD:g})")
    parser.add_argument(
        "--band",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help=f"in Hz (default: {_BAND[0]} {_BAND[1]})",
    )
    parser.add_argument(
        "--peak", type=float, metavar="DEG", help=f"largest deflection (default: {_PEAK:g})"
    )
    parser.add_argument(
        "--rate", type=float, default=50.0, metavar="HZ", help="sample rate (default: 50)"
    )
    parser.add_argument(
        "--effort",
        type=int,
        default=8,
        help=f"length of the search, 1 to {MAX_EFFORT} (default: 8)",
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help=f"write {', '.join(_FILES)} to this folder"
    )
    parser.add_argument("--json", action="store_true", help="print the design as JSON")


def run(args: argparse.Namespace) -> int:
    """Design the inputs, print them, and save them if asked."""
    if args.script:
        return _hand_over_script(args)
    inputs, given = _from_spectrum(args) if args.spectrum else (_from_band(args), {})
    times = _sample_times(inputs, args.rate)
    summary = {name: _describe(signal, given.get(name), times) for name, signal in inputs.items()}
    if args.out is not None:
        folder = output_directory(args.out, _FILES, args.out)
        design, signals, plot = (folder / name for name in _FILES)
        with new_file(design):
            write_design(design, inputs)
        _write_signals(signals, inputs, times)
        _write_plot(plot, inputs, times)
    if args.json:
        print(
            json.dumps({"format": FORMAT_VERSION, "rate": args.rate, "inputs": summary}, indent=1)
        )
    else:
        _print_table(summary, args.rate)
        print(
            f"Wrote {', '.join(_FILES)} in {args.out}"
            if args.out
            else "Add --out DIR to plot and export."
        )
    return 0


def _hand_over_script(args: argparse.Namespace) -> int:
    if args.json or any(value is not None for value in (args.period, args.band, args.peak)):
        raise InputError("--script", "", "has a fixed design, and takes only --out")
    folder = args.out or Path()
    path = output_directory(folder, [_SCRIPT], folder) / _SCRIPT
    write_text(path, (share_directory() / "config" / "ardupilot" / _SCRIPT).read_text("utf-8"))
    print(
        f"Wrote {path}. Copy it to APM/scripts on the autopilot's card, set SCR_ENABLE to 1 and "
        "a switch's RCn_OPTION to 300, and reboot."
    )
    return 0


def _from_band(args: argparse.Namespace) -> Inputs:
    names = _names(args)
    peak = _PEAK if args.peak is None else args.peak
    if not 1e-6 <= peak <= 90:
        raise InputError("--peak", "", f"must be from 1e-6 to 90 degrees, not {peak}")
    period = _PERIOD if args.period is None else args.period
    low, high = args.band or _BAND
    signals = design_multisines(len(names), period, low, high, args.effort)
    return {name: _scaled(signal, peak) for name, signal in zip(names, signals, strict=True)}


def _names(args: argparse.Namespace) -> list[str]:
    if args.aircraft is not None:
        effectors = load_aircraft(args.aircraft).effectors
        # A file that is only for identification may give no shares at all.
        names = [e.name for e in [e for e in effectors if e.steers] or effectors]
        if not names:
            raise InputError(args.aircraft, "effectors", "is missing")
        return names
    names = list(args.inputs)
    if len(names) == 1 and names[0].lstrip("-").isdecimal():
        count = min(float(names[0]), MAX_INPUTS + 1)
        names = [f"input_{index + 1}" for index in range(int(max(count, 0)))]
    _check_count("--inputs", len(names))
    if len(set(names)) < len(names):
        raise InputError("--inputs", "", "a name is used twice")
    return names


def _check_count(source: object, count: int) -> None:
    if not 1 <= count <= MAX_INPUTS:
        raise InputError(source, "", f"needs 1 to {MAX_INPUTS} inputs")


def _from_spectrum(args: argparse.Namespace) -> tuple[Inputs, Inputs]:
    """The new design, and those of the table's own inputs that came with phases."""
    if args.band is not None or args.peak is not None:
        raise InputError(
            "--spectrum", "", "sets the band and the size: leave out --band and --peak"
        )
    spectra, listed_period = read_spectra(args.spectrum)
    _check_count(args.spectrum, len(spectra))
    period = (listed_period or _PERIOD) if args.period is None else args.period
    inputs, given = {}, {}
    for name, spectrum in spectra.items():
        signal = optimise_multisine(spectrum.harmonics, spectrum.amplitudes, period, args.effort)
        inputs[name] = replace(signal, amplitudes=tuple(spectrum.amplitudes))
        if len(spectrum.phases) == len(spectrum.harmonics):
            given[name] = replace(inputs[name], phases=tuple(spectrum.phases))
    return inputs, given


def _scaled(signal: Multisine, factor: float) -> Multisine:
    return replace(signal, amplitudes=tuple(factor * size for size in signal.amplitudes))


def _sample_times(inputs: Inputs, rate: float) -> Array:
    """One period, without its end."""
    period = next(iter(inputs.values())).period
    highest = max(signal.frequencies.max() for signal in inputs.values())
    if not rate > 2 * highest:
        raise InputError("--rate", "", f"must be over twice the highest frequency, {highest:g} Hz")
    if rate * period > MAX_SAMPLES:
        raise InputError("--rate", "", f"gives more than {MAX_SAMPLES} samples in a period")
    return np.arange(math.ceil(rate * period - 1e-9), dtype=float) / rate


def _describe(signal: Multisine, given: Multisine | None, times: Array) -> dict[str, Any]:
    samples = signal.sample(times)
    return {
        "period": signal.period,
        "harmonics": signal.harmonics,
        "frequencies": signal.frequencies.tolist(),
        "amplitudes_deg": signal.amplitudes,
        "phases": signal.phases,
        "peak_deg": float(np.abs(samples).max()),
        "relative_peak_factor": relative_peak_factor(samples),
        "given_relative_peak_factor": given and relative_peak_factor(given.sample(times)),
    }


def _print_table(summary: dict[str, dict[str, Any]], rate: float) -> None:
    width = max(len("input"), *map(len, summary))
    print(f"{'input':{width}}  harmonics  band (Hz)     peak (deg)  peak factor at {rate:g} Hz")
    for name, item in summary.items():
        band = f"{min(item['frequencies']):.3g} to {max(item['frequencies']):.3g}"
        given = item["given_relative_peak_factor"]
        print(
            f"{name:{width}}  {len(item['harmonics']):9}  {band:12}  {item['peak_deg']:10.2f}  "
            f"{item['relative_peak_factor']:.3f}" + (f" (as given: {given:.3f})" if given else "")
        )


def _write_signals(path: Path, inputs: Inputs, times: Array) -> None:
    columns = [times, *(signal.sample(times) for signal in inputs.values())]
    with new_file(path), path.open("x", newline="", encoding="utf-8") as stream:
        table = csv.writer(stream)
        table.writerow(["time_s", *(text_cell(f"{name}_deg") for name in inputs)])
        table.writerows((np.round(np.column_stack(columns), 9) + 0.0).tolist())


def _write_plot(path: Path, inputs: Inputs, times: Array) -> None:
    rows = len(inputs)
    figure, grid = panels(rows, 2, 0.6 + 1.5 * rows, sharex="col", width_ratios=(2, 1))
    for index, (name, signal) in enumerate(inputs.items()):
        history, spectrum = grid[index]
        colour = COLOURS[index % len(COLOURS)]
        history.plot(times, signal.sample(times), color=colour)
        history.set_ylabel(f"{plain(name[:20])} (deg)")
        spectrum.vlines(signal.frequencies, 0, signal.amplitudes, color=colour, linewidth=2.5)
        spectrum.set_ylabel("amplitude (deg)")
        spectrum.set_ylim(bottom=0)
    grid[-1, 0].set_xlabel("time (s)")
    grid[-1, 1].set_xlabel("frequency (Hz)")
    write_bytes(path, render_png(figure))
