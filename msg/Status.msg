# The supervisor's switches, and the inputs that it acted on.

int8 MODE_SAFETY=0
int8 MODE_PASS_THROUGH=1
int8 MODE_AUTONOMOUS=2
int8 MODE_EXCITE=3

int8 PROTECTION_NONE=0
int8 PROTECTION_PTI_BACKED_OFF=1
int8 PROTECTION_RECOVERY=2
int8 PROTECTION_HANDED_BACK=3

builtin_interfaces/Time stamp  # ROS time of publication; in simulation, frame x 20 ms
int32 frame                    # the 20 ms frame that this belongs to
int32 sequence                 # count of the node's earlier outputs; 0 marks a restart
int32 rate_command_frame       # frame of the rate command that was used, or -1
int32 adaptation_frame         # frame of the adaptation that was used, or -1
int32 excitation_frame         # frame of the excitation that was used, or -1
Pilot pilot                    # the sticks and switches that were used
Request request                # the service calls that were acted on
int8 mode                      # a MODE constant
bool pti                       # position of the PTI switch
bool l1                        # position of the L1 switch
bool learning                  # position of the learning switch
int32 model_resets             # count of requests to go back to the prior
int8 protection                # a PROTECTION constant
string reason                  # why the protection acts
float64 pti_level              # 0 to 1: how much of the excitation reaches the surfaces
float64 l1_level               # 0 to 1: how much of the adaptive command does
float64 throttle               # 0 to 1
bool saturated                 # whether a surface is at a limit
string notice                  # for the pilot, in the one frame in which it arises
int32 model_frame              # frame of the model that was used, or -1
int32 changes                  # count of jumps of the trim; each has the model learned afresh
int32 guidance_frame           # frame of the guidance that was used, or -1
bool model_good                # every axis that has a control is ready
int32 warnings                 # count of those that the pilot has been given, protection apart
