columns:
  time: {column: 1, unit: ms}       # by position, with or without a header
  alpha: Boom 1                     # its header gives the unit
  az: {column: Nz, unit: g, scale: -1}
effectors:
  elevator: {formula: "(left + {Elevon R}) / 2", unit: deg}
  rudder: {column: servo4, unit: deg, calibration: [[1000, -25], [1500, 0], [2000, 20]]}
corrections:                        # after reading, in SI
  p: {channel: q, scale: -1, offset: 0.01, delay: 0.04}
ignore: [beta]
trust: [ay]                         # not checked
surfaces: commanded                 # or measured
density: 1.11
