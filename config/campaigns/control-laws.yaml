format: 1
description: >-
  Learn-to-Fly, INDI and a PID each fly the same minute on four small airframes with hobby effects.
scenario: x8
flights: 20
seed: 1
set: {laps: 0, duration: 60}
vary:
  aircraft, plant.model: {choice: [x8, aerosonde, ultrastick, park-flyer]}
variants:
  learn-to-fly: {}
  indi: {methods.controller: indi}
  pid: {methods.controller: pid}
