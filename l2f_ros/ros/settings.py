"""Parameters of a node itself, as against those of the component that it holds."""

from __future__ import annotations

from l2f_ros.core.parameters import REQUIRED, Settings, parameter


class NodeSettings(Settings):
    """Every node."""

    scenario: str = parameter(REQUIRED, "", "A shipped scenario, or a scenario file.")
    lockstep: bool = parameter(False, "", "Wait for every input of each frame, not for the clock.")
    record: bool = parameter(False, "", "Whether the graph has a recorder to wait for.")
    priority: int = parameter(
        10,
        "",
        "Real-time priority of the critical path, if the system allows one; 0 for none.",
        ge=0,
        le=98,
    )
    changes: str = parameter(
        "", "", "A file of changes to make in flight, each line as on `parameter_changes`."
    )
    composed: bool = parameter(False, "", "Whether the graph runs in the composed mode.")
    sockets: str = parameter(
        "", "", "In the composed mode, the folder of the sockets for states and commands."
    )
    patience: float = parameter(
        5.0, "s", "In lockstep, the wait after which a node counts as dead.", ge=0.1, le=3600
    )


class RecorderSettings(NodeSettings):
    """The recorder."""

    bag: str = parameter(REQUIRED, "", "The folder of the new bag.", min_length=1)
    resume: bool = parameter(False, "", "Add a file to the bag if it exists, as after a restart.")


class PlayerSettings(NodeSettings):
    """The player, which takes the place of the vehicle."""

    bag: str = parameter(REQUIRED, "", "The bag to play.", min_length=1)
    flight: str | None = parameter(None, "", "The namespace to play, if the bag holds several.")
