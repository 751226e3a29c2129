format: 1
description: >-
  A pilot model flies a lap at each of three speeds with test inputs on, then doublets.
  Learn-to-Fly, as NDI with L1, is engaged at several headings, banks and speeds, and then flies
  two laps.
aircraft: e1
guidance: {altitude: 162}
plant:
  pilot:
    - {action: laps, duration: 64, pti: true}
    - {action: laps, duration: 78, airspeed: 22, pti: true}
    - {action: laps, duration: 54, airspeed: 32, pti: true}
    - {action: level, duration: 5}
    - {action: doublets, duration: 12}
    - {action: autopilot, duration: 12}
    - {action: bank, duration: 8, bank: 0.6, airspeed: 32}
    - {action: autopilot, duration: 12}
    - {action: bank, duration: 10, bank: -0.5, airspeed: 22}
    - {action: autopilot, duration: 12}
    - {action: bank, duration: 6, bank: 0.3}
