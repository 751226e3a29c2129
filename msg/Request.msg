# What the supervisor's services were asked for since its last step.

int8 mode         # a Status.MODE constant, or -1 to keep it
int8 pti          # 1 on, 0 off, -1 to keep it
int8 l1           # 1 on, 0 off, -1 to keep it
int8 learning     # 1 on, 0 off, -1 to keep it
bool reset_model  # true to go back to the prior
