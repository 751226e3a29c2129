# The aircraft's motion, screened and completed by the estimator. Every value is finite.
# NED is north-east-down from the origin of the flight. FRD is forward-right-down body axes.

uint16 CHANNEL_POSITION=1
uint16 CHANNEL_VELOCITY=2
uint16 CHANNEL_ATTITUDE=4
uint16 CHANNEL_RATES=8
uint16 CHANNEL_ACCELERATION=16
uint16 CHANNEL_AIRSPEED=32
uint16 CHANNEL_ALPHA=64
uint16 CHANNEL_BETA=128
uint16 CHANNEL_SURFACES=256

builtin_interfaces/Time stamp  # ROS time of publication; in simulation, frame x 20 ms
int32 frame                    # the 20 ms frame that this belongs to
float64[3] position            # m, NED
float64[3] velocity            # m/s over the ground, NED
float64[3] attitude            # rad: roll, pitch and yaw from NED to FRD
float64[3] rates               # rad/s, FRD: p, q, r
float64[3] acceleration        # m/s^2, FRD: specific force
float64 airspeed               # m/s, true
float64 density                # kg/m^3
float64 alpha                  # rad, angle of attack
float64 beta                   # rad, sideslip
float64[] surfaces             # rad, in the aircraft file's order
float64 throttle               # 0 to 1
float64[3] wind                # m/s, NED
float64 servo_lag              # s from command to surface: delay plus time constant
uint16 estimated               # CHANNEL mask: the aircraft has no such sensor
uint16 faulty                  # CHANNEL mask: the reading was rejected and the value is a stand-in
float64[] commands             # rad, the newest sent to the servos, whoever flies
float64[] test_inputs          # rad, the part of them that is the PTI
float64 airspeed_scale         # what the pitot's reading, or a first guess, was divided by
float64 airspeed_error         # relative standard error of `airspeed`, measured or not
