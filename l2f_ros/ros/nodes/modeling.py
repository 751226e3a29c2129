"""The modeling node, which takes every sample and can save its model."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import FRAME_TIME, FRAMES_PER_MODEL, Model
from l2f_ros.modeling.model_file import write_model
from l2f_ros.ros.lifetime import Lifetime
from l2f_ros.ros.nodes.stage import StageNode
from l2f_ros.srv import SaveModel


class ModelingNode(StageNode):
    """Works through a backlog in order. Nothing waits for it in real time."""

    takes_every_trigger = True

    def __init__(self, role: str, lifetime: Lifetime) -> None:
        super().__init__(role, lifetime)
        self._model: Model | None = None
        self.create_service(SaveModel, "save_model", self._save)

    def stepped(self, trigger: Any, result: Any) -> None:
        """Keep the newest model. Let the next one's samples gather, unless they come in bursts."""
        self._model = result or self._model
        if result is not None and not (self.lockstep or self.settings.sockets):
            self.trigger.collect()
            frames = FRAMES_PER_MODEL - 1.5 - (self.trigger.frame - trigger.frame)
            end = self.frame_started + frames * FRAME_TIME
            while (left := end - time.monotonic()) > 0 and not self.lifetime.over:
                self.wait((), left)

    def _save(self, request: Any, response: Any) -> Any:
        if self._model is None:
            response.message = "there is no model yet"
        elif not request.path:
            response.message = "path is empty; give the name of a new file"
        else:
            try:
                path = Path(request.path).expanduser().absolute()
                write_model(path, self._model, self.scenario.aircraft)
                response.success, response.message = True, str(path)
            except (InputError, ValueError, RuntimeError) as error:
                response.message = str(error)
        return response
