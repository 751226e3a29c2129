format: 1
base: nominal
description: A foam trainer of 249 g learns to fly with hobby servos and sensors.
aircraft: park-flyer
plant: {model: park-flyer, preset: hobby}
