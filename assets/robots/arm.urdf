<?xml version="1.0"?>
<!-- A five-axis arm with a gripper and a wrist camera. -->
<robot name="arm">
  <material name="paint"><color rgba="0.95 0.55 0.1 1"/></material>
  <material name="steel"><color rgba="0.45 0.48 0.52 1"/></material>

  <link name="base">
    <visual><origin xyz="0 0 0.04"/><geometry><cylinder radius="0.16" length="0.08"/></geometry><material name="steel"/></visual>
    <collision><origin xyz="0 0 0.04"/><geometry><cylinder radius="0.16" length="0.08"/></geometry></collision>
  </link>

  <link name="turret">
    <visual><origin xyz="0 0 0.05"/><geometry><cylinder radius="0.11" length="0.1"/></geometry><material name="paint"/></visual>
    <visual><origin xyz="0 0.075 0.17"/><geometry><box size="0.12 0.03 0.18"/></geometry><material name="paint"/></visual>
    <visual><origin xyz="0 -0.075 0.17"/><geometry><box size="0.12 0.03 0.18"/></geometry><material name="paint"/></visual>
    <collision><origin xyz="0 0 0.05"/><geometry><cylinder radius="0.11" length="0.1"/></geometry></collision>
    <collision><origin xyz="0 0.075 0.17"/><geometry><box size="0.12 0.03 0.18"/></geometry></collision>
    <collision><origin xyz="0 -0.075 0.17"/><geometry><box size="0.12 0.03 0.18"/></geometry></collision>
  </link>

  <link name="upper_arm">
    <visual><origin xyz="0 0 0" rpy="1.5707963 0 0"/><geometry><cylinder radius="0.06" length="0.11"/></geometry><material name="paint"/></visual>
    <visual><origin xyz="0 0 0.225"/><geometry><box size="0.08 0.09 0.45"/></geometry><material name="paint"/></visual>
    <collision><origin xyz="0 0 0" rpy="1.5707963 0 0"/><geometry><cylinder radius="0.06" length="0.11"/></geometry></collision>
    <collision><origin xyz="0 0 0.225"/><geometry><box size="0.08 0.09 0.45"/></geometry></collision>
  </link>

  <link name="forearm">
    <visual><origin xyz="0 0 0" rpy="1.5707963 0 0"/><geometry><cylinder radius="0.055" length="0.13"/></geometry><material name="paint"/></visual>
    <visual><origin xyz="0 0 0.19"/><geometry><box size="0.06 0.06 0.38"/></geometry><material name="paint"/></visual>
    <collision><origin xyz="0 0 0" rpy="1.5707963 0 0"/><geometry><cylinder radius="0.055" length="0.13"/></geometry></collision>
    <collision><origin xyz="0 0 0.19"/><geometry><box size="0.06 0.06 0.38"/></geometry></collision>
  </link>

  <link name="wrist">
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.045"/></geometry><material name="steel"/></visual>
    <visual><origin xyz="0 0 0.05"/><geometry><cylinder radius="0.03" length="0.1"/></geometry><material name="steel"/></visual>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.045"/></geometry></collision>
    <collision><origin xyz="0 0 0.05"/><geometry><cylinder radius="0.03" length="0.1"/></geometry></collision>
  </link>

  <link name="hand">
    <visual><origin xyz="0 0 0.02"/><geometry><box size="0.05 0.16 0.04"/></geometry><material name="paint"/></visual>
    <collision><origin xyz="0 0 0.02"/><geometry><box size="0.05 0.16 0.04"/></geometry></collision>
  </link>

  <link name="left_finger">
    <visual><origin xyz="0 0.012 0.045"/><geometry><box size="0.025 0.012 0.09"/></geometry><material name="steel"/></visual>
    <collision><origin xyz="0 0.012 0.045"/><geometry><box size="0.025 0.012 0.09"/></geometry></collision>
  </link>

  <link name="right_finger">
    <visual><origin xyz="0 -0.012 0.045"/><geometry><box size="0.025 0.012 0.09"/></geometry><material name="steel"/></visual>
    <collision><origin xyz="0 -0.012 0.045"/><geometry><box size="0.025 0.012 0.09"/></geometry></collision>
  </link>

  <link name="camera">
    <visual><origin xyz="0 0 -0.016"/><geometry><box size="0.03 0.04 0.03"/></geometry><material name="steel"/></visual>
    <collision><origin xyz="0 0 -0.016"/><geometry><box size="0.03 0.04 0.03"/></geometry></collision>
  </link>

  <joint name="turn" type="revolute">
    <parent link="base"/><child link="turret"/><origin xyz="0 0 0.08"/><axis xyz="0 0 1"/>
    <limit lower="-3" upper="3" effort="50" velocity="2"/>
  </joint>

  <joint name="shoulder" type="revolute">
    <parent link="turret"/><child link="upper_arm"/><origin xyz="0 0 0.2"/><axis xyz="0 1 0"/>
    <limit lower="-1.7" upper="1.7" effort="50" velocity="2"/>
  </joint>

  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/><child link="forearm"/><origin xyz="0 0 0.45"/><axis xyz="0 1 0"/>
    <limit lower="-2.6" upper="2.6" effort="50" velocity="2"/>
  </joint>

  <joint name="pitch" type="revolute">
    <parent link="forearm"/><child link="wrist"/><origin xyz="0 0 0.38"/><axis xyz="0 1 0"/>
    <limit lower="-1.7" upper="1.7" effort="50" velocity="2"/>
  </joint>

  <joint name="roll" type="continuous">
    <parent link="wrist"/><child link="hand"/><origin xyz="0 0 0.1"/><axis xyz="0 0 1"/>
  </joint>

  <joint name="grip" type="prismatic">
    <parent link="hand"/><child link="left_finger"/><origin xyz="0 0 0.04"/><axis xyz="0 1 0"/>
    <limit lower="0" upper="0.05" effort="50" velocity="2"/>
  </joint>

  <joint name="grip_mirror" type="prismatic">
    <parent link="hand"/><child link="right_finger"/><origin xyz="0 0 0.04"/><axis xyz="0 -1 0"/>
    <limit lower="0" upper="0.05" effort="50" velocity="2"/>
    <mimic joint="grip"/>
  </joint>

  <joint name="camera_mount" type="fixed">
    <parent link="hand"/><child link="camera"/><origin xyz="-0.04 0 0.04"/>
  </joint>
</robot>
