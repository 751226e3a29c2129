# A small flying wing with two elevons and no rudder. It is no real aircraft: all is estimated.
format: 1
name: Flying wing
mass: 1.5                                              # kg
inertia: {xx: 0.115, yy: 0.035, zz: 0.147, xz: 0.002}  # kg m^2
wing_area: 0.38                                        # m^2
span: 1.4                                              # m
chord: 0.28                                            # m
airspeed: {min: 10, cruise: 16, max: 28}               # m/s
effectors:                                             # rad and rad/s, trailing edge down positive
  - {name: left_elevon, min: -0.44, max: 0.44, rate: 5, roll: 1, pitch: -1}
  - {name: right_elevon, min: -0.44, max: 0.44, rate: 5, roll: -1, pitch: -1}
