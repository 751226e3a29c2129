format: 1
base: pitch-unstable-16
description: The unstable E1 with hobby servos and sensors, and so with no vanes.
plant: {preset: hobby}
