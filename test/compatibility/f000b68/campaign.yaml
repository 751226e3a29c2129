format: 1
description: >-
  Four small airframes learn to fly a lap, with each effect from none to 1.5 times hobby and the
  pitot up to 15% off. After a hand-back, a conventional autopilot has to recover the aircraft.
scenario: x8
flights: 500
seed: 1
set:
  laps: 1
  plant.autopilot: true
  modeling.inertia_uncertainty: 0   # so that the bounds are the fit's alone
vary:
  aircraft, plant.model: {choice: [x8, aerosonde, ultrastick, park-flyer]}
  plant.sensors.pitot_scale: {uniform: [0.85, 1.15]}
  plant.effects.wind: {uniform: [0, 1.5]}
  plant.effects.turbulence: {uniform: [0, 1.5]}
  plant.effects.delay: {uniform: [0, 1.5]}
  plant.effects.jitter: {uniform: [0, 1.5]}
  plant.effects.servo_lag: {uniform: [0, 1.5]}
  plant.effects.servo_slew: {uniform: [0, 1.5]}
  plant.effects.backlash: {uniform: [0, 1.5]}
  plant.effects.deadband: {uniform: [0, 1.5]}
  plant.effects.resolution: {uniform: [0, 1.5]}
  plant.effects.trim_error: {uniform: [0, 1.5]}
  plant.effects.linkage: {uniform: [0, 1.5]}
  plant.effects.blowback: {uniform: [0, 1.5]}
  plant.effects.gyro_vibration: {uniform: [0, 1.5]}
  plant.effects.accelerometer_vibration: {uniform: [0, 1.5]}
  plant.effects.bending: {uniform: [0, 1.5]}
  plant.effects.imu_tilt: {uniform: [0, 1.5]}
  plant.effects.imu_offset: {uniform: [0, 1.5]}
  plant.effects.navigation_lag: {uniform: [0, 1.5]}
  plant.effects.heading_error: {uniform: [0, 1.5]}
  plant.effects.pitot_lag: {uniform: [0, 1.5]}
  plant.effects.propeller: {uniform: [0, 1.5]}
  plant.effects.mass_error: {uniform: [0, 1.5]}
  plant.effects.inertia_error: {uniform: [0, 1.5]}
map: [plant.effects.servo_lag, plant.effects.backlash]
