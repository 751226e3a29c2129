# Where to go.

builtin_interfaces/Time stamp  # ROS time of publication; in simulation, frame x 20 ms
int32 frame                    # the 20 ms frame that this belongs to
int32 sequence                 # count of the node's earlier outputs; 0 marks a restart
int32 status_frame             # frame of the status that was used, or -1
float64 course                 # rad, clockwise from north
float64 course_rate            # rad/s, feed-forward for a curved path
float64 flight_path            # rad, positive in a climb
float64 airspeed               # m/s, true
float64 altitude               # m above the origin
float64 cross_track            # m, positive right of the path
int32 segment                  # index of the part of the course being flown
int32 laps                     # count of laps completed
bool fixed_throttle            # then the flight path holds the airspeed, and the height is free
float64 throttle               # 0 to 1, while it is fixed
bool stalling                  # an approach to the stall, past the limits of low airspeed and alpha
string task                    # what the performance card is doing, for the pilot
float64[] turn_rates           # rad/s that the path will need, in each 0.5 s from now
