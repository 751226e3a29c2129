"""Judging one sensor's readings: missing, out of range, a spike, or frozen."""

from __future__ import annotations

import math

Reading = tuple[float, ...]

_START_TIMEOUT = 75  # frames for a slow sensor to show its rate
_RESET_FRAMES = 100  # frames after which a jump that stays is taken for a reset of the sensor
_OUTAGE = 25  # frames after which the stand-in is too old to judge a reading by
_NOISE_GATE = 8.0  # times the mean change between readings
_SETTLED = 1e-7  # a signal without noise comes to rest by steps smaller than this


class SensorMonitor:
    """Learns a sensor's rate, noise and resolution, and rejects what does not fit them.

    `faulty` is true while the sensor is rejected or overdue, and not between the readings of a
    slow one. `seen` is true once it has given a reading.
    """

    __slots__ = (
        "_age", "_changes", "_coarse", "_good", "_hold", "_interval", "_last", "_limit",
        "_rejected", "_repeats", "_screening", "_step", "_threshold", "_witness", "faulty", "noise",
        "seen",
    )  # fmt: skip

    def __init__(
        self,
        limit: float,
        screening: bool,
        stir: float = math.inf,
        *,
        witness_threshold: float | None = None,
    ) -> None:
        """`limit` bounds a reading's length. `stir` is the old name of `witness_threshold`."""
        self._limit = limit
        self._screening = screening
        self._threshold = stir if witness_threshold is None else witness_threshold
        self.seen = self.faulty = False
        self.noise = 0.0  # mean change between readings
        self._last: Reading = ()
        self._step = 0.0
        self._age = self._good = self._rejected = self._repeats = self._changes = 0
        self._interval = 0.0  # usual frames between readings
        self._hold = 1.0  # longest recent run of equal readings
        self._coarse = 0.0  # how often two steps in a row are equal, as a quantised sensor's are
        self._witness = 0.0

    @property
    def absent(self) -> bool:
        """Whether there is no working sensor."""
        return self.faulty or not self.seen

    def accepts(
        self, reading: Reading, expected: Reading, reach: float, witness: float | None = None
    ) -> bool:
        """Whether this frame has a reading to use.

        `reach` is how far from `expected` the true value can be. `witness` is an independent
        sign of the same motion, or None if the value may well stand still: a reading that repeats
        is frozen if it stopped dead, or if the witness has since passed its threshold.
        """
        self._age += 1
        size = math.hypot(*reading)
        if size != size:  # NaN
            return self._miss()
        if size > self._limit:
            self.faulty = True
            return False
        age, self._age = self._age, 0
        if not self.seen:
            self.seen = True
        elif not self._interval:
            self._interval = age
        elif age != self._interval:
            self._interval += 0.1 * (min(age, 2 * self._interval + 1) - self._interval)
        if self._screening and self._last:
            if reading == self._last:
                self.faulty = self._is_frozen(witness)
                return not self.faulty
            trusted = age < _OUTAGE and not (self.faulty and self._repeats >= _OUTAGE)
            unknown_noise = 3.0 if self._changes < 5 else 1.0
            gate = reach * age * unknown_noise + _NOISE_GATE * self.noise
            if trusted and self._rejected < self._good and math.dist(reading, expected) > gate:
                self._rejected += age
                self.faulty = True
                return False
            self._learn(math.dist(reading, self._last))
        self._last = reading
        self._witness = witness or 0.0
        self._rejected = self._repeats = 0
        if self._good < _RESET_FRAMES:
            self._good += age
        self.faulty = False
        return True

    def _miss(self) -> bool:
        if self.seen and self._age >= (
            2 * self._interval - 1.3 if self._interval else _START_TIMEOUT
        ):
            self.faulty = True
        return False

    def _learn(self, step: float) -> None:
        if self.faulty:
            return
        self._changes += 1
        self.noise += (step - self.noise) * (0.1 if self._changes > 10 else 1 / self._changes)
        self._coarse += 0.02 * ((abs(step - self._step) < 1e-3 * step) - self._coarse)
        self._step = step
        if self._repeats or self._hold > 1:
            self._hold = max(self._repeats + 1, 1 + 0.995 * (self._hold - 1))

    def _is_frozen(self, witness: float | None) -> bool:
        self._repeats += 1
        usual = 3 * self._hold - 2 if self._changes >= 10 else _START_TIMEOUT
        if witness is None or self._repeats <= usual:
            return False
        if abs(witness - self._witness) > self._threshold or (self.faulty and not self._rejected):
            return True
        rough = self._threshold == math.inf or (self._coarse < 0.03 and self._hold < 1.5)
        return rough and self._step > _SETTLED and self._changes >= 25
