<?xml version="1.0"?>
<!-- A cart of 1 kg on a rail along x, and a massless pole of 0.6 m with 0.4 kg at its tip. -->
<robot name="cartpole">
  <material name="steel"><color rgba="0.45 0.48 0.52 1"/></material>
  <material name="blue"><color rgba="0.12 0.42 0.69 1"/></material>
  <link name="rail">
    <inertial><mass value="0"/><inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><geometry><box size="1.6 0.02 0.02"/></geometry><material name="steel"/></visual>
  </link>
  <joint name="slide" type="prismatic">
    <parent link="rail"/><child link="cart"/><axis xyz="1 0 0"/>
    <limit lower="-100" upper="100" effort="0" velocity="0"/>
  </joint>
  <link name="cart">
    <inertial><mass value="1.0"/><inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><geometry><box size="0.16 0.1 0.07"/></geometry><material name="blue"/></visual>
  </link>
  <!-- A positive angle leans the pole towards negative x. -->
  <joint name="hinge" type="continuous">
    <parent link="cart"/><child link="pole"/><axis xyz="0 -1 0"/>
  </joint>
  <link name="pole">
    <inertial>
      <origin xyz="0 0 0.6"/><mass value="0.4"/><inertia ixx="1e-6" iyy="1e-6" izz="1e-6" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.3"/><geometry><cylinder radius="0.008" length="0.6"/></geometry><material name="steel"/></visual>
    <visual><origin xyz="0 0 0.6"/><geometry><sphere radius="0.02"/></geometry><material name="steel"/></visual>
    <collision><origin xyz="0 0 0.6"/><geometry><sphere radius="0.02"/></geometry></collision>
  </link>
</robot>
