"""Messages for the pilot, each short enough for one MAVLink STATUSTEXT."""

from __future__ import annotations

from collections import deque

from l2f_ros.core.signals import Channel, Mode, Protection, State

_NAMES = {Mode.PASS_THROUGH: "Pass-through", Mode.AUTONOMOUS: "Control", Mode.EXCITE: "Excite"}
_TIMED_OUT = "Excite timed out"
_REPEAT_FRAMES = 500  # a protection that comes and goes is announced this seldom
_PITOT_FRAMES = 25  # for which a pitot's verdict must stand before it is announced
_AIRSPEED = int(Channel.AIRSPEED)


def is_setback(notice: str) -> bool:
    """Whether a notice says why a step of trust was not taken."""
    return " refused: " in notice or notice.startswith(_TIMED_OUT)


class Notices:
    """A queue, from which the status takes one message a frame."""

    def __init__(self) -> None:
        self._waiting: deque[str] = deque()
        self._said: dict[str, int] = {}
        self._pitot_failed, self._pitot_frames = False, 0
        self._task = ""
        self.warnings = 0

    def say(self, text: str) -> None:
        """Queue a message."""
        self._waiting.append(text)

    def take(self) -> str:
        """The oldest message, or nothing."""
        return self._waiting.popleft() if self._waiting else ""

    def changed(self, mode: Mode, before: Mode) -> None:
        """A mode was engaged, or left on request."""
        self.say(f"{_NAMES[before]} off" if mode == Mode.SAFETY else f"{_NAMES[mode]} engaged")

    def refused(self, mode: Mode, reason: str) -> None:
        """A mode was asked for in vain."""
        self.say(f"{_NAMES[mode]} refused: {reason}")

    def timed_out(self, lacking: str) -> None:
        """Excite ended with these axes still not known well enough."""
        self.say(f"{_TIMED_OUT}, lacking: {lacking}")

    def handed_back(self, mode: Mode, reason: str) -> None:
        """The supervisor ended `mode` itself."""
        self.say(f"{'Excite stopped' if mode == Mode.EXCITE else 'Handed back'}: {reason}")

    def protection(self, step: Protection, reason: str, frame: int) -> None:
        """Protection went up a step."""
        action = "Recovering" if step == Protection.RECOVERY else "Test inputs paused"
        self._say_seldom(f"{action}: {reason}", frame)

    def task(self, text: str) -> None:
        """Say what guidance is doing, whenever that changes."""
        if text and text != self._task:
            self.say(text)
        self._task = text

    def sensors(self, state: State) -> None:
        """Say when the pitot is given up, and when it is believed again."""
        failed = bool(state.faulty & _AIRSPEED)
        self._pitot_frames = 0 if failed == self._pitot_failed else self._pitot_frames + 1
        if self._pitot_frames == _PITOT_FRAMES:
            self._pitot_failed, self._pitot_frames = failed, 0
            self.say("Pitot failed: airspeed is estimated" if failed else "Pitot in use again")

    def warn(self, text: str, frame: int) -> None:
        """Queue a message, unless it was given a moment ago."""
        self.warnings += 1
        self._say_seldom(text, frame)

    def _say_seldom(self, text: str, frame: int) -> None:
        if frame >= self._said.get(text, -_REPEAT_FRAMES) + _REPEAT_FRAMES:
            self._said[text] = frame
            self.say(text)
