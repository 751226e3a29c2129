# The University of Minnesota's Ultra Stick 25e: see models/ultrastick/ultrastick.xml.
# Travels and airspeeds are estimates.
format: 1
name: Ultra Stick 25e
mass: 1.959                                                  # kg
inertia: {xx: 0.07151, yy: 0.08636, zz: 0.15364, xz: 0.014}  # kg m^2
wing_area: 0.3097                                            # m^2
span: 1.27                                                   # m
chord: 0.25                                                  # m
airspeed: {min: 12, cruise: 17, max: 27}                     # m/s
effectors:                                                   # rad and rad/s
  - {name: aileron, min: -0.44, max: 0.44, rate: 5, roll: 1}
  - {name: elevator, min: -0.44, max: 0.44, rate: 5, pitch: -1}
  - {name: rudder, min: -0.44, max: 0.44, rate: 5, yaw: -1}
