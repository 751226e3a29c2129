"""Checking a log against itself, and finding the fewest fixes that make its channels agree."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, Array
from l2f_ros.logs.channels import ACCELERATIONS, ATTITUDE, RATES, SPEEDS, VELOCITY
from l2f_ros.logs.checks.excerpts import Excerpts, Fix, Fixes
from l2f_ros.logs.checks.relations import Motion, Relation
from l2f_ros.logs.checks.suspects import IMU, nearest_gain, other_axes, sets_with, unit_ratios

_STEEPEST = 1.9  # rad: an autopilot adds its board's trim to a pitch that may be vertical
_MAX_FINDINGS = 8
_BEST = 0.001  # misfits below this count alike
_POOR, _GROSS = 0.04, 0.25  # the misfits of a gain of 4/3 and of 2
_PER_CHANNEL = 0.05  # added to the cost, so that the simplest of equal explanations wins
_LEAST_DELAY = 1.5 * FRAME_TIME
_DELAYS = (0.15, 0.3, 0.45, 0.6, 0.8, 1.0, -0.2, -0.4, -0.7)
_PLAIN = 200.0  # power over the noise at which a misfit cannot be the noise's
_VANES = ("alpha", "beta")
_TIMED = (*IMU, *ATTITUDE, *VELOCITY, "alpha", "beta")


class Contradiction(NamedTuple):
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

    def __init__(
        self,
        excerpts: Excerpts,
        aircraft: Aircraft | None,
        trusted: Collection[str],
        one_imu: bool = False,
    ) -> None:
        self.fixes: Fixes = {}
        self._one_imu = one_imu  # an autopilot stamps its gyros and accelerometers together
        self._excerpts = excerpts
        self._aircraft = aircraft
        self._trusted = set(trusted)
        self._present = [name for name in excerpts.channels if name not in trusted]
        self._now = self._try({})

    def findings(self) -> Iterator[Contradiction]:
        """Each contradiction, the plainest first. `fixes` then mends all that were found."""
        pitch = np.abs(Motion(self._excerpts, self._aircraft, {})["pitch"])
        if "pitch" in self._present and (pitch > _STEEPEST).mean() > 0.1:
            self.fixes = {n: Fix(n, math.pi / 180) for n in ATTITUDE if n in self._present}
            self._now = self._try({})
            yield Contradiction(self.fixes, "a pitch beyond the vertical")
        for _ in range(_MAX_FINDINGS if self._now.relations else 0):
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
            yield Contradiction(best.step, relation, next(rivals, None))
            self.fixes = composed(self.fixes, best.step)
            self._now = self._try({})

    def unexplained(self) -> list[Relation]:
        """The relations that still fail grossly, where there was motion enough to be sure."""
        return [
            relation
            for relation in self._now.relations
            if not relation.slack
            and relation.usual(_PLAIN) > 2 * _GROSS
            and (relation.power > _PLAIN).sum() > 1
            and set(relation.channels) <= set(self._present)
        ]

    def _try(self, step: Fixes) -> _Trial:
        relations = Motion(self._excerpts, self._aircraft, composed(self.fixes, step)).relations()
        relations = [r for r in relations if not self._trusted.intersection(r.channels)]
        if delay := next((fix.delay for fix in step.values()), 0.0):
            pairs = zip(relations, self._now.relations, strict=True)
            relations = [new if new.slack < abs(delay) else old for new, old in pairs]
        misfits = np.array([relation.misfit for relation in relations])
        cost = float(np.log(misfits + _BEST).sum()) / len(self._excerpts)
        if step:
            resized = any(abs(fix.scale) != 1 for fix in step.values())
            # A sensor is late far more often than all the others are.
            count = 1 + 8 * (delay < 0) if is_mild(step) else 1 + len(step) + 4 * resized
            cost += _PER_CHANNEL * count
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
        present, gross, loose = self._present, set(), set()
        for index, relation in enumerate(self._now.relations):
            misfit, names = relation.usual(), [n for n in relation.channels if n in present]
            if misfit > (_GROSS if relation.bias else 2 * _GROSS):
                gross.update(names)
            if (
                not relation.bias
                and relation.slack < 1
                and misfit > (_POOR * 2 if relation.slack else 3 * _BEST)
            ):
                loose.update(names[:1] if relation.slack else names)
            if misfit < _POOR:
                continue
            for name in set(names) & set(SPEEDS):  # it acts through one term, and so changes shapes
                yield from ({name: Fix(name, ratio)} for ratio in (0.5, 2.0))
            for group in sets_with(names, present):
                factors = [relation.gain, 1 / relation.gain] if relation.gain else []
                if relation.bias and (misfit > _GROSS or group[0] in (*SPEEDS, *VELOCITY)):
                    factors = [*unit_ratios(group[0])]
                elif misfit > 2 * _GROSS and group[0] in RATES and not relation.slack:
                    factors += unit_ratios(group[0])
                for factor in factors:
                    if (gain := nearest_gain(group[0], factor)) != 1:
                        yield {name: Fix(name, gain) for name in group}
            for name in names if relation.bias else ():
                if name not in (*SPEEDS, *VELOCITY):
                    yield self._offset(name, index)
        suspects = [name for name in present if name in gross]
        for group in sets_with(suspects, present):
            yield {name: Fix(name, -1.0) for name in group}
        yield from other_axes(suspects, present)
        timed = [name for name in _TIMED if name in loose]
        for group in (*sets_with(timed, present), IMU, (*ATTITUDE, *VELOCITY)) if timed else ():
            if self._one_imu and set(group) < set(IMU):
                continue
            if len(group) > 1 or group[0] not in VELOCITY:
                long = (
                    _DELAYS if set(group) & gross and (len(group) > 1 or group[0] in _VANES) else ()
                )
                for delay in (0.04, *((0.1, 0.22) if group[0] in _VANES else ()), *long):
                    yield {name: Fix(name, delay=delay) for name in group if name in present}

    def _offset(self, name: str, index: int) -> Fixes:
        """The offset that brings a relation's mean to zero, by secants."""
        last, before = 0.0, self._now.relations[index].bias
        offset = 0.01
        for _ in range(3):
            bias = self._try({name: Fix(name, offset=offset)}).relations[index].bias
            if abs(bias - before) < 1e-9:
                break
            offset, last, before = offset - bias * (offset - last) / (bias - before), offset, bias
        if not abs(offset) < (1.3 * GRAVITY if name in ACCELERATIONS else math.pi):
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
        if abs(first.scale) == 1 or not 0.1 < abs(first.scale) < 9:
            return trial
        power = self._best(lambda x: {n: Fix(n, first.scale * 2**x) for n in names}, 0.0, 1.0)
        gain = nearest_gain(names[0], first.scale * 2**power)
        return self._try({name: Fix(name, gain) for name in names} if gain != 1 else {})

    def _best(self, step: Callable[[float], Fixes], middle: float, reach: float) -> float:
        result = minimize_scalar(
            lambda x: self._try(step(x)).cost,
            bounds=(middle - reach, middle + reach),
            options={"xatol": reach / 25},
        )
        return float(result.x)

    def _mended(self, trial: _Trial) -> str:
        """The relation that a fix mends in most excerpts, if it hardly harms any other."""
        timing = any(fix.delay for fix in trial.step.values())
        factor, poor = (2.0, 4 * _BEST) if timing else (4.0, _POOR)

        def better(first: Array, second: Array) -> int:
            turned = (first > 1.4) & (second < 0.6)
            return int(
                (turned | (second < _GROSS) & (first > poor) & (first > factor * second)).sum()
            )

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
