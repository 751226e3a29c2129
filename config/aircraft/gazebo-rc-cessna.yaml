# Gazebo's rc_cessna, airframe 4003 (make px4_sitl gz_rc_cessna).
# Mass and inertia are those of all its links, about their centre of gravity.
# Its model states no reference geometry, so that of advanced_plane is used. Its lift comes from
# 2.4 m^2 of panels, which makes the coefficients unusually large.
format: 1
name: Gazebo rc_cessna
mass: 1.67                                                  # kg
inertia: {xx: 0.2015, yy: 0.1493, zz: 0.1508, xz: 0.0003}   # kg m^2
wing_area: 0.34                                             # m^2
span: 1.487                                                 # m
chord: 0.22                                                 # m
airspeed: {min: 10, cruise: 15, max: 25}                    # m/s
effectors:                                                  # rad and rad/s
  - {name: aileron, min: -0.78, max: 0.78, rate: 5, roll: -1,
     gazebo: [{joint: servo_0}, {joint: servo_1, sign: -1}],
     px4: [{channel: 0, sign: 1, travel: 0.7854}, {channel: 1, sign: -1, travel: 0.7854}]}
  - {name: elevator, min: -0.78, max: 0.78, rate: 5, pitch: -1,
     gazebo: [{joint: servo_2, sign: -1}],
     px4: [{channel: 2, sign: -1, travel: 0.7854}]}
  - {name: rudder, min: -0.78, max: 0.78, rate: 5, yaw: -1,
     gazebo: [{joint: rudder_joint, sign: -1}],
     px4: [{channel: 3, sign: -1, travel: 0.7854}]}
