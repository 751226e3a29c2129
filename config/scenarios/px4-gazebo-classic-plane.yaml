format: 1
base: px4-sih
description: PX4 SITL takes off in Gazebo Classic's plane, Learn-to-Fly flies two laps, and PX4 lands.
aircraft: gazebo-classic-plane
px4: {max_throttle: 0.6}  # the airframe's FW_THR_MAX
