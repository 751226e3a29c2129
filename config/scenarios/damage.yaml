format: 1
base: nominal
description: After 60 s half of the aileron power is lost and the centre of gravity moves 12% of the chord aft.
plant:
  damage: {time: 60, aileron_power: 0.5, cg_shift: 0.12}
