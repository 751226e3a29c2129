<?xml version="1.0" encoding="UTF-8"?>
<!--
  Fast DDS 3 (Kilted) on 127.0.0.1 and nothing else. The LOCALHOST discovery range alone still
  listens on every interface. It also adds shared memory, whose locks a stopped process can hold.
-->
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>loopback</transport_id>
      <type>UDPv4</type>
      <maxInitialPeersRange>48</maxInitialPeersRange>
      <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>

  <participant profile_name="l2f_ros" is_default_profile="true">
    <rtps>
      <useBuiltinTransports>false</useBuiltinTransports>
      <userTransports><transport_id>loopback</transport_id></userTransports>
      <builtin>
        <metatrafficUnicastLocatorList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </metatrafficUnicastLocatorList>
        <initialPeersList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </initialPeersList>
      </builtin>
      <!-- ROS matches types by name. Looking them up slows discovery, and can crash a node. -->
      <propertiesPolicy>
        <properties>
          <property><name>fastdds.type_propagation</name><value>disabled</value></property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>

  <!-- A lost message is noticed at the next heartbeat, which by default takes 3 s. -->
  <data_writer profile_name="l2f_ros_writer" is_default_profile="true">
    <times>
      <heartbeat_period><sec>0</sec><nanosec>250000000</nanosec></heartbeat_period>
    </times>
  </data_writer>
</profiles>
