format: 1
description: A conventional autopilot flies. Learn-to-Fly adds test inputs until the model is good.
base: ultrastick
supervisor: {mode: excite}
