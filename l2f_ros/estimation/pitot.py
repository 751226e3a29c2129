"""Whether the pitot has failed: the Shiryaev-Roberts test, on a bank of Kalman filters."""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.core.signals import FRAME_TIME, Array, Vector3
from l2f_ros.estimation.multiple_model import MultipleModelFilter, switching
from l2f_ros.estimation.wind_filter import GUST, WindFilter

# A hypothesis is a condition of the pitot and a strength of the gusts. The pitot is sound, stuck,
# drifting, leaking or blocked: the mean and spread of the share of its reading gained in a second.
_FAULTS = np.array([(0, 0), (0, 0), (0.01, 0.025), (-0.2, 0.2), (-1.5, 1.5)])
_SHARES = np.array([0, 0.05, 0.8, 0.1, 0.05])  # of the false alarms: a drift has the least evidence
_FAULT_TIME = 60.0  # s for which a fault keeps its kind
# The gusts' RMS along the path (m/s), their length (m) and how long they last (s). The last is the
# sharp edge that real air has now and then.
_GUSTS = np.array([*((size, 330, 60) for size in (0, 0.7, 1.1, 1.6, 2.3, 3.4)), (3, 80, 3)])
_CONDITION, _STRENGTH = np.indices((len(_FAULTS), len(_GUSTS))).reshape(2, -1)
_SOUND, _STUCK = _CONDITION == 0, _CONDITION == 1
_RATES, _SPREADS = _FAULTS[_CONDITION].T
# No drift is looked for in still air, where the least change of wind would pass for one.
_SIZES, _LENGTHS, _ = _GUSTS[np.maximum(_STRENGTH, _SPREADS > 0)].T
# The state: wind north and east, gust, scale, 1, the fault's rate in spreads, the clean reading.
_ONE, _RATE, _READING = 4, 5, 6
_FAILED, _FOLLOWS, _GUSTY = 1.0 * ~_SOUND, 1.0 * ~_STUCK[:, None], 1.0 * (_SIZES > 0)
# The parts of each hypothesis's transition, and of its noise, that are the same in every step.
_CHANGE, _INPUTS = np.zeros((2, len(_SOUND), _READING + 1, _READING + 1))
_CHANGE += np.eye(_READING + 1)
_CHANGE[:, _RATE, _RATE], _INPUTS[:, _RATE, _RATE] = _SPREADS > 0, _SPREADS == 0

# A speed loop holds a sound reading steady too, even in a turn through a wind that is not known.
# So a stuck pitot is denied this much log likelihood per s, and per rad of turn.
_HELD, _HELD_IN_TURN = 1.2, 4.0
_DEAD_BAND = 0.03  # rad, or share of the speed: less is noise, and teaches nothing of wind or scale
_INTERVAL = 0.1  # s: faster readings are averaged
_NOISE_STEPS = 50
_FIRST_NOISE, _LEAST_NOISE = 1.5**2, 0.2**2  # the least covers the errors of the ground velocity
_PROBATION = 5.0  # s of agreement after which a rejected pitot is believed again


class PitotTest:
    """Drops the pitot once a fault is more probable than none.

    A sound reading is scale (velocity . path) - wind . path - gust. Faults are given the prior
    rate `false_alarms`, per hour. The odds of a fault then grow at that rate on average while there
    is none, so that is also how often they reach 1 falsely.
    """

    def __init__(self, wind: WindFilter, false_alarms: float) -> None:
        self._wind = wind
        faults = np.full((len(_FAULTS),) * 2, 1 / _FAULT_TIME / (len(_FAULTS) - 1))
        faults[0] = _SHARES * false_alarms / 3600
        self._rates = switching(faults, np.tile(1 / _GUSTS[:, 2:], len(_GUSTS)) / (len(_GUSTS) - 1))
        self._rates[_SOUND, _SOUND] += faults[0].sum()  # Roberts's form: no fault is ever overdue
        self.restart()

    def restart(self) -> None:
        """Take the pitot to be sound, and the wind to be unknown."""
        self.failed = False
        mean, variances = self._wind.first_belief()
        covariances = np.tile(np.diag([*variances, 0.0, 1.0, 0.0]), (len(_SOUND), 1, 1))
        covariances[:, GUST, GUST] = _SIZES**2
        state = np.append(mean, (1.0, 0.0, 0.0))
        self._bank = MultipleModelFilter(_SOUND / _SOUND.sum(), state, covariances)
        self._samples: list[tuple[float, ...]] = []
        self._row, self._newest, self._last = np.zeros(len(state)), math.nan, (0.0, 0.0)
        self._clock, self._agreed, self._steps, self._noise = _INTERVAL, 0.0, 0, _FIRST_NOISE

    @property
    def fault_probability(self) -> float:
        """Given all readings since the start."""
        return float(self._bank.probabilities.dot(_FAILED))

    def take(self, reading: float, velocity: Vector3, path: Vector3, time: float) -> None:
        """Take a frame, whose reading may be NaN. `path` is the direction through the air."""
        self._clock += time
        if reading != reading or reading == self._newest:
            return
        self._newest = reading
        along = velocity[0] * path[0] + velocity[1] * path[1] + velocity[2] * path[2]
        self._samples.append((-path[0], -path[1], -1.0, along, 0.0, 0.0, reading))
        if self._clock < _INTERVAL - FRAME_TIME / 2:
            return
        count, time = len(self._samples), self._clock
        *row, reading = [sum(column) / count for column in zip(*self._samples, strict=True)]
        self._samples, self._clock = [], 0.0
        self._predict(np.array([*row, 0.0]), velocity[2], time)
        self._bank.correct(reading, max(self._noise, _LEAST_NOISE))
        self._learn_noise(reading)
        if self.failed:
            # A fault's hypothesis fits any reading, so it cannot say that the error has gone.
            stuck = self._bank.probabilities[_STUCK].sum() > 0.5
            agrees = not stuck and self._wind.explains(reading, velocity)
            self._agreed = max(self._agreed + min(time, 1.0) * (1 if agrees else -1), 0.0)
            if self._agreed > _PROBATION:
                self.restart()
        elif self.fault_probability > 0.5:
            self.failed = True
            mean, covariance = self._bank.belief(~_SOUND)
            self._wind.adopt(mean[:_ONE], covariance[:_ONE, :_ONE])

    def _predict(self, exact: Array, climb: float, time: float) -> None:
        """A sound reading is `exact` times the state. A drifting one only changes as that does."""
        bank, last, brief = self._bank, self._last[0], min(time, 1.0)
        band = np.array((_DEAD_BAND, _DEAD_BAND, 0.0, _DEAD_BAND * last, 0.0, 0.0, 0.0))
        row = np.minimum(np.maximum(self._row, exact - band), exact + band)
        row[_ONE] = bank.probabilities.dot(bank.states.dot(exact - row))
        change, inputs = _CHANGE.copy(), _INPUTS.copy()
        change[:, GUST, GUST] = kept = np.exp(-last * time / _LENGTHS)
        inputs[:, 0, 0] = inputs[:, 1, 1] = math.sqrt(self._wind.growth(climb) * time) * _GUSTY
        inputs[:, GUST, GUST] = _SIZES * np.sqrt(1 - kept * kept)
        carried = _FOLLOWS * -self._row
        carried[:, _RATE], carried[:, _READING] = _SPREADS * (last * brief), np.exp(_RATES * brief)
        change[:, _READING] = _FOLLOWS * (row @ change) + _FAILED[:, None] * carried
        inputs[:, _READING] = _FOLLOWS * (row @ inputs)
        bank.predict(self._rates * (brief if self._steps else 0.0), change, inputs)
        held = _HELD * brief + _HELD_IN_TURN * math.dist(row.tolist()[:2], self._row.tolist()[:2])
        bank.probabilities[_STUCK] *= math.exp(-held / (1 + self.failed))
        self._row = row

    def _learn_noise(self, reading: float) -> None:
        """From second differences, which white noise fills and the airspeed does not."""
        last, before = self._last
        self._last, self._steps = (reading, last), self._steps + 1
        if self._steps > 2:
            noise = (reading - 2 * last + before) ** 2 / 6
            self._noise += (noise - self._noise) / min(self._steps - 1, _NOISE_STEPS)
