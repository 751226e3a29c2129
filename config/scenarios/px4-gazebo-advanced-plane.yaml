format: 1
base: px4-sih
description: PX4 SITL takes off in Gazebo's advanced_plane, Learn-to-Fly flies two laps, and PX4 lands.
aircraft: gazebo-advanced-plane
px4:
  max_throttle: 0.6  # the airframe's FW_THR_MAX
  sortie_pause: 0.5  # on a busy computer, Gazebo stands still now and then
