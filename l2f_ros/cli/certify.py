"""`l2f certify`: stability certificates for a flight, a model, a design file or the paper."""

from __future__ import annotations

import argparse
import json
import math
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from l2f_ros.analysis.certificates import bands
from l2f_ros.analysis.certificates.certification import certificate_dict, certify
from l2f_ros.analysis.certificates.design_file import parse_design
from l2f_ros.analysis.certificates.flight_certificate import certify_scenario
from l2f_ros.analysis.certificates.lmi import find_certificate
from l2f_ros.analysis.certificates.sources import Changes, certify_path
from l2f_ros.control.scheduling.axis import MAX_LAG
from l2f_ros.core.errors import InputError
from l2f_ros.core.output import json_ready, printable
from l2f_ros.core.yaml_files import read_text, read_yaml
from l2f_ros.logs.formats.detect import is_bag
from l2f_ros.modeling.model_file import KIND, MAX_BYTES
from l2f_ros.scenario import load_scenario, parse_assignments

FORMAT_VERSION = 1
_LEAST_LAG, _MAX_LAGS, _MAX_RANGE = 0.03, 8, 5

Result = dict[str, Any]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    subject = parser.add_mutually_exclusive_group()
    subject.add_argument(
        "design",
        nargs="?",
        type=Path,
        metavar="SOURCE",
        help="a flight's folder or bag, a model file, or a switched L1 design in YAML",
    )
    subject.add_argument("--scenario", help="certify its aircraft and settings (default: nominal)")
    subject.add_argument(
        "--paper",
        action="store_true",
        help="check the paper's four matrices, and search its bands for the best dwell time",
    )
    add = parser.add_argument
    add("--model", type=Path, metavar="FILE", help="a model file or a flight (default: the prior)")
    add("--lag", type=float, nargs="+", metavar="S", help="command to surface (default: learned)")
    add("--range", type=float, metavar="SIZE", help="scales the errors that are allowed for")
    add("--namespace", help="which aircraft, if the bag holds several")
    add("--set", action="append", default=[], metavar="key=value", help="change the scenario")
    add("--json", action="store_true", help="print JSON instead of text")


def run(args: argparse.Namespace) -> int:
    """Print the result. The status is 1 for a design that is not certified."""
    flags = ("model", "lag", "range", "set", "namespace")
    given = [f"--{flag}" for flag in flags if getattr(args, flag, None)]
    is_design = args.design is not None and not _is_learned(args.design)
    if given and (args.paper or is_design):
        raise InputError(given[0], "", "applies only to the flight controller")
    if args.paper:
        result, describe = _paper_result(), _paper_lines
    elif is_design:
        design = parse_design(read_yaml(args.design), args.design)
        result, describe = certify(design).as_dict(), _design_lines
    else:
        result, describe = _flight_result(args), _flight_lines
    if args.json:
        print(json.dumps(json_ready({"format": FORMAT_VERSION} | result), indent=1))
    else:
        print("\n".join(describe(result)))
    return 0 if result.get("certified", True) else 1


def _is_learned(path: Path) -> bool:
    """Whether this is a flight or a model file. A design may be written as JSON too."""
    if path.suffix.lower() == ".json" and path.is_file():
        return KIND in read_text(path, MAX_BYTES)
    return path.is_dir() or (path.is_file() and is_bag(path))


def _flight_result(args: argparse.Namespace) -> Result:
    lags, size = args.lag, 1.0 if args.range is None else args.range
    if lags and (len(lags) > _MAX_LAGS or not all(_LEAST_LAG <= lag <= MAX_LAG for lag in lags)):
        raise InputError("--lag", "", f"takes up to {_MAX_LAGS} from {_LEAST_LAG} to {MAX_LAG} s")
    if not 0 < size <= _MAX_RANGE:
        raise InputError("--range", "", f"should be over 0 and at most {_MAX_RANGE}, not {size}")
    if args.design and args.model:
        raise InputError("--model", "", f"cannot be given together with {args.design}")
    values, source = parse_assignments(args.set), args.design or args.model
    if source is None:
        scenario = load_scenario(args.scenario or "nominal", values)
        return certify_scenario(scenario, lags, size).as_dict()
    changes = Changes(load_scenario(args.scenario) if args.scenario else None, values, lags)
    return certify_path(source, changes, size, getattr(args, "namespace", None)).as_dict()


def _paper_result() -> Result:
    return {
        "bands": bands.PAPER_BANDS,
        "claimed": {
            "mu": bands.PAPER_JUMP,
            "lambda": bands.PAPER_DECAY_RATE,
            "dwell_time": math.log(bands.PAPER_JUMP) / bands.PAPER_DECAY_RATE,
        },
        "printed": certificate_dict(bands.printed_certificate(), 0.0),
        "best": certificate_dict(find_certificate(bands.banded_family()), 0.0),
    }


def _paper_lines(result: Result) -> Iterator[str]:
    spans = ", ".join(_span(band) for band in result["bands"])
    yield f"Bands of {spans} rad/s; switches between neighbours; a* -> 0."
    yield f"The paper's claim: {_rates(result['claimed'])}"
    yield from _certificate_lines("Its matrices as printed", result["printed"])
    yield "  lambda by band: " + ", ".join(f"{r:.2f}" for r in result["printed"]["lambda_by_mode"])
    yield from _certificate_lines("The best matrices found", result["best"])


def _design_lines(result: Result) -> Iterator[str]:
    yield from _verdict_lines(result)
    yield from _assumption_lines(result)
    yield from _theorem_lines(result)


def _flight_lines(result: Result) -> Iterator[str]:
    yield _wrapped(result["verdict"])
    yield from _failure_lines(result)
    if not result["loops"]:
        return
    model = "its learned model" if result["learned"] else "the generic prior"
    yield f"\n{printable(result['aircraft'])} at {result['airspeed']:.3g} m/s, on {model}."
    yield from (_wrapped(printable(note)) for note in result["notes"])
    if any(loop["model"]["dihedral"] for loop in result["loops"]):
        yield "It has no ailerons, so the yaw loop holds the bank, and is checked with the roll."
    yield "\nAxis   Lag, s   Gains, 1/s     L1, rad/s   Margins         Decay, 1/s"
    yield "                angle   rate               dB    deg       fixed   switched"
    for loop in result["loops"]:
        gains, margins = loop["gains"], loop["margins"]
        yield (
            f"{loop['axis']:7}{loop['lag']:<9.3g}{gains['attitude']:<8.2f}{gains['rate']:<7.1f}"
            f"{gains['bandwidth']:<12.1f}{margins['gain']:<6.1f}"
            f"{math.degrees(margins['phase']):<10.0f}{loop['decay_rate']:<8.2f}"
            f"{loop['switched_decay_rate']:.2f}"
        )
    errors = "the model's" if result["range_from"] == "model" else "assumed"
    yield f"\nThe range is {result['standard_errors']:g} times {errors} standard errors. It spans:"
    yield "Axis   Lag, s            Power, 1/s^2      Damping, 1/s      Stiffness, 1/s^2"
    for loop in result["loops"]:
        spans = [_span(loop["range"][name], 3) for name in ("lag", "power", "damping", "stiffness")]
        yield f"{loop['axis']:7}" + "".join(f"{span:17} " for span in spans).rstrip()
    yield ""
    yield _wrapped(f"Covered: {result['covers']}")
    yield _wrapped(f"Not covered: {result['does_not_cover']}")


def _failure_lines(result: Result) -> Iterator[str]:
    yield from (f"  {printable(failure)}" for failure in result["failures"])
    yield from (_wrapped(f"Next: {step}") for step in dict.fromkeys(result["next_steps"]))


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 96)


def _verdict_lines(result: Result) -> Iterator[str]:
    if not result["certified"]:
        yield "Not certified."
        yield from _failure_lines(result)
    elif math.isinf(result["switching_interval"]):
        yield "Certified."
    else:
        yield (
            f"Certified: needs a dwell time of {result['dwell_time']:.4g} s, and has "
            f"{result['switching_interval']:g} s (a* = {result['decay_reserve']:g})."
        )


def _assumption_lines(result: Result) -> Iterator[str]:
    yield from _certificate_lines("Assumption 2, ideal system", result["ideal_system"])
    yield from _certificate_lines("Assumption 4, reference system", result["reference_system"])


def _certificate_lines(title: str, found: Result | None) -> Iterator[str]:
    if found is None:
        yield f"{title}: infeasible"
        return
    yield f"{title}: {_rates(found)}"
    if all(p == found["P"][0] for p in found["P"]):
        yield f"  P = {_matrix(found['P'][0])}"
    else:
        yield from (f"  P{index} = {_matrix(p)}" for index, p in enumerate(found["P"]))


def _theorem_lines(result: Result) -> Iterator[str]:
    bounds = result["bounds"]
    if bounds is None:
        return
    largest = result["largest_sample_time"]
    yield f"Theorem 1: largest Ts {largest:.3g} s. At Ts = {bounds['sample_time']:.3g} s:"
    yield f"  |x_hat - x| <  delta_0 = {bounds['delta_0']:.3g}"
    yield f"  |x_ref - x| <= delta_1 = {bounds['delta_1']:.3g}, |x_ref| <= {bounds['rho_r']:.3g}"
    yield f"  |u_ref - u| <= delta_2 = {bounds['delta_2']:.3g}, |u_ref| <= {bounds['rho_ur']:.3g}"


def _rates(found: Result) -> str:
    return "mu {mu:.4g}, lambda {lambda:.4g} 1/s, dwell time {dwell_time:.4g} s".format_map(found)


def _span(ends: list[float], digits: int = 4) -> str:
    rounded = [float(f"{end:.{digits}g}") + 0.0 for end in ends]
    return " to ".join(dict.fromkeys(f"{end:g}" for end in rounded))


def _matrix(rows: list[list[float]]) -> str:
    return "[" + "; ".join(" ".join(f"{entry:.5g}" for entry in row) for row in rows) + "]"
