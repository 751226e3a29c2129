format: 1
base: px4-sih-three-steps
description: Observe, Excite and two laps of Control on PX4 SITL, in Gazebo's rc_cessna.
aircraft: gazebo-rc-cessna
px4:
  sortie_pause: 0.5  # on a busy computer, Gazebo stands still now and then
