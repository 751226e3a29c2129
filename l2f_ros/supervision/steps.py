"""The three steps of trust: Observe, Excite, Control."""

from __future__ import annotations

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAME_TIME, MOTION_VARIABLES, Mode, Model, State
from l2f_ros.dynamics.axes import AXES
from l2f_ros.supervision.notices import Notices
from l2f_ros.supervision.settings import SupervisorSettings

_SHORTEST_EXCITE = 5.0  # s: a pilot who asks again gets more data, though the model is good
_AMPLE_EXCITE = 28.0  # s for which Excite goes on to sharpen the derivatives of a good model
_SHARP = 0.22  # their median relative error
_REMINDER_TIME = 20.0  # s of flight between notices of the axes that lack excitation


class Steps:
    """Knows which modes are allowed, when the model is good, and when Excite starts and ends."""

    def __init__(self, aircraft: Aircraft, settings: SupervisorSettings, notices: Notices) -> None:
        self._settings, self._notices = settings, notices
        self._slowest = aircraft.speeds.min
        self._wanted = sum(1 << axis for axis, row in enumerate(aircraft.mixer()) if row.any())
        self._lacking = self._wanted
        mixed = aircraft.moments() != 0
        dampings = np.eye(3, len(MOTION_VARIABLES), 2, dtype=bool) & mixed.any(axis=1)[:, None]
        self._main = np.hstack([dampings, mixed])
        self._announced: int | None = None  # Model.changes when the model was called good
        self._excited = self._unreminded = 0.0
        self._next = Mode.NONE
        self._excite_frame = -1
        self._frame = 0
        self.exciting = True
        """False once Excite has done its work, while the test inputs fade out."""
        self.first_mode = Mode.SAFETY
        if settings.mode == "excite" and settings.observe_time:
            self._excite_frame = round(settings.observe_time / FRAME_TIME)
        elif settings.mode != "observe":
            self.first_mode = Mode[settings.mode.upper()]

    @property
    def model_good(self) -> bool:
        """Whether every axis that has a control is ready."""
        return not self._lacking

    def forbids(self, mode: Mode) -> str:
        """Why the settings rule `mode` out, if they do."""
        settings = self._settings
        if settings.mode == "observe" and mode != Mode.SAFETY:
            return "set to observe only"
        excite_only = settings.mode == "excite" and settings.after_excite == "observe"
        return (
            "set to excite only" if excite_only and mode not in (Mode.SAFETY, Mode.EXCITE) else ""
        )

    def watch(self, state: State, model: Model | None, mode: Mode, *, learning: bool) -> None:
        """Follow the model and the time spent in Excite, and tell the pilot."""
        if self._frame == 0 and state.frame > self._excite_frame:
            self._excite_frame = -1  # a supervisor that restarts does not engage by itself
        self._frame = state.frame
        if model is not None:
            self._lacking = self._wanted & ~model.ready
            if not self._lacking and self._announced != model.changes:
                self._announced = model.changes
                self._notices.say("Model good")
            elif self._lacking == self._wanted:
                self._announced = None
        observing = mode == Mode.SAFETY and self._settings.mode not in (
            "autonomous",
            "pass_through",
        )
        if (observing or mode == Mode.EXCITE) and learning and state.airspeed > self._slowest:
            self._unreminded += FRAME_TIME
            if self._lacking and self._unreminded >= _REMINDER_TIME:
                self._unreminded = 0.0
                self._notices.say(f"Needs excitation: {self._lacking_axes()}")
        if mode == Mode.EXCITE:
            self._time_excite(model)
        else:
            self._excited, self.exciting = 0.0, True

    def due(self, pti_level: float) -> Mode:
        """The mode that is to follow now with nobody asking, or NONE."""
        if 0 <= self._excite_frame <= self._frame:
            self._excite_frame = -1
            return Mode.EXCITE
        if self.exciting or pti_level:
            return Mode.NONE
        mode, self._next = self._next, Mode.SAFETY  # should Control be refused
        return mode

    def _time_excite(self, model: Model | None) -> None:
        self._excited += FRAME_TIME
        if not self.exciting:
            return
        ample = self._excited >= min(_AMPLE_EXCITE, self._settings.excite_time)
        good = not self._lacking and self._excited >= _SHORTEST_EXCITE
        if good and (ample or self._is_sharp(model)):
            control = self._settings.after_excite == "autonomous"
            self.exciting, self._next = False, Mode.AUTONOMOUS if control else Mode.SAFETY
            self._notices.say(f"Excite done: model good after {self._excited:.0f} s")
        elif self._excited >= self._settings.excite_time:
            self.exciting, self._next = False, Mode.SAFETY
            self._notices.timed_out(self._lacking_axes())

    def _is_sharp(self, model: Model | None) -> bool:
        """A response is known sooner than the damping and the control power that make it up."""
        if model is None or model.sigmas[3:].shape != self._main.shape:
            return model is not None
        sharp = model.sigmas[3:] < _SHARP * np.abs(model.derivatives[3:])
        return bool(2 * sharp[self._main].sum() >= self._main.sum())

    def _lacking_axes(self) -> str:
        return ", ".join(name for axis, name in enumerate(AXES) if self._lacking >> axis & 1)
