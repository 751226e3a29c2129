format: 1
description: Learn while ArduPlane's SITL flies its built-in airplane.
aircraft: ardupilot-plane
vehicle: {backend: ardupilot}
ardupilot: {mavlink: {url: "tcp:127.0.0.1:5762"}}
supervisor: {mode: observe}  # then excite; then safety, which lets the switch choose Control too
