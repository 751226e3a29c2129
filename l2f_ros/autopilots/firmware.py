"""The control law of the firmware that a log or a parameter file is from, or a refusal by name."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from l2f_ros.autopilots.ardupilot.law import ArduPlaneLaw
from l2f_ros.autopilots.law import Law
from l2f_ros.autopilots.px4.law import Px4Law
from l2f_ros.autopilots.versions import Releases, Span
from l2f_ros.core.errors import InputError

LAW_KINDS: dict[str, type[Law]] = {"px4": Px4Law, "ardupilot": ArduPlaneLaw}

_STATED = re.compile(
    r"(?:(?P<product>PX4|Ardu[a-z]+) )?v?(?P<major>\d{1,3})\.(?P<minor>\d{1,3})(?P<rest>.*)",
    re.IGNORECASE,
)
_UNRELEASED = re.compile(r"dev|alpha", re.IGNORECASE)
_PLANES = ("", "px4", "arduplane", "ardupilot")


def find_law(
    autopilot: str, parameters: Mapping[str, float], stated: str, source: str | Path
) -> Law:
    """The law of `px4` or `ardupilot`, in the release that has these parameters.

    `stated` is the version that a log or a file gives, such as `ArduPlane 4.5.7`, or empty. That
    of the other autopilot says nothing. Where several releases fit, the law is the newest's.
    """
    kind = LAW_KINDS[autopilot]
    releases, version = kind.releases, _STATED.match(stated.strip())
    product = (version and version["product"]) or ""
    if product and (product.lower() == "px4") != (autopilot == "px4"):
        version, product = None, ""
    if product.lower() not in _PLANES:
        raise InputError(source, "", f"is from {stated}, and only an aeroplane can be tuned")
    if other := kind.other_vehicle(parameters):
        name, vehicle = other
        cause = f"says that this is {vehicle}, and only an aeroplane can be tuned"
        raise InputError(source, name, cause)
    span = _by_names(releases, parameters, source)
    if version and int(version["major"]):  # a build from no tag calls itself 0.0.0
        span = _by_statement(releases, parameters, version, source).within(span)
    return kind(releases.narrowed(span, parameters))


def _by_names(releases: Releases, parameters: Mapping[str, float], source: str | Path) -> Span:
    span, evidence = releases.known, releases.evidence(parameters)
    for name, own in evidence:
        whose = f"is a parameter of {releases.name} {releases.text(own)}"
        for other, others in evidence:
            if own.within(others).is_empty:
                cause = (
                    f"{whose}, and {other} is one of {releases.text(others)}. Give the parameters "
                    "and the flight of one firmware"
                )
                raise InputError(source, name, cause)
        if own.within(releases.known).is_empty:
            raise InputError(source, name, f"{whose}, {_unknown(releases)}")
        span = span.within(own)
    return span


def _by_statement(
    releases: Releases, parameters: Mapping[str, float], version: re.Match[str], source: str | Path
) -> Span:
    major, minor = int(version["major"]), int(version["minor"])
    span, whose = Span(minor, minor), f"{releases.name} {major}.{minor}"
    if major != releases.major or span.within(releases.known).is_empty:
        raise InputError(source, "", f"is from {whose}, {_unknown(releases)}")
    evidence = releases.evidence(parameters)
    if _UNRELEASED.search(version["rest"]):  # it may be anywhere between two releases
        for near in (Span(minor - 1, minor - 1), Span(minor + 1, minor + 1)):
            if _against(span, evidence) and not _against(near, evidence):
                span = near
    if against := _against(span, evidence):
        name, own = against
        cause = (
            f"is a parameter of {releases.name} {releases.text(own)}, but the firmware is said to "
            f"be {whose}. Give the parameters and the flight of one firmware"
        )
        raise InputError(source, name, cause)
    return span


def _against(span: Span, evidence: list[tuple[str, Span]]) -> tuple[str, Span] | None:
    return next((each for each in evidence if span.within(each[1]).is_empty), None)


def _unknown(releases: Releases) -> str:
    known = releases.text(releases.known)
    return f"whose control law is not known here. Gains can be designed for {known}"
