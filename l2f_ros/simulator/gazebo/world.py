"""The worlds: an empty sky for our own flights, and an airfield for an autopilot's."""

from __future__ import annotations

from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, fromstring

from l2f_ros.core.frames import swap_world
from l2f_ros.core.signals import GRAVITY
from l2f_ros.simulator.gazebo.elements import document, element, marked, system
from l2f_ros.simulator.gazebo.model_file import ModelFile
from l2f_ros.simulator.gazebo.shape import visual
from l2f_ros.simulator.timing import STEP

_GROUND = 20_000.0, 20_000.0  # m
_GRASS, _TARMAC, _SKY = (0.35, 0.5, 0.25), (0.3, 0.3, 0.3), (0.6, 0.75, 0.95, 1.0)
_PX4_STEP = 0.004  # s, since PX4 takes the IMU at 250 Hz
_PX4_SYSTEMS = (
    "Physics",
    "UserCommands",
    "SceneBroadcaster",
    "Imu",
    "AirPressure",
    "Magnetometer",
    "NavSat",
)


def write_world(folder: Path, model: ModelFile, wind: tuple[float, float], *, gui: bool) -> Path:
    """Write the model, and a world that steps as fast as it is allowed. Nothing in it collides."""
    aircraft, world = folder / "aircraft.sdf", folder / "world.sdf"
    ElementTree(model.root).write(aircraft, encoding="utf-8")
    parts = [
        element("physics", max_step_size=STEP, real_time_factor=0),
        element("wind", linear_velocity=swap_world((*wind, 0.0))),
        system("Physics"),
        element("include", uri=aircraft),
    ]
    marked(parts[0], type="dart")
    if gui:
        parts += [system("SceneBroadcaster"), _window(model.span), *_scenery()]
    world.write_text(document(element("world", *parts, name="l2f", gravity=(0, 0, -GRAVITY))))
    return world


def airfield(model_sdf: str, home: tuple[float, float]) -> str:
    """A world with a model on a runway to the east, and the systems that PX4 needs.

    It holds a copy of the model, so that it loads from any folder with no search path.
    """
    plane = element("geometry", element("plane", normal=(0, 0, 1), size=_GROUND))
    place = element(
        "spherical_coordinates",
        surface_model="EARTH_WGS84",
        world_frame_orientation="ENU",
        latitude_deg=home[0],
        longitude_deg=home[1],
        elevation=0,
    )
    physics = marked(element("physics", max_step_size=_PX4_STEP, real_time_factor=1), type="dart")
    scenery = _scenery(element("collision", plane, name="ground"))
    parts = physics, *map(system, _PX4_SYSTEMS), place, *scenery, *fromstring(model_sdf)
    return document(element("world", *parts, name="l2f", gravity=(0, 0, -GRAVITY)))


def _scenery(*solids: Element) -> list[Element]:
    grass = visual("grass", element("plane", normal=(0, 0, 1), size=_GROUND), _GRASS, (0, 0, -0.05))
    runway = visual("runway", element("box", size=(300, 12, 0.02)), _TARMAC, (130, 0, -0.01))
    ground = element("link", grass, runway, *solids, name="ground")
    sun = element("light", name="sun", direction=(0.3, 0.4, -0.9), diffuse=(0.9, 0.9, 0.9, 1))
    return [
        element("scene", background=_SKY, ambient=(0.6, 0.6, 0.6, 1), grid=False, shadows=False),
        marked(sun, type="directional"),
        element("model", ground, name="airfield", static=True),
    ]


def _window(span: float) -> Element:
    """A view that follows the aircraft. It has no pause button, since the flight keeps the time."""

    def part(kind: str, state: str, **values: object) -> Element:
        settings = {"state": ("string", state), "showTitleBar": ("bool", "false")}
        if state == "floating":  # these show nothing
            settings |= {"width": ("double", "5"), "height": ("double", "5")}
        layout = element("gz-gui")
        for key, (kind_of_value, text) in settings.items():
            layout.append(marked(element("property"), key=key, type=kind_of_value))
            layout[-1].text = text
        return marked(element("plugin", layout, name=kind, **values), filename=kind)

    behind = -1.5 * span, 0.0, 0.5 * span
    return element(
        "gui",
        part("MinimalScene", "docked", engine="ogre2", scene="scene", background_color=_SKY),
        part("GzSceneManager", "floating"),
        part("InteractiveViewControl", "floating"),
        part(
            "CameraTracking",
            "floating",
            follow_target="aircraft",
            follow_offset=behind,
        ),
    )
