# A worker and a UR10e tend a machining centre, after Zhu et al. The eleven tasks, and who can do each,
# are the paper's and match the table `machining`. The layout, durations and costs are ours.
format: 1
name: Machine tending

fixtures:
  - {name: bench, size: [1.5, 0.8, 0.85], at: [-0.15, 0, 0]}
  - {name: machine-bed, size: [0.8, 0.8, 0.9], at: [1.0, 0, 0]}
  - {name: machine-column, size: [0.35, 0.8, 1.0], at: [1.225, 0, 0.9]}
  - {name: agv, size: [0.5, 0.8, 0.75], at: [-1.2, 0, 0]}
  - {name: pedestal, size: [0.3, 0.3, 0.85], at: [-0.12, 0.55, 0]}

agents:
  - {name: worker, human: {height: 1.75}, at: [-0.1, -0.7, 0], yaw: 90, max_tasks: 5, hourly_cost: 40}
  - {name: arm, robot: ur10e, tool: gripper, speed: 0.5, at: [-0.12, 0.5, 0.85], hourly_cost: 9}

resources:
  - {name: blanks, size: [0.16, 0.16, 0.05], at: [-1.05, -0.22, 0.75]}
  - {name: finished, size: [0.16, 0.16, 0.05], at: [-1.05, 0.0, 0.75]}
  - {name: gauge, size: [0.14, 0.14, 0.05], at: [-0.55, -0.22, 0.85]}
  - {name: finishing, size: [0.14, 0.14, 0.05], at: [-0.1, -0.22, 0.85]}
  - {name: tool-rack, size: [0.14, 0.14, 0.05], at: [0.15, -0.2, 0.85]}
  - {name: magazine, size: [0.12, 0.12, 0.08], at: [0.42, -0.2, 0.85]}
  - {name: vice, size: [0.16, 0.14, 0.06], at: [0.76, -0.2, 0.9]}
  - {name: console, size: [0.25, 0.12, 0.05], at: [1.22, -0.48, 1.05]}

parts:
  - {name: blank, size: [0.08, 0.045, 0.04], mass: 1.1}
  - {name: cutter, size: [0.04, 0.04, 0.06], mass: 0.8}

operations:
  - {name: unload-agv, task: pick_place, part: blank, from: blanks, to: gauge, by: [arm, worker]}
  - {name: check-blank, task: work, at: gauge, duration: 3, by: worker, after: unload-agv}
  - {name: load-machine, task: pick_place, part: blank, from: gauge, to: vice, worker_duration: 3, by: [arm, worker], after: check-blank}
  - {name: clamp, task: screw, at: vice, duration: 2, worker_duration: 5, by: [arm, worker], after: load-machine}
  - {name: change-tool, task: pick_place, part: cutter, from: tool-rack, to: magazine, worker_duration: 6, by: [arm, worker]}
  - {name: program-nc, task: work, at: console, duration: 8, by: worker}
  - {name: unload-machine, task: pick_place, part: blank, from: vice, to: finishing, by: [arm, worker], after: [clamp, change-tool, program-nc]}
  - {name: deburr, task: work, at: finishing, duration: 3, worker_duration: 6, by: [arm, worker], after: unload-machine}
  - {name: clean, task: work, at: finishing, duration: 3, by: arm, after: deburr}
  - {name: inspect, task: work, at: finishing, duration: 2, worker_duration: 3, by: [arm, worker], after: clean}
  - {name: load-agv, task: pick_place, part: blank, from: finishing, to: finished, by: [arm, worker], after: inspect}
