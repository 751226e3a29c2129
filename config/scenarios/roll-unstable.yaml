format: 1
base: nominal
description: Hidden feedback of roll rate to the flaps doubles a roll in 0.5 s, the paper's aim.
plant: {roll_pole: 1.3863}  # ln 2 / 0.5 s
