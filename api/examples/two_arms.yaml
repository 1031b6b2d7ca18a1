# Two UR10s and a worker stack a small mold at one table. The arms' reaches overlap at the jig.
format: 1
name: Mold stack with two arms

fixtures:
  - {name: table, size: [2.6, 1.3, 0.85], at: [0, 0, 0]}

agents:
  - {name: worker, human: {height: 1.8}, at: [0, -0.87, 0], yaw: 90}
  - {name: left, robot: ur10, tool: suction, speed: 0.5, at: [-0.7, 0.4, 0.85], move: {x: [-1.0, -0.45], y: [0.2, 0.52]}}
  - {name: right, robot: ur10, tool: suction, speed: 0.5, at: [0.7, 0.4, 0.85], yaw: 180, move: {x: [0.45, 1.0], y: [0.2, 0.52]}}

resources:
  - {name: jig, size: [0.3, 0.25, 0.04], at: [0, -0.3, 0.85], move: {x: [-0.3, 0.3], y: [-0.5, -0.1]}}
  - {name: core-jig, size: [0.22, 0.18, 0.04], at: [0.45, -0.35, 0.85], move: {x: [-0.8, 0.8], y: [-0.52, -0.1]}}
  - {name: base-plates, size: [0.32, 0.26, 0.05], at: [-1.05, -0.3, 0.85], move: &plates {x: [-1.12, 1.12], y: [-0.48, 0.45], yaw: [0, 180]}}
  - {name: cores, size: [0.22, 0.18, 0.05], at: [1.05, -0.35, 0.85], move: *plates}
  - {name: top-plates, size: [0.32, 0.26, 0.05], at: [0, 0.3, 0.85], move: *plates}
  - {name: pins, size: [0.12, 0.1, 0.05], at: [-0.35, -0.52, 0.85], move: {x: [-0.8, 0.8], y: [-0.58, -0.2]}}
  - {name: outfeed, size: [0.32, 0.26, 0.03], at: [-0.62, -0.25, 0.85]}

parts:
  - {name: base-plate, size: [0.24, 0.18, 0.025], mass: 3}
  - {name: core, size: [0.15, 0.12, 0.04], mass: 2}
  - {name: pin-set, size: [0.06, 0.06, 0.015], mass: 0.2}
  - {name: top-plate, size: [0.24, 0.18, 0.02], mass: 2.5}

operations:
  - {name: load-base, task: pick_place, part: base-plate, from: base-plates, to: jig, by: [left, right, worker]}
  - {name: load-core, task: pick_place, part: core, from: cores, to: core-jig, by: [right, left, worker]}
  - {name: fit-pins, task: pick_place, part: pin-set, from: pins, to: core-jig, by: worker, after: [load-core]}
  - {name: oil-base, task: work, at: jig, duration: 4, by: worker, after: [load-base]}
  - {name: set-core, task: pick_place, part: core, from: core-jig, to: jig, by: [right, left], after: [fit-pins, oil-base]}
  - {name: set-top, task: pick_place, part: top-plate, from: top-plates, to: jig, by: [left, right], after: [set-core]}
  - name: bolt-and-ship
    after: [set-top]
    steps:
      - {task: screw, at: jig, duration: 6, by: worker}
      - {task: pick_place, part: base-plate, from: jig, to: outfeed, by: [left, right]}
