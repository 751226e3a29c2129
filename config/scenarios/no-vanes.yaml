format: 1
base: pitch-unstable-16
description: The unstable E1 in a 5 m/s wind, with no vanes, no surface sensors and airspeed at 10 Hz.
plant:
  sensors: {vanes: false, surfaces: false, airspeed_rate: 10}
  weather: {wind_speed: 5}
