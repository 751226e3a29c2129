format: 1
base: nominal
description: The 11 kg Aerosonde learns to fly with hobby servos and sensors.
aircraft: aerosonde
plant: {model: aerosonde, preset: hobby}
