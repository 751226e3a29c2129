# The L1 augmentation. Triples are about the forward, right and down body axes.

builtin_interfaces/Time stamp  # ROS time of publication; in simulation, frame x 20 ms
int32 frame                    # the 20 ms frame that this belongs to
int32 sequence                 # count of the node's earlier outputs; 0 marks a restart
float64[3] command             # rad/s^2, to add to RateCommand.demand
float64[3] estimate            # rad/s^2, the uncertainty
float64[3] prediction_error    # rad/s
