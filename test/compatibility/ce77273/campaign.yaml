format: 1
description: >-
  E1 learns to fly from the generic prior with its stability, inertia, servos and weather unknown.
scenario: nominal
flights: 500
seed: 1
set:
  modeling.inertia_uncertainty: 0.173   # the standard deviation of an even error of +-30%
vary:
  plant.static_margin: {uniform: [-0.30, 0.15]}
  plant.servos.lag: {uniform: [0.02, 0.06]}         # s
  plant.inertia_scale.0: {uniform: [0.7, 1.3]}      # true xx over that of the aircraft file
  plant.inertia_scale.1: {uniform: [0.7, 1.3]}      # yy
  plant.inertia_scale.2: {uniform: [0.7, 1.3]}      # zz
  plant.weather.turbulence: {uniform: [0, 2]}       # none to moderate
  plant.weather.wind_speed: {uniform: [0, 6]}       # m/s
