<?xml version="1.0"?>
<!--
  The Skywalker X8, a flying wing with two elevons.

  Mass, geometry and aerodynamics: K. Gryte, R. Hann, M. Alam, J. Rohac, T. A. Johansen and
  T. I. Fossen, "Aerodynamic modeling of the Skywalker X8 fixed-wing unmanned aerial vehicle",
  ICUAS 2018, with the authors' changes to Cm and Cn_r in github.com/krisgry/x8. The inertia is
  the later one of the fcat package. The drag of sideslip and of the elevons is left out. The
  motor and the stall are ESTIMATES.
  Elevons are in radians, trailing edge down positive.
-->
<fdm_config name="x8" version="2.0" release="BETA">
  <fileheader>
    <note>The X8's derivatives are published (Gryte et al. 2018); its motor and stall are estimates.</note>
  </fileheader>

  <metrics>
    <wingarea unit="M2">0.75</wingarea>
    <wingspan unit="M">2.1</wingspan>
    <chord unit="M">0.357</chord>
    <location name="AERORP" unit="M"><x>0</x><y>0</y><z>0</z></location>
  </metrics>

  <mass_balance negated_crossproduct_inertia="false">
    <ixx unit="KG*M2">0.34</ixx>
    <iyy unit="KG*M2">0.165</iyy>
    <izz unit="KG*M2">0.4</izz>
    <ixz unit="KG*M2">0.031</ixz>
    <emptywt unit="KG">3.364</emptywt>
    <location name="CG" unit="M"><x>0</x><y>0</y><z>0</z></location>
  </mass_balance>

  <ground_reactions/>

  <external_reactions>
    <!-- At speed n, 0 to 1: thrust = T0 n (n - V / Vpitch), in lb and ft/s. -->
    <force name="propeller" frame="BODY">
      <function name="propeller/thrust-lbs">
        <product>
          <v>6.675</v><p>fcs/motor</p>
          <difference>
            <p>fcs/motor</p>
            <quotient><p>velocities/vt-fps</p><v>129.9</v></quotient>
          </difference>
        </product>
      </function>
      <location unit="M"><x>0</x><y>0</y><z>0</z></location>
      <direction><x>1</x><y>0</y><z>0</z></direction>
    </force>
  </external_reactions>

  <flight_control name="controls">
    <property value="0">fcs/throttle-cmd-norm</property>
    <property value="0">fcs/left-elevon-cmd-norm</property>
    <property value="0">fcs/right-elevon-cmd-norm</property>
    <channel name="controls">
      <actuator name="fcs/motor">
        <input>fcs/throttle-cmd-norm</input>
        <lag>10</lag>
      </actuator>
      <aerosurface_scale name="fcs/left-elevon-scale">
        <input>fcs/left-elevon-cmd-norm</input>
        <range><min>-0.44</min><max>0.44</max></range>
        <output>fcs/left-elevon-pos-rad</output>
      </aerosurface_scale>
      <aerosurface_scale name="fcs/right-elevon-scale">
        <input>fcs/right-elevon-cmd-norm</input>
        <range><min>-0.44</min><max>0.44</max></range>
        <output>fcs/right-elevon-pos-rad</output>
      </aerosurface_scale>
      <fcs_function name="fcs/roll-elevon-rad">
        <function>
          <product>
            <v>0.5</v>
            <difference><p>fcs/left-elevon-pos-rad</p><p>fcs/right-elevon-pos-rad</p></difference>
          </product>
        </function>
      </fcs_function>
      <fcs_function name="fcs/pitch-elevon-rad">
        <function>
          <product>
            <v>0.5</v>
            <sum><p>fcs/left-elevon-pos-rad</p><p>fcs/right-elevon-pos-rad</p></sum>
          </product>
        </function>
      </fcs_function>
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
        <v>0.0867</v>
        <product><v>4.02</v><p>aero/function/lifting-alpha</p></product>
        <product><v>3.87</v><p>aero/ci2vel</p><p>velocities/q-aero-rad_sec</p></product>
        <product><v>0.278</v><p>fcs/pitch-elevon-rad</p></product>
      </sum>
    </function>
    <function name="aero/function/CD">
      <sum>
        <v>0.0197</v>
        <product><v>0.079</v><p>aero/alpha-rad</p></product>
        <product><v>1.055</v><p>aero/alpha-rad</p><p>aero/alpha-rad</p></product>
      </sum>
    </function>
    <function name="aero/function/CY">
      <sum>
        <product><v>-0.224</v><p>aero/beta-rad</p></product>
        <product><v>-0.137</v><p>aero/bi2vel</p><p>velocities/p-aero-rad_sec</p></product>
        <product><v>0.0839</v><p>aero/bi2vel</p><p>velocities/r-aero-rad_sec</p></product>
        <product><v>0.0433</v><p>fcs/roll-elevon-rad</p></product>
      </sum>
    </function>
    <function name="aero/function/Croll">
      <sum>
        <product><v>-0.0849</v><p>aero/beta-rad</p></product>
        <product><v>-0.404</v><p>aero/bi2vel</p><p>velocities/p-aero-rad_sec</p></product>
        <product><v>0.0555</v><p>aero/bi2vel</p><p>velocities/r-aero-rad_sec</p></product>
        <product><v>0.1202</v><p>fcs/roll-elevon-rad</p></product>
      </sum>
    </function>
    <function name="aero/function/Cm">
      <sum>
        <v>0.02275</v>
        <product><v>-0.4629</v><p>aero/alpha-rad</p></product>
        <product><v>-1.301</v><p>aero/ci2vel</p><p>velocities/q-aero-rad_sec</p></product>
        <product><v>-0.2292</v><p>fcs/pitch-elevon-rad</p></product>
      </sum>
    </function>
    <function name="aero/function/Cn">
      <sum>
        <product><v>0.0283</v><p>aero/beta-rad</p></product>
        <product><v>0.0044</v><p>aero/bi2vel</p><p>velocities/p-aero-rad_sec</p></product>
        <product><v>-0.072</v><p>aero/bi2vel</p><p>velocities/r-aero-rad_sec</p></product>
        <product><v>-0.0034</v><p>fcs/roll-elevon-rad</p></product>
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
