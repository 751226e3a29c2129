# The command to the vehicle. In safety mode the pilot, or the flight stack, has control.
# In excite mode the surfaces hold the test inputs alone, for adding to the autopilot's own.

builtin_interfaces/Time stamp  # ROS time of publication; in simulation, frame x 20 ms
int32 frame                    # the 20 ms frame that this belongs to
int32 model_frame              # frame of the model that was used, or -1
int32 guidance_frame           # frame of the guidance that was used, or -1
int8 mode                      # a Status.MODE constant
float64[] surfaces             # rad, in the aircraft file's order
float64 throttle               # 0 to 1
string reason                  # why control was handed back, if it was not the pilot who took it
float64[] test_inputs          # rad, the part of the surfaces that is the PTI
float64[3] attitude_command    # rad: roll, pitch and sideslip that would fly the course
float64[] servo                # s: the model's servo delay and time constant, or empty
