# The output of dynamic inversion, with its internals for plotting. The surfaces d should
# satisfy effectiveness d = demand. Triples are about the forward, right and down body axes.

builtin_interfaces/Time stamp     # ROS time of publication; in simulation, frame x 20 ms
int32 frame                       # the 20 ms frame that this belongs to
int32 sequence                    # count of the node's earlier outputs; 0 marks a restart
int32 guidance_frame              # frame of the guidance that was used, or -1
int32 model_frame                 # frame of the model that was used, or -1
int32 status_frame                # frame of the status that was used, or -1
float64[3] attitude_command       # rad: roll, pitch, sideslip
float64[3] rate_command           # rad/s
float64[3] rates                  # rad/s, as measured
float64[3] demand                 # rad/s^2 wanted of the surfaces
float64[] effectiveness           # rad/s^2 per rad, 3 by effectors, stored by rows
float64[3] expected_acceleration  # rad/s^2 that the model gives the surfaces as they stand
float64[3] model_step             # rad/s^2, the part of its change that is due to a new model
float64 throttle                  # 0 to 1
float64[3] frequencies            # rad/s, desired natural frequencies
float64[3] attitude_gains         # 1/s
float64[3] rate_gains             # 1/s
float64[3] switch_margins         # s, dwell-time margin of the last switch
float64[3] filter_bandwidths      # rad/s that the model supports
float64[3] gain_margins           # dB, the least over the model's uncertainty
float64[3] phase_margins          # rad, likewise
float64[3] delay_margins          # s, likewise
float64[3] smoothing              # s, the mean lag of the low-pass that precedes allocation
bool adapting                     # whether L1's command reaches the surfaces
float64[] cancelled_shares        # 3: the share of each axis's stiffness that is cancelled, if it destabilises
float64[] surfaces                # rad, by effector. If given, they replace demand and effectiveness, and L1 is not added
