format: 1
description: The stable E1 learns its model while it flies two laps in wind and light turbulence.
aircraft: e1
supervisor: {mode: autonomous}
