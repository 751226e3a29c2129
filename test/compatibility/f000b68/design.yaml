# The plant of switched_l1.py, for `l2f certify examples/switched_design.yaml`.
# A mass on a spring, whose desired dynamics switch between slow and fast.
format: 1
subsystems:
  - {a: [[0, 1], [-4, -3.2]], b: [[0], [1]], c: [[1, 0]]}
  - {a: [[0, 1], [-25, -8]], b: [[0], [1]], c: [[1, 0]]}
filter: {gain: 20}            # D0(s) = 20
uncertainty:
  input_gain: [0.8, 1.2]      # vertices of omega
  theta:                      # vertices of theta
    - [-1, -0.5]
    - [-1, 0.5]
    - [1, -0.5]
    - [1, 0.5]
  disturbance: 2              # the largest |d|
reference: 1                  # the largest |r|
sample_time: 0.001            # s
dwell_time: 2                 # s
