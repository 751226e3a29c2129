# Sticks and switches as the supervisor used them. They arrive as sensor_msgs/Joy.

int32 frame        # the frame in which they arrived, or -1 for none
float64[3] sticks  # -1 to 1: roll right, nose up, nose right
float64 throttle   # 0 to 1
int8 mode          # a Status.MODE constant, or -1 for no switch
int8 pti           # 1 on, 0 off, -1 no switch
