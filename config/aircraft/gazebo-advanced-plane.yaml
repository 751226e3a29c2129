# Gazebo's advanced_plane, airframe 4008 (make px4_sitl gz_advanced_plane).
# Mass and inertia are those of all its links, about their centre of gravity.
format: 1
name: Gazebo advanced_plane
mass: 1.026                                                 # kg
inertia: {xx: 0.198, yy: 0.1467, zz: 0.1483, xz: 0.0001}    # kg m^2
wing_area: 0.34                                             # m^2
span: 1.487                                                 # m
chord: 0.22                                                 # m
airspeed: {min: 10, cruise: 15, max: 25}                    # m/s
gazebo: {motor_speed: 960}                                  # rad/s: the most that PX4 gives it
effectors:                                                  # rad and rad/s
  - {name: aileron, min: -0.78, max: 0.78, rate: 5, roll: -1,
     gazebo: [{joint: servo_0}, {joint: servo_1, sign: -1}],
     px4: [{channel: 0, sign: 1, travel: 0.7854}, {channel: 1, sign: -1, travel: 0.7854}]}
  - {name: elevator, min: -0.78, max: 0.78, rate: 5, pitch: -1,
     gazebo: [{joint: servo_2, sign: -1}],
     px4: [{channel: 2, sign: -1, travel: 0.7854}]}
  - {name: rudder, min: -0.78, max: 0.78, rate: 5, yaw: -1,
     gazebo: [{joint: servo_3, sign: -1}],
     px4: [{channel: 3, sign: -1, travel: 0.7854}]}
