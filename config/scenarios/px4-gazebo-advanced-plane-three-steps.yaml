format: 1
base: px4-sih-three-steps
description: Observe, Excite and two laps of Control on PX4 SITL, in Gazebo's advanced_plane.
aircraft: gazebo-advanced-plane
px4:
  max_throttle: 0.6  # the airframe's FW_THR_MAX
  sortie_pause: 0.5  # on a busy computer, Gazebo stands still now and then
