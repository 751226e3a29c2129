# NASA's E1, a 40% scale Extra 330 SC. Mass, inertia and geometry are from Table 1 of
# Morelli, doi 10.2514/1.G006072. Travels and airspeeds are this project's estimates.
format: 1
name: E1
mass: 27.874                                               # kg
inertia: {xx: 4.0186, yy: 11.8987, zz: 15.8848, xz: 1.0169}  # kg m^2
wing_area: 1.7893                                          # m^2
span: 3.0998                                               # m
chord: 0.6005                                              # m
airspeed: {min: 18, cruise: 27, max: 42}                   # m/s
effectors:                                                 # rad and rad/s
  - {name: aileron, min: -0.44, max: 0.44, rate: 5, roll: -1}
  - {name: elevator, min: -0.52, max: 0.52, rate: 5, pitch: -1}
  - {name: rudder, min: -0.52, max: 0.52, rate: 5, yaw: -1}
