# PX4's built-in SIH airplane, airframe 10041 (make px4_sitl sihsim_airplane).
format: 1
name: PX4 SIH airplane
mass: 0.3                                                     # kg
inertia: {xx: 0.00402, yy: 0.0144, zz: 0.0177, xz: -0.00046}  # kg m^2; SIH_IXZ is the matrix's entry
wing_area: 0.1806                                             # m^2
span: 0.86                                                    # m
chord: 0.21                                                   # m
airspeed: {min: 7, cruise: 10.5, max: 18}                     # m/s; full throttle holds 12.6 level
effectors:                                                    # rad and rad/s; the servos are ideal
  - {name: aileron, min: -0.2618, max: 0.2618, rate: 10, roll: -1,
     px4: [{channel: 0, sign: -1, travel: 0.2618}]}
  - {name: elevator, min: -0.2618, max: 0.2618, rate: 10, pitch: -1,
     px4: [{channel: 1, sign: -1, travel: 0.2618}]}
  - {name: rudder, min: -0.2618, max: 0.2618, rate: 10, yaw: -1,
     px4: [{channel: 2, sign: -1, travel: 0.2618}]}
