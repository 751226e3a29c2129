format: 1
base: nominal
description: A 1.5 kg flying wing with elevons and no rudder learns while it flies two laps.
aircraft: flying-wing
plant: {model: flying-wing}
