<?xml version="1.0"?>
<!--
  The Aerosonde, with its V-tail as an elevator and a rudder.

  Mass, inertia, geometry and derivatives: R. Beard and T. McLain, "Small Unmanned Aircraft:
  Theory and Practice", as revised in the book's simulator. Copies of that differ in the sign of
  Cn_p, and this is the usual, negative one. The elevator's drag is left out. The motor, the
  stall and the drag's term in alpha squared are ESTIMATES.
  Surfaces are in radians. Positive ones roll right, pitch down and yaw left.
-->
<fdm_config name="aerosonde" version="2.0" release="BETA">
  <fileheader>
    <note>The Aerosonde's derivatives are published (Beard and McLain); its motor, stall and drag polar are estimates.</note>
  </fileheader>

  <metrics>
    <wingarea unit="M2">0.55</wingarea>
    <wingspan unit="M">2.896</wingspan>
    <chord unit="M">0.19</chord>
    <location name="AERORP" unit="M"><x>0</x><y>0</y><z>0</z></location>
  </metrics>

  <mass_balance negated_crossproduct_inertia="false">
    <ixx unit="KG*M2">0.8244</ixx>
    <iyy unit="KG*M2">1.135</iyy>
    <izz unit="KG*M2">1.759</izz>
    <ixz unit="KG*M2">0.1204</ixz>
    <emptywt unit="KG">11.0</emptywt>
    <location name="CG" unit="M"><x>0</x><y>0</y><z>0</z></location>
  </mass_balance>

  <ground_reactions/>

  <external_reactions>
    <!-- At speed n, 0 to 1: thrust = T0 n (n - V / Vpitch), in lb and ft/s. -->
    <force name="propeller" frame="BODY">
      <function name="propeller/thrust-lbs">
        <product>
          <v>21.83</v><p>fcs/motor</p>
          <difference>
            <p>fcs/motor</p>
            <quotient><p>velocities/vt-fps</p><v>180.4</v></quotient>
          </difference>
        </product>
      </function>
      <location unit="M"><x>0</x><y>0</y><z>0</z></location>
      <direction><x>1</x><y>0</y><z>0</z></direction>
    </force>
  </external_reactions>

  <flight_control name="controls">
    <property value="0">fcs/throttle-cmd-norm</property>
    <channel name="controls">
      <actuator name="fcs/motor">
        <input>fcs/throttle-cmd-norm</input>
        <lag>10</lag>
      </actuator>
      <aerosurface_scale name="fcs/aileron-scale">
        <input>fcs/aileron-cmd-norm</input>
        <range><min>-0.44</min><max>0.44</max></range>
        <output>fcs/left-aileron-pos-rad</output>
      </aerosurface_scale>
      <aerosurface_scale name="fcs/elevator-scale">
        <input>fcs/elevator-cmd-norm</input>
        <range><min>-0.44</min><max>0.44</max></range>
        <output>fcs/elevator-pos-rad</output>
      </aerosurface_scale>
      <aerosurface_scale name="fcs/rudder-scale">
        <input>fcs/rudder-cmd-norm</input>
        <range><min>-0.44</min><max>0.44</max></range>
        <output>fcs/rudder-pos-rad</output>
      </aerosurface_scale>
    </channel>
  </flight_control>

  <aerodynamics>
    <!-- The angle of attack that makes lift: the wing stalls at 14 degrees. -->
    <function name="aero/function/lifting-alpha">
      <table>
        <independentVar>aero/alpha-rad</independentVar>
        <tableData>
          -1.57   0.00
          -0.74  -0.14
          -0.24  -0.24
           0.24   0.24
           0.74   0.14
           1.57   0.00
        </tableData>
      </table>
    </function>
    <function name="aero/function/CL">
      <sum>
        <v>0.23</v>
        <product><v>5.61</v><p>aero/function/lifting-alpha</p></product>
        <product><v>7.95</v><p>aero/ci2vel</p><p>velocities/q-aero-rad_sec</p></product>
        <product><v>0.13</v><p>fcs/elevator-pos-rad</p></product>
      </sum>
    </function>
    <function name="aero/function/CD">
      <sum>
        <v>0.043</v>
        <product><v>0.03</v><p>aero/alpha-rad</p></product>
        <product><v>0.73</v><p>aero/alpha-rad</p><p>aero/alpha-rad</p></product>
      </sum>
    </function>
    <function name="aero/function/CY">
      <sum>
        <product><v>-0.98</v><p>aero/beta-rad</p></product>
        <product><v>0.075</v><p>fcs/left-aileron-pos-rad</p></product>
        <product><v>0.19</v><p>fcs/rudder-pos-rad</p></product>
      </sum>
    </function>
    <function name="aero/function/Croll">
      <sum>
        <product><v>-0.13</v><p>aero/beta-rad</p></product>
        <product><v>-0.51</v><p>aero/bi2vel</p><p>velocities/p-aero-rad_sec</p></product>
        <product><v>0.25</v><p>aero/bi2vel</p><p>velocities/r-aero-rad_sec</p></product>
        <product><v>0.17</v><p>fcs/left-aileron-pos-rad</p></product>
        <product><v>0.0024</v><p>fcs/rudder-pos-rad</p></product>
      </sum>
    </function>
    <function name="aero/function/Cm">
      <sum>
        <v>0.0135</v>
        <product><v>-2.74</v><p>aero/alpha-rad</p></product>
        <product><v>-38.21</v><p>aero/ci2vel</p><p>velocities/q-aero-rad_sec</p></product>
        <product><v>-0.99</v><p>fcs/elevator-pos-rad</p></product>
      </sum>
    </function>
    <function name="aero/function/Cn">
      <sum>
        <product><v>0.073</v><p>aero/beta-rad</p></product>
        <product><v>-0.069</v><p>aero/bi2vel</p><p>velocities/p-aero-rad_sec</p></product>
        <product><v>-0.095</v><p>aero/bi2vel</p><p>velocities/r-aero-rad_sec</p></product>
        <product><v>-0.011</v><p>fcs/left-aileron-pos-rad</p></product>
        <product><v>-0.069</v><p>fcs/rudder-pos-rad</p></product>
      </sum>
    </function>

    <axis name="X">
      <function name="aero/load/x">
        <product>
          <p>aero/qbar-area</p>
          <difference>
            <product><p>aero/function/CL</p><sin><p>aero/alpha-rad</p></sin></product>
            <product><p>aero/function/CD</p><cos><p>aero/alpha-rad</p></cos></product>
          </difference>
        </product>
      </function>
    </axis>
    <axis name="Y">
      <function name="aero/load/y">
        <product>
          <p>aero/qbar-area</p><p>aero/function/CY</p>
        </product>
      </function>
    </axis>
    <axis name="Z">
      <function name="aero/load/z">
        <product>
          <v>-1</v><p>aero/qbar-area</p>
          <sum>
            <product><p>aero/function/CL</p><cos><p>aero/alpha-rad</p></cos></product>
            <product><p>aero/function/CD</p><sin><p>aero/alpha-rad</p></sin></product>
          </sum>
        </product>
      </function>
    </axis>
    <axis name="ROLL">
      <function name="aero/load/roll">
        <product>
          <p>aero/qbar-area</p><p>metrics/bw-ft</p><p>aero/function/Croll</p>
        </product>
      </function>
    </axis>
    <axis name="PITCH">
      <function name="aero/load/pitch">
        <product>
          <p>aero/qbar-area</p><p>metrics/cbarw-ft</p><p>aero/function/Cm</p>
        </product>
      </function>
    </axis>
    <axis name="YAW">
      <function name="aero/load/yaw">
        <product>
          <p>aero/qbar-area</p><p>metrics/bw-ft</p><p>aero/function/Cn</p>
        </product>
      </function>
    </axis>
  </aerodynamics>
</fdm_config>
