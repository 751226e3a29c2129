format: 1
base: nominal
description: Hidden feedback gives a static margin of -30%, beyond what the paper flew.
plant: {static_margin: -0.30}
