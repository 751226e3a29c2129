<?xml version="1.0"?>
<!--
  A swept foam flying wing of 1.4 m and 1.5 kg, with two elevons, winglets, a pusher motor and no
  rudder. It is no real aircraft: every number is an ESTIMATE, typical of the class.
  Elevons are in radians, trailing edge down positive.
-->
<fdm_config name="flying-wing" version="2.0" release="BETA">
  <metrics>
    <wingarea unit="M2">0.38</wingarea>
    <wingspan unit="M">1.4</wingspan>
    <chord unit="M">0.28</chord>
    <location name="AERORP" unit="M"><x>0</x><y>0</y><z>0</z></location>
  </metrics>

  <mass_balance negated_crossproduct_inertia="false">
    <ixx unit="KG*M2">0.115</ixx>
    <iyy unit="KG*M2">0.035</iyy>
    <izz unit="KG*M2">0.147</izz>
    <ixz unit="KG*M2">0.002</ixz>
    <emptywt unit="KG">1.5</emptywt>
    <location name="CG" unit="M"><x>0</x><y>0</y><z>0</z></location>
  </mass_balance>

  <ground_reactions/>

  <propulsion>
    <engine file="motor">
      <thruster file="propeller">
        <location unit="M"><x>0.2</x><y>0</y><z>0</z></location>
        <sense>1</sense>
      </thruster>
    </engine>
  </propulsion>

  <flight_control name="elevons">
    <property value="0">fcs/left-elevon-cmd-norm</property>
    <property value="0">fcs/right-elevon-cmd-norm</property>
    <channel name="elevons">
      <aerosurface_scale name="fcs/left-elevon-pos-rad">
        <input>fcs/left-elevon-cmd-norm</input>
        <range><min>-0.44</min><max>0.44</max></range>
      </aerosurface_scale>
      <aerosurface_scale name="fcs/right-elevon-pos-rad">
        <input>fcs/right-elevon-cmd-norm</input>
        <range><min>-0.44</min><max>0.44</max></range>
      </aerosurface_scale>
      <summer name="fcs/elevon-sum-rad">
        <input>fcs/left-elevon-pos-rad</input>
        <input>fcs/right-elevon-pos-rad</input>
      </summer>
      <summer name="fcs/elevon-difference-rad">
        <input>fcs/left-elevon-pos-rad</input>
        <input>-fcs/right-elevon-pos-rad</input>
      </summer>
    </channel>
  </flight_control>

  <aerodynamics>
    <!-- The lift curve rounds off from 11 degrees and breaks at 15. -->
    <function name="aero/function/wing-lift">
      <table>
        <independentVar>aero/alpha-rad</independentVar>
        <tableData>
          -1.57   0.000
          -0.80  -0.650
          -0.32  -0.600
          -0.24  -0.750
          -0.17  -0.660
           0.19   0.780
           0.23   0.890
           0.26   0.920
           0.34   0.750
           0.80   0.750
           1.57   0.000
        </tableData>
      </table>
    </function>
    <function name="aero/function/profile-drag">
      <table>
        <independentVar>aero/alpha-rad</independentVar>
        <tableData>
          -1.57   1.200
          -0.40   0.220
          -0.17   0.028
           0.19   0.028
           0.26   0.060
           0.40   0.220
           1.57   1.200
        </tableData>
      </table>
    </function>
    <function name="aero/function/attached">
      <table>
        <independentVar>aero/alpha-rad</independentVar>
        <tableData>
          -0.32   0.500
          -0.17   1.000
           0.19   1.000
           0.34   0.500
        </tableData>
      </table>
    </function>

    <axis name="LIFT">
      <function name="aero/coefficient/CLalpha">
        <product>
          <p>aero/qbar-area</p>
          <p>aero/function/wing-lift</p>
        </product>
      </function>
      <function name="aero/coefficient/CLq">
        <product>
          <p>aero/qbar-area</p>
          <v>3.0</v><p>aero/ci2vel</p><p>velocities/q-aero-rad_sec</p>
        </product>
      </function>
      <function name="aero/coefficient/CLde">
        <product>
          <p>aero/qbar-area</p>
          <v>0.28</v><p>fcs/elevon-sum-rad</p>
        </product>
      </function>
    </axis>

    <axis name="DRAG">
      <function name="aero/coefficient/CD0">
        <product>
          <p>aero/qbar-area</p>
          <p>aero/function/profile-drag</p>
        </product>
      </function>
      <function name="aero/coefficient/CDi">
        <product>
          <p>aero/qbar-area</p>
          <v>0.075</v><p>aero/function/wing-lift</p><p>aero/function/wing-lift</p>
        </product>
      </function>
    </axis>

    <axis name="SIDE">
      <function name="aero/coefficient/CYbeta">
        <product>
          <p>aero/qbar-area</p>
          <v>-0.2</v><p>aero/beta-rad</p>
        </product>
      </function>
      <function name="aero/coefficient/CYr">
        <product>
          <p>aero/qbar-area</p>
          <v>0.08</v><p>aero/bi2vel</p><p>velocities/r-aero-rad_sec</p>
        </product>
      </function>
    </axis>

    <axis name="ROLL">
      <function name="aero/coefficient/Clbeta">
        <product>
          <p>aero/qbar-area</p><p>metrics/bw-ft</p>
          <v>-0.07</v><p>aero/beta-rad</p>
        </product>
      </function>
      <function name="aero/coefficient/Clp">
        <product>
          <p>aero/qbar-area</p><p>metrics/bw-ft</p>
          <v>-0.4</v><p>aero/bi2vel</p><p>velocities/p-aero-rad_sec</p><p>aero/function/attached</p>
        </product>
      </function>
      <function name="aero/coefficient/Clr">
        <product>
          <p>aero/qbar-area</p><p>metrics/bw-ft</p>
          <v>0.07</v><p>aero/bi2vel</p><p>velocities/r-aero-rad_sec</p>
        </product>
      </function>
      <function name="aero/coefficient/Clda">
        <product>
          <p>aero/qbar-area</p><p>metrics/bw-ft</p>
          <v>0.075</v><p>fcs/elevon-difference-rad</p><p>aero/function/attached</p>
        </product>
      </function>
    </axis>

    <axis name="PITCH">
      <function name="aero/coefficient/Cm0">
        <product>
          <p>aero/qbar-area</p><p>metrics/cbarw-ft</p>
          <v>0.018</v>
        </product>
      </function>
      <function name="aero/coefficient/Cmalpha">
        <product>
          <p>aero/qbar-area</p><p>metrics/cbarw-ft</p>
          <v>-0.3</v><p>aero/alpha-rad</p>
        </product>
      </function>
      <function name="aero/coefficient/Cmq">
        <product>
          <p>aero/qbar-area</p><p>metrics/cbarw-ft</p>
          <v>-1.4</v><p>aero/ci2vel</p><p>velocities/q-aero-rad_sec</p>
        </product>
      </function>
      <function name="aero/coefficient/Cmde">
        <product>
          <p>aero/qbar-area</p><p>metrics/cbarw-ft</p>
          <v>-0.19</v><p>fcs/elevon-sum-rad</p><p>aero/function/attached</p>
        </product>
      </function>
    </axis>

    <axis name="YAW">
      <function name="aero/coefficient/Cnbeta">
        <product>
          <p>aero/qbar-area</p><p>metrics/bw-ft</p>
          <v>0.032</v><p>aero/beta-rad</p>
        </product>
      </function>
      <function name="aero/coefficient/Cnp">
        <product>
          <p>aero/qbar-area</p><p>metrics/bw-ft</p>
          <v>-0.025</v><p>aero/bi2vel</p><p>velocities/p-aero-rad_sec</p>
        </product>
      </function>
      <function name="aero/coefficient/Cnr">
        <product>
          <p>aero/qbar-area</p><p>metrics/bw-ft</p>
          <v>-0.025</v><p>aero/bi2vel</p><p>velocities/r-aero-rad_sec</p>
        </product>
      </function>
      <function name="aero/coefficient/Cnda">
        <product>
          <p>aero/qbar-area</p><p>metrics/bw-ft</p>
          <v>-0.002</v><p>fcs/elevon-difference-rad</p>
        </product>
      </function>
    </axis>
  </aerodynamics>
</fdm_config>
