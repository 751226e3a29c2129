format: 1
base: px4-sih
description: PX4 SITL takes off in Gazebo Classic's plane, Learn-to-Fly flies two laps, and PX4 lands.
aircraft: gazebo-classic-plane
px4:
  max_throttle: 0.6  # the airframe's FW_THR_MAX
  sortie_pause: 0.5  # Gazebo Classic stands still for 0.1 s now and then
