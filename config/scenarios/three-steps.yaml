format: 1
description: >-
  Learn-to-Fly observes a conventional autopilot, adds test inputs until the model is good, and
  then takes the surfaces for two laps.
base: ultrastick
supervisor: {mode: excite, observe_time: 10, after_excite: autonomous}
