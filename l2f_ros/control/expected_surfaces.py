"""Where the controller expects the surfaces to stand."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

from l2f_ros.control.scheduling.axis import MAX_LAG
from l2f_ros.dynamics.servo import Servo

TRIM_SHARE = 0.02
"""Of each frame in the mean positions."""
_MEMORY = Servo.of_lag(MAX_LAG).sampled().memory


class ExpectedSurfaces:
    """The commands through the servo that the gains were designed for.

    Measured positions are not used. So the loop is the same with any sensors, and L1 makes up for
    a servo that is out of trim, slack or weak as it does for any other moment.
    """

    def __init__(self) -> None:
        self._commands: deque[Sequence[float]] = deque(maxlen=_MEMORY)
        self._lag, self._servo = 0.0, Servo.of_lag(0.0).sampled()
        self.positions: Sequence[float] = ()
        self.means: Sequence[float] = ()
        """The trim: the positions over the last second or so."""

    def step(self, commands: Sequence[float], lag: float) -> Sequence[float]:
        """The positions, given the commands of the frame before and the lag (s) behind them."""
        history = self._commands
        if not history:
            history.extend([commands] * (history.maxlen or 0))
            self.positions = self.means = commands
        history.appendleft(commands)
        if lag != self._lag:
            self._lag, self._servo = lag, Servo.of_lag(lag).sampled()
        self.positions = self._servo.step(self.positions, history)
        self.means = [
            mean + TRIM_SHARE * (position - mean)
            for mean, position in zip(self.means, self.positions, strict=True)
        ]
        return self.positions
