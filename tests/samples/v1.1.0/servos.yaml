format: passivegrasp/2
name: "gripper holding box"
center_of_mass: [0.0, 0.0, 0.06]
mass: 0.2
normal_uncertainty_deg: 0.0
joints:
  - {name: left, origin: [-0.05, 0.0, 0.0], axis: [1.0, 0.0, 0.0], type: prismatic, parent: null}
  - {name: right, origin: [0.05, 0.0, 0.0], axis: [-1.0, 0.0, 0.0], type: prismatic, parent: null}
contacts:
  - {name: left_jaw/1, position: [-0.02, -0.01, 0.05], normal: [1.0, 0.0, 0.0], friction: 0.7, joint: left}
  - {name: left_jaw/2, position: [-0.02, 0.01, 0.05], normal: [1.0, 0.0, 0.0], friction: 0.7, joint: left}
  - {name: left_jaw/3, position: [-0.02, 0.01, 0.07], normal: [1.0, 0.0, 0.0], friction: 0.7, joint: left}
  - {name: left_jaw/4, position: [-0.02, -0.01, 0.07], normal: [1.0, 0.0, 0.0], friction: 0.7, joint: left}
  - {name: right_jaw/1, position: [0.02, -0.01, 0.07], normal: [-1.0, 0.0, 0.0], friction: 0.7, joint: right}
  - {name: right_jaw/2, position: [0.02, 0.01, 0.07], normal: [-1.0, 0.0, 0.0], friction: 0.7, joint: right}
  - {name: right_jaw/3, position: [0.02, 0.01, 0.05], normal: [-1.0, 0.0, 0.0], friction: 0.7, joint: right}
  - {name: right_jaw/4, position: [0.02, -0.01, 0.05], normal: [-1.0, 0.0, 0.0], friction: 0.7, joint: right}
drives:
  - {name: left_motor, arms: {left: 1.0}, type: servo, command: 10.0, max_effort: 100.0, stiffness: 2000.0}
  - {name: right_motor, arms: {right: 1.0}, type: servo, command: 10.0, max_effort: 100.0, stiffness: 2000.0}
