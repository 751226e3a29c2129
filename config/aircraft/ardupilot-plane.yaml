# The built-in airplane of ArduPlane's SITL (--model plane). It has a unit inertia about each axis.
# Its surfaces have no angle: here a full output counts as 0.35 rad.
format: 1
name: ArduPlane SITL airplane
mass: 2.0                                # kg
inertia: {xx: 1.0, yy: 1.0, zz: 1.0}     # kg m^2
wing_area: 0.45                          # m^2
span: 1.88                               # m
chord: 0.24                              # m
airspeed: {min: 12, cruise: 22, max: 34} # m/s
effectors:                               # rad and rad/s
  - {name: aileron, min: -0.35, max: 0.35, roll: 1}
  - {name: elevator, min: -0.35, max: 0.35, pitch: -1}
  - {name: rudder, min: -0.35, max: 0.35, yaw: -1}
