<?xml version="1.0"?>
<!-- The rover's arm: two VESCs, each with a position sensor on the motor's shaft. -->
<robot name="rover_arm">
  <link name="base_link"/>
  <link name="upper_arm"/>
  <link name="forearm"/>

  <joint name="shoulder" type="revolute">
    <parent link="base_link"/>
    <child link="upper_arm"/>
    <origin xyz="0.3 0 0.2"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.2" upper="1.2" velocity="1" effort="40"/>
  </joint>
  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/>
    <child link="forearm"/>
    <origin xyz="0 0 0.45"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.4" upper="2.4" velocity="1.5" effort="20"/>
  </joint>

  <ros2_control name="Arm" type="system">
    <hardware>
      <plugin>swervebus/VescSystem</plugin>
      <param name="status_publish_rate">5</param>
    </hardware>
    <!-- On a 2:1 belt, so the joint turns half a degree for each degree of the sensor. -->
    <joint name="shoulder">
      <param name="vesc_id">80</param>
      <param name="gear_ratio">2</param>
      <param name="pole_pairs">7</param>
      <param name="position_ratio">0.5</param>
      <command_interface name="position"/>
      <state_interface name="position"/>
      <state_interface name="velocity"/>
      <state_interface name="temperature"/>
    </joint>
    <!-- Driven directly, by a motor that is mounted the other way round. -->
    <joint name="elbow">
      <param name="vesc_id">81</param>
      <param name="gear_ratio">1</param>
      <param name="pole_pairs">7</param>
      <param name="inverted">true</param>
      <command_interface name="position"/>
      <state_interface name="position"/>
      <state_interface name="velocity"/>
      <state_interface name="temperature"/>
    </joint>
  </ros2_control>
</robot>
