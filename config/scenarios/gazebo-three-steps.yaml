format: 1
base: three-steps
description: Observe, Excite and two laps of Control on the Ultra Stick, in Gazebo.
vehicle: {backend: gazebo}
