# The programmed test input for the next frame.

builtin_interfaces/Time stamp  # ROS time of publication; in simulation, frame x 20 ms
int32 frame                    # the 20 ms frame that this belongs to
int32 sequence                 # count of the node's earlier outputs; 0 marks a restart
int32 status_frame             # frame of the status that was used, or -1
int32 model_frame              # frame of the model that was used, or -1
float64[] deflections          # rad, in the aircraft file's order
float64[] amplitudes           # rad, in the aircraft file's order
