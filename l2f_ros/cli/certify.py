"""`l2f certify`: stability certificates for a design file, the flight design or the paper's."""

from __future__ import annotations

import argparse
import json
import math
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from l2f_ros.analysis import bands
from l2f_ros.analysis.certification import certificate_dict, certify
from l2f_ros.analysis.design_file import parse_design
from l2f_ros.analysis.flight import certify_flight
from l2f_ros.analysis.lmi import find_certificate
from l2f_ros.control.settings import L1Settings, NdiSettings
from l2f_ros.core.output import json_ready
from l2f_ros.core.yaml_files import read_yaml
from l2f_ros.scenario import load_scenario

FORMAT_VERSION = 1

Result = dict[str, Any]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    subject = parser.add_mutually_exclusive_group()
    subject.add_argument(
        "design",
        nargs="?",
        type=Path,
        metavar="DESIGN.yaml",
        help="a switched L1 design (default: the shipped flight design)",
    )
    subject.add_argument("--scenario", help="certify the flight settings of this scenario")
    subject.add_argument(
        "--paper",
        action="store_true",
        help="check the paper's four matrices, and search its bands for the best dwell time",
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")


def run(args: argparse.Namespace) -> int:
    """Print the result. The status is 1 for a design that is not certified."""
    if args.paper:
        result, describe = _paper_result(), _paper_lines
    elif args.design is not None:
        design = parse_design(read_yaml(args.design), args.design)
        result, describe = certify(design).as_dict(), _design_lines
    else:
        ndi, l1 = NdiSettings(), L1Settings()
        if args.scenario is not None:
            scenario = load_scenario(args.scenario)
            ndi, l1 = scenario.ndi, scenario.l1
        result, describe = certify_flight(ndi, l1).as_dict(), _flight_lines
    if args.json:
        print(json.dumps(json_ready({"format": FORMAT_VERSION} | result), indent=1))
    else:
        print("\n".join(describe(result)))
    return 0 if result.get("certified", True) else 1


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
    desired, loop = result["desired_dynamics"], result["rate_loop"]
    yield from _verdict_lines(result)
    yield f"\nDesired dynamics of each axis, {_span(desired['frequencies'])} rad/s"
    yield f"  P(w) = D P D, D = diag(w^1/2, w^-1/2), P = {_matrix(desired['P_at_1_rad_s'])}"
    yield f"  lambda = {desired['decay_per_frequency']:.4g} w, mu <= {desired['largest_jump']:.4g}"
    yield from _rate_loop_lines("Rate loop of each axis", loop)
    yield from _assumption_lines(loop)
    for cruise in result["cruise_bounds"]:
        yield from _rate_loop_lines("Rate loop in cruise", cruise)
        yield from _theorem_lines(cruise)
        yield from (f"  {failure}" for failure in cruise["failures"])
    yield ""
    yield textwrap.fill(f"Covered: {result['covers']}", 96)
    yield textwrap.fill(f"Not covered: {result['does_not_cover']}", 96)


def _verdict_lines(result: Result) -> Iterator[str]:
    if not result["certified"]:
        yield "Not certified."
        yield from (f"  {failure}" for failure in result["failures"])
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


def _rate_loop_lines(title: str, loop: Result) -> Iterator[str]:
    yield f"\n{title}: K {_span(loop['rate_gain'])} 1/s, filter {_span(loop['bandwidth'])} rad/s,"
    disturbance = f", |d| <= {loop['disturbance']:g} rad/s^2" if loop["disturbance"] else ""
    yield f"input gain {_span(loop['input_gain'])}, theta {_span(loop['theta'])} 1/s{disturbance}"


def _span(ends: list[float]) -> str:
    return f"{ends[0]:.4g}" if ends[0] == ends[1] else f"{ends[0]:.4g} to {ends[1]:.4g}"


def _matrix(rows: list[list[float]]) -> str:
    return "[" + "; ".join(" ".join(f"{entry:.5g}" for entry in row) for row in rows) + "]"
