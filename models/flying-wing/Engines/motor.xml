<?xml version="1.0"?>
<!-- An ESTIMATE of a 900 rpm/V outrunner on four cells. The resistance includes the battery's. -->
<brushless_dc_motor name="motor">
  <maxvolts>14.8</maxvolts>
  <velocityconstant>900</velocityconstant>
  <coilresistance>0.15</coilresistance>
  <noloadcurrent>0.6</noloadcurrent>
</brushless_dc_motor>
