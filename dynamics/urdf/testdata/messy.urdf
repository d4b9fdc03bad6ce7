<?xml version="1.1" encoding="UTF-8"?>
<!-- ---- An arm with every habit that real files have. ---- -->
<!DOCTYPE robot>
<robot name="messy" xmlns="http://www.ros.org" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <transmission name="drive">
    <joint name="schwenk"><hardwareInterface>EffortJointInterface</hardwareInterface></joint>
  </transmission>
  <ros2_control name="R&D" type="system">
    <joint name="höhe"><command_interface name="effort"/></joint>
  </ros2_control>
  <gazebo><![CDATA[ <joint name="ghost"> <!-- ]]><sensor:camera/><link name="ghost"/></gazebo>

  <joint name="tcp_mount" type="fixed">
    <child link="hand_tcp"/><parent link="hand"/><origin xyz="0 0 .1"/><axis xyz="0 0 0"/>
  </joint>
  <joint name="left" type="prismatic">
    <parent link="hand"/><child link="left_finger"/><origin xyz="0.05 0 0"/>
    <limit lower="0.01" upper="0.04" effort="1" velocity="1"/>
  </joint>
  <joint name="right" type="prismatic">
    <parent link="hand"/><child link="right_finger"/><origin xyz="-0.05 0 0"/><mimic joint="left"/>
  </joint>
  <joint name="roll" type="continuous">
    <parent link="flange"/><child link="hand"/>
    <limit lower="-1" upper="1" effort="0" velocity="1e30"/>
  </joint>
  <joint name="flange_mount" type="fixed">
    <parent link="spacer"/><child link="flange"/><origin xyz="0.1 0 0" quat_xyzw="0 0 -1 1"/>
  </joint>
  <joint name="spacer_mount" type="fixed">
    <parent link="slide"/><child link="spacer"/><origin xyz="0.2 0 0" rpy="0 0 1.5707963267948966"/>
  </joint>
  <joint type="prismatic" name=" höhe ">
    <limit lower="-inf" upper="+0.5" effort="2E2" velocity="0.4" acme:effort="1" drake:acceleration="3"/>
    <axis xyz="  0	0
      -2.5 "/>
    <child link="slide"/><parent link="column"/>
  </joint>
  <joint name="schwenk" type="revolute">
    <parent link="base"/><child link="column"/><origin/><axis xyz="0 0 1"/><axis xyz="0 0 1"/>
    <limit lower="-2" upper="2" effort="40" velocity="1" acceleration="5" jerk="60"/>
    <dynamics damping="0.5" friction="0.25" K="7000"/>
    <safety_controller soft_lower_limit="-1"/>
  </joint>
  <joint name="bolt" type="fixed"><parent link="world"/><child link="base"/><origin xyz="0 0 1"/></joint>

  <link name="hand_tcp"/>
  <link name="left_finger">
    <inertial><mass value="0.1"/><inertia ixx="1e-4" iyy="1e-4" izz="1e-4"/></inertial>
  </link>
  <link name="right_finger">
    <inertial><mass value="0.1"/><inertia ixx="1e-4" iyy="1e-4" izz="1e-4"/></inertial>
  </link>
  <link name="hand">
    <visual><origin xyz="9 9 9"/><geometry><mesh filename="$(find hand)/hand.stl"/></geometry></visual>
  </link>
  <link name="flange"/>
  <link name="spacer">
    <inertial><inertia ixx="0.02" iyy="0.03" izz="0.04"/><mass value="1"/></inertial>
  </link>
  <link name="slide"/>
  <link name="column">
    <inertial>
      <origin xyz="0 0 0.3" rpy="1.5707963267948966 0 0"/>
      <mass value=" 2 "/>
      <inertia ixx="0.2" iyy="0.1" izz="0.25" ixy="0.01" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <link name="base"><inertial><mass value="50"/></inertial></link>
  <link name="world"/>
  <link name="forgotten"/>
</robot>
