format: 1
base: px4-sih
description: PX4 SITL takes off in Gazebo's rc_cessna, Learn-to-Fly flies two laps, and PX4 lands.
aircraft: gazebo-rc-cessna
px4:
  sortie_pause: 0.5  # on a busy computer, Gazebo stands still now and then
