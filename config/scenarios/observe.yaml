format: 1
description: A conventional autopilot flies. Learn-to-Fly sends nothing, and learns what it can.
base: ultrastick
laps: 1
supervisor: {mode: observe}
