<!-- Three fingers of two links round a palm that faces +z, with its surface at z = 10 mm.
     One tendon closes each finger against its return springs. The links have no weight. -->
<mujoco model="three_finger">
  <default>
    <geom type="capsule" size="0.008"/>
    <joint axis="0 -1 0" damping="0.01" armature="0.0001"/>
    <motor ctrlrange="0 200"/>
    <default class="base">
      <joint range="0 90" stiffness="0.01" springref="-10"/>
    </default>
    <default class="tip">
      <joint range="0 100" stiffness="0.02" springref="-20"/>
    </default>
  </default>

  <worldbody>
    <body name="palm">
      <geom type="cylinder" size="0.045 0.01"/>
      <frame euler="0 0 0">
        <body gravcomp="1" name="thumb_proximal" pos="0.04 0 0.01" euler="0 35 0">
          <joint name="thumb_base" class="base"/>
          <geom fromto="0 0 0 0 0 0.055"/>
          <body gravcomp="1" name="thumb_distal" pos="0 0 0.055">
            <joint name="thumb_tip" class="tip"/>
            <geom fromto="0 0 0 0 0 0.045" size="0.007"/>
          </body>
        </body>
      </frame>
      <frame euler="0 0 120">
        <body gravcomp="1" name="index_proximal" pos="0.04 0 0.01" euler="0 35 0">
          <joint name="index_base" class="base"/>
          <geom fromto="0 0 0 0 0 0.055"/>
          <body gravcomp="1" name="index_distal" pos="0 0 0.055">
            <joint name="index_tip" class="tip"/>
            <geom fromto="0 0 0 0 0 0.045" size="0.007"/>
          </body>
        </body>
      </frame>
      <frame euler="0 0 240">
        <body gravcomp="1" name="middle_proximal" pos="0.04 0 0.01" euler="0 35 0">
          <joint name="middle_base" class="base"/>
          <geom fromto="0 0 0 0 0 0.055"/>
          <body gravcomp="1" name="middle_distal" pos="0 0 0.055">
            <joint name="middle_tip" class="tip"/>
            <geom fromto="0 0 0 0 0 0.045" size="0.007"/>
          </body>
        </body>
      </frame>
    </body>
  </worldbody>

  <contact>
    <exclude body1="palm" body2="thumb_proximal"/>
    <exclude body1="palm" body2="index_proximal"/>
    <exclude body1="palm" body2="middle_proximal"/>
  </contact>

  <!-- Each coefficient is a pulley's radius in metres. -->
  <tendon>
    <fixed name="thumb">
      <joint joint="thumb_base" coef="0.01"/>
      <joint joint="thumb_tip" coef="0.004"/>
    </fixed>
    <fixed name="index">
      <joint joint="index_base" coef="0.01"/>
      <joint joint="index_tip" coef="0.004"/>
    </fixed>
    <fixed name="middle">
      <joint joint="middle_base" coef="0.01"/>
      <joint joint="middle_tip" coef="0.004"/>
    </fixed>
  </tendon>

  <actuator>
    <motor name="thumb" tendon="thumb"/>
    <motor name="index" tendon="index"/>
    <motor name="middle" tendon="middle"/>
  </actuator>
</mujoco>
