format: 1
base: nominal
description: The 2 kg Ultra Stick 25e learns to fly with hobby servos and sensors.
aircraft: ultrastick
plant: {model: ultrastick, preset: hobby}
