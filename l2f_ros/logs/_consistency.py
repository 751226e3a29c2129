"""Checking a log against itself, and finding the fewest fixes that make its channels agree."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, Array
from l2f_ros.logs._excerpts import Excerpts, Fix, Fixes
from l2f_ros.logs._relations import Motion, Relation
from l2f_ros.logs._suspects import IMU, gains, other_axes, sets_with, unit_ratios
from l2f_ros.logs.channels import _SPEEDS, ACCELERATIONS, ATTITUDE, RATES, VELOCITY

_MAX_FINDINGS = 8
_BEST = 0.001  # misfits below this count alike
_POOR, _GROSS = 0.04, 0.25  # the misfits of a gain of 4/3 and of 2
_PER_CHANNEL = 0.05  # added to the cost, so that the simplest of equal explanations wins
_LEAST_DELAY = 1.5 * FRAME_TIME
_LONG_DELAY = 0.35  # s: more than rates and surfaces can seem to shift a force
_DELAYS = tuple(sign * step / 10 for step in range(1, 11) for sign in (1, -1))
_TIMED = (*IMU, *ATTITUDE, *VELOCITY, "alpha", "beta")


class Finding(NamedTuple):
    """A fix, the relation that it mends most, and another fix that does as well, if any."""

    fixes: Fixes
    relation: str
    rival: Fixes | None = None


class _Trial(NamedTuple):
    cost: float
    step: Fixes
    relations: list[Relation]


def composed(earlier: Fixes, step: Fixes) -> Fixes:
    """The fixes that do `earlier` and then `step`."""
    both = earlier | {name: fix.after(earlier) for name, fix in step.items()}
    return {name: fix for name, fix in both.items() if fix != Fix(name)}


def is_mild(step: Fixes) -> bool:
    """Whether a fix only shifts channels, in time or in value."""
    return all((fix.channel, fix.scale) == (name, 1.0) for name, fix in step.items())


class Search:
    """Takes the best fix that the evidence supports, again and again, until there is none.

    The cost of a set of fixes is the sum of the logarithms of the misfits: the likelihood of
    residuals whose sizes are not known beforehand.
    """

    def __init__(self, excerpts: Excerpts, aircraft: Aircraft, trusted: Collection[str]) -> None:
        self.fixes: Fixes = {}
        self._excerpts = excerpts
        self._aircraft = aircraft
        self._present = [name for name in excerpts.channels if name not in trusted]
        self._now = self._try({})

    def findings(self) -> Iterator[Finding]:
        """Each contradiction, the plainest first. `fixes` then mends all that were found."""
        for _ in range(_MAX_FINDINGS):
            trials = sorted(self._trials(), key=lambda trial: trial.cost)
            refined = sorted(map(self._refined, trials[:3]), key=lambda trial: trial.cost)
            proven = [(t, name) for t in refined if (name := self._mended(t))]
            if not proven:
                return
            (best, relation), others = proven[0], (trial for trial, _ in proven[1:])
            margin = 0.1 * (self._now.cost - best.cost)
            rivals = (
                t.step
                for t in others
                if t.cost < best.cost + margin and not t.step.keys() & best.step
            )
            yield Finding(best.step, relation, next(rivals, None))
            self.fixes = composed(self.fixes, best.step)
            self._now = self._try({})

    def _try(self, step: Fixes) -> _Trial:
        relations = Motion(self._excerpts, self._aircraft, composed(self.fixes, step)).relations()
        if any(0 < abs(fix.delay) < _LONG_DELAY for fix in step.values()):
            pairs = zip(relations, self._now.relations, strict=True)
            relations = [new if new.exact else old for new, old in pairs]
        cost = sum(float(np.log(relation.misfit + _BEST).mean()) for relation in relations)
        if step:
            # The gyros are the clock, so a shift in time is laid at another sensor's door first.
            clock = any(fix.delay and name in RATES for name, fix in step.items())
            count = 1 if is_mild(step) else len(step) + 1
            resized = any(abs(fix.scale) != 1 for fix in step.values())
            cost += _PER_CHANNEL * (count + 2 * clock + 4 * resized)
        return _Trial(cost, step, relations)

    def _trials(self) -> Iterator[_Trial]:
        seen = set()
        for step in self._steps():
            key = frozenset(step.items())
            known = all(n in self._present and f.channel in self._present for n, f in step.items())
            if step and known and key not in seen:
                seen.add(key)
                if (trial := self._try(step)).cost < self._now.cost:
                    yield trial

    def _steps(self) -> Iterator[Fixes]:
        present, relations = self._present, self._now.relations
        poor = [
            relation
            for relation in relations
            if _usual(relation) > (_POOR if relation.exact else _GROSS)
        ]
        suspects = [name for name in present if any(name in r.channels for r in poor)]
        gross = [n for n in suspects if any(n in r.channels and _usual(r) > _GROSS for r in poor)]
        alike = [name for name in suspects if any(name in r.channels and r.alike for r in poor)]
        for names in sets_with(alike, present):
            yield from gains(names, names[0] in gross)
        if gross:
            yield from other_axes(gross, present)
        for relation in poor:
            for name in relation.channels:
                if relation.bias and name in present and name not in (*_SPEEDS, *VELOCITY):
                    yield self._offset(name, relations.index(relation))
        loose = [
            r for r in relations if not r.bias and _usual(r) > (3 * _BEST if r.exact else _GROSS)
        ]
        timed = [n for n in _TIMED if n in present and any(n in r.channels for r in loose)]
        inertial = tuple(name for name in IMU if name in present)
        navigation = tuple(name for name in (*ATTITUDE, *VELOCITY) if name in present)
        for names in (*sets_with(timed, present), inertial, navigation) if timed else ():
            if len(names) == 1 and names[0] in VELOCITY:
                continue
            for delay in (0.04, -0.04, *(_DELAYS if set(names) & set(gross) else ())):
                yield {name: Fix(name, delay=delay) for name in names}

    def _offset(self, name: str, index: int) -> Fixes:
        """The offset that brings a relation's mean to zero, by secants."""
        last, before = 0.0, self._now.relations[index].bias
        offset = 0.01
        for _ in range(3):
            bias = self._try({name: Fix(name, offset=offset)}).relations[index].bias
            if abs(bias - before) < 1e-9:
                break
            offset, last, before = offset - bias * (offset - last) / (bias - before), offset, bias
        if not abs(offset) < (3 * GRAVITY if name in ACCELERATIONS else math.pi):
            return {}
        whole = round(offset / GRAVITY) * GRAVITY if name == "az" else 0.0
        return {
            name: Fix(
                name, offset=whole if abs(offset - whole) < 0.05 * abs(whole) else round(offset, 3)
            )
        }

    def _refined(self, trial: _Trial) -> _Trial:
        """A gain or a delay at its best value. A gain that is nearly a ratio of units is that."""
        names, first = list(trial.step), next(iter(trial.step.values()))
        if first.delay:
            delay = self._best(lambda x: {n: Fix(n, delay=x) for n in names}, first.delay, 0.2)
            delay = round(delay, 2) * (abs(delay) >= _LEAST_DELAY)
            return self._try({name: Fix(name, delay=delay) for name in names} if delay else {})
        if abs(first.scale) == 1:
            return trial
        power = self._best(lambda x: {n: Fix(n, first.scale * 2**x) for n in names}, 0.0, 1.7)
        size = abs(first.scale) * 2**power
        near = min(unit_ratios(names[0]), key=lambda ratio: abs(math.log(ratio / size)))
        size = near if abs(math.log(near / size)) < 0.15 else float(f"{size:.3g}")
        return self._try({name: Fix(name, math.copysign(size, first.scale)) for name in names})

    def _best(self, step: Callable[[float], Fixes], middle: float, reach: float) -> float:
        result = minimize_scalar(
            lambda x: self._try(step(x)).cost,
            bounds=(middle - reach, middle + reach),
            options={"xatol": reach / 60},
        )
        return float(result.x)

    def _mended(self, trial: _Trial) -> str:
        """The relation that a fix mends in most excerpts, if it hardly harms any other."""
        timing = any(fix.delay for fix in trial.step.values())
        factor, poor = (2.0, 4 * _BEST) if timing else (4.0, _POOR)

        def better(first: Array, second: Array) -> int:
            return int(((second < _GROSS) & (first > poor) & (first > factor * second)).sum())

        pairs = list(zip(self._now.relations, trial.relations, strict=True))
        mended = [better(before.misfit, after.misfit) for before, after in pairs]
        harmed = sum(better(after.misfit, before.misfit) for before, after in pairs)
        shares = [
            count / max(after.active.sum(), 1) * (count >= min(2, len(self._excerpts)))
            for count, (_, after) in zip(mended, pairs, strict=True)
        ]
        if trial.cost >= self._now.cost or max(shares) < 0.5 or 4 * harmed > sum(mended):
            return ""
        gain = [
            (share >= 0.5) * np.log(before.misfit / after.misfit).mean()
            for share, (before, after) in zip(shares, pairs, strict=True)
        ]
        return pairs[int(np.argmax(gain))][0].name


def _usual(relation: Relation) -> float:
    """The median misfit of the excerpts that had enough motion."""
    misfits = relation.misfit[relation.active > 0]
    return float(np.median(misfits)) if len(misfits) else 0.0
