format: 1
description: >-
  Everything varies, and past what E1 can be held in, to show where control is lost.
scenario: nominal
flights: 200
seed: 1
set:
  laps: 1
  modeling.inertia_uncertainty: 0.173
vary:
  plant.static_margin: {uniform: [-0.55, 0.15]}
  plant.delay: {choice: [0.02, 0.06, 0.1, 0.14, 0.18]}   # s
  plant.servos.lag: {uniform: [0.02, 0.08]}              # s
  plant.mass_scale: {uniform: [0.85, 1.15]}
  plant.inertia_scale.0: {uniform: [0.7, 1.3]}
  plant.inertia_scale.1: {uniform: [0.7, 1.3]}
  plant.inertia_scale.2: {uniform: [0.7, 1.3]}
  plant.sensors.noise: {log_uniform: [0.5, 4]}
  plant.weather.turbulence: {uniform: [0, 2]}
  plant.weather.wind_speed: {uniform: [0, 10]}           # m/s
  modeling.prior_scale.stability: {log_uniform: [0.33, 3]}
  modeling.prior_scale.control: {log_uniform: [0.5, 2]}
