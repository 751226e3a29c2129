"""What becomes of a log that contradicts itself: a refusal, or a note that it was mended."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.logs.channels import ACCELERATIONS, KINDS, RawLog
from l2f_ros.logs.checks.consistency import Contradiction, Search, composed, is_mild
from l2f_ros.logs.checks.excerpts import Excerpts, Fix, Fixes
from l2f_ros.logs.checks.relations import Motion, Relation
from l2f_ros.logs.checks.surfaces import surface_findings
from l2f_ros.logs.checks.suspects import unit_ratios
from l2f_ros.logs.mapping import Correction, Mapping, correct
from l2f_ros.logs.sampler import LogSampler

_UNITS = {"angle": "rad", "rate": "rad/s", "acceleration": "m/s^2"}


def check_against_itself(
    log: RawLog,
    sampler: LogSampler,
    flights: list[tuple[float, float]],
    aircraft: Aircraft | None,
    mapping: Mapping,
) -> bool:
    """Mend sensors that are late or offset, and say whether any was.

    A wrong sign, axis or unit raises an InputError, as does a surface that is out of step: the
    data show that two channels disagree, but only their owner can be sure which is wrong.
    """
    excerpts = Excerpts(sampler, flights)
    if not len(excerpts):
        return False
    trusted = mapping.trusted
    if not log.has_speed:  # which every relation of these needs
        trusted |= {*ACCELERATIONS, "alpha", "beta"}

    def examine(more: Collection[str]) -> tuple[Search, list[Contradiction], list[Contradiction]]:
        with np.errstate(all="ignore"):
            search = Search(excerpts, aircraft, {*trusted, *more}, log.from_autopilot)
            findings = list(search.findings())
            motion = Motion(excerpts, aircraft, search.fixes)
            surfaces = surface_findings(motion, aircraft, {*trusted, *more}, log.from_autopilot)
            return search, findings, list(surfaces)

    search, findings, surfaces = examine(())
    if unexplained := search.unexplained():
        _refuse_or_note(log, unexplained, findings)
    if not findings and not surfaces:
        return False
    fixes = search.fixes
    for finding in surfaces:
        fixes = composed(fixes, finding.fixes)
    given = {
        name: Fix(fix.channel or name, fix.scale, fix.offset, fix.delay)
        for name, fix in mapping.corrections.items()
    }
    line = _mapping_line(composed(given, fixes))
    sentences = " ".join(map(_sentence, findings + surfaces))
    if grave := _grave(findings, surfaces):
        # Once these are trusted, the blame may pass to the channels that they contradict.
        blamed = grave.copy()
        while others := [name for name in _grave(*examine(blamed)[1:]) if name not in blamed]:
            blamed += others
        names, listed = ", ".join(grave), ", ".join((*mapping.trust, *blamed))
        cause = (
            f"contradicts the rest of the log. {sentences} This line in a mapping file (--map) "
            f"mends it: '{line}'. If the log is right as it is, write 'trust: [{listed}]' there."
        )
        raise InputError(log.path, names, cause)
    correct(log, {name: Correction.model_construct(**fix._asdict()) for name, fix in fixes.items()})
    log.notes.append(f"{sentences} The log was mended as by the mapping line '{line}'.")
    return True


def _grave(findings: list[Contradiction], surfaces: list[Contradiction]) -> list[str]:
    """The channels that only their owner may mend."""
    grave = [finding for finding in findings if not is_mild(finding.fixes)] + surfaces
    return list(dict.fromkeys(name for finding in grave for name in finding.fixes))


def _refuse_or_note(
    log: RawLog, unexplained: list[Relation], findings: list[Contradiction]
) -> None:
    """For relations that no fix mends. Only roll and pitch are sure to follow the gyros."""
    for relation in unexplained:
        name = relation.channels[0]
        if name in ("roll", "pitch") and all(is_mild(finding.fixes) for finding in findings):
            cause = (
                f"{relation.name} disagree, and no other sign, axis, unit or timing mends that. "
                f"In a mapping file (--map), leave out the wrong one, as by 'ignore: [{name}]'. "
                f"If the log is right as it is, write 'trust: [{name}]' there."
            )
            raise InputError(log.path, ", ".join(relation.channels), cause)
        if name in ("yaw", *ACCELERATIONS):
            log.notes.append(
                f"Check {relation.name}: they disagree, and no simple fault explains it."
            )


def _sentence(finding: Contradiction) -> str:
    rival = f" (or else {_faults(finding.rival)})" if finding.rival else ""
    return f"By {finding.relation}, {_faults(finding.fixes)}{rival}."


def _faults(fixes: Fixes) -> str:
    faults: dict[str, list[str]] = {}
    for name, fix in fixes.items():
        faults.setdefault(_fault(name, fix), []).append(name)
    return "; ".join(
        f"{_listed(names)} {'is' if len(names) == 1 else 'are'} {fault}"
        for fault, names in faults.items()
    )


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _fault(name: str, fix: Fix) -> str:
    size, words = abs(fix.scale), []
    if fix.channel != name:
        words.append(f"swapped with {fix.channel}")
    if fix.scale < 0:
        words.append("reversed")
    if size != 1:
        units = [text for ratio, text in unit_ratios(name).items() if math.isclose(ratio, size)]
        words.append(
            f"in other units ({units[0]})" if units else f"{1 / size:.3g} times its true size"
        )
    if fix.offset:
        words.append(f"offset by {-fix.offset:.3g} {_UNITS.get(KINDS.get(name, 'angle'), '')}")
    if fix.delay:
        words.append(f"{1000 * abs(fix.delay):.0f} ms {'late' if fix.delay > 0 else 'early'}")
    return " and ".join(words)


def _mapping_line(fixes: Fixes) -> str:
    entries = []
    for name, fix in fixes.items():
        fields = [
            f"{key}: {value if isinstance(value, str) else format(value, '.6g')}"
            for key, value, usual in zip(Fix._fields, fix, Fix(name), strict=True)
            if value != usual
        ]
        entries.append(f"{name}: {{{', '.join(fields)}}}")
    return f"corrections: {{{', '.join(entries)}}}"
