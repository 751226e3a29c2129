format: 1
base: nominal
description: Hidden feedback gives a static margin of -10%. Learning and control start together.
plant: {static_margin: -0.10}
