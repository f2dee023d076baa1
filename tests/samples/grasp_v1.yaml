# Every key of the format, in workshop units. Files like this one must always open.
format: passivegrasp/1
name: pince à câble
units: {length: mm, force: N, torque: N mm, mass: g, angle: rad}
center_of_mass: [0, 0, 5]
mass: 50
normal_uncertainty: 0.05
joints:
  - name: knuckle
    origin: [-40, -100, 0]
    axis: [0, 0, -1]
  - name: middle
    origin: [-40, -50, 0]
    axis: [0, 0, -2]
    parent: knuckle
    max_torque: 1500
  - {name: jaw, type: prismatic, origin: [60, 0, 0], axis: [-1, 0, 0], torque: 2.5, max_torque: 20}
contacts:
  - {name: tip, position: [-40, 0, 0], normal: [1, 0, 0], friction: 0.45, joint: middle, max_force: 30}
  - {name: pad, position: [40, 0, 0], normal: [-1, 0, 0], friction: 0.45, joint: jaw}
  - {name: palm, position: [0, -30, 0], normal: [0, 1, 0], friction: 0.001, joint: null}
drives:
  - {name: cable, type: tendon, arms: {knuckle: 10, middle: 5}, command: 25, max_effort: 200}
  - {name: return, type: spring, arms: {middle: 1}, command: -2}
limits:
  - name: squeeze
    terms: {normal_force: {tip: 1, pad: 1}}
    at_most: 40
  - name: all terms
    terms:
      force: {palm: [0, 1, 0]}
      torque: {knuckle: 0.01}
      effort: {cable: 0.1}
      command: {jaw: 1}
      wrench: [1, 0, 0, 0, 0, 0.01]
      object_motion: [0, 0, 0, 0, 0, 0]
    at_least: -1000
    at_most: 1000
