# The global aerodynamic model and its linearisation, in forward-right-down body axes.
# Near the operating point x0 the coefficients CX, CY, CZ, Cl, Cm and Cn are
# values + derivatives (x - x0). Matrices are 6 by variables, stored by rows.

builtin_interfaces/Time stamp  # ROS time of publication; in simulation, frame x 20 ms
int32 frame                    # the 20 ms frame that this belongs to
int32 sequence                 # count of the node's earlier outputs; 0 marks a restart
int32[] state_frames           # frames of the samples taken since the last model
int32[] status_frames          # frame of the status used with each, or -1
int32 samples                  # count of samples in the fit
string[] variables             # alpha, beta, p, q, r, then the effectors
float64[] operating_point      # rad; rates as pb/2V, qc/2V and rb/2V
float64[] values               # nondimensional, per coefficient
float64[] derivatives          # 1/rad
float64[] sigmas               # 1/rad, standard errors
float64[] identified           # 1 from the data, 0 from the prior
float64[] r_squared            # nondimensional, per coefficient
int32[] term_coefficients      # per chosen term: 0 for CX to 5 for Cn
string[] term_names            # per chosen term
float64[] term_values          # nondimensional, per chosen term
float64[] term_sigmas          # nondimensional, standard errors
int32 changes                  # how often the aircraft was seen to change
float64[] servo                # s: delay and time constant from command to surface
float64[] servo_sigmas         # s, their standard errors
float64[] axis_covariances     # 3 by 4 by 4: stiffness, damping, control power (1/rad) and lag (s)
uint8 ready                    # bit 0, 1 or 2: roll, pitch or yaw is known well enough to tune on
float64[] response_frequencies # rad/s, 3 by n: each axis's measured response from stick to rate
float64[] response_gains       # rad/s per rad, 3 by n
float64[] response_phases      # rad, 3 by n
float64[] response_coherences  # 0 to 1, 3 by n
float64[] cancelling_covariances # 3 by 4 by 4: the part of axis_covariances that no loop feels
