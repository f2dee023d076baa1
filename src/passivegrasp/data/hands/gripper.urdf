<?xml version="1.0"?>
<!-- A parallel gripper with a motor in each jaw. It opens to 100 mm along x, and its
     20 mm square pads are centred 60 mm along z. -->
<robot name="gripper">
  <link name="palm">
    <collision>
      <geometry><box size="0.14 0.03 0.02"/></geometry>
    </collision>
  </link>
  <link name="left_jaw">
    <collision>
      <origin xyz="-0.005 0 0.06"/>
      <geometry><box size="0.01 0.02 0.02"/></geometry>
    </collision>
    <collision>
      <origin xyz="-0.012 0 0.035"/>
      <geometry><box size="0.008 0.016 0.05"/></geometry>
    </collision>
  </link>
  <joint name="left" type="prismatic">
    <parent link="palm"/>
    <child link="left_jaw"/>
    <origin xyz="-0.05 0 0"/>
    <axis xyz="1 0 0"/>
    <limit lower="0" upper="0.05" effort="100" velocity="0.1"/>
  </joint>
  <link name="right_jaw">
    <collision>
      <origin xyz="0.005 0 0.06"/>
      <geometry><box size="0.01 0.02 0.02"/></geometry>
    </collision>
    <collision>
      <origin xyz="0.012 0 0.035"/>
      <geometry><box size="0.008 0.016 0.05"/></geometry>
    </collision>
  </link>
  <joint name="right" type="prismatic">
    <parent link="palm"/>
    <child link="right_jaw"/>
    <origin xyz="0.05 0 0"/>
    <axis xyz="-1 0 0"/>
    <limit lower="0" upper="0.05" effort="100" velocity="0.1"/>
  </joint>
</robot>
