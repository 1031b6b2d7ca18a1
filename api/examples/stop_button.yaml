# A worker and a UR5e assemble an emergency-stop button, after the case study of Cella et al.
# From the paper: the arm and gripper, the counts of resources and operations, two chains that can
# run in parallel, four operations for the worker alone, a collaborative last one, and the weights.
# The parts, dimensions, durations and the rest of the precedence are ours.
format: 1
name: Stop button

fixtures:
  - {name: bench, size: [1.6, 0.9, 0.9], at: [0, 0, 0]}

agents:
  - {name: worker, human: {height: 1.75}, at: [0, -0.65, 0], yaw: 90}
  - {name: arm, robot: ur5e, tool: gripper, speed: 0.25, at: [0, 0.35, 0.9], move: {x: [-0.4, 0.4], y: [0.25, 0.37]}}

resources:
  - {name: bases, size: [0.16, 0.12, 0.05], at: [-0.6, 0.15, 0.9], move: &bins {x: [-0.7, 0.7], y: [-0.38, 0.3], yaw: [0, 180]}}
  - {name: contacts, size: [0.12, 0.1, 0.05], at: [-0.6, -0.05, 0.9], move: *bins}
  - {name: glands, size: [0.1, 0.1, 0.05], at: [-0.5, -0.25, 0.9], move: *bins}
  - {name: covers, size: [0.16, 0.12, 0.05], at: [0.4, 0.2, 0.9], move: *bins}
  - {name: labels, size: [0.1, 0.1, 0.03], at: [0.35, 0.0, 0.9], move: *bins}
  - {name: heads, size: [0.12, 0.1, 0.05], at: [0.62, 0.15, 0.9], move: *bins}
  - {name: base-jig, size: [0.12, 0.12, 0.04], at: [-0.22, -0.22, 0.9], move: &jigs {x: [-0.5, 0.5], y: [-0.36, 0.05]}}
  - {name: cover-jig, size: [0.12, 0.12, 0.04], at: [0.1, -0.2, 0.9], move: *jigs}
  - {name: tester, size: [0.14, 0.14, 0.06], at: [0.38, -0.22, 0.9]}
  - {name: outfeed, size: [0.2, 0.15, 0.03], at: [0.64, -0.1, 0.9]}

parts:
  - {name: base, size: [0.07, 0.048, 0.03], mass: 0.06}
  - {name: contact, size: [0.035, 0.02, 0.015], mass: 0.02}
  - {name: gland, size: [0.02, 0.02, 0.01], mass: 0.01}
  - {name: cover, size: [0.07, 0.048, 0.015], mass: 0.04}
  - {name: label, size: [0.045, 0.045, 0.003], mass: 0.005}
  - {name: head, size: [0.04, 0.04, 0.025], mass: 0.04}

operations:
  - {name: load-base, task: pick_place, part: base, from: bases, to: base-jig, by: [arm, worker]}
  - {name: fit-contact, task: pick_place, part: contact, from: contacts, to: base-jig, by: [arm, worker], after: [load-base]}
  - {name: load-cover, task: pick_place, part: cover, from: covers, to: cover-jig, by: [worker, arm]}
  - {name: fit-label, task: pick_place, part: label, from: labels, to: cover-jig, by: [worker, arm], after: [load-cover]}
  - {name: fit-head, task: pick_place, part: head, from: heads, to: cover-jig, by: [worker, arm], after: [fit-label]}
  - {name: tighten-head, task: screw, at: cover-jig, duration: 3, by: [worker, arm], after: [fit-head]}
  - {name: secure-contact, task: screw, at: base-jig, duration: 3, by: [arm, worker], after: [fit-contact]}
  - {name: fit-gland, task: pick_place, part: gland, from: glands, to: base-jig, by: [worker, arm], after: [secure-contact]}
  - {name: wire, task: work, at: base-jig, duration: 8, by: worker, after: [fit-gland]}
  - {name: close, task: pick_place, part: cover, from: cover-jig, to: base-jig, by: worker, after: [wire, tighten-head]}
  - {name: screw-cover, task: screw, at: base-jig, duration: 6, by: worker, after: [close]}
  - {name: load-tester, task: pick_place, part: base, from: base-jig, to: tester, by: worker, after: [screw-cover]}
  - name: test-and-ship
    after: [load-tester]
    steps:
      - {task: work, at: tester, duration: 3, by: worker}
      - {task: pick_place, part: base, from: tester, to: outfeed, by: arm}

objective: {cycle_time: 0.5, owas: 0.3, manipulability: 0.1, footprint: 0.1}
