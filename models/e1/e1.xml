<?xml version="1.0"?>
<!--
  NASA's E1, a 40% scale Extra 330 SC.

  Mass, inertia and geometry are from Table 1 of Morelli, doi 10.2514/1.G006072. The aerodynamics
  and the motor are ESTIMATES from the planform and from values typical of the class: no table of
  the real aircraft is public. Surfaces are in radians, trailing edge down or left positive.
-->
<fdm_config name="e1" version="2.0" release="BETA">
  <metrics>
    <wingarea unit="FT2">19.26</wingarea>
    <wingspan unit="FT">10.17</wingspan>
    <chord unit="FT">1.97</chord>
    <location name="AERORP" unit="IN"><x>0</x><y>0</y><z>0</z></location>
  </metrics>

  <mass_balance negated_crossproduct_inertia="false">
    <ixx unit="SLUG*FT2">2.964</ixx>
    <iyy unit="SLUG*FT2">8.776</iyy>
    <izz unit="SLUG*FT2">11.716</izz>
    <ixz unit="SLUG*FT2">0.750</ixz>
    <emptywt unit="LBS">61.452</emptywt>
    <location name="CG" unit="IN"><x>0</x><y>0</y><z>0</z></location>
  </mass_balance>

  <ground_reactions/>

  <external_reactions>
    <property value="0">e1/left-aileron</property>
    <property value="0">e1/right-aileron</property>
    <property value="0">e1/left-elevator</property>
    <property value="0">e1/right-elevator</property>
    <property value="0">e1/left-flap</property>
    <property value="0">e1/right-flap</property>
    <property value="0">e1/rudder</property>
    <property value="0">e1/motor</property>
    <property value="1">e1/aileron-power</property>

    <!-- A fixed-pitch propeller at speed n, 0 to 1: thrust = T0 sigma n (n - V / Vpitch). -->
    <force name="propeller" frame="BODY">
      <function name="propeller/thrust-lbs">
        <product>
          <v>67.0</v><p>atmosphere/sigma</p><p>e1/motor</p>
          <difference>
            <p>e1/motor</p>
            <quotient><p>velocities/vt-fps</p><v>180.0</v></quotient>
          </difference>
        </product>
      </function>
      <location unit="IN"><x>-30</x><y>0</y><z>1</z></location>
      <direction><x>1</x><y>0</y><z>0</z></direction>
    </force>
  </external_reactions>

  <aerodynamics>
    <!-- The lift curve rounds off from 10 degrees and breaks at 15. -->
    <function name="aero/function/wing-lift">
      <table>
        <independentVar>aero/alpha-rad</independentVar>
        <tableData>
           -1.57   0.0200
           -0.80  -0.7600
           -0.35  -0.7800
           -0.29  -0.9600
           -0.26  -0.9900
           -0.22  -0.9200
           -0.18  -0.7720
            0.18   0.8120
            0.22   0.9600
            0.26   1.0300
            0.29   1.0000
            0.35   0.8200
            0.80   0.8000
            1.57   0.0200
        </tableData>
      </table>
    </function>
    <function name="aero/function/attached">
      <table>
        <independentVar>aero/alpha-rad</independentVar>
        <tableData>
           -0.35   0.5000
           -0.20   1.0000
            0.20   1.0000
            0.35   0.5000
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
          <v>5.0</v><p>aero/ci2vel</p><p>velocities/q-aero-rad_sec</p>
        </product>
      </function>
      <function name="aero/coefficient/CLde">
        <product>
          <p>aero/qbar-area</p>
          <v>0.2</v>
          <sum><p>e1/left-elevator</p><p>e1/right-elevator</p></sum>
        </product>
      </function>
      <function name="aero/coefficient/CLdf">
        <product>
          <p>aero/qbar-area</p>
          <v>0.3</v>
          <sum><p>e1/left-flap</p><p>e1/right-flap</p></sum>
        </product>
      </function>
    </axis>

    <axis name="DRAG">
      <function name="aero/coefficient/CD0">
        <product>
          <p>aero/qbar-area</p>
          <table>
            <independentVar>aero/alpha-rad</independentVar>
            <tableData>
               -1.57   1.3000
               -0.80   0.8000
               -0.40   0.2400
               -0.28   0.0750
               -0.20   0.0420
                0.20   0.0420
                0.28   0.0750
                0.40   0.2400
                0.80   0.8000
                1.57   1.3000
            </tableData>
          </table>
        </product>
      </function>
      <function name="aero/coefficient/CDi">
        <product>
          <p>aero/qbar-area</p>
          <v>0.078</v><p>aero/function/wing-lift</p><p>aero/function/wing-lift</p>
        </product>
      </function>
      <function name="aero/coefficient/CDbeta">
        <product>
          <p>aero/qbar-area</p>
          <v>0.3</v><p>aero/beta-rad</p><p>aero/beta-rad</p>
        </product>
      </function>
    </axis>

    <axis name="SIDE">
      <function name="aero/coefficient/CYbeta">
        <product>
          <p>aero/qbar-area</p>
          <table>
            <independentVar>aero/beta-rad</independentVar>
            <tableData>
               -1.57   0.3000
               -0.35   0.1330
                0.35  -0.1330
                1.57  -0.3000
            </tableData>
          </table>
        </product>
      </function>
      <function name="aero/coefficient/CYr">
        <product>
          <p>aero/qbar-area</p>
          <v>0.25</v><p>aero/bi2vel</p><p>velocities/r-aero-rad_sec</p>
        </product>
      </function>
      <function name="aero/coefficient/CYdr">
        <product>
          <p>aero/qbar-area</p>
          <v>0.17</v><p>e1/rudder</p>
        </product>
      </function>
    </axis>

    <axis name="ROLL">
      <function name="aero/coefficient/Clbeta">
        <product>
          <p>aero/qbar-area</p><p>metrics/bw-ft</p>
          <p>aero/beta-rad</p>
          <table>
            <independentVar>aero/alpha-rad</independentVar>
            <tableData>
                0.00  -0.0300
                0.30  -0.0900
            </tableData>
          </table>
        </product>
      </function>
      <function name="aero/coefficient/Clp">
        <product>
          <p>aero/qbar-area</p><p>metrics/bw-ft</p>
          <p>aero/bi2vel</p><p>velocities/p-aero-rad_sec</p>
          <table>
            <independentVar>aero/alpha-rad</independentVar>
            <tableData>
               -0.60  -0.1000
               -0.33   0.0200
               -0.26  -0.2100
               -0.18  -0.3700
                0.18  -0.3700
                0.26  -0.2100
                0.33   0.0200
                0.60  -0.1000
            </tableData>
          </table>
        </product>
      </function>
      <function name="aero/coefficient/Clr">
        <product>
          <p>aero/qbar-area</p><p>metrics/bw-ft</p>
          <v>0.24</v><p>aero/function/wing-lift</p><p>aero/bi2vel</p><p>velocities/r-aero-rad_sec</p>
        </product>
      </function>
      <function name="aero/coefficient/Clda">
        <product>
          <p>aero/qbar-area</p><p>metrics/bw-ft</p>
          <v>-0.12</v><p>e1/aileron-power</p><p>aero/function/attached</p>
          <difference><p>e1/right-aileron</p><p>e1/left-aileron</p></difference>
        </product>
      </function>
      <function name="aero/coefficient/Cldf">
        <product>
          <p>aero/qbar-area</p><p>metrics/bw-ft</p>
          <v>-0.06</v><p>aero/function/attached</p>
          <difference><p>e1/right-flap</p><p>e1/left-flap</p></difference>
        </product>
      </function>
      <function name="aero/coefficient/Clde">
        <product>
          <p>aero/qbar-area</p><p>metrics/bw-ft</p>
          <v>-0.008</v>
          <difference><p>e1/right-elevator</p><p>e1/left-elevator</p></difference>
        </product>
      </function>
      <function name="aero/coefficient/Cldr">
        <product>
          <p>aero/qbar-area</p><p>metrics/bw-ft</p>
          <v>0.008</v><p>e1/rudder</p>
        </product>
      </function>
    </axis>

    <axis name="PITCH">
      <function name="aero/coefficient/Cmalpha">
        <product>
          <p>aero/qbar-area</p><p>metrics/cbarw-ft</p>
          <table>
            <independentVar>aero/alpha-rad</independentVar>
            <tableData>
               -1.57   0.7400
               -0.40   0.2600
               -0.27   0.1400
               -0.20   0.1000
                0.20  -0.0600
                0.27  -0.1000
                0.40  -0.2200
                1.57  -0.7000
            </tableData>
          </table>
        </product>
      </function>
      <function name="aero/coefficient/Cmq">
        <product>
          <p>aero/qbar-area</p><p>metrics/cbarw-ft</p>
          <v>-9.0</v><p>aero/ci2vel</p><p>velocities/q-aero-rad_sec</p>
        </product>
      </function>
      <function name="aero/coefficient/Cmde">
        <product>
          <p>aero/qbar-area</p><p>metrics/cbarw-ft</p>
          <v>-0.55</v>
          <table>
            <independentVar>aero/alpha-rad</independentVar>
            <tableData>
               -0.50   0.7000
               -0.20   1.0000
                0.20   1.0000
                0.50   0.7000
            </tableData>
          </table>
          <sum><p>e1/left-elevator</p><p>e1/right-elevator</p></sum>
        </product>
      </function>
      <function name="aero/coefficient/Cmdf">
        <product>
          <p>aero/qbar-area</p><p>metrics/cbarw-ft</p>
          <v>-0.03</v>
          <sum><p>e1/left-flap</p><p>e1/right-flap</p></sum>
        </product>
      </function>
    </axis>

    <axis name="YAW">
      <function name="aero/coefficient/Cnbeta">
        <product>
          <p>aero/qbar-area</p><p>metrics/bw-ft</p>
          <table>
            <independentVar>aero/beta-rad</independentVar>
            <tableData>
               -1.57  -0.0600
               -0.60  -0.0400
               -0.25  -0.0213
                0.25   0.0213
                0.60   0.0400
                1.57   0.0600
            </tableData>
          </table>
        </product>
      </function>
      <function name="aero/coefficient/Cnp">
        <product>
          <p>aero/qbar-area</p><p>metrics/bw-ft</p>
          <v>-0.1</v><p>aero/function/wing-lift</p><p>aero/bi2vel</p><p>velocities/p-aero-rad_sec</p>
        </product>
      </function>
      <function name="aero/coefficient/Cnr">
        <product>
          <p>aero/qbar-area</p><p>metrics/bw-ft</p>
          <v>-0.14</v><p>aero/bi2vel</p><p>velocities/r-aero-rad_sec</p>
        </product>
      </function>
      <function name="aero/coefficient/Cnda">
        <product>
          <p>aero/qbar-area</p><p>metrics/bw-ft</p>
          <v>0.012</v><p>e1/aileron-power</p><p>aero/function/wing-lift</p>
          <difference><p>e1/right-aileron</p><p>e1/left-aileron</p></difference>
        </product>
      </function>
      <function name="aero/coefficient/Cndr">
        <product>
          <p>aero/qbar-area</p><p>metrics/bw-ft</p>
          <v>-0.085</v><p>e1/rudder</p>
        </product>
      </function>
    </axis>
  </aerodynamics>
</fdm_config>
