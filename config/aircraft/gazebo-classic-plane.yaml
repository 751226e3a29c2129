# Gazebo Classic's plane, airframe 1030 (make px4_sitl gazebo-classic_plane).
# Its model states no reference geometry, so that of advanced_plane, the same shape, is used.
# Its lift comes from 2.4 m^2 of panels, which makes the learned coefficients unusually large.
format: 1
name: Gazebo Classic plane
mass: 1.55                                                  # kg
inertia: {xx: 0.197563, yy: 0.1458929, zz: 0.1477}          # kg m^2, of the base link
wing_area: 0.34                                             # m^2
span: 1.487                                                 # m
chord: 0.22                                                 # m
airspeed: {min: 10, cruise: 15, max: 25}                    # m/s
effectors:                                                  # rad and rad/s
  - {name: aileron, min: -0.53, max: 0.53, rate: 10, roll: -1,
     px4: [{channel: 0, sign: 1, travel: 1.0}, {channel: 1, sign: -1, travel: 1.0}]}
  - {name: elevator, min: -0.53, max: 0.53, rate: 10, pitch: -1,
     px4: [{channel: 2, sign: -1, travel: 1.0}]}
  - {name: rudder, min: -0.53, max: 0.53, rate: 10, yaw: -1,
     px4: [{channel: 3, sign: -1, travel: 1.0}]}
