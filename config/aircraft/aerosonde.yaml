# The Aerosonde of Beard and McLain: see models/aerosonde/aerosonde.xml.
# Travels and airspeeds are estimates.
format: 1
name: Aerosonde
mass: 11.0                                               # kg
inertia: {xx: 0.8244, yy: 1.135, zz: 1.759, xz: 0.1204}  # kg m^2
wing_area: 0.55                                          # m^2
span: 2.896                                              # m
chord: 0.19                                              # m
airspeed: {min: 18, cruise: 25, max: 36}                 # m/s
effectors:                                               # rad and rad/s
  - {name: aileron, min: -0.44, max: 0.44, rate: 5, roll: 1}
  - {name: elevator, min: -0.44, max: 0.44, rate: 5, pitch: -1}
  - {name: rudder, min: -0.44, max: 0.44, rate: 5, yaw: -1}
