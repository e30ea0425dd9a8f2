<?xml version="1.0"?>
<!-- A puck of 16.72 kg that floats on a table. -->
<robot name="freeflyer">
  <material name="blue"><color rgba="0.12 0.42 0.69 1"/></material>
  <link name="table">
    <inertial><mass value="0"/><inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="along_x" type="prismatic">
    <parent link="table"/><child link="slider"/><axis xyz="1 0 0"/>
    <limit lower="-100" upper="100" effort="0" velocity="0"/>
  </joint>
  <link name="slider">
    <inertial><mass value="0"/><inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="along_y" type="prismatic">
    <parent link="slider"/><child link="puck"/><axis xyz="0 1 0"/>
    <limit lower="-100" upper="100" effort="0" velocity="0"/>
  </joint>
  <link name="puck">
    <inertial><mass value="16.72"/><inertia ixx="0.1" iyy="0.1" izz="0.1" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><geometry><sphere radius="0.03"/></geometry><material name="blue"/></visual>
    <collision><geometry><sphere radius="0.03"/></geometry></collision>
  </link>
</robot>
