format: 1
base: nominal
description: Hidden feedback of roll rate to the flaps cancels all roll damping, as flown.
plant: {roll_pole: 0}
