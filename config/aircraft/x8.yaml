# The Skywalker X8 of Gryte et al. 2018: see models/x8/x8.xml. Travels and airspeeds are estimates.
format: 1
name: Skywalker X8
mass: 3.364                                         # kg
inertia: {xx: 0.34, yy: 0.165, zz: 0.4, xz: 0.031}  # kg m^2
wing_area: 0.75                                     # m^2
span: 2.1                                           # m
chord: 0.357                                        # m
airspeed: {min: 12, cruise: 18, max: 28}            # m/s
effectors:                                          # rad and rad/s
  - {name: left_elevon, min: -0.44, max: 0.44, rate: 5, roll: 1, pitch: -1}
  - {name: right_elevon, min: -0.44, max: 0.44, rate: 5, roll: -1, pitch: -1}
