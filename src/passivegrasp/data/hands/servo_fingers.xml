<!-- Three fingers with position servos, rubbing joints and soft tips, round a palm that faces -z. -->
<mujoco model="servo_fingers">
  <compiler angle="radian"/>
  <option timestep="0.001" integrator="implicitfast" cone="elliptic" impratio="10" noslip_iterations="3"/>
  <default>
    <geom condim="4" friction="0.8 0.004" solref="0.004 1" solimp="0.95 0.99 0.001"/>
    <joint axis="0 1 0" range="-0.7 1.6" damping="0.02" armature="0.0002" frictionloss="0.005"/>
    <position kp="1.5" ctrlrange="-0.7 1.6" forcerange="-0.6 0.6"/>
  </default>

  <worldbody>
    <body name="palm">
      <geom type="cylinder" size="0.045 0.008"/>
      <body name="proximal_0" pos="0.04 0 -0.008" euler="0 0 0">
        <joint name="knuckle_0"/>
        <geom type="capsule" size="0.008" fromto="0 0 0 0 0 -0.05" mass="0.02"/>
        <body name="tip_0" pos="0 0 -0.05">
          <joint name="middle_0"/>
          <geom type="capsule" size="0.007" fromto="0 0 0 0 0 -0.03" mass="0.01"/>
          <geom size="0.009" pos="0 0 -0.035" mass="0.003"/>
        </body>
      </body>
      <body name="proximal_1" pos="-0.02 0.03464102 -0.008" euler="0 0 2.0943951">
        <joint name="knuckle_1"/>
        <geom type="capsule" size="0.008" fromto="0 0 0 0 0 -0.05" mass="0.02"/>
        <body name="tip_1" pos="0 0 -0.05">
          <joint name="middle_1"/>
          <geom type="capsule" size="0.007" fromto="0 0 0 0 0 -0.03" mass="0.01"/>
          <geom size="0.009" pos="0 0 -0.035" mass="0.003"/>
        </body>
      </body>
      <body name="proximal_2" pos="-0.02 -0.03464102 -0.008" euler="0 0 4.1887902">
        <joint name="knuckle_2"/>
        <geom type="capsule" size="0.008" fromto="0 0 0 0 0 -0.05" mass="0.02"/>
        <body name="tip_2" pos="0 0 -0.05">
          <joint name="middle_2"/>
          <geom type="capsule" size="0.007" fromto="0 0 0 0 0 -0.03" mass="0.01"/>
          <geom size="0.009" pos="0 0 -0.035" mass="0.003"/>
        </body>
      </body>
    </body>
  </worldbody>

  <contact>
    <exclude body1="palm" body2="proximal_0"/>
    <exclude body1="palm" body2="proximal_1"/>
    <exclude body1="palm" body2="proximal_2"/>
  </contact>

  <actuator>
    <position name="knuckle_servo_0" joint="knuckle_0"/>
    <position name="middle_servo_0" joint="middle_0"/>
    <position name="knuckle_servo_1" joint="knuckle_1"/>
    <position name="middle_servo_1" joint="middle_1"/>
    <position name="knuckle_servo_2" joint="knuckle_2"/>
    <position name="middle_servo_2" joint="middle_2"/>
  </actuator>
</mujoco>
