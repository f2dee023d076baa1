<mujoco model="gripper">
  <compiler angle="radian" inertiafromgeom="false" autolimits="false" />
  <option timestep="0.002" impratio="10" gravity="0 0 -9.80665" wind="0 0 0" density="0" viscosity="0" noslip_iterations="5" noslip_tolerance="1e-06" iterations="100" tolerance="1e-08" ccd_iterations="35" ccd_tolerance="1e-06" o_margin="0" o_solref="0.02 1" o_solimp="0.9 0.95 0.001 0.5 2" o_friction="1 1 0.005 0.0001 0.0001" cone="elliptic" integrator="implicitfast">
    <flag />
  </option>
  <worldbody>
    <body name="palm" pos="0 0 0" quat="1 0 0 0" gravcomp="1" mocap="false">
      <inertial pos="0 0 0" quat="1 0 0 0" mass="1e-06" diaginertia="1e-06 1e-06 1e-06" />
      <body name="left_jaw" pos="-0.05 0 0" quat="1 0 0 0" gravcomp="1" mocap="false">
        <inertial pos="-0.05 0 0" quat="1 0 0 0" mass="1e-06" diaginertia="1e-06 1e-06 1e-06" />
        <joint name="left" pos="0 0 0" axis="1 0 0" limited="true" range="0 0.05" margin="0" solreflimit="0.02 1" solimplimit="0.9 0.95 0.001 0.5 2" actuatorfrclimited="true" actuatorfrcrange="-100 100" actuatorgravcomp="false" type="slide" stiffness="0 0 0" frictionloss="0" solreffriction="0.02 1" solimpfriction="0.9 0.95 0.001 0.5 2" ref="0" springref="0" />
        <geom name="left_jaw shape 0" pos="-0.005 0 0.06" quat="1 0 0 0" contype="1" conaffinity="1073741825" condim="3" priority="1" friction="0.7 0 0.0001" solref="0.004 1" solimp="0.95 0.99 0.0001 0.5 2" margin="0" gap="0" rgba="0.5 0.5 0.5 1" group="0" type="box" size="0.005 0.01 0.01" />
        <geom name="left_jaw shape 1" pos="-0.012 0 0.035" quat="1 0 0 0" contype="1" conaffinity="1073741825" condim="3" priority="1" friction="0.7 0 0.0001" solref="0.004 1" solimp="0.95 0.99 0.0001 0.5 2" margin="0" gap="0" rgba="0.5 0.5 0.5 1" group="0" type="box" size="0.004 0.008 0.025" />
      </body>
      <body name="right_jaw" pos="0.05 0 0" quat="1 0 0 0" gravcomp="1" mocap="false">
        <inertial pos="0.05 0 0" quat="1 0 0 0" mass="1e-06" diaginertia="1e-06 1e-06 1e-06" />
        <joint name="right" pos="0 0 0" axis="-1 0 0" limited="true" range="0 0.05" margin="0" solreflimit="0.02 1" solimplimit="0.9 0.95 0.001 0.5 2" actuatorfrclimited="true" actuatorfrcrange="-100 100" actuatorgravcomp="false" type="slide" stiffness="0 0 0" frictionloss="0" solreffriction="0.02 1" solimpfriction="0.9 0.95 0.001 0.5 2" ref="0" springref="0" />
        <geom name="right_jaw shape 0" pos="0.005 0 0.06" quat="1 0 0 0" contype="1" conaffinity="1073741825" condim="3" priority="1" friction="0.7 0 0.0001" solref="0.004 1" solimp="0.95 0.99 0.0001 0.5 2" margin="0" gap="0" rgba="0.5 0.5 0.5 1" group="0" type="box" size="0.005 0.01 0.01" />
        <geom name="right_jaw shape 1" pos="0.012 0 0.035" quat="1 0 0 0" contype="1" conaffinity="1073741825" condim="3" priority="1" friction="0.7 0 0.0001" solref="0.004 1" solimp="0.95 0.99 0.0001 0.5 2" margin="0" gap="0" rgba="0.5 0.5 0.5 1" group="0" type="box" size="0.004 0.008 0.025" />
      </body>
      <geom name="palm shape 0" pos="0 0 0" quat="1 0 0 0" contype="1" conaffinity="1073741825" condim="3" priority="1" friction="0.7 0 0.0001" solref="0.004 1" solimp="0.95 0.99 0.0001 0.5 2" margin="0" gap="0" rgba="0.5 0.5 0.5 1" group="0" type="box" size="0.07 0.015 0.01" />
    </body>
    <body name="object" pos="0 0 0.06" quat="1 0 0 0" gravcomp="0" mocap="false">
      <inertial pos="0 0 0" quat="0.18257418583505536 0.3651483716701107 0.5477225575051661 0.7302967433402214" mass="0.2" diaginertia="5.333333333333334e-05 5.333333333333334e-05 5.333333333333334e-05" />
      <joint name="joint2" type="free" stiffness="0 0 0" frictionloss="0" solreffriction="0.02 1" solimpfriction="0.9 0.95 0.001 0.5 2" />
      <geom name="geom5" pos="0 0 0" quat="1 0 0 0" contype="1073741824" conaffinity="0" condim="3" priority="0" friction="1 0.005 0.0001" solref="0.004 1" solimp="0.95 0.99 0.0001 0.5 2" margin="0" gap="0" rgba="0.8999999761581421 0.6000000238418579 0.20000000298023224 1" group="0" type="box" size="0.02 0.02 0.02" />
    </body>
  </worldbody>
  <contact>
    <exclude body1="palm" body2="left_jaw" />
    <exclude body1="palm" body2="right_jaw" />
  </contact>
  <actuator>
    <general name="left" group="0" gear="1 0 0 0 0 0" ctrllimited="false" ctrlrange="0 0" forcelimited="false" forcerange="0 0" lengthrange="0 0" gainprm="1 0 0 0 0 0 0 0 0 0" biasprm="0 0 0 0 0 0 0 0 0 0" dynprm="1 0 0 0 0 0 0 0 0 0" joint="left" dyntype="none" gaintype="fixed" biastype="none" />
    <general name="right" group="0" gear="1 0 0 0 0 0" ctrllimited="false" ctrlrange="0 0" forcelimited="false" forcerange="0 0" lengthrange="0 0" gainprm="1 0 0 0 0 0 0 0 0 0" biasprm="0 0 0 0 0 0 0 0 0 0" dynprm="1 0 0 0 0 0 0 0 0 0" joint="right" dyntype="none" gaintype="fixed" biastype="none" />
  </actuator>
  <custom>
    <text name="passivegrasp" data="{&quot;format&quot;: &quot;passivegrasp-scene/1&quot;, &quot;body&quot;: &quot;object&quot;, &quot;label&quot;: &quot;box&quot;, &quot;geared&quot;: [&quot;left&quot;, &quot;right&quot;], &quot;imported&quot;: {&quot;firmness&quot;: 333000.0, &quot;hand_size&quot;: 0.16401219466856726, &quot;mass&quot;: 0.2, &quot;contact_stiffness&quot;: {}, &quot;adhesion&quot;: {}, &quot;name&quot;: &quot;gripper holding box&quot;, &quot;contact_tolerance&quot;: 0.001, &quot;max_contacts&quot;: 12, &quot;normal_uncertainty_deg&quot;: null, &quot;gaps&quot;: true}, &quot;applied&quot;: {}}" />
  </custom>
  <keyframe>
    <key name="grasp" qpos="0.03000066733149747 0.03000066733149747 0 0 0.06 1 0 0 0" ctrl="10 10" />
  </keyframe>
</mujoco>
