<?xml version="1.0"?>
<!-- An ESTIMATE of a 9 x 6 inch propeller, by advance ratio. The inertia includes the motor's. -->
<propeller name="propeller" version="1.1">
  <ixx unit="KG*M2">0.00007</ixx>
  <diameter unit="IN">9</diameter>
  <numblades>2</numblades>
  <table name="C_THRUST" type="internal">
    <tableData>
      0.0  0.110
      0.2  0.102
      0.4  0.080
      0.6  0.043
      0.8  0.000
      1.2 -0.070
    </tableData>
  </table>
  <table name="C_POWER" type="internal">
    <tableData>
      0.0  0.052
      0.2  0.053
      0.4  0.051
      0.6  0.038
      0.8  0.012
      1.2 -0.040
    </tableData>
  </table>
</propeller>
