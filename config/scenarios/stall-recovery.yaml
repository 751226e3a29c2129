format: 1
description: >-
  A pilot model flies approaches to stall with test inputs on. Learn-to-Fly is engaged near the stall
  of the last one, recovers, and flies two laps.
aircraft: e1
guidance: {altitude: 162}
supervisor: {engage_in_upset: true}
plant:
  pilot:
    - {action: laps, duration: 20, pti: true}
    - {action: stall, duration: 25, pti: true}
    - {action: laps, duration: 10, pti: true}
    - {action: stall, duration: 25, pti: true}
    - {action: laps, duration: 10, pti: true}
    - {action: stall, duration: 25, pti: true}
    - {action: laps, duration: 10, pti: true}
    - {action: near_stall, duration: 20, pti: true}
