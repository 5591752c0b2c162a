<?xml version="1.0"?>
<!-- A small car: the rear wheels drive and the front wheels steer. base_link is the middle of the rear axle. -->
<robot name="car">
  <link name="base_link">
    <visual>
      <origin xyz="0.4 0 0.05"/>
      <geometry><box size="1.0 0.4 0.15"/></geometry>
    </visual>
  </link>
  <link name="rear_right_wheel"/>
  <link name="rear_left_wheel"/>
  <link name="front_right_knuckle"/>
  <link name="front_left_knuckle"/>

  <joint name="rear_right_wheel_joint" type="continuous">
    <parent link="base_link"/>
    <child link="rear_right_wheel"/>
    <origin xyz="0 -0.3 0"/>
    <axis xyz="0 1 0"/>
    <limit effort="10" velocity="20"/>
  </joint>
  <joint name="rear_left_wheel_joint" type="continuous">
    <parent link="base_link"/>
    <child link="rear_left_wheel"/>
    <origin xyz="0 0.3 0"/>
    <axis xyz="0 1 0"/>
    <limit effort="10" velocity="20"/>
  </joint>
  <joint name="front_right_steer_joint" type="revolute">
    <parent link="base_link"/>
    <child link="front_right_knuckle"/>
    <origin xyz="0.8 -0.25 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-0.6" upper="0.6" effort="10" velocity="4"/>
  </joint>
  <joint name="front_left_steer_joint" type="revolute">
    <parent link="base_link"/>
    <child link="front_left_knuckle"/>
    <origin xyz="0.8 0.25 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-0.6" upper="0.6" effort="10" velocity="4"/>
  </joint>

  <ros2_control name="car_hardware" type="system">
    <hardware>
      <plugin>mock_components/GenericSystem</plugin>
      <param name="calculate_dynamics">true</param>
    </hardware>
    <joint name="rear_right_wheel_joint">
      <command_interface name="velocity"/>
      <state_interface name="position"/>
      <state_interface name="velocity"/>
    </joint>
    <joint name="rear_left_wheel_joint">
      <command_interface name="velocity"/>
      <state_interface name="position"/>
      <state_interface name="velocity"/>
    </joint>
    <joint name="front_right_steer_joint">
      <command_interface name="position"/>
      <state_interface name="position"/>
    </joint>
    <joint name="front_left_steer_joint">
      <command_interface name="position"/>
      <state_interface name="position"/>
    </joint>
  </ros2_control>
</robot>
