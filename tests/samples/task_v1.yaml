format: passivegrasp-task/1
name: lift and twist
units: {torque: N mm}
wrenches:
  - {name: lift, time: 0, wrench: [0, 0, -1.5]}
  - {name: twist, time: 0.5, wrench: [0.25, 0, -1.5, 4, 0, 0]}
  - {name: dépose, time: 2, wrench: [0, 0, 1e-1]}
