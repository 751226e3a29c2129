<?xml version="1.0" encoding="UTF-8"?>
<fdm_config name="exported" version="2.0" release="ALPHA">
  <fileheader>
    <description>
Ultra Stick 25e, as l2f_ros 0.2.0 learned it from model.json, at 17.0 m/s and 1.213 kg/m^3.
From the prior, wholly or in part: CX_q, CX_elevator, how much of CX is thrust.
Servos: a delay of 0.080 s, then a lag of 0.033 s.
The data covered these ranges. Outside them the model is an extrapolation.
  airspeed             15.7 to 18.5 m/s
  alpha                 1.4 to 8.5 deg
  beta                 -7.0 to 8.5 deg
  p                   -77.2 to 78.2 deg/s
  q                   -44.4 to 44.4 deg/s
  r                   -77.5 to 91.6 deg/s
  aileron             -10.4 to 11.3 deg
  elevator             -9.6 to 3.6 deg
  rudder               -7.6 to 9.1 deg
</description>
    <note>The aerodynamics of exported were learned in flight.</note>
  </fileheader>
  <metrics>
    <wingarea unit="M2">0.3097</wingarea>
    <wingspan unit="M">1.27</wingspan>
    <chord unit="M">0.25</chord>
    <location name="AERORP" unit="M">
      <x>0</x>
      <y>0</y>
      <z>0</z>
    </location>
  </metrics>
  <mass_balance negated_crossproduct_inertia="false">
    <ixx unit="KG*M2">0.07151</ixx>
    <iyy unit="KG*M2">0.08636</iyy>
    <izz unit="KG*M2">0.15364</izz>
    <ixz unit="KG*M2">0.014</ixz>
    <emptywt unit="KG">1.959</emptywt>
    <location name="CG" unit="M">
      <x>0</x>
      <y>0</y>
      <z>0</z>
    </location>
  </mass_balance>
  <ground_reactions />
  <propulsion>
    <engine file="learned-motor">
      <thruster file="learned-thruster">
        <location unit="M">
          <x>0</x>
          <y>0</y>
          <z>0</z>
        </location>
      </thruster>
    </engine>
  </propulsion>
  <flight_control name="controls">
    <property value="17.01">l2f/airspeed-m_sec</property>
    <channel name="controls">
      <fcs_function name="fcs/aileron-cmd-rad">
        <function>
          <sum>
            <product>
              <value>0.44</value>
              <max>
                <value>0</value>
                <min>
                  <sum>
                    <property>fcs/aileron-cmd-norm</property>
                    <property>fcs/roll-trim-cmd-norm</property>
                  </sum>
                  <value>1</value>
                </min>
              </max>
            </product>
            <product>
              <value>0.44</value>
              <min>
                <value>0</value>
                <max>
                  <sum>
                    <property>fcs/aileron-cmd-norm</property>
                    <property>fcs/roll-trim-cmd-norm</property>
                  </sum>
                  <value>-1</value>
                </max>
              </min>
            </product>
          </sum>
        </function>
      </fcs_function>
      <actuator name="fcs/aileron-servo">
        <input>fcs/aileron-cmd-rad</input>
        <delay type="time">0.079705301</delay>
        <lag>30.217478</lag>
        <output>fcs/left-aileron-pos-rad</output>
      </actuator>
      <fcs_function name="fcs/elevator-cmd-rad">
        <function>
          <sum>
            <product>
              <value>0.44</value>
              <max>
                <value>0</value>
                <min>
                  <sum>
                    <property>fcs/elevator-cmd-norm</property>
                    <property>fcs/pitch-trim-cmd-norm</property>
                  </sum>
                  <value>1</value>
                </min>
              </max>
            </product>
            <product>
              <value>0.44</value>
              <min>
                <value>0</value>
                <max>
                  <sum>
                    <property>fcs/elevator-cmd-norm</property>
                    <property>fcs/pitch-trim-cmd-norm</property>
                  </sum>
                  <value>-1</value>
                </max>
              </min>
            </product>
          </sum>
        </function>
      </fcs_function>
      <actuator name="fcs/elevator-servo">
        <input>fcs/elevator-cmd-rad</input>
        <delay type="time">0.079705301</delay>
        <lag>30.217478</lag>
        <output>fcs/elevator-pos-rad</output>
      </actuator>
      <fcs_function name="fcs/rudder-cmd-rad">
        <function>
          <sum>
            <product>
              <value>0.44</value>
              <max>
                <value>0</value>
                <min>
                  <sum>
                    <property>fcs/rudder-cmd-norm</property>
                    <property>fcs/yaw-trim-cmd-norm</property>
                  </sum>
                  <value>1</value>
                </min>
              </max>
            </product>
            <product>
              <value>0.44</value>
              <min>
                <value>0</value>
                <max>
                  <sum>
                    <property>fcs/rudder-cmd-norm</property>
                    <property>fcs/yaw-trim-cmd-norm</property>
                  </sum>
                  <value>-1</value>
                </max>
              </min>
            </product>
          </sum>
        </function>
      </fcs_function>
      <actuator name="fcs/rudder-servo">
        <input>fcs/rudder-cmd-rad</input>
        <delay type="time">0.079705301</delay>
        <lag>30.217478</lag>
        <output>fcs/rudder-pos-rad</output>
      </actuator>
      <fcs_function name="fcs/thrust-curve">
        <function>
          <product>
            <property>fcs/throttle-cmd-norm</property>
            <sum>
              <value>-1.0311862</value>
              <product>
                <value>2.0311862</value>
                <property>fcs/throttle-cmd-norm</property>
              </product>
            </sum>
          </product>
        </function>
        <output>fcs/throttle-pos-norm</output>
      </fcs_function>
    </channel>
  </flight_control>
  <aerodynamics>
    <function name="aero/variable/alpha">
      <property>aero/alpha-rad</property>
    </function>
    <function name="aero/variable/beta">
      <property>aero/beta-rad</property>
    </function>
    <function name="aero/variable/p">
      <product>
        <property>aero/bi2vel</property>
        <property>velocities/p-aero-rad_sec</property>
      </product>
    </function>
    <function name="aero/variable/q">
      <product>
        <property>aero/ci2vel</property>
        <property>velocities/q-aero-rad_sec</property>
      </product>
    </function>
    <function name="aero/variable/r">
      <product>
        <property>aero/bi2vel</property>
        <property>velocities/r-aero-rad_sec</property>
      </product>
    </function>
    <function name="aero/variable/aileron">
      <product>
        <value>1</value>
        <property>fcs/left-aileron-pos-rad</property>
      </product>
    </function>
    <function name="aero/variable/elevator">
      <product>
        <value>1</value>
        <property>fcs/elevator-pos-rad</property>
      </product>
    </function>
    <function name="aero/variable/rudder">
      <product>
        <value>1</value>
        <property>fcs/rudder-pos-rad</property>
      </product>
    </function>
    <function name="aero/coefficient/CX">
      <sum>
        <value>-0.044825175</value>
        <product>
          <value>0.68339786</value>
          <property>aero/variable/alpha</property>
        </product>
        <product>
          <value>2.754977</value>
          <property>aero/variable/q</property>
        </product>
        <product>
          <value>0.14530128</value>
          <property>aero/variable/elevator</property>
        </product>
      </sum>
    </function>
    <function name="aero/coefficient/CY">
      <sum>
        <value>0.00039869391</value>
        <product>
          <value>-0.30981951</value>
          <property>aero/variable/beta</property>
        </product>
        <product>
          <value>-0.050039712</value>
          <property>aero/variable/p</property>
        </product>
        <product>
          <value>0.16237287</value>
          <property>aero/variable/r</property>
        </product>
        <product>
          <value>0.016378907</value>
          <property>aero/variable/aileron</property>
        </product>
        <product>
          <value>-0.026134525</value>
          <property>aero/variable/rudder</property>
        </product>
      </sum>
    </function>
    <function name="aero/coefficient/CZ">
      <sum>
        <value>0.045424901</value>
        <product>
          <value>-4.475392</value>
          <property>aero/variable/alpha</property>
        </product>
        <product>
          <value>5.8004047</value>
          <property>aero/variable/q</property>
        </product>
        <product>
          <value>0.53345488</value>
          <property>aero/variable/elevator</property>
        </product>
      </sum>
    </function>
    <function name="aero/coefficient/Cl">
      <sum>
        <value>-0.003614788</value>
        <product>
          <value>-0.069153279</value>
          <property>aero/variable/beta</property>
        </product>
        <product>
          <value>-0.59057004</value>
          <property>aero/variable/p</property>
        </product>
        <product>
          <value>0.11190105</value>
          <property>aero/variable/r</property>
        </product>
        <product>
          <value>0.17273512</value>
          <property>aero/variable/aileron</property>
        </product>
        <product>
          <value>0.016279848</value>
          <property>aero/variable/rudder</property>
        </product>
      </sum>
    </function>
    <function name="aero/coefficient/Cm">
      <sum>
        <value>0.013303709</value>
        <product>
          <value>-1.0181787</value>
          <property>aero/variable/alpha</property>
        </product>
        <product>
          <value>-17.427352</value>
          <property>aero/variable/q</property>
        </product>
        <product>
          <value>-1.0962534</value>
          <property>aero/variable/elevator</property>
        </product>
      </sum>
    </function>
    <function name="aero/coefficient/Cn">
      <sum>
        <value>0.0020472409</value>
        <product>
          <value>0.083714082</value>
          <property>aero/variable/beta</property>
        </product>
        <product>
          <value>0.12447947</value>
          <property>aero/variable/p</property>
        </product>
        <product>
          <value>-0.25446011</value>
          <property>aero/variable/r</property>
        </product>
        <product>
          <value>0.0086676002</value>
          <property>aero/variable/aileron</property>
        </product>
        <product>
          <value>-0.21542717</value>
          <property>aero/variable/rudder</property>
        </product>
      </sum>
    </function>
    <axis name="X">
      <function name="aero/load/CX">
        <product>
          <property>aero/qbar-area</property>
          <property>aero/coefficient/CX</property>
        </product>
      </function>
    </axis>
    <axis name="Y">
      <function name="aero/load/CY">
        <product>
          <property>aero/qbar-area</property>
          <property>aero/coefficient/CY</property>
        </product>
      </function>
    </axis>
    <axis name="Z">
      <function name="aero/load/CZ">
        <product>
          <property>aero/qbar-area</property>
          <property>aero/coefficient/CZ</property>
        </product>
      </function>
    </axis>
    <axis name="ROLL">
      <function name="aero/load/Cl">
        <product>
          <property>aero/qbar-area</property>
          <property>metrics/bw-ft</property>
          <property>aero/coefficient/Cl</property>
        </product>
      </function>
    </axis>
    <axis name="PITCH">
      <function name="aero/load/Cm">
        <product>
          <property>aero/qbar-area</property>
          <property>metrics/cbarw-ft</property>
          <property>aero/coefficient/Cm</property>
        </product>
      </function>
    </axis>
    <axis name="YAW">
      <function name="aero/load/Cn">
        <product>
          <property>aero/qbar-area</property>
          <property>metrics/bw-ft</property>
          <property>aero/coefficient/Cn</property>
        </product>
      </function>
    </axis>
  </aerodynamics>
</fdm_config>
