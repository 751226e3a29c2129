# A foam trainer of 249 g. It is no real aircraft: all is estimated.
format: 1
name: Park flyer
mass: 0.249                                                # kg
inertia: {xx: 0.0022, yy: 0.0027, zz: 0.0046, xz: 0.0002}  # kg m^2
wing_area: 0.095                                           # m^2
span: 0.75                                                 # m
chord: 0.13                                                # m
airspeed: {min: 7.5, cruise: 11, max: 18}                  # m/s
effectors:                                                 # rad and rad/s
  - {name: aileron, min: -0.44, max: 0.44, rate: 5, roll: 1}
  - {name: elevator, min: -0.44, max: 0.44, rate: 5, pitch: -1}
  - {name: rudder, min: -0.44, max: 0.44, rate: 5, yaw: -1}
