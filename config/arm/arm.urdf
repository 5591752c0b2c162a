<?xml version="1.0"?>
<!-- A two-joint arm on a table. Its hardware is the module beside this file. -->
<robot name="table_arm">
  <link name="base_link"/>
  <link name="upper_arm"/>
  <link name="forearm"/>

  <joint name="shoulder" type="revolute">
    <parent link="base_link"/>
    <child link="upper_arm"/>
    <origin xyz="0 0 0.1"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.5" upper="1.5" velocity="2" effort="30"/>
  </joint>
  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/>
    <child link="forearm"/>
    <origin xyz="0 0 0.4"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.5" upper="2.5" velocity="3" effort="15"/>
  </joint>

  <ros2_control name="Arm" type="system">
    <hardware>
      <plugin>./servos.mjs</plugin>
      <param name="lag">0.05</param>
      <param name="status_publish_rate">10</param>
    </hardware>
    <joint name="shoulder">
      <command_interface name="position"/>
      <state_interface name="position"/>
      <state_interface name="velocity"/>
    </joint>
    <joint name="elbow">
      <command_interface name="position"/>
      <state_interface name="position">
        <param name="initial_value">0.5</param>
      </state_interface>
      <state_interface name="velocity"/>
    </joint>
  </ros2_control>
</robot>
