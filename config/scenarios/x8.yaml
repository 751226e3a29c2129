format: 1
base: nominal
description: The Skywalker X8, a 3.4 kg flying wing, learns to fly with hobby servos and sensors.
aircraft: x8
plant: {model: x8, preset: hobby}
