format: 1
description: >-
  E1 is dropped nose down with no airspeed and no model, as from a balloon. It pulls out, and
  learns while it flies two laps.
aircraft: e1
guidance: {altitude: 240}
supervisor: {mode: autonomous, engage_in_upset: true}
plant:
  altitude: 300
  upset: {airspeed: 0, pitch: -1.5}
