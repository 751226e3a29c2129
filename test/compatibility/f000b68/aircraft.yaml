# SI units and radians. Body axes: x forward, y right, z down.
format: 1
name: "trainer"
mass: 2.4         # kg, ready to fly
wing_area: 0.416  # m^2
span: 1.6         # m
chord: 0.26       # m, mean aerodynamic chord
powered: true     # a glider holds its airspeed with pitch

# Estimated inertia can be out by a factor of two, and learned moment
# derivatives are then out by the same factor. To measure it, see --swing-xx
# in `l2f new-aircraft --help`.
inertia:          # kg m^2, about the centre of gravity
  xx: 0.096       # ESTIMATED from mass and size
  yy: 0.146       # ESTIMATED from mass and size
  zz: 0.23        # ESTIMATED from mass and size
  xz: 0           # taken as zero; the matrix holds -xz

airspeed:         # m/s, true
  min: 11         # ESTIMATED from the wing loading
  cruise: 15.39   # ESTIMATED from min
  max: 23.09      # ESTIMATED from cruise

# A deflection is positive trailing edge down (the right aileron's), or left (rudder).
# roll, pitch and yaw say which way that turns the aircraft: 1 for right wing down, nose
# up and nose right. To fly with PX4, add each surface's channels: see docs/px4.md.
# Travel is ASSUMED to be 20 degrees each way.
effectors:
  - {name: aileron, min: -0.349, max: 0.349, roll: -1}
  - {name: elevator, min: -0.349, max: 0.349, pitch: -1}
  - {name: rudder, min: -0.349, max: 0.349, yaw: -1}
