"""Who flies, and which parts are switched on."""

from __future__ import annotations

from l2f_ros.core.signals import Mode, Pilot, Request, Switch

_MODES = (Mode.SAFETY, Mode.PASS_THROUGH, Mode.AUTONOMOUS, Mode.EXCITE)


class Switchboard:
    """Merges the pilot's switches with service requests.

    A switch acts when it moves, so a hand-back stands until someone asks again. While the
    pilot's switch is at safety, no request overrides it.
    """

    def __init__(self, start: Request) -> None:
        self.mode = Mode.SAFETY
        self.pti, self.l1, self.learning = (
            position != Switch.OFF for position in (start.pti, start.l1, start.learning)
        )
        self.model_resets = 0
        self._mode_switch: int | None = None
        self._pti_switch: int = Switch.KEEP

    def begin(self, mode: Mode) -> None:
        """Start a new flight in `mode`. Only then does a switch act without having been moved."""
        self.mode = mode
        self._mode_switch = Mode.NONE

    def step(self, pilot: Pilot | None, request: Request) -> None:
        """Apply one frame's inputs."""
        switch = self._mode_switch if pilot is None else pilot.mode
        if request.mode in _MODES and switch != Mode.SAFETY:
            self.mode = Mode(request.mode)
        self.pti = _position(request.pti, now=self.pti)
        self.l1 = _position(request.l1, now=self.l1)
        self.learning = _position(request.learning, now=self.learning)
        self.model_resets += bool(request.reset_model)
        if pilot is None:
            return
        moved = self._mode_switch is not None and pilot.mode != self._mode_switch
        if pilot.mode == Mode.SAFETY or (moved and pilot.mode in _MODES):
            self.mode = Mode(pilot.mode)
        if pilot.pti != self._pti_switch:
            self.pti = _position(pilot.pti, now=self.pti)
        self._mode_switch, self._pti_switch = pilot.mode, pilot.pti


def _position(switch: int, *, now: bool) -> bool:
    return now if switch == Switch.KEEP else switch == Switch.ON
