"""Frames counted on PX4's clock, whose stamps jump when its time sync resets."""

from __future__ import annotations

from l2f_ros.core.signals import FRAME_TIME

SAMPLE_TIME = 0.01  # of vehicle_odometry
_EARLY = 0.003  # a sample this long before its frame is due still makes that frame
_BURST = 0.05  # by how much a step of the stamps may exceed the time between two arrivals


class FrameClock:
    """Turns the stamps of a 100 Hz topic into a time that only advances, and into 50 Hz frames."""

    def __init__(self) -> None:
        self.time = 0.0
        self.jumps = 0
        self._due = 0.0
        self._stamp: float | None = None
        self._arrival = 0.0
        self._dropped: float | None = None

    def accept(self, stamp: float, arrival: float) -> bool:
        """Take a sample's stamp and local arrival time, in s. False if it is late or a repeat.

        A stamp from the past is a late message, unless the next one follows on from it: then
        the clock has stepped back. A step that no silence accounts for is a jump forward.
        """
        step = SAMPLE_TIME if self._stamp is None else stamp - self._stamp
        if step <= 0:
            follows = self._dropped is not None and 0 < stamp - self._dropped < 2.5 * FRAME_TIME
            if step == 0 or not follows:
                self._dropped = stamp
                return False
            step = 2 * SAMPLE_TIME
            self.jumps += 1
        elif self._stamp is not None and step > arrival - self._arrival + _BURST:
            step = SAMPLE_TIME
            self.jumps += 1
        self.time += step
        self._stamp, self._arrival, self._dropped = stamp, arrival, None
        return True

    def take_frames(self) -> int:
        """How many frames have fallen due since the last call."""
        frames = max(0, int((self.time + _EARLY - self._due) // FRAME_TIME))
        self._due += frames * FRAME_TIME
        if frames:
            # Locking on to the samples keeps drift from ever choosing the one before or after.
            self._due += 0.1 * (self.time - self._due)
        return frames
