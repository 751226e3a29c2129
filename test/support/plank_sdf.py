"""An SDF as a user might write one: lifting surfaces on a body whose origin is not its centre."""

import re

WING = """
    <plugin filename="gz-sim-lift-drag-system" name="gz::sim::systems::LiftDrag">
      <link_name>hull</link_name><air_density>1.2</air_density><forward>1 0 0</forward>
      <cla>4.5</cla><cda>0.5</cda><cma>0</cma><alpha_stall>0.4</alpha_stall>
      <a0>{0}</a0><area>{1}</area><cp>{2}</cp><upward>{3}</upward>
      <control_joint_name>{4}</control_joint_name>
      <control_joint_rad_to_cl>{5}</control_joint_rad_to_cl>
    </plugin>
    <link name="on_{4}"><inertial><mass>1e-6</mass>{inertia}</inertial></link>
    <joint name="{4}" type="revolute">
      <parent>hull</parent><child>on_{4}</child>
      <axis><xyz>0 1 0</xyz><limit><lower>-0.5</lower><upper>0.5</upper></limit></axis>
    </joint>"""
INERTIA = "<inertia><ixx>{}</ixx><iyy>{}</iyy><izz>{}</izz></inertia>"
TINY = INERTIA.format(1e-7, 1e-7, 1e-7)
# The battery puts the centre of gravity 0.1 m ahead of the origin.
SURFACES = [
    (0.06, 0.15, "0.1 0.35 0", "0 0 1", "port", 1.0),
    (0.06, 0.15, "0.1 -0.35 0", "0 0 1", "starboard", 1.0),
    (-0.03, 0.05, "-0.6 0 0", "0 0 1", "tail", 2.5),
    (0.0, 0.03, "-0.6 0 0", "0 1 0", "fin", 2.0),
]
BATTERY = f"""<sdf version="1.9"><model name="battery"><link name="cells">
  <inertial><mass>0.5</mass>{TINY}</inertial></link></model></sdf>"""
MODEL = f"""<?xml version="1.0"?>
<sdf version="1.9">
  <model name="plank">
    <pose>5 5 0.2 0 0 1</pose>
    <link name="hull">
      <inertial><mass>1</mass>{INERTIA.format(0.08, 0.06, 0.13)}</inertial>
      <sensor name="camera" type="camera"/>
      <visual name="skin"><geometry><mesh><uri>https://example.invalid/a.dae</uri></mesh></geometry>
      </visual>
    </link>
    <include><uri>model://battery</uri><pose>0.3 0 0 0 0 0</pose></include>
    <joint name="strap" type="fixed"><parent>hull</parent><child>battery::cells</child></joint>
    <link name="rotor">
      <pose>0.4 0 0 0 1.5707963 0</pose><inertial><mass>1e-6</mass>{TINY}</inertial>
    </link>
    <joint name="shaft" type="revolute">
      <parent>hull</parent><child>rotor</child><axis><xyz>0 0 1</xyz></axis>
    </joint>
    <plugin filename="gz-sim-multicopter-motor-model-system"
            name="gz::sim::systems::MulticopterMotorModel">
      <jointName>shaft</jointName><linkName>rotor</linkName><turningDirection>cw</turningDirection>
      <motorConstant>1e-5</motorConstant><maxRotVelocity>3000</maxRotVelocity>
      <momentConstant>0.01</momentConstant>
    </plugin>
    {"".join(WING.format(*surface, inertia=TINY) for surface in SURFACES)}
  </model>
</sdf>
"""
AIRCRAFT = """
mass: 1.5
inertia: {xx: 0.08, yy: 0.09, zz: 0.16}
wing_area: 0.3
span: 1.4
chord: 0.22
airspeed: {min: 11, cruise: 16, max: 25}
gazebo: {motor_speed: 900}
effectors:
  - {name: aileron, min: -0.4, max: 0.4, roll: 1,
     gazebo: [{joint: port}, {joint: starboard, sign: -1}]}
  - {name: elevator, min: -0.4, max: 0.4, pitch: -1, gazebo: [{joint: tail}]}
  - {name: fin, min: -0.4, max: 0.4, yaw: 1}
"""


def write_plank(folder, *changes, battery=True):
    """The model's folder, with its aircraft file. Each change is a text and its replacement."""
    text = MODEL if battery else re.sub(".*battery.*", "", MODEL)
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    for name, content in (("plank", text), ("battery", BATTERY)):
        (folder / name).mkdir()
        (folder / name / "model.sdf").write_text(content)
        config = f'<model><name>{name}</name><sdf version="1.9">model.sdf</sdf></model>'
        (folder / name / "model.config").write_text(config)
    (folder / "plank" / "aircraft.yaml").write_text(AIRCRAFT)
    return folder / "plank"
