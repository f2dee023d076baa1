format: passivegrasp/3
name: a pad, a doubt and a plan
units: {length: mm}
mass: 0.1
gravity: [0, -2, 0]
normal_doubt_deg: 2.5
hand: {position: [0, 0, -60], wxyz: [1, 0, 0, 0], joints: {slide: 0.03}, commands: {slide: 10},
       approach: [0, 0, 1], pregrasp: {slide: 0}, controls: [{slide: 0}, {slide: 10}]}
joints:
  - {name: slide, type: prismatic, origin: [0, 0, 0], axis: [1, 0, 0], torque: 10}
contacts:
  - {name: jaw, corners: [[-20, -10, -10], [-20, 10, -10], [-20, 10, 10], [-20, -10, 10]],
     normal: [1, 0, 0], friction: 0.5, joint: slide, stiffness: 40}
  - {name: tip, position: [20, 0, 0], rubs_at: [20, 1, 0], normal: [-1, 0, 0], friction: 0.5}
